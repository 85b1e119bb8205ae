//! Streams the cells of one sheet into a grid.

use std::collections::HashMap;

use calamine::DataRef;

use super::formulas::{Formula, Results};
use super::package::{SHEET_NAME, SingleSheet};
use super::regions::{Place, Regions};
use super::survey::Survey;
use super::value::Values;
use super::xml::unreadable;
use crate::grid::{Content, Grid, Kind, TextSpan};
use crate::limits::MOST_CELLS;

/// Leaves out the empty rows, and the first `skipped_rows`.
pub(super) fn read(
    mut workbook: SingleSheet,
    survey: Survey,
    values: &Values,
    skipped_rows: usize,
    grid: &mut Grid,
) -> Result<(), String> {
    let merges = Regions::new(&survey.merges, &mut grid.budget)?;
    let arrays = Regions::new(&survey.arrays, &mut grid.budget)?;
    let mut formulas = survey.formulas.into_iter().peekable();
    let mut raised = survey.raised.into_iter().peekable();
    let mut shared: HashMap<*const u8, TextSpan> = HashMap::new();
    let mut results = Results::default();
    let mut filler = Filler { grid, last: None, corner: Place::default(), is_in_order: true };
    let no_result = Content::number(Kind::FormulaWithoutResult, 0.0);

    let mut cells = workbook.worksheet_cells_reader(SHEET_NAME).map_err(unreadable)?;
    for ordinal in 0.. {
        let Some((cell, style)) = cells.next_cell_with_style_id().map_err(unreadable)? else { break };
        let (row, column) = cell.get_position();
        let place = Place { row: row as usize, column: column as usize };
        let formula: Option<Formula> = formulas.next_if(|it| it.0 == ordinal).map(|it| it.1);
        let raised: Option<TextSpan> = raised.next_if(|it| it.0 == ordinal).map(|it| it.1);
        if place.row < skipped_rows || merges.at(place).is_some_and(|shown| shown != place) {
            continue;
        }
        let value = cell.get_value();
        let content = match raised {
            Some(span) => Content::text(Kind::Text, span),
            None => values.content(value, style, &mut shared, filler.grid)?,
        };
        let form = formula.map(|formula| formula.form).or_else(|| arrays.at(place));
        match (form, content) {
            (None, None) => {}
            (None, Some(content)) => filler.store(place, content)?,
            (Some(form), Some(content)) => {
                results.add(form, is_zero(value), filler.grid)?;
                filler.store(place, content)?;
            }
            // The other cells of an array formula may not be written at all.
            (Some(_), None) if matches!(value, DataRef::Empty) => {
                let more_columns = formula.map_or(0, |formula| usize::from(formula.more_columns));
                for column in place.column..=place.column + more_columns {
                    filler.store(Place { column, ..place }, no_result)?;
                }
            }
            (Some(_), None) => {
                if survey.awaits_calculation && formula.is_some_and(|formula| formula.is_never_blank) {
                    filler.store(place, no_result)?;
                }
            }
        }
    }
    results.finish(survey.awaits_calculation, filler.grid);
    if filler.is_in_order { Ok(()) } else { grid.sort() }
}

fn is_zero(value: &DataRef) -> bool {
    match value {
        DataRef::Float(number) => *number == 0.0,
        DataRef::String(text) => text.trim().parse() == Ok(0.0),
        DataRef::Bool(truth) => !truth,
        _ => false,
    }
}

struct Filler<'a> {
    grid: &'a mut Grid,
    last: Option<Place>,
    /// The furthest row and the furthest column that hold a value.
    corner: Place,
    is_in_order: bool,
}

impl Filler<'_> {
    fn store(&mut self, place: Place, content: Content) -> Result<(), String> {
        self.corner.row = self.corner.row.max(place.row);
        self.corner.column = self.corner.column.max(place.column);
        if self.corner.area() > MOST_CELLS {
            let column = self.grid.source.column_label(self.corner.column);
            return Err(format!(
                "the sheet reaches {column}{}, past the limit of {MOST_CELLS} cells; delete stray cells or split it",
                self.corner.row + 1
            ));
        }
        if self.last.is_none_or(|last| last.row != place.row) {
            self.grid.push_row(place.row + 1)?;
        }
        self.is_in_order &= self.last < Some(place);
        self.last = Some(place);
        self.grid.push_cell(place.column, Some(content))
    }
}

//! Streams the cells of one sheet into a grid.

use super::formulas::{Formula, Formulas};
use super::place::{Place, row_index};
use super::strings;
use super::value::{Lookups, ValueType};
use super::xml::{Xml, unreadable};
use crate::grid::{Content, Grid, Kind};
use crate::limits::MOST_CELLS;
use crate::options::TableOptions;

/// Leaves out the empty rows.
pub(super) fn read(
    xml: &mut Xml,
    lookups: &Lookups,
    options: &TableOptions,
    grid: &mut Grid,
) -> Result<(), String> {
    let mut reader = SheetReader {
        lookups,
        options,
        grid,
        formulas: Formulas::default(),
        text: String::new(),
        next: Place::default(),
        last_stored: None,
        corner: Place::default(),
        is_in_order: true,
        cells_seen: 0,
    };
    loop {
        if !xml.next_inside(0)? {
            return Err("this is not a sheet of cells; set `Table::options().sheet(..)` to another".into());
        }
        match xml.name() {
            "dimension" => reader.check_declared_size(xml)?,
            "sheetData" => break,
            _ => {}
        }
    }
    reader.read_rows(xml)?;
    // A sheet's own request for recalculation comes straight after its cells.
    let awaits_calculation = lookups.awaits_calculation
        || (xml.next_inside(0)? && xml.name() == "sheetCalcPr" && xml.flag("fullCalcOnLoad")? == Some(true));
    reader.formulas.finish(awaits_calculation && !options.trust_formulas, reader.grid);
    if reader.is_in_order { Ok(()) } else { grid.sort() }
}

struct SheetReader<'a> {
    lookups: &'a Lookups,
    options: &'a TableOptions,
    grid: &'a mut Grid,
    formulas: Formulas,
    /// The value of the cell that is being read.
    text: String,
    /// Where a cell lies that does not give its place.
    next: Place,
    last_stored: Option<Place>,
    /// The furthest row and the furthest column that hold a value.
    corner: Place,
    is_in_order: bool,
    cells_seen: usize,
}

impl SheetReader<'_> {
    /// Formatting alone can stretch the declared size, so it is believed only of a large sheet.
    fn check_declared_size(&self, xml: &Xml) -> Result<(), String> {
        let is_large = self.lookups.file_bytes > MOST_CELLS && xml.bytes > 20 * MOST_CELLS as u64;
        let [range] = xml.attributes(["ref"])?;
        range
            .and_then(|range| Place::end_of(&range))
            .filter(|_| is_large)
            .map_or(Ok(()), |end| self.check_size(end))
    }

    fn check_size(&self, corner: Place) -> Result<(), String> {
        if corner.area() <= MOST_CELLS {
            return Ok(());
        }
        let corner = format!("{}{}", self.grid.source.column_label(corner.column), corner.row + 1);
        Err(format!(
            "the sheet reaches {corner}, past the limit of {MOST_CELLS} cells; delete stray cells or split it"
        ))
    }

    fn count_cells(&mut self, cells: usize) -> Result<(), String> {
        self.cells_seen += cells;
        if self.cells_seen > MOST_CELLS {
            return Err(format!("the sheet's formatted cells pass the limit of {MOST_CELLS} cells"));
        }
        Ok(())
    }

    fn read_rows(&mut self, xml: &mut Xml) -> Result<(), String> {
        let (depth, mut next_row) = (xml.depth(), 0);
        while xml.next_inside(depth)? {
            match xml.name() {
                "row" => {
                    let [number] = xml.attributes(["r"])?;
                    let row = number.map_or(Some(next_row), |number| row_index(&number));
                    self.next =
                        Place { row: row.ok_or_else(|| unreadable("a row has a bad number"))?, column: 0 };
                    next_row = self.next.row + 1;
                }
                "c" => self.read_cell(xml)?,
                _ => {}
            }
        }
        Ok(())
    }

    fn read_cell(&mut self, xml: &mut Xml) -> Result<(), String> {
        self.count_cells(1)?;
        let [reference, style, value_type] = xml.attributes(["r", "s", "t"])?;
        let place = reference.map_or(Some(self.next), |reference| Place::parse(&reference));
        let place = place.ok_or_else(|| unreadable("a cell has a bad reference"))?;
        let style = style.and_then(|style| style.parse().ok());
        let mut value_type = ValueType::parse(value_type.as_deref())?;
        self.next.column = place.column + 1;

        let (depth, mut formula, mut has_value) = (xml.depth(), None, false);
        self.text.clear();
        while xml.next_inside(depth)? {
            match xml.name() {
                "v" if value_type != ValueType::InlineString => {
                    xml.read_text(&mut self.text)?;
                    has_value = value_type == ValueType::FormulaString || !self.text.trim_ascii().is_empty();
                }
                "is" => {
                    strings::read_runs(xml, &mut self.text)?;
                    (value_type, has_value) = (ValueType::InlineString, true);
                }
                "f" => formula = Some(Formula::read(xml)?),
                _ => xml.skip()?,
            }
        }
        if let Some(Formula { form, array_end: Some(end), .. }) = formula {
            self.count_cells(end.column.saturating_sub(place.column))?;
            self.formulas.add_array(place.row..=end.row, place.column..=end.column, form);
        }
        if place.row < self.options.skip_rows {
            return Ok(());
        }
        let form =
            formula.as_ref().map(|formula| formula.form).or(self.formulas.array_at(place.row, place.column));
        if !has_value {
            // The other cells of an array formula may not be written at all.
            let last =
                formula.and_then(|formula| formula.array_end).map_or(0, |end| end.column).max(place.column);
            let content = form.map(|_| Content::number(Kind::FormulaWithoutResult, 0.0));
            return (place.column..=last)
                .try_for_each(|column| self.store(Place { column, ..place }, content));
        }
        let is_doubted = self.lookups.awaits_calculation && !self.options.trust_formulas;
        let content = match self.lookups.content(&self.text, value_type, style, self.grid)? {
            None if is_doubted && formula.is_some_and(|formula| formula.is_never_blank) => {
                Some(Content::number(Kind::FormulaWithoutResult, 0.0))
            }
            content => content,
        };
        if let Some(form) = form.filter(|_| content.is_some()) {
            let is_zero = value_type != ValueType::SharedString && self.text.trim_ascii().parse() == Ok(0.0);
            self.formulas.add_result(form, self.grid.stored_cells(), is_zero, &mut self.grid.budget)?;
        }
        self.store(place, content)
    }

    fn store(&mut self, place: Place, content: Option<Content>) -> Result<(), String> {
        if content.is_none() {
            return Ok(());
        }
        self.corner =
            Place { row: self.corner.row.max(place.row), column: self.corner.column.max(place.column) };
        self.check_size(self.corner)?;
        if self.last_stored.is_none_or(|last| last.row != place.row) {
            self.grid.push_row(place.row + 1)?;
        }
        self.is_in_order &= self.last_stored < Some(place);
        self.last_stored = Some(place);
        self.grid.push_cell(place.column, content)
    }
}

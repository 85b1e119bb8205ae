//! What a sheet holds beside the values of its cells.

use std::collections::HashMap;

use super::formulas::{Form, Formula};
use super::regions::{Place, Region};
use super::rich_text::is_raised_value;
use super::xml::Xml;
use crate::grid::{Grid, TextSpan};
use crate::limits::MOST_CELLS;

/// A cell is given by its ordinal, which is the number of cells that are written before it.
#[derive(Default)]
pub(super) struct Survey {
    pub formulas: Vec<(usize, Formula)>,
    /// Only the first cell of an array formula is marked as one.
    pub arrays: Vec<(Region, Form)>,
    /// Values with raised or lowered digits, marked so that they are no numbers.
    pub raised: Vec<(usize, TextSpan)>,
    /// Each merge, and its one cell that shows.
    pub merges: Vec<(Region, Place)>,
    pub awaits_calculation: bool,
}

impl Survey {
    /// `raised_strings` are the shared strings with raised digits.
    pub fn read(
        xml: &mut Xml,
        raised_strings: &HashMap<usize, String>,
        grid: &mut Grid,
    ) -> Result<Self, String> {
        let mut survey = Self::default();
        let mut cells: usize = 0;
        let mut has_data = false;
        let mut may_be_raised = false;
        let mut text = String::new();
        while xml.next_inside(0)? {
            let ordinal = cells.saturating_sub(1);
            let mut raised = None;
            match xml.name() {
                "sheetData" => has_data = true,
                "c" if has_data => {
                    cells += 1;
                    may_be_raised =
                        !raised_strings.is_empty() && xml.attributes(["t"])? == [Some("s".into())];
                }
                "v" if may_be_raised => {
                    text.clear();
                    xml.read_text(&mut text)?;
                    raised = text.trim().parse().ok().and_then(|index: usize| raised_strings.get(&index));
                }
                "is" => raised = is_raised_value(xml, &mut text)?.then_some(&text),
                "f" => survey.add_formula(ordinal, xml, grid)?,
                "mergeCell" => {
                    let [range] = xml.attributes(["ref"])?;
                    let region = Region::parse(&range.unwrap_or_default())?;
                    grid.budget.push(&mut survey.merges, (region, region.first))?;
                }
                "sheetCalcPr" => survey.awaits_calculation = xml.flag("fullCalcOnLoad")? == Some(true),
                // Conditional formats have formulas of their own here.
                "extLst" => xml.skip()?,
                _ => {}
            }
            if let Some(text) = raised {
                let span = grid.push_text(text)?;
                grid.budget.push(&mut survey.raised, (ordinal, span))?;
            }
            if cells > MOST_CELLS {
                return Err(format!("the sheet's formatted cells pass the limit of {MOST_CELLS} cells"));
            }
        }
        if !has_data {
            return Err("this is not a sheet of cells; set `Table::options().sheet(..)` to another".into());
        }
        Ok(survey)
    }

    fn add_formula(&mut self, ordinal: usize, xml: &mut Xml, grid: &mut Grid) -> Result<(), String> {
        let (formula, array) = Formula::read(xml)?;
        if let Some(region) = array {
            grid.budget.push(&mut self.arrays, (region, formula.form))?;
        }
        grid.budget.push(&mut self.formulas, (ordinal, formula))
    }
}

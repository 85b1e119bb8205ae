//! Reads one sheet of an xlsx workbook, which is a zip archive of XML parts.
//!
//! `calamine` reads the cells. It stops before a part's checksum and takes any amount of memory, so
//! it sees only parts that `package` has checked. That check also notes what `calamine` does not tell:
//! which results are placeholders, which cells a merge hides, and which digits are raised.

mod contents;
mod formulas;
mod package;
mod regions;
mod rich_text;
mod sheet;
mod styles;
mod survey;
mod value;
mod xml;

use self::contents::{Contents, SheetEntry};
use self::package::Package;
use self::survey::Survey;
use self::value::Values;
use super::grid::{Grid, Row};
use super::names;
use super::options::{Sheet, TableOptions};
use super::source::{listed, quoted};
use lwmcmc_base::error::Result;

/// Fills an empty grid.
pub(super) fn read(bytes: &[u8], mut grid: Grid, options: &TableOptions) -> Result<Grid> {
    match fill(bytes, &mut grid, options) {
        Ok(()) => Ok(grid),
        Err(problem) => Err(grid.source.error(problem)),
    }
}

fn fill(bytes: &[u8], grid: &mut Grid, options: &TableOptions) -> Result<(), String> {
    let mut package = Package::open(bytes, &mut grid.budget)?;
    let contents = Contents::read(&mut package, &mut grid.budget)?;
    let sheets = candidates(&contents.sheets, options.sheet.as_ref())?;
    let raised =
        package.read_optional(&contents.strings_part, |xml| rich_text::shared(xml, &mut grid.budget))?;
    let raised = raised.unwrap_or_default();
    let shown = package.read_optional(&contents.styles_part, |xml| styles::dates(xml, &mut grid.budget))?;
    let values = Values { shown: shown.unwrap_or_default(), counts_from_1904: contents.counts_from_1904 };

    let file = grid.source.name.clone();
    let mut read_sheet = |entry: &SheetEntry, grid: &mut Grid| {
        grid.clear();
        grid.source.name = format!("{file}, sheet {}", quoted(&entry.name));
        let mut survey = package.read(&entry.part, |xml| Survey::read(xml, &raised, grid))?;
        survey.awaits_calculation |= contents.awaits_calculation;
        survey.awaits_calculation &= !options.trust_formulas;
        let workbook = package.open_sheet(&entry.part, &contents.strings_part)?;
        sheet::read(workbook, survey, &values, options.skip_rows, grid)
    };
    let mut first_with_text = None;
    for (index, entry) in sheets.iter().enumerate() {
        read_sheet(entry, grid)?;
        if grid.rows().any(Row::has_number) {
            return grid.fill_gaps();
        }
        first_with_text = first_with_text.or((grid.height() > 0).then_some(index));
    }
    if let Some(index) = first_with_text.filter(|index| index + 1 < sheets.len()) {
        read_sheet(sheets[index], grid)?;
    }
    grid.fill_gaps()
}

/// The chosen sheet, or else every visible one.
fn candidates<'a>(sheets: &'a [SheetEntry], choice: Option<&Sheet>) -> Result<Vec<&'a SheetEntry>, String> {
    let all: Vec<String> = sheets.iter().map(|sheet| sheet.name.clone()).collect();
    let (index, wanted) = match choice {
        Some(Sheet::Named(name)) => (names::matches(&all, name).first().copied(), quoted(name)),
        Some(&Sheet::At(index)) => (Some(index), format!("at index {index}")),
        None => {
            let shown: Vec<_> = sheets.iter().filter(|sheet| sheet.is_visible_worksheet).collect();
            if shown.is_empty() {
                return Err("the workbook has no visible sheet; set `Table::options().sheet(..)`".into());
            }
            return Ok(shown);
        }
    };
    match index.and_then(|index| sheets.get(index)) {
        Some(sheet) => Ok(vec![sheet]),
        None => Err(format!("there is no sheet {wanted}; the sheets are {}", listed(&all))),
    }
}

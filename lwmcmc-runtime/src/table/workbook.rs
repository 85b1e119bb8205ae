//! Reads one sheet of an xlsx workbook.

use std::io::Cursor;
use std::path::Path;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxError};

use super::grid::{Cell, Grid, MOST_CELLS, Row, Source, listed, quoted};
use super::names;
use super::options::{Sheet, TableOptions};
use crate::error::{Error, Result};

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

pub(super) fn read(bytes: &[u8], path: &Path, options: &TableOptions) -> Result<Grid> {
    let fail = |problem: String| Error::data(format!("{}: {problem}", path.display()));
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(|cause| fail(damaged(cause)))?;
    let mut without_numbers = None;
    for sheet in candidates(&workbook, options.sheet.as_ref()).map_err(fail)? {
        let name = format!("{}, sheet {}", path.display(), quoted(&sheet));
        let source = Source { name, delimiter: None, is_encoding_guessed: false };
        let rows = read_rows(&mut workbook, &sheet, bytes.len(), options.skip_rows, &source)?;
        let grid = Grid { source, rows };
        if grid.rows.iter().any(Row::has_number) {
            return Ok(grid);
        }
        if without_numbers.as_ref().is_none_or(|earlier: &Grid| earlier.rows.is_empty()) {
            without_numbers = Some(grid);
        }
    }
    without_numbers
        .ok_or_else(|| fail("the workbook has no visible sheet; set `Table::options().sheet(..)`".into()))
}

fn damaged(cause: XlsxError) -> String {
    format!("this is not a readable xlsx workbook ({cause}); save it again as xlsx or CSV")
}

/// The chosen sheet, or else every visible one.
fn candidates(workbook: &Workbook, choice: Option<&Sheet>) -> Result<Vec<String>, String> {
    let all = workbook.sheet_names();
    let (index, wanted) = match choice {
        Some(Sheet::Named(name)) => (names::matches(&all, name).first().copied(), quoted(name)),
        Some(&Sheet::At(index)) => (Some(index), format!("at index {index}")),
        None => {
            let sheets = workbook.sheets_metadata().iter();
            let shown = sheets
                .filter(|sheet| sheet.visible == SheetVisible::Visible && sheet.typ == SheetType::WorkSheet);
            return Ok(shown.map(|sheet| sheet.name.clone()).collect());
        }
    };
    match index.and_then(|index| all.get(index)) {
        Some(name) => Ok(vec![name.clone()]),
        None => Err(format!("there is no sheet {wanted}; the sheets are {}", listed(&all))),
    }
}

/// Streams the cells, so that the limit holds before a sparse sheet is laid out in memory.
fn read_rows(
    workbook: &mut Workbook,
    sheet: &str,
    file_bytes: usize,
    skipped: usize,
    source: &Source,
) -> Result<Vec<Row>> {
    let too_large = |height: usize, width: usize| {
        let corner = format!("{}{height}", source.column_label(width - 1));
        source.error(format!(
            "the sheet reaches {corner}, past the limit of {MOST_CELLS} cells; delete stray cells or split it"
        ))
    };
    let mut reader = workbook.worksheet_cells_reader(sheet).map_err(|cause| source.error(damaged(cause)))?;
    // Formatting alone can stretch the declared size, so it is believed only of a large file.
    let (last_row, last_column) = reader.dimensions().end;
    let (height, width) = (last_row as usize + 1, last_column as usize + 1);
    if height.saturating_mul(width) > MOST_CELLS && file_bytes > MOST_CELLS {
        return Err(too_large(height, width));
    }

    let (mut rows, mut height, mut width) = (Vec::<Row>::new(), 0, 0);
    for _ in 0..=MOST_CELLS {
        let next = reader.next_cell_with_formula_metadata().map_err(|cause| source.error(damaged(cause)))?;
        let Some(record) = next else { return Ok(rows) };
        let (row, column) = (record.pos.0 as usize, record.pos.1 as usize);
        let cell = convert(record.value, record.formula.is_some());
        if cell.is_blank() || row < skipped {
            continue;
        }
        (height, width) = (height.max(row + 1), width.max(column + 1));
        if height.saturating_mul(width) > MOST_CELLS {
            return Err(too_large(height, width));
        }
        rows.extend((skipped + rows.len()..=row).map(|index| Row { number: index + 1, cells: Vec::new() }));
        let cells = &mut rows[row - skipped].cells;
        cells.resize(cells.len().max(column + 1), Cell::Blank);
        cells[column] = cell;
    }
    Err(source.error(format!("the sheet's formatted cells pass the limit of {MOST_CELLS} cells")))
}

fn convert(value: DataRef, has_formula: bool) -> Cell {
    match value {
        DataRef::Empty if has_formula => Cell::Unusable(
            "a formula with no stored result; open and save the workbook in a spreadsheet program".into(),
        ),
        DataRef::Empty => Cell::Blank,
        DataRef::Int(value) => Cell::Number(value as f64),
        DataRef::Float(value) if value.is_finite() => Cell::Number(value),
        DataRef::Float(value) => Cell::from_text(&value.to_string()),
        DataRef::String(text) => Cell::from_text(&text),
        DataRef::SharedString(text) => Cell::from_text(text),
        DataRef::Bool(value) => Cell::from_text(if value { "TRUE" } else { "FALSE" }),
        DataRef::DateTime(_) | DataRef::DateTimeIso(_) | DataRef::DurationIso(_) => {
            Cell::Unusable("a date or time; convert it to a plain number in the unit you want".into())
        }
        DataRef::Error(calamine::CellErrorType::NA) => Cell::from_text("#N/A"),
        DataRef::Error(error) => Cell::Unusable(format!("the Excel error {error}").into()),
    }
}

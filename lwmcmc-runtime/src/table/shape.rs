//! Cuts a rectangular table out of a grid.

use super::columns::Table;
use super::grid::{Cell, Grid, Row, Source};
use super::number::Notation;
use super::options::TableOptions;
use super::{header, title};
use crate::error::Result;

pub(super) fn table_from(grid: Grid, options: &TableOptions) -> Result<Table> {
    let Grid { source, mut rows } = grid;
    rows.drain(..title::table_start(&rows, &source, options.header)?);
    let has_header = options.header.map_or_else(|| header::is_header(&rows, &source), Ok)?;

    let filled = || rows.iter().filter(|row| row.span() > 0);
    let indent = filled().map(Row::indent).min().unwrap_or(0);
    let span = filled().map(Row::span).max().unwrap_or(0);
    if source.delimiter.is_some() {
        refuse_ragged(&rows, &source)?;
    }
    if span - indent == 1 {
        // In a single column an empty line is a missing value, unless it only ends the file.
        let is_written = |row: &Row| row.span() > 0 || row.cells.len() == 1;
        rows.truncate(rows.iter().rposition(is_written).map_or(0, |last| last + 1));
    } else {
        rows.retain(|row| row.span() > 0);
    }

    let header = has_header.then(|| rows.remove(0));
    let names =
        header.iter().flat_map(|row| (indent..span).map(|column| name_of(row.cell(column)))).collect();
    if rows.is_empty() {
        return Err(source.error("the table has a header but no rows of data"));
    }
    let notation =
        options.decimal_comma.map_or_else(|| Notation::detect(&rows, source.delimiter), Notation::stated);
    let header_row = header.map(|row| row.number);
    Ok(Table { source, names, header_row, rows, indent, width: span - indent, notation })
}

fn name_of(cell: &Cell) -> String {
    let label = cell.label().unwrap_or_default();
    label.strip_prefix("# ").unwrap_or(&label).to_owned()
}

/// Rows may differ from the first only by empty fields at their ends.
fn refuse_ragged(rows: &[Row], source: &Source) -> Result<()> {
    let first = &rows[0];
    let mut needed = first.span();
    for row in rows.iter().filter(|row| row.span() <= first.cells.len()) {
        needed = needed.max(row.span());
    }
    let is_ragged = |row: &&Row| row.span() > 0 && (row.cells.len() < needed || row.span() > needed);
    let Some(row) = rows.iter().find(is_ragged) else { return Ok(()) };
    let (column, fault) =
        if row.span() > needed { (needed, "is extra") } else { (row.cells.len(), "is absent") };
    let problem = format!(
        "column {} {fault}: split at {:?}, this row has {} fields and row {} has {needed}. Correct the row, or set `Table::options().delimiter(..)` or `.skip_rows(..)`",
        column + 1,
        source.delimiter.unwrap_or_default(),
        row.cells.len(),
        first.number,
    );
    Err(source.row_error(row.number, problem))
}

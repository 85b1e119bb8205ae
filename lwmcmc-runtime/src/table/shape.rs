//! Cuts a rectangular table out of a grid.

use super::columns::Table;
use super::grid::{Cell, Grid, Row, Source, quoted};
use super::number::Notation;
use super::options::TableOptions;
use super::{header, names, title};
use crate::error::Result;

pub(super) fn table_from(grid: Grid, options: &TableOptions) -> Result<Table> {
    let Grid { source, mut rows } = grid;
    drop_last(&mut rows, options.skip_last_rows.unwrap_or(0));
    rows.drain(..title::table_start(&rows, &source, options.header)?);
    let has_header = options.header.map_or_else(|| header::is_header(&rows, &source), Ok)?;

    let filled = || rows.iter().filter(|row| row.span() > 0);
    // Without names, an empty first field may be a column of missing values, and must keep its index.
    let is_positional = !has_header && source.delimiter.is_some();
    let indent = if is_positional { 0 } else { filled().map(Row::indent).min().unwrap_or(0) };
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
    if options.skip_last_rows.is_none() {
        refuse_summary(&rows, &source)?;
    }
    let notation =
        options.decimal_comma.map_or_else(|| Notation::detect(&rows, source.delimiter), Notation::stated);
    let header_row = header.map(|row| row.number);
    Ok(Table { source, names, header_row, rows, indent, width: span - indent, notation })
}

fn drop_last(rows: &mut Vec<Row>, count: usize) {
    if let Some(before_last) = count.checked_sub(1) {
        let first_dropped = (0..rows.len()).rev().filter(|&index| rows[index].span() > 0).nth(before_last);
        let kept = &rows[..first_dropped.unwrap_or(0)];
        rows.truncate(kept.iter().rposition(|row| row.span() > 0).map_or(0, |last| last + 1));
    }
}

/// A row of totals under a column of labels would pass for one more measurement.
fn refuse_summary(rows: &[Row], source: &Source) -> Result<()> {
    let [above @ .., last] = rows else { return Ok(()) };
    let (column, cell) = (last.indent(), last.cell(last.indent()));
    match cell.text().filter(|label| names::is_summary(label)) {
        Some(label) if !above.is_empty() && above.iter().all(|row| row.cell(column) != cell) => {
            let advice = "set `Table::options().skip_last_rows(1)` to leave it out, or `(0)` to keep it";
            Err(source.row_error(
                last.number,
                format!("{} looks like a summary of the rows above; {advice}", quoted(label)),
            ))
        }
        _ => Ok(()),
    }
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
        "column {} {fault}: split at {:?}, this row has {} fields and row {} has {needed}. \
         Correct the row, or set `Table::options().delimiter(..)`, `.skip_rows(..)` \
         or `.skip_last_rows(..)`",
        column + 1,
        source.delimiter.unwrap_or_default(),
        row.cells.len(),
        first.number,
    );
    Err(source.row_error(row.number, problem))
}

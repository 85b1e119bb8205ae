//! Cuts a rectangular table out of a grid.

use std::ops::Range;

use super::cell::Cell;
use super::columns::Table;
use super::comment_marks::{self, Comments};
use super::grid::{Grid, Row};
use super::limits::BLOCK_OVERHEAD;
use super::number::Notation;
use super::options::TableOptions;
use super::preamble::Surroundings;
use super::source::quoted;
use super::time_style::Stated;
use super::{comments, header, names, title};
use lwmcmc_base::error::Result;

pub(super) fn table_from(mut grid: Grid, options: &TableOptions, stated_times: Stated) -> Result<Table> {
    let skipped = options.skip_last_rows.unwrap_or(0);
    drop_last(&mut grid, skipped);
    comments::cut_trailing(&mut grid, &options.comments);
    let (start, lower_header) = title::table_start(&grid, options)?;
    grid.keep_rows(start..grid.height());
    let surroundings = Surroundings::of(&grid, lower_header, skipped);
    let rows_from_last_value = rows_from_last_value(&grid, &options.comments);
    comments::remove(&mut grid, options)?;
    let Some(start) = grid.rows().position(|row| !row.is_empty()) else {
        return Err(grid.source.error("there is no table here: every row is a comment"));
    };
    grid.keep_rows(start..grid.height());

    let is_text = grid.source.delimiter.is_some();
    if is_text {
        refuse_ragged(&grid, surroundings)?;
    }
    let indent = grid.filled_rows().map(Row::indent).min().unwrap_or(0);
    let span = grid.filled_rows().map(Row::span).max().unwrap_or(0);
    if span - indent > 1 {
        grid.retain(|row| !row.is_empty());
    }
    let stated_header =
        options.header.or(options.skip_rows_under_header.filter(|&rows| rows > 0).map(|_| true));
    let has_header = stated_header.map_or_else(|| header::is_header(&grid, &surroundings.advice(0)), Ok)?;
    if !has_header && options.delimiter.is_none() && options.decimal_comma.is_none() {
        refuse_decimal_commas(&grid)?;
    }
    // Without names, an empty first field may be a column of missing values, and must keep its index.
    let indent = if is_text && !has_header { 0 } else { indent };
    if span - indent == 1 {
        // In a single column an empty line is a missing value, unless it only ends the file.
        let last = grid.rows().rposition(|row| !row.is_empty() || row.fields == 1);
        grid.keep_rows(0..last.map_or(0, |last| last + 1));
    } else {
        grid.retain(|row| !row.is_empty());
    }

    let header_row = has_header.then(|| grid.row(0).number);
    let names = if has_header { take_names(&mut grid, indent..span, &options.comments)? } else { Vec::new() };
    let units = if has_header { take_units(&mut grid, indent..span, options)? } else { Vec::new() };
    if grid.height() == 0 {
        return Err(grid.source.error("the table has a header but no rows of data"));
    }
    if options.skip_last_rows.is_none() {
        refuse_summary(&grid, rows_from_last_value)?;
    }
    let texts = grid.rows().flat_map(Row::filled).filter_map(Cell::text);
    let notation = options
        .decimal_comma
        .map_or_else(|| Notation::detect(texts, grid.source.delimiter), Notation::stated);
    let first = Some(grid.row(0)).filter(|row| has_header && !row.is_empty() && !row.has_value());
    Ok(Table {
        subheading: first.filter(|_| grid.rows().take(100).any(Row::has_value)).map(|row| row.number),
        grid,
        names: names.into(),
        header_row,
        indent,
        width: span - indent,
        notation,
        units: units.into(),
        missing: options.missing_values.clone().into(),
        exact_labels: options.exact_labels,
        stated_times,
        surroundings,
        whole: None,
    })
}

fn drop_last(grid: &mut Grid, count: usize) {
    if count > 0 {
        let last_kept = (0..grid.height()).rev().filter(|&index| !grid.row(index).is_empty()).nth(count);
        grid.keep_rows(0..last_kept.map_or(0, |last| last + 1));
    }
}

/// What `skip_last_rows` must be to leave out the last row that is no comment.
fn rows_from_last_value(grid: &Grid, comments: &Comments) -> usize {
    1 + grid.filled_rows().rev().take_while(|&row| comments::marked(row, comments).is_some()).count()
}

/// With no header, lines such as `1,5` are two columns of whole numbers, or one with decimal commas.
fn refuse_decimal_commas(grid: &Grid) -> Result<()> {
    let is_digits = |cell: Cell, signs: &[char]| {
        cell.text().is_some_and(|text| text.trim_start_matches(signs).bytes().all(|it| it.is_ascii_digit()))
    };
    let may_be_one =
        |row: Row| row.fields == 2 && is_digits(row.cell(0), &['-']) && is_digits(row.cell(1), &[]);
    if grid.source.delimiter != Some(',') || !grid.filled_rows().all(may_be_one) {
        return Ok(());
    }
    Err(grid.source.error(
        "cannot tell if each line holds two whole numbers or one with a decimal comma; set \
         `Table::options().delimiter(',')` for the first, or `.decimal_comma(true)` for the second",
    ))
}

/// A row of totals under a column of labels would pass for one more measurement.
fn refuse_summary(grid: &Grid, rows_to_skip: usize) -> Result<()> {
    let (last, mut above) = (grid.row(grid.height() - 1), grid.rows().rev().skip(1));
    match last.first().text().filter(|label| names::is_summary(label)) {
        Some(label) if above.len() > 0 && above.all(|row| row.cell(last.indent()) != last.first()) => {
            let advice = format!(
                "set `Table::options().skip_last_rows({rows_to_skip})` to leave it out, or `(0)` to keep it"
            );
            Err(grid.source.row_error(
                last.number,
                format!("{} looks like a summary of the rows above; {advice}", quoted(label)),
            ))
        }
        _ => Ok(()),
    }
}

/// Removes the first row from the grid, and gives its labels.
fn take_names(grid: &mut Grid, columns: Range<usize>, comments: &Comments) -> Result<Vec<String>> {
    let (header, mut budget) = (grid.row(0), grid.budget);
    let mark = match comments {
        Comments::Detected => Some("#"),
        Comments::Stated(mark) => Some(mark.as_str()).filter(|mark| !mark.starts_with(char::is_alphanumeric)),
        Comments::Absent => None,
    };
    let too_large = |problem| grid.source.row_error(header.number, problem);
    let mut names = Vec::new();
    budget.reserve(&mut names, columns.len()).map_err(too_large)?;
    for column in columns {
        let label = header.cell(column).label().unwrap_or_default();
        let name = mark.and_then(|mark| label.strip_prefix(mark)?.strip_prefix(' ')).unwrap_or(&label);
        budget.spend(if name.is_empty() { 0 } else { name.len() + BLOCK_OVERHEAD }).map_err(too_large)?;
        names.push(name.to_owned());
    }
    grid.budget = budget;
    grid.keep_rows(1..grid.height());
    Ok(names)
}

/// Removes the rows between the header and the data, and gives the first of them.
fn take_units(grid: &mut Grid, columns: Range<usize>, options: &TableOptions) -> Result<Vec<String>> {
    let is_units = || grid.height() > 1 && header::is_row_of_units(grid.row(0), grid.rows().skip(1));
    let count = options.skip_rows_under_header.unwrap_or_else(|| usize::from(is_units()));
    if count == 0 || grid.height() == 0 {
        return Ok(Vec::new());
    }
    let last = (0..grid.height()).filter(|&index| !grid.row(index).is_empty()).nth(count - 1);
    let units = take_names(grid, columns, &Comments::Absent)?;
    grid.keep_rows(last.unwrap_or(grid.height())..grid.height());
    Ok(units)
}

/// Rows may differ from the first only by empty fields at their ends.
fn refuse_ragged(grid: &Grid, surroundings: Surroundings) -> Result<()> {
    let (first, source) = (grid.row(0), &grid.source);
    let needed = grid.rows().map(Row::span).filter(|&span| span <= first.fields).max().unwrap_or(0);
    let is_ragged = |row: &Row| row.fields < needed || row.span() > needed;
    let Some(row) = grid.filled_rows().find(is_ragged) else { return Ok(()) };
    let (column, fault) = if row.span() > needed { (needed, "is extra") } else { (row.fields, "is absent") };
    let problem = format!(
        "column {} {fault}: split at {:?}, this row has {} fields and row {} has {needed}. \
         Correct the row, or set `Table::options().delimiter(..)`, `.skip_rows(..)` \
         or `.skip_last_rows(..)`{}{}",
        column + 1,
        source.delimiter.unwrap_or_default(),
        row.fields,
        first.number,
        row.filled().filter_map(Cell::text).find_map(comment_marks::advice).unwrap_or_default(),
        surroundings.advice(row.number),
    );
    Err(source.row_error(row.number, problem))
}

//! Tells a header, and a row of units under it, from a first row of data.

use super::cell::{Cell, is_mostly};
use super::grid::{Grid, Row};
use super::names;
use super::source::quoted;
use super::units::is_unit;
use lwmcmc_base::error::Result;

/// Whether the grid's first row names the columns. A row that could be either is an error, since a
/// wrong guess would add or drop a value in every column.
pub(super) fn is_header(grid: &Grid, other_advice: &str) -> Result<bool> {
    let (first, source) = (grid.row(0), &grid.source);
    let below = |column: usize| grid.rows().skip(1).map(move |row| row.cell(column));
    let unsure = |reason: String| {
        let advice = "set `Table::options().header(true)` or `(false)`";
        Err(source.row_error(
            first.number,
            format!("cannot tell if this is a header or data, as {reason}; {advice}{other_advice}"),
        ))
    };
    let words: Vec<usize> =
        first.by_column().filter(|(_, cell)| cell.is_word()).map(|(column, _)| column).collect();
    let text_at = |column: usize| first.cell(column).text().unwrap_or_default();
    let Some(&first_word) = words.first() else {
        let is_numbered = is_pandas_header(grid);
        return if is_numbered {
            unsure("it counts the columns from 0, as pandas does".into())
        } else {
            Ok(false)
        };
    };

    let values = first.filled().count() - words.len();
    let over_numbers = words.iter().filter(|&&column| is_mostly(below(column), Cell::is_numeric)).count();
    // A mistyped number or a date starts with a digit, and few names do.
    let is_number_like = |&column: &usize| {
        text_at(column)
            .trim_start_matches(['-', '+', '.', '<', '>'])
            .starts_with(|c: char| c.is_ascii_digit())
    };
    let recurs = |&column: &usize| below(column).any(|cell| cell == first.cell(column));
    let has_name = !words.iter().all(is_number_like);
    let leads_with_name = first_word == first.indent() && has_name;
    // A label followed by blanks may be a row whose values are all missing.
    let has_numbers = || {
        grid.rows().nth(1).filter(|next| next.number == first.number + 1).is_some_and(|next| {
            (first.indent().min(next.indent())..next.span())
                .any(|column| is_mostly(below(column), Cell::is_numeric))
        })
    };

    if values == 0 && has_name && (over_numbers > 0 || words.len() > 1 || !has_numbers()) {
        Ok(true)
    } else if over_numbers == 0 && values > 0 && (!has_name || words.iter().any(recurs)) {
        Ok(false)
    } else if over_numbers > 0
        && leads_with_name
        && (words.len() > values || names::starts_like_time(text_at(first_word)))
    {
        Ok(true)
    } else {
        let place =
            format!("column {} holds {}", source.column_label(first_word), quoted(text_at(first_word)));
        unsure(format!("{place}{}", if values > 0 { " beside numbers or missing values" } else { "" }))
    }
}

/// pandas writes `0,1,2` above a frame that has no names, after a blank if it writes the index too.
fn is_pandas_header(grid: &Grid) -> bool {
    let first = grid.row(0);
    let counts = first.by_column().enumerate().all(|(count, (column, cell))| {
        column == first.indent() + count && cell.label().is_some_and(|label| label == count.to_string())
    });
    let mut below = grid.filled_rows().skip(1).peekable();
    let has_index = below.peek().is_some_and(|row| row.indent() < first.indent());
    // Many a column starts at 0, but pandas would write that as `0.0` if it wrote the others so.
    let has_point = |row: Row| row.first().text().is_some_and(|text| text.contains('.'));
    let is_over_floats = below.peek().is_some() && below.take(100).all(has_point);
    counts && (first.filled().len() > 1 || has_index || is_over_floats)
}

/// Whether `row` holds the units of the values in the rows `below` it, and nothing that could be data.
pub(super) fn is_row_of_units<'a>(row: Row, below: impl Iterator<Item = Row<'a>> + Clone) -> bool {
    let is_dash = |cell: Cell| cell.text().is_some_and(|text| text.chars().all(|it| "-–—/[]()".contains(it)));
    let (mut units, mut may_have_label) = (0, false);
    for (column, cell) in row.by_column().filter(|(_, cell)| !is_dash(*cell) && !cell.is_marked_missing()) {
        let text = cell.text().unwrap_or_default();
        let mut cells = below.clone().take(100).map(|row| row.cell(column));
        if !cells.clone().any(Cell::is_value) {
            // Above labels, `h` or `m` may be one more label.
            let is_title = ["unit", "units"].contains(&text.trim_end_matches(':').to_lowercase().as_str());
            may_have_label |=
                !is_title && !text.starts_with('[') && (cells.any(Cell::is_word) || !is_unit(text));
        } else if is_unit(text) && cells.all(|other| other != cell) {
            // One capital is likelier a flag, such as `M` for missing.
            units += usize::from(!(text.len() == 1 && text.starts_with(char::is_uppercase)));
        } else {
            return false;
        }
    }
    let has_only_dashes = row.span() > 1 && row.filled().all(is_dash);
    has_only_dashes || (units > usize::from(may_have_label) && !row.has_value())
}

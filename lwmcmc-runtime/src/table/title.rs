//! Finds where a table starts, under any titles and comments.

use super::grid::{Cell, Row, Source, is_mostly};
use crate::error::Result;

/// Titles are looked for in this many rows that hold something.
const SAMPLE_ROWS: usize = 200;

/// The index of the table's first row. A row is passed over only if it cannot be part of the table.
pub(super) fn table_start(rows: &[Row], source: &Source, has_header: Option<bool>) -> Result<usize> {
    let sample: Vec<&Row> = rows.iter().filter(|row| row.span() > 0).take(SAMPLE_ROWS).collect();
    if sample.is_empty() {
        return Err(source.error("there is no table here: every row is empty"));
    }
    let mut body = &sample[..];
    while body.len() > 1 && is_comment(body[0]) && !is_commented_header(body) {
        body = &body[1..];
    }
    let span = usual_span(body);
    if let Some(header) = header_under_titles(body, span).filter(|_| has_header != Some(false)) {
        body = &body[header..];
    } else {
        while body.len() > 1 && is_lone_title(body, span) {
            if may_be_one_column(body, source) {
                let problem = "this is a title above several columns, or the header of one column \
                               whose numbers hold commas or spaces";
                let advice = format!(
                    "`Table::options().skip_rows({})` for the first, \
                     or `.decimal_comma(true)` or `.delimiter(';')` for the second",
                    body[0].number
                );
                return Err(source.row_error(body[0].number, format!("{problem}; set {advice}")));
            }
            body = &body[1..];
        }
    }
    Ok(rows.partition_point(|row| row.number < body[0].number))
}

fn first_text(row: &Row) -> Option<&str> {
    row.filled().next().filter(|cell| cell.is_word()).and_then(Cell::text)
}

fn is_comment(row: &Row) -> bool {
    first_text(row).is_some_and(|text| {
        text == "#" || text.starts_with("# ") || (text.starts_with('#') && row.span() == 1)
    })
}

/// NumPy writes its header as a comment.
fn is_commented_header(rows: &[&Row]) -> bool {
    let is_above_data = rows[1].has_number() && !is_comment(rows[1]);
    is_above_data && rows[0].span() == rows[1].span()
}

fn starts_with_prose(row: &Row) -> bool {
    first_text(row).is_some_and(|text| text.contains(char::is_alphabetic))
}

/// The median over the lower half, which titles do not reach.
fn usual_span(rows: &[&Row]) -> usize {
    let mut spans: Vec<usize> = rows[rows.len() / 2..].iter().map(|row| row.span()).collect();
    spans.sort_unstable();
    spans[spans.len() / 2]
}

/// A full row of words, with numbers under it and only prose of another shape above it.
fn header_under_titles(rows: &[&Row], span: usize) -> Option<usize> {
    let prose = rows.iter().take_while(|row| starts_with_prose(row)).count();
    (1..prose.min(rows.len() - 1)).find(|&index| {
        let header = rows[index];
        let is_set_apart = |title: &Row| !title.has_number() && header.number > rows[index - 1].number + 1;
        let is_title = |title: &&Row| title.span() != header.span() || is_set_apart(title);
        let names_a_number = (0..span)
            .any(|column| header.cell(column).is_word() && rows[index + 1].cell(column).is_numeric());
        header.span() >= span
            && header.filled().all(Cell::is_word)
            && names_a_number
            && rows[..index].iter().all(is_title)
    })
}

/// One cell of prose, in a table of several columns, that is no label of a row of missing values.
fn is_lone_title(rows: &[&Row], span: usize) -> bool {
    let (title, below) = (rows[0], &rows[rows.len() / 2..]);
    let is_over_labels = is_mostly(below.iter().copied(), title.indent(), Cell::is_word);
    let is_alone = title.filled().count() == 1 && title.span() < span;
    is_alone && starts_with_prose(title) && (!is_over_labels || rows[1].filled().all(Cell::is_word))
}

/// Whether the rows under a lone word could be single numbers, such as `1,5` or `1 234.5`.
fn may_be_one_column(rows: &[&Row], source: &Source) -> bool {
    let Some(delimiter @ (',' | ' ')) = source.delimiter else { return false };
    let is_one_number = |row: &&Row| {
        let fields: Vec<&str> = row.cells.iter().filter_map(Cell::text).collect();
        !Cell::from_text(&fields.join(&delimiter.to_string())).is_word()
    };
    rows[0].cells.len() == 1 && 2 * rows[1..].iter().filter(|row| is_one_number(row)).count() >= rows.len()
}

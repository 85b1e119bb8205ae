//! Finds where a table starts, under any titles and comments.

use super::cell::{Cell, is_mostly};
use super::comment_marks::Comments;
use super::comments::marked;
use super::grid::{Grid, Row};
use super::number::is_numeric;
use super::options::TableOptions;
use super::preamble::{Heading, is_units};
use super::source::Source;
use super::time_names;
use lwmcmc_base::error::Result;

/// Titles are looked for in this many rows that hold something.
const SAMPLE_ROWS: usize = 200;

/// The index of the table's first row, and the number of a lower row that may be the header instead.
/// A row is passed over only if it cannot be part of the table.
pub(super) fn table_start(grid: &Grid, options: &TableOptions) -> Result<(usize, Option<usize>)> {
    let (source, comments, has_header) = (&grid.source, &options.comments, options.header);
    let sample = sample(grid, comments);
    if sample.is_empty() {
        return Err(source.error("there is no table here: every row is empty"));
    }
    let mut body = &sample[..];
    while body.len() > 1 && is_comment(body[0], comments) && !is_commented_header(body, comments) {
        body = &body[1..];
    }
    let span = usual_span(body);
    let heading = Heading::of_largest_table(body).filter(|_| has_header != Some(false));
    let header_row = heading.map(|heading| body[heading.index].number);
    if let Some(heading) = heading.filter(|heading| heading.is_under_settings(body)) {
        body = &body[heading.index..];
    } else if let Some(header) = header_under_titles(body, span).filter(|_| has_header != Some(false)) {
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
    let start = grid.rows().take_while(|row| row.number < body[0].number).count();
    Ok((start, header_row.filter(|&row| row > body[0].number)))
}

/// The first rows, without the remarks that would hide the table's shape: those among its values,
/// and all but the end of a long run of them at the top.
fn sample<'a>(grid: &'a Grid, comments: &Comments) -> Vec<Row<'a>> {
    let leading = grid.filled_rows().take_while(|&row| is_comment(row, comments)).count();
    let mut is_in_values = false;
    let tells_shape = |&row: &Row| {
        let has_mark = marked(row, comments).is_some_and(|mark| mark.is_usual() || comments.is_stated());
        let is_remark = is_in_values && has_mark && (!row.has_number() || is_comment(row, comments));
        is_in_values = is_in_values || (row.has_number() && !is_comment(row, comments));
        !is_remark
    };
    let rows = grid.filled_rows().skip(leading.saturating_sub(SAMPLE_ROWS / 2));
    rows.filter(tells_shape).take(SAMPLE_ROWS).collect()
}

fn is_comment(row: Row, comments: &Comments) -> bool {
    marked(row, comments).is_some_and(|mark| {
        let is_sentence = mark.text == mark.mark || (mark.is_set_off() && !mark.rest.is_empty());
        comments.is_stated() || (matches!(mark.mark, "#" | "//") && (is_sentence || row.span() == 1))
    })
}

/// NumPy writes its header as a comment. Rows of values that are commented out may lie under it.
fn is_commented_header(rows: &[Row], comments: &Comments) -> bool {
    let is_row_of_values = |row: Row| {
        let rest = marked(row, comments).map_or("", |mark| mark.rest);
        let has_other_name = comments.is_stated() && !time_names::is_plainly_time(rest);
        is_comment(row, comments) && row.has_number() && (is_numeric(rest) || has_other_name)
    };
    let is_data = |row: &Row| row.has_number() && !is_comment(*row, comments) && row.span() == rows[0].span();
    !is_row_of_values(rows[0]) && rows[1..].iter().find(|&&row| !is_row_of_values(row)).is_some_and(is_data)
}

fn starts_with_prose(row: Row) -> bool {
    row.first().is_word() && row.first().text().is_some_and(|text| text.contains(char::is_alphabetic))
}

/// The median over the lower half, which titles do not reach.
fn usual_span(rows: &[Row]) -> usize {
    let mut spans: Vec<usize> = rows[rows.len() / 2..].iter().map(|row| row.span()).collect();
    spans.sort_unstable();
    spans[spans.len() / 2]
}

/// A full row of words, with numbers under it and only prose of another shape above it.
fn header_under_titles(rows: &[Row], span: usize) -> Option<usize> {
    let prose = rows.iter().take_while(|&&row| starts_with_prose(row)).count();
    (1..prose.min(rows.len() - 1)).find(|&index| {
        let header = rows[index];
        let is_set_apart = |title: &Row| !title.has_number() && header.number > rows[index - 1].number + 1;
        let is_title = |title: &Row| title.span() != header.span() || is_set_apart(title);
        let values = rows[index + 1 + usize::from(is_units(rows, index + 1))];
        let names_a_number =
            (0..span).any(|column| header.cell(column).is_word() && values.cell(column).is_numeric());
        // Straight under a full row of names, a label beside a word such as `BLQ` is data.
        let above = rows[index - 1];
        let may_be_data = above.number + 1 == header.number
            && above.filled().len() > header.span()
            && values.first().is_name();
        header.span() >= span
            && header.filled().all(Cell::is_word)
            && names_a_number
            && !may_be_data
            && !is_units(rows, index)
            && rows[..index].iter().all(is_title)
    })
}

/// One cell of prose, in a table of several columns, that is no label of a row of missing values.
fn is_lone_title(rows: &[Row], span: usize) -> bool {
    let (title, below) = (rows[0], &rows[rows.len() / 2..]);
    let is_over_labels = is_mostly(below.iter().map(|row| row.cell(title.indent())), Cell::is_word);
    let is_alone = title.filled().count() == 1 && title.span() < span;
    is_alone && starts_with_prose(title) && (!is_over_labels || rows[1].filled().all(Cell::is_word))
}

/// Whether the rows under a lone word could be single numbers, such as `1,5` or `1 234.5`.
fn may_be_one_column(rows: &[Row], source: &Source) -> bool {
    let Some(delimiter @ (',' | ' ')) = source.delimiter else { return false };
    let is_one_number = |row: &Row| {
        let mut joined = String::new();
        for field in row.filled().filter_map(Cell::text) {
            joined.extend((!joined.is_empty()).then_some(delimiter));
            joined.push_str(field);
        }
        !Cell::from_text(&joined).is_word()
    };
    rows[0].fields == 1 && 2 * rows[1..].iter().filter(|row| is_one_number(row)).count() >= rows.len()
}

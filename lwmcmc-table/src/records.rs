//! The rows of a text, as the `csv` crate splits them.
//!
//! That crate passes over empty lines and accepts a quote that never closes. Both would lose values
//! without a word, so each record is held against the text that it came from.

use std::borrow::Cow;

use csv::{ReaderBuilder, StringRecord, Terminator};

use super::cell::is_padding;
use super::comment_marks::Comments;
use super::grid::{Content, Grid, Kind};
use super::limits::MOST_CELLS;
use lwmcmc_base::error::Result;

/// Stands in for a delimiter that is longer than a byte.
const UNIT_SEPARATOR: char = '\u{1f}';

/// `first_line` is the number of the text's first line in its file. A space as the delimiter stands for
/// any run of spaces and tabs.
pub(super) fn fill(
    grid: &mut Grid,
    text: &str,
    delimiter: char,
    first_line: usize,
    comments: &Comments,
) -> Result<()> {
    let mut text = with_tidy_quotes(text, delimiter, comments);
    let mut separator = delimiter;
    if !delimiter.is_ascii() {
        separator = UNIT_SEPARATOR;
        text = text.replace(delimiter, &separator.to_string()).into();
    } else if delimiter == ' ' && text.contains('\t') {
        text = text.replace('\t', " ").into();
    }
    let mut reader = ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator as u8)
        .terminator(Terminator::Any(b'\n'))
        .from_reader(text.as_bytes());
    let mut rows = Rows { grid, delimiter, line: first_line, cells: 0 };
    // A record that grew would be held twice while it moves.
    let longest = text.lines().map(str::len).max().unwrap_or(0) + 1;
    let mut record = StringRecord::with_capacity(longest, longest);
    while !reader.is_done() {
        let start = reader.position().byte() as usize;
        let has_record = reader.read_record(&mut record).map_err(|cause| rows.grid.source.error(cause))?;
        let written = &text[start..reader.position().byte() as usize];
        let pushed = rows.push(has_record.then_some(&record), written);
        pushed.map_err(|problem| rows.grid.source.row_error(rows.line, problem))?;
    }
    Ok(())
}

/// Without the spaces that people type around a quoted field, and without the quotes of comments.
fn with_tidy_quotes<'a>(text: &'a str, delimiter: char, comments: &Comments) -> Cow<'a, str> {
    if !text.contains('"') {
        return text.into();
    }
    let is_end = |character: char| character == delimiter || character == '\n';
    let is_spare = |character: char| is_padding(character) && !is_end(character);
    let mut tidy = String::with_capacity(text.len());
    let mut is_quoted = false;
    for line in text.split_inclusive('\n') {
        if !is_quoted && comments.is_plain_comment(line.trim_start_matches(' ')) {
            tidy.extend(line.split('"'));
            continue;
        }
        for (index, mut piece) in line.split('"').enumerate() {
            if index > 0 {
                is_quoted = !is_quoted;
                tidy.push('"');
            }
            if !is_quoted {
                let rest = piece.trim_start_matches(is_spare);
                piece = if rest.is_empty() || rest.starts_with(is_end) { rest } else { piece };
                let rest = piece.trim_end_matches(is_spare);
                piece = if rest.ends_with(is_end) { rest } else { piece };
            }
            tidy.push_str(piece);
        }
    }
    tidy.into()
}

struct Rows<'a> {
    grid: &'a mut Grid,
    delimiter: char,
    line: usize,
    cells: usize,
}

impl Rows<'_> {
    /// `written` is the record as it stands in the text, with the empty lines before it.
    fn push(&mut self, record: Option<&StringRecord>, written: &str) -> Result<(), String> {
        let mut rest = written.trim_start_matches('\n');
        for _ in rest.len()..written.len() {
            self.start_row(1)?;
            self.line += 1;
        }
        let Some(record) = record else { return Ok(()) };
        self.start_row(if self.delimiter == ' ' { 1 } else { record.len() })?;
        let mut lines = 1;
        let mut column = 0;
        for field in record {
            let is_quoted = rest.starts_with('"');
            let mut length = field.len();
            if is_quoted {
                length = quoted_length(field, rest)
                    .map_err(|problem| format!("column {} {problem}", column + 1))?;
                lines += field.matches('\n').count();
            }
            rest = rest.get(length + 1..).unwrap_or_default();
            let may_be_spacing = !is_quoted && (self.delimiter == ' ' || record.len() == 1);
            if may_be_spacing && field.chars().all(is_padding) {
                continue;
            }
            let span = match self.delimiter.is_ascii() {
                true => self.grid.push_text(field)?,
                false => self.grid.push_text(&field.replace(UNIT_SEPARATOR, &self.delimiter.to_string()))?,
            };
            let kind = if is_quoted { Kind::QuotedText } else { Kind::Text };
            self.grid.push_cell(column, Content::text(kind, span))?;
            column += 1;
        }
        if self.delimiter == ' ' {
            self.count(column.saturating_sub(1))?;
        }
        self.line += lines;
        Ok(())
    }

    fn start_row(&mut self, cells: usize) -> Result<(), String> {
        self.count(cells)?;
        self.grid.push_row(self.line)
    }

    fn count(&mut self, cells: usize) -> Result<(), String> {
        self.cells += cells;
        if self.cells > MOST_CELLS {
            return Err(format!("the table passes the limit of {MOST_CELLS} cells"));
        }
        Ok(())
    }
}

/// The length of a field at the start of `written`, if it is quoted there as it should be.
fn quoted_length(field: &str, written: &str) -> Result<usize, &'static str> {
    let inside = field.replace('"', "\"\"");
    match written[1..].strip_prefix(&inside) {
        Some(after) if after.starts_with('"') => Ok(inside.len() + 2),
        Some("") => Err("opens a quote that is never closed"),
        _ => Err("has text after its closing quote; double each quote inside a quoted field"),
    }
}

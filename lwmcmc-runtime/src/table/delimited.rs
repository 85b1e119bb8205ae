//! Splits text into rows and fields.
//!
//! The `csv` crate passes over empty lines and accepts a quote that never closes. Both would lose
//! values without a word, so the splitting is done here.

use super::grid::{Cell, Grid, MOST_CELLS, Row, Source, is_padding};
use super::number::is_numeric;
use super::options::TableOptions;
use crate::error::Result;

/// In order of preference: a comma comes last because it may be a decimal mark.
const DELIMITERS: [char; 4] = ['\t', ';', '|', ','];
const SAMPLE_LINES: usize = 200;

/// `text` has `\n` for every line ending.
pub(super) fn split(text: &str, mut source: Source, options: &TableOptions) -> Result<Grid> {
    let declared = declared_delimiter(text);
    let skipped = options.skip_rows.max(usize::from(declared.is_some()));
    let start: usize = text.split_inclusive('\n').take(skipped).map(str::len).sum();
    let rest = &text[start..];
    let delimiter = options.delimiter.or(declared).unwrap_or_else(|| detect_delimiter(rest, options));
    source.delimiter = Some(delimiter);

    let mut scanner = Scanner { rest, delimiter, line: skipped.saturating_add(1), cells_left: MOST_CELLS };
    let mut rows = Vec::new();
    while !scanner.rest.is_empty() {
        let number = scanner.line;
        let cells = scanner.row().map_err(|problem| source.row_error(number, problem))?;
        rows.push(Row { number, cells });
    }
    Ok(Grid { source, rows })
}

/// Excel's `sep=;` line.
fn declared_delimiter(text: &str) -> Option<char> {
    let (key, value) = text.lines().next()?.trim_matches('"').split_once('=')?;
    let delimiter = value.chars().next()?;
    let is_alone = value.chars().all(|character| character == delimiter || character == ' ');
    (key.trim().eq_ignore_ascii_case("sep") && is_alone).then_some(delimiter)
}

fn detect_delimiter(text: &str, options: &TableOptions) -> char {
    let is_content = |line: &&str| !line.trim().is_empty() && !line.starts_with("# ");
    let lines: Vec<&str> = text.lines().filter(is_content).take(SAMPLE_LINES).collect();
    let count = |test: &dyn Fn(&str) -> bool| lines.iter().filter(|line| test(line)).count();
    let lines_split_by =
        |delimiter| count(&|line| line.split('"').step_by(2).any(|bare| bare.contains(delimiter)));

    // A single column of decimal commas must not be split at them.
    if options.decimal_comma == Some(true) && 2 * count(&|line| is_numeric(line.trim())) >= lines.len() {
        return DELIMITERS[0];
    }
    let best = DELIMITERS.into_iter().rev().max_by_key(|&delimiter| lines_split_by(delimiter)).unwrap_or(',');
    let spaced = count(&|line| line.split(' ').filter(|field| is_numeric(field)).count() > 1);
    let is_spaced = 2 * spaced >= lines.len() && spaced > lines_split_by(best);
    if is_spaced { ' ' } else { best }
}

struct Scanner<'a> {
    rest: &'a str,
    /// A space stands for any run of spaces and tabs.
    delimiter: char,
    line: usize,
    cells_left: usize,
}

impl Scanner<'_> {
    fn row(&mut self) -> Result<Vec<Cell>, String> {
        let mut cells = Vec::new();
        self.skip_padding();
        let mut has_more = !self.is_at_line_end();
        while has_more {
            self.spend_cell()?;
            cells.push(self.field().map_err(|problem| format!("column {} {problem}", cells.len() + 1))?);
            has_more = !self.is_at_line_end();
            if has_more {
                self.rest = self.rest.strip_prefix(self.delimiter).unwrap_or(self.rest);
                self.skip_padding();
                has_more = self.delimiter != ' ' || !self.is_at_line_end();
            }
        }
        if cells.is_empty() {
            self.spend_cell()?;
        }
        self.rest = self.rest.strip_prefix('\n').unwrap_or(self.rest);
        self.line += 1;
        cells.shrink_to_fit();
        Ok(cells)
    }

    fn spend_cell(&mut self) -> Result<(), String> {
        let left = self.cells_left.checked_sub(1);
        self.cells_left = left.ok_or_else(|| format!("the table passes the limit of {MOST_CELLS} cells"))?;
        Ok(())
    }

    fn field(&mut self) -> Result<Cell, &'static str> {
        let Some(mut inside) = self.rest.strip_prefix('"') else {
            return Ok(Cell::from_text(self.take_to_field_end()));
        };
        let mut text = String::new();
        loop {
            let (part, after) = inside.split_once('"').ok_or("opens a quote that is never closed")?;
            text.push_str(part);
            self.rest = after;
            let Some(after_doubled) = after.strip_prefix('"') else { break };
            text.push('"');
            inside = after_doubled;
        }
        self.line += text.matches('\n').count();
        if !self.take_to_field_end().chars().all(is_padding) {
            return Err("has text after its closing quote; double each quote inside a quoted field");
        }
        Ok(Cell::from_text(&text))
    }

    fn take_to_field_end(&mut self) -> &str {
        let ends = [self.delimiter, '\n', if self.delimiter == ' ' { '\t' } else { '\n' }];
        let field;
        (field, self.rest) = self.rest.split_at(self.rest.find(ends).unwrap_or(self.rest.len()));
        field
    }

    fn skip_padding(&mut self) {
        let is_kept = |character| character == '\n' || (character == self.delimiter && character != ' ');
        self.rest = self.rest.trim_start_matches(|character| is_padding(character) && !is_kept(character));
    }

    fn is_at_line_end(&self) -> bool {
        self.rest.is_empty() || self.rest.starts_with('\n')
    }
}

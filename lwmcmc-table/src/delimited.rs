//! Splits text into rows and fields.
//!
//! The `csv` crate passes over empty lines and accepts a quote that never closes. Both would lose
//! values without a word, so the splitting is done here.

use std::borrow::Cow;

use super::cell::is_padding;
use super::grid::{Content, Grid, Kind};
use super::limits::MOST_CELLS;
use super::number::is_numeric;
use super::options::TableOptions;
use lwmcmc_base::error::Result;

/// In order of preference: a comma comes last because it may be a decimal mark.
const DELIMITERS: [char; 4] = ['\t', ';', '|', ','];
const SAMPLE_LINES: usize = 200;

/// `text` has `\n` for every line ending.
pub(super) fn split(text: &str, mut grid: Grid, options: &TableOptions) -> Result<Grid> {
    let declared = declared_delimiter(text);
    let skipped = options.skip_rows.max(usize::from(declared.is_some()));
    let start: usize = text.split_inclusive('\n').take(skipped).map(str::len).sum();
    let rest = &text[start..];
    let delimiter = options.delimiter.or(declared).unwrap_or_else(|| detect_delimiter(rest, options));
    grid.source.delimiter = Some(delimiter);
    reserve(&mut grid, rest, delimiter).map_err(|problem| grid.source.error(problem))?;

    let mut scanner = Scanner { rest, delimiter, line: skipped.saturating_add(1), cells_left: MOST_CELLS };
    while !scanner.rest.is_empty() {
        let number = scanner.line;
        push_row(&mut scanner, &mut grid, options)
            .map_err(|problem| grid.source.row_error(number, problem))?;
    }
    grid.budget.refund(rest.len());
    Ok(grid)
}

/// Makes room for the whole text at once, since a buffer that grows is held twice while it moves.
fn reserve(grid: &mut Grid, text: &str, delimiter: char) -> Result<(), String> {
    let is_end =
        |character| character == delimiter || character == '\n' || (delimiter == ' ' && character == '\t');
    let (mut rows, mut cells, mut is_in_field) = (1, 0, false);
    for character in text.chars() {
        rows += usize::from(character == '\n');
        cells += usize::from(!is_in_field && !is_end(character));
        is_in_field = !is_end(character);
    }
    grid.budget.spend(text.len())?;
    grid.reserve(rows.min(MOST_CELLS + 1), cells.min(MOST_CELLS), text.len())
}

fn push_row(scanner: &mut Scanner, grid: &mut Grid, options: &TableOptions) -> Result<(), String> {
    grid.push_row(scanner.line)?;
    let mut push = |column, kind, text: &str| {
        let span = grid.push_text(text)?;
        grid.push_cell(column, Content::text(kind, span))
    };
    // A comment ends with its line, whatever quotes it holds.
    let line = scanner.rest.split_inclusive('\n').next().unwrap_or_default();
    if options.comments.is_plain_comment(line.trim_start_matches(' '))
        && (Scanner { rest: line, ..*scanner }).row(|_, _, _| Ok(())).is_err()
    {
        scanner.spend_cell()?;
        (scanner.rest, scanner.line) = (&scanner.rest[line.len()..], scanner.line + 1);
        return push(0, Kind::Text, line);
    }
    scanner.row(push)
}

/// Excel's `sep=;` line.
fn declared_delimiter(text: &str) -> Option<char> {
    let (key, value) = text.lines().next()?.trim_matches('"').split_once('=')?;
    let delimiter = value.chars().next()?;
    let is_alone = value.chars().all(|character| character == delimiter || character == ' ');
    (key.trim().eq_ignore_ascii_case("sep") && is_alone).then_some(delimiter)
}

fn detect_delimiter(text: &str, options: &TableOptions) -> char {
    let is_content = |line: &&str| !line.trim().is_empty() && !options.comments.is_plain_comment(line);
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

impl<'a> Scanner<'a> {
    /// Hands each field to `take`, with its column.
    fn row(&mut self, mut take: impl FnMut(usize, Kind, &str) -> Result<(), String>) -> Result<(), String> {
        let mut column = 0;
        self.skip_padding();
        let mut has_more = !self.is_at_line_end();
        while has_more {
            self.spend_cell()?;
            let (kind, text) = self.field().map_err(|problem| format!("column {} {problem}", column + 1))?;
            take(column, kind, &text)?;
            column += 1;
            has_more = !self.is_at_line_end();
            if has_more {
                self.rest = self.rest.strip_prefix(self.delimiter).unwrap_or(self.rest);
                self.skip_padding();
                has_more = self.delimiter != ' ' || !self.is_at_line_end();
            }
        }
        if column == 0 {
            self.spend_cell()?;
        }
        self.rest = self.rest.strip_prefix('\n').unwrap_or(self.rest);
        self.line += 1;
        Ok(())
    }

    fn spend_cell(&mut self) -> Result<(), String> {
        let left = self.cells_left.checked_sub(1);
        self.cells_left = left.ok_or_else(|| format!("the table passes the limit of {MOST_CELLS} cells"))?;
        Ok(())
    }

    fn field(&mut self) -> Result<(Kind, Cow<'a, str>), &'static str> {
        let Some(mut inside) = self.rest.strip_prefix('"') else {
            return Ok((Kind::Text, self.take_to_field_end().into()));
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
        Ok((Kind::QuotedText, text.into()))
    }

    fn take_to_field_end(&mut self) -> &'a str {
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

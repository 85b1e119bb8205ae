//! Finds the delimiter of a text, and splits the text into a grid.

use super::grid::Grid;
use super::limits::MOST_CELLS;
use super::number::is_numeric;
use super::options::TableOptions;
use super::records;
use lwmcmc_base::error::Result;

/// In order of preference: a comma comes last because it may be a decimal mark.
const DELIMITERS: [char; 4] = ['\t', ';', '|', ','];
const SAMPLE_LINES: usize = 200;
/// Of the text, while it is split.
const COPIES: usize = 2;

/// `text` has `\n` for every line ending.
pub(super) fn split(text: &str, mut grid: Grid, options: &TableOptions) -> Result<Grid> {
    let declared = declared_delimiter(text);
    let skipped = options.skip_rows.max(usize::from(declared.is_some()));
    let start: usize = text.split_inclusive('\n').take(skipped).map(str::len).sum();
    let rest = &text[start..];
    let delimiter = options.delimiter.or(declared).unwrap_or_else(|| detect_delimiter(rest, options));
    grid.source.delimiter = Some(delimiter);
    reserve(&mut grid, rest, delimiter).map_err(|problem| grid.source.error(problem))?;

    records::fill(&mut grid, rest, delimiter, skipped.saturating_add(1), &options.comments)?;
    grid.budget.refund(COPIES * rest.len());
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
    grid.budget.spend(COPIES * text.len())?;
    grid.reserve(rows.min(MOST_CELLS + 1), cells.min(MOST_CELLS), text.len())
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

//! The cells of a file, before anything is known of its header.

use std::fmt::Display;

use super::number;
use crate::error::Error;

pub(super) const MOST_BYTES: u64 = 64 << 20;
pub(super) const MOST_CELLS: usize = 10_000_000;

/// What programs and people write for a missing value, in any letter case.
const MISSING: [&str; 9] = ["NA", "N/A", "#N/A", "NaN", "-NaN", "<NA>", "null", "None", "n.a."];

#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(not(feature = "xlsx"), allow(dead_code))]
pub(super) enum Cell {
    Blank,
    Number(f64),
    Text(Box<str>),
    /// A workbook cell that is neither number nor text, described to follow "holds".
    Unusable(Box<str>),
}

impl Cell {
    pub fn from_text(text: &str) -> Self {
        match text.trim_matches(is_padding) {
            "" => Self::Blank,
            text => Self::Text(text.into()),
        }
    }

    pub fn text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    /// The cell as a name or a label.
    pub fn label(&self) -> Option<String> {
        if let Self::Number(value) = self { Some(value.to_string()) } else { self.text().map(str::to_owned) }
    }

    pub fn is_blank(&self) -> bool {
        matches!(self, Self::Blank)
    }

    pub fn is_marked_missing(&self) -> bool {
        self.text().is_some_and(|text| MISSING.iter().any(|marker| marker.eq_ignore_ascii_case(text)))
    }

    /// Whether it is a number under either decimal mark.
    pub fn is_numeric(&self) -> bool {
        matches!(self, Self::Number(_)) || self.text().is_some_and(number::is_numeric)
    }

    /// Whether it is text that stands for no value, good or bad.
    pub fn is_word(&self) -> bool {
        let is_excel_error =
            |text: &str| text.starts_with('#') && text.ends_with(['!', '?']) && !text.contains(' ');
        self.text().is_some_and(|text| !number::is_numeric(text) && !is_excel_error(text))
            && !self.is_marked_missing()
    }
}

/// White space, and the invisible characters that come with pasted or concatenated text.
pub(super) fn is_padding(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{2060}')
}

#[derive(Clone, Debug)]
pub(super) struct Row {
    /// The line of a text file or the row of a sheet, counted from 1.
    pub number: usize,
    pub cells: Vec<Cell>,
}

impl Row {
    pub fn cell(&self, column: usize) -> &Cell {
        self.cells.get(column).unwrap_or(&Cell::Blank)
    }

    /// The number of cells up to the last that holds something.
    pub fn span(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_blank()).map_or(0, |last| last + 1)
    }

    /// The index of the first cell that holds something.
    pub fn indent(&self) -> usize {
        self.cells.iter().take_while(|cell| cell.is_blank()).count()
    }

    pub fn filled(&self) -> impl Iterator<Item = &Cell> {
        self.cells.iter().filter(|cell| !cell.is_blank())
    }

    pub fn has_number(&self) -> bool {
        self.cells.iter().any(Cell::is_numeric)
    }
}

/// Where a grid came from.
#[derive(Clone, Debug)]
pub(super) struct Source {
    /// The file, and the sheet if it is a workbook.
    pub name: String,
    /// `None` for a workbook.
    pub delimiter: Option<char>,
    pub is_encoding_guessed: bool,
}

impl Source {
    pub fn error(&self, problem: impl Display) -> Error {
        Error::data(format!("{}: {problem}", self.name))
    }

    pub fn row_error(&self, row: usize, problem: impl Display) -> Error {
        Error::data(format!("{}, row {row}: {problem}", self.name))
    }

    /// A column as its user sees it: by letter in a workbook, and counted from 1 in text.
    pub fn column_label(&self, column: usize) -> String {
        if self.delimiter.is_some() {
            return (column + 1).to_string();
        }
        let digits = std::iter::successors(Some(column), |rest| (rest / 26).checked_sub(1));
        digits
            .fold(String::new(), |letters, rest| format!("{}{letters}", char::from(b'A' + (rest % 26) as u8)))
    }
}

pub(super) struct Grid {
    pub source: Source,
    /// An empty line has no cells.
    pub rows: Vec<Row>,
}

/// Whether most of the filled cells near the top of a column pass `test`.
pub(super) fn is_mostly<'a>(
    rows: impl IntoIterator<Item = &'a Row>,
    column: usize,
    test: fn(&Cell) -> bool,
) -> bool {
    let cells = rows.into_iter().map(|row| row.cell(column));
    let filled = cells.filter(|cell| !cell.is_blank() && !cell.is_marked_missing()).take(100);
    filled.map(|cell| if test(cell) { 1 } else { -1 }).sum::<i32>() > 0
}

/// Text for a message, cut short if it is long.
pub(super) fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// The first few of some names, for a message.
pub(super) fn listed(names: &[String]) -> String {
    const SHOWN: usize = 12;
    let list = names.iter().take(SHOWN).map(|name| quoted(name)).collect::<Vec<_>>().join(", ");
    if names.len() > SHOWN { format!("{list} and {} more", names.len() - SHOWN) } else { list }
}

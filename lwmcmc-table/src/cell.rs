//! One cell, and what kind of thing it holds.

use std::borrow::Cow;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

use super::{clock, number};

/// What programs and people write for a missing value, in any letter case.
const MISSING: [&str; 10] = ["NA", "N/A", "#N/A", "NaN", "-NaN", "<NA>", "null", "None", "n.a.", "."];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Cell<'a> {
    Blank,
    Number(f64),
    Text(&'a str),
    /// A workbook's date, in seconds since 1970.
    Date(f64),
    /// A workbook's time of day or duration, in seconds.
    Duration(f64),
    /// Such as `#DIV/0!`.
    ExcelError(&'a str),
    FormulaWithoutResult,
    /// A formula whose stored 0 only stands in for its result.
    Placeholder,
}

impl<'a> Cell<'a> {
    pub fn from_text(text: &'a str) -> Self {
        match text.trim_matches(is_padding) {
            "" => Self::Blank,
            text => Self::Text(text),
        }
    }

    pub fn text(self) -> Option<&'a str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    /// The cell as a name or a label.
    pub fn label(self) -> Option<Cow<'a, str>> {
        if let Self::Number(value) = self {
            Some(value.to_string().into())
        } else {
            self.text().map(Cow::from)
        }
    }

    /// Why the cell is neither a number nor text.
    pub fn fault(self) -> Option<String> {
        let what = match self {
            Self::Blank | Self::Number(_) | Self::Text(_) => return None,
            Self::Date(_) | Self::Duration(_) => "a date or time; `times` reads those, in seconds",
            Self::ExcelError(code) => &format!("the Excel error {code:.20}"),
            Self::FormulaWithoutResult => {
                "a formula with no stored result; open and save the workbook in a spreadsheet program"
            }
            Self::Placeholder => {
                "a formula that awaits recalculation, with a placeholder for its result; recalculate and \
                 save the workbook in a spreadsheet program, or if the stored results are right, \
                 set `Table::options().trust_formulas(true)`"
            }
        };
        Some(format!("the cell holds {what}"))
    }

    pub fn is_blank(self) -> bool {
        matches!(self, Self::Blank)
    }

    pub fn is_marked_missing(self) -> bool {
        self.text().is_some_and(|text| MISSING.iter().any(|marker| marker.eq_ignore_ascii_case(text)))
    }

    /// Whether it stands for a number, under either decimal mark.
    pub fn is_numeric(self) -> bool {
        matches!(self, Self::Number(_) | Self::Placeholder) || self.text().is_some_and(number::is_numeric)
    }

    /// Whether it is a date, a time of day or a duration.
    pub fn is_time(self) -> bool {
        matches!(self, Self::Date(_) | Self::Duration(_))
            || (!self.is_numeric() && self.text().is_some_and(clock::is_time))
    }

    pub fn is_value(self) -> bool {
        self.is_numeric() || self.is_time()
    }

    /// Whether it could name a column or a setting.
    pub fn is_name(self) -> bool {
        self.is_word() && !self.is_time()
    }

    /// Whether it is text that stands for no value, good or bad.
    pub fn is_word(self) -> bool {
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

/// Whether most of the first filled cells pass `test`.
pub(super) fn is_mostly<'a>(cells: impl Iterator<Item = Cell<'a>>, test: fn(Cell<'a>) -> bool) -> bool {
    let filled = cells.filter(|cell| !cell.is_blank() && !cell.is_marked_missing()).take(100);
    filled.map(|cell| if test(cell) { 1 } else { -1 }).sum::<i32>() > 0
}

/// Stands for a label in a set, where millions of labels would take too much memory.
pub(super) fn fingerprint(label: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(label)
}

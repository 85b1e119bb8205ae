//! Where a table came from, and how messages name its places.

use std::fmt::Display;

use crate::error::Error;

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

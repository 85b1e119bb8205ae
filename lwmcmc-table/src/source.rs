//! Where a table came from, and how messages name its places.

use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::limits::MOST_BYTES;
use lwmcmc_base::error::{Error, Result};

#[derive(Clone, Debug)]
pub(super) struct Source {
    /// The file, and the sheet if it is a workbook.
    pub name: String,
    /// `None` for a workbook.
    pub delimiter: Option<char>,
}

impl Source {
    pub fn of(path: &Path) -> Self {
        Self { name: path.display().to_string(), delimiter: None }
    }

    pub fn read(&self, path: &Path) -> Result<Vec<u8>> {
        let unreadable = |cause| Error::io("read", path, cause);
        let file = File::open(path).map_err(unreadable)?;
        let length = file.metadata().map_err(unreadable)?.len();
        let mut bytes = Vec::with_capacity(if length > MOST_BYTES { 0 } else { length as usize });
        // A pipe has no length, so the limit is also kept while reading.
        let is_too_large = length > MOST_BYTES
            || file.take(MOST_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)? as u64 > MOST_BYTES;
        if is_too_large {
            return Err(self.error(format!("the file is larger than the limit of {} MiB", MOST_BYTES >> 20)));
        }
        Ok(bytes)
    }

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

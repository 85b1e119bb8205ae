//! From a path to a table.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::Encoding;

use super::columns::Table;
use super::comment_marks::Comments;
use super::grid::Grid;
use super::limits::{Budget, MOST_BYTES};
use super::options::TableOptions;
use super::source::Source;
use super::{decode, delimited, shape};
use crate::error::{Error, Result};

const ZIP_SIGNATURE: &[u8] = b"PK\x03\x04";
const OLD_OFFICE_SIGNATURE: &[u8] = b"\xd0\xcf\x11\xe0";

impl Table {
    /// Reads a file, detecting its format, encoding, delimiter, decimal mark and header.
    ///
    /// A first row of numbers alone is data, not a header.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, has no rows of data, is ragged or damaged, or passes a limit:
    /// 64 MiB, ten million cells, or memory of 20 times its size plus 100 MB. If it can be read in two
    /// ways, the error names the [option](Self::options) to set.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::options().read(path)
    }

    /// Settings for what cannot be detected.
    pub fn options() -> TableOptions {
        TableOptions::default()
    }
}

impl TableOptions {
    /// Reads a file with these settings. It fails as [`Table::read`] does.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Table, Error> {
        shape::table_from(self.read_grid(path.as_ref())?, self)
    }

    /// Goes by the content, since files are often saved under another format's extension.
    fn read_grid(&self, path: &Path) -> Result<Grid> {
        if let Some(delimiter @ ('"' | '\n' | '\r')) = self.delimiter {
            return Err(Error::argument(format!("{delimiter:?} cannot be a table's delimiter")));
        }
        if matches!(&self.comments, Comments::Stated(mark) if mark.trim_start() != mark || mark.is_empty()) {
            return Err(Error::argument("a comment mark cannot be empty or start with a space"));
        }
        let encoding = self.encoding.as_deref().map(encoding_named).transpose()?;
        let mut source =
            Source { name: path.display().to_string(), delimiter: None, is_encoding_guessed: false };
        let bytes = read_bytes(path, &source)?;
        let budget = Budget::for_file(bytes.len());
        if bytes.starts_with(ZIP_SIGNATURE) {
            #[cfg(feature = "xlsx")]
            return super::workbook::read(&bytes, Grid::new(source, budget), self);
            #[cfg(not(feature = "xlsx"))]
            return Err(source
                .error("reading a workbook needs the `xlsx` feature of lwmcmc; enable it, or save as CSV"));
        }
        if bytes.starts_with(OLD_OFFICE_SIGNATURE) {
            return Err(source
                .error("this is an old xls workbook, or one with a password; save it as plain xlsx or CSV"));
        }
        if self.sheet.is_some() {
            return Err(source.error("a sheet was chosen, but this file is not a workbook"));
        }
        let decoded = decode::decode(&bytes, encoding).map_err(|problem| source.error(problem))?;
        source.is_encoding_guessed = decoded.is_guessed;
        drop(bytes);
        delimited::split(&decoded.text, Grid::new(source, budget), self)
    }
}

fn encoding_named(label: &str) -> Result<&'static Encoding> {
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
        Error::argument(format!(
            "unknown encoding {label:?}; use a label such as \"utf-8\" or \"windows-1252\""
        ))
    })
}

fn read_bytes(path: &Path, source: &Source) -> Result<Vec<u8>> {
    let unreadable = |cause| Error::io("read", path, cause);
    let file = File::open(path).map_err(unreadable)?;
    let length = file.metadata().map_err(unreadable)?.len();
    let mut bytes = Vec::with_capacity(if length > MOST_BYTES { 0 } else { length as usize });
    // A pipe has no length, so the limit is also kept while reading.
    let is_too_large = length > MOST_BYTES
        || file.take(MOST_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)? as u64 > MOST_BYTES;
    if is_too_large {
        return Err(source.error(format!("the file is larger than the limit of {} MiB", MOST_BYTES >> 20)));
    }
    Ok(bytes)
}

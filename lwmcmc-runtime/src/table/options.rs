//! Settings for what a file does not tell, and the reading of the file.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::Encoding;

use super::columns::Table;
use super::grid::{Grid, MOST_BYTES, Source};
use super::{decode, delimited, shape};
use crate::error::{Error, Result};

const ZIP_SIGNATURE: &[u8] = b"PK\x03\x04";
const OLD_OFFICE_SIGNATURE: &[u8] = b"\xd0\xcf\x11\xe0";

#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "xlsx"), allow(dead_code))]
pub(super) enum Sheet {
    Named(String),
    At(usize),
}

/// How to read a [`Table`], from [`Table::options`]. Whatever is not set is detected.
///
/// ```no_run
/// # use lwmcmc_runtime::table::Table;
/// let table = Table::options().sheet("Plate 2").skip_rows(3).read("growth.xlsx")?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct TableOptions {
    pub(super) sheet: Option<Sheet>,
    pub(super) header: Option<bool>,
    pub(super) decimal_comma: Option<bool>,
    pub(super) delimiter: Option<char>,
    pub(super) skip_rows: usize,
    pub(super) skip_last_rows: Option<usize>,
    encoding: Option<String>,
}

impl TableOptions {
    /// Reads the sheet of this name. The default is the first visible sheet that holds a number.
    pub fn sheet(self, name: &str) -> Self {
        Self { sheet: Some(Sheet::Named(name.to_owned())), ..self }
    }

    /// Reads the sheet at this position, counted from 0 with hidden sheets included.
    pub fn sheet_at(self, index: usize) -> Self {
        Self { sheet: Some(Sheet::At(index)), ..self }
    }

    /// Whether the table's first row names its columns.
    pub fn header(self, header: bool) -> Self {
        Self { header: Some(header), ..self }
    }

    /// Whether the decimal mark is a comma. The other mark may then separate thousands.
    pub fn decimal_comma(self, decimal_comma: bool) -> Self {
        Self { decimal_comma: Some(decimal_comma), ..self }
    }

    /// What separates the fields of a text file. A space stands for any run of spaces and tabs.
    pub fn delimiter(self, delimiter: char) -> Self {
        Self { delimiter: Some(delimiter), ..self }
    }

    /// The encoding of a text file with no byte-order mark, such as `"windows-1251"` or `"shift_jis"`.
    pub fn encoding(self, label: &str) -> Self {
        Self { encoding: Some(label.to_owned()), ..self }
    }

    /// Ignores this many lines or rows at the top of the file, empty ones included.
    pub fn skip_rows(self, rows: usize) -> Self {
        Self { skip_rows: rows, ..self }
    }

    /// Ignores this many rows at the bottom, such as totals or notes, not counting empty ones.
    ///
    /// Unless this is set, a last row with a label such as `Total` is an error. 0 keeps it as data.
    pub fn skip_last_rows(self, rows: usize) -> Self {
        Self { skip_last_rows: Some(rows), ..self }
    }

    /// Reads a file with these settings. It fails as [`Table::read`] does.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Table, Error> {
        shape::table_from(self.read_grid(path.as_ref())?, self)
    }

    /// Goes by the content, since files are often saved under another format's extension.
    fn read_grid(&self, path: &Path) -> Result<Grid> {
        if let Some(delimiter @ ('"' | '\n' | '\r')) = self.delimiter {
            return Err(Error::argument(format!("{delimiter:?} cannot be a table's delimiter")));
        }
        let encoding = self.encoding.as_deref().map(encoding_named).transpose()?;
        let mut source =
            Source { name: path.display().to_string(), delimiter: None, is_encoding_guessed: false };
        let bytes = read_bytes(path, &source)?;
        if bytes.starts_with(ZIP_SIGNATURE) {
            #[cfg(feature = "xlsx")]
            return super::workbook::read(&bytes, path, self);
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
        delimited::split(&decoded.text, source, self)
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
    let mut bytes = Vec::new();
    // A pipe has no length, so the limit is also kept while reading.
    let is_too_large = file.metadata().map_err(unreadable)?.len() > MOST_BYTES
        || file.take(MOST_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)? as u64 > MOST_BYTES;
    if is_too_large {
        return Err(source.error(format!("the file is larger than the limit of {} MiB", MOST_BYTES >> 20)));
    }
    Ok(bytes)
}

//! From a path to a table.

use std::path::Path;

use super::columns::Table;
use super::comment_marks::Comments;
use super::grid::Grid;
use super::limits::Budget;
use super::options::TableOptions;
use super::source::Source;
use super::{decode, delimited, shape};
use lwmcmc_base::error::{Error, Result};
use lwmcmc_base::text::{Encoding, UTF_8};

const ZIP_SIGNATURE: &[u8] = b"PK\x03\x04";
const OLD_OFFICE_SIGNATURE: &[u8] = b"\xd0\xcf\x11\xe0";

impl Table {
    /// Reads a file, detecting its format, delimiter, decimal mark and header.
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
        let times = self.times()?;
        shape::table_from(self.read_grid(path.as_ref())?, self, times)
    }

    /// Goes by the content, since files are often saved under another format's extension.
    fn read_grid(&self, path: &Path) -> Result<Grid> {
        if let Some(delimiter @ ('"' | '\n' | '\r')) = self.delimiter {
            return Err(Error::argument(format!("{delimiter:?} cannot be a table's delimiter")));
        }
        if matches!(&self.comments, Comments::Stated(mark) if mark.trim_start() != mark || mark.is_empty()) {
            return Err(Error::argument("a comment mark cannot be empty or start with a space"));
        }
        let encoding = self.encoding.as_deref().map_or(Ok(UTF_8), encoding_named)?;
        let source = Source::of(path);
        let bytes = source.read(path)?;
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
        let text = decode::decode(&bytes, encoding).map_err(|problem| source.error(problem))?;
        drop(bytes);
        if text.trim_start().strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with('"'))
            && self.skip_rows == 0
        {
            return Err(source.error("this is JSON, and not a table; read Stan's data with `StanData::read`"));
        }
        delimited::split(&text, Grid::new(source, budget), self)
    }
}

fn encoding_named(label: &str) -> Result<&'static Encoding> {
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
        Error::argument(format!(
            "unknown encoding {label:?}; use a label such as \"utf-8\" or \"windows-1252\""
        ))
    })
}

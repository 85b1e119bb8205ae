//! The table, and its columns as numbers or text.

use std::fmt::{self, Display};
use std::path::Path;

use super::grid::{Cell, Row, Source, listed, quoted};
use super::number::Notation;
use super::options::TableOptions;
use super::{decode, names};
use crate::error::{Error, Result};

/// A table from a CSV, TSV or xlsx file.
///
/// A cell is checked when its column is asked for, and an error names the file, row and column.
///
/// ```no_run
/// # use lwmcmc_runtime::table::Table;
/// let table = Table::read("growth.csv")?;
/// let hours = table.column("time")?;
/// let density = table.optional_column("density")?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Table {
    pub(super) source: Source,
    pub(super) names: Vec<String>,
    pub(super) header_row: Option<usize>,
    pub(super) rows: Vec<Row>,
    /// The number of empty columns to the left of the table.
    pub(super) indent: usize,
    pub(super) width: usize,
    pub(super) notation: Notation,
}

impl Table {
    /// Reads a file, detecting its format, encoding, delimiter, decimal mark and header.
    ///
    /// A first row of numbers alone is data, not a header.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, has no rows of data, is ragged, or passes 64 MiB or ten million
    /// cells. If it can be read in two ways, the error names the [option](Self::options) to set.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::options().read(path)
    }

    /// Settings for what cannot be detected.
    pub fn options() -> TableOptions {
        TableOptions::default()
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The number of rows of data.
    pub fn rows(&self) -> usize {
        self.rows.len()
    }

    /// The header's name for each column, or nothing if there is no header.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The numbers of a column. Case and spacing in `name` count only to tell two columns apart.
    ///
    /// # Errors
    ///
    /// If no column or several have this name, or a cell is missing or is not a finite number.
    pub fn column(&self, name: &str) -> Result<Vec<f64>, Error> {
        self.column_at(self.index_of(name)?)
    }

    /// Like [`column`](Self::column), by position counted from 0.
    pub fn column_at(&self, index: usize) -> Result<Vec<f64>, Error> {
        self.check_index(index)?;
        let advice = "; fill it in, or read the column with `optional_column`";
        self.rows.iter().map(|row| self.required(row, index, advice)).collect()
    }

    /// Like [`column`](Self::column), with `None` for a blank or a marker such as `NA` or `NaN`.
    pub fn optional_column(&self, name: &str) -> Result<Vec<Option<f64>>, Error> {
        self.optional_column_at(self.index_of(name)?)
    }

    /// Like [`optional_column`](Self::optional_column), by position counted from 0.
    pub fn optional_column_at(&self, index: usize) -> Result<Vec<Option<f64>>, Error> {
        self.check_index(index)?;
        self.rows.iter().map(|row| self.optional(row, index)).collect()
    }

    /// The cells of a column as trimmed text. A blank is the empty string.
    ///
    /// # Errors
    ///
    /// If no column or several have this name, a cell is a date or an Excel error, or the text is
    /// not ASCII and its code page is unknown.
    pub fn text_column(&self, name: &str) -> Result<Vec<String>, Error> {
        let index = self.index_of(name)?;
        let certain_text = |row| match self.text(row, index)? {
            text if self.source.is_encoding_guessed && !text.is_ascii() => {
                let problem =
                    format!("the file is not Unicode, so {} is a guess; {}", quoted(&text), decode::ADVICE);
                Err(self.cell_error(row, index, problem))
            }
            text => Ok(text),
        };
        self.rows.iter().map(certain_text).collect()
    }

    pub(super) fn cell<'a>(&self, row: &'a Row, index: usize) -> &'a Cell {
        row.cell(self.indent + index)
    }

    pub(super) fn text(&self, row: &Row, index: usize) -> Result<String> {
        match self.cell(row, index) {
            Cell::Unusable(what) => Err(self.cell_error(row, index, format!("the cell holds {what}"))),
            cell => Ok(cell.label().unwrap_or_default()),
        }
    }

    pub(super) fn optional(&self, row: &Row, index: usize) -> Result<Option<f64>> {
        let cell = self.cell(row, index);
        let problem = match cell {
            Cell::Number(value) => return Ok(Some(*value)),
            Cell::Blank => return Ok(None),
            Cell::Text(_) if cell.is_marked_missing() => return Ok(None),
            Cell::Text(text) => match self.notation.parse(text) {
                Ok(value) => return Ok(Some(value)),
                Err(reason) => format!("{} {reason}", quoted(text)),
            },
            Cell::Unusable(what) => format!("the cell holds {what}"),
        };
        Err(self.cell_error(row, index, problem))
    }

    pub(super) fn required(&self, row: &Row, index: usize, advice: &str) -> Result<f64> {
        self.optional(row, index)?.ok_or_else(|| {
            let shown = self.cell(row, index).text().map_or("blank".into(), quoted);
            self.cell_error(row, index, format!("the value is missing ({shown}){advice}"))
        })
    }

    pub(super) fn cell_error(&self, row: &Row, index: usize, problem: impl Display) -> Error {
        let name = self.names.get(index).filter(|name| !name.is_empty());
        let name = name.map_or(String::new(), |name| format!(" ({})", quoted(name)));
        let (file, column) = (&self.source.name, self.source.column_label(self.indent + index));
        Error::data(format!("{file}, row {}, column {column}{name}: {problem}", row.number))
    }

    pub(super) fn check_index(&self, index: usize) -> Result<()> {
        if index < self.width {
            return Ok(());
        }
        Err(self
            .source
            .error(format!("there is no column at index {index}; the indices are 0 to {}", self.width - 1)))
    }

    pub(super) fn index_of(&self, name: &str) -> Result<usize> {
        match names::matches(&self.names, name)[..] {
            [index] => Ok(index),
            [] => Err(self.unknown_name(name)),
            [first, second, ..] => Err(self.duplicate_name(first, second)),
        }
    }

    pub(super) fn duplicate_name(&self, first: usize, second: usize) -> Error {
        let name = quoted(&self.names[first]);
        let [first, second] = [first, second].map(|index| self.source.column_label(self.indent + index));
        let problem =
            format!("columns {first} and {second} are both named {name}; rename one, or use `column_at`");
        self.source.row_error(self.header_row.unwrap_or(1), problem)
    }

    fn unknown_name(&self, name: &str) -> Error {
        let mut problem = format!("there is no column {}", quoted(name));
        let holds_name = |row: &&Row| {
            let labels: Vec<String> = row.cells.iter().filter_map(Cell::label).collect();
            !names::matches(&labels, name).is_empty()
        };
        if let Some(row) = self.rows.iter().take(50).find(holds_name) {
            let (number, above) = (row.number, row.number - 1);
            problem += &format!(
                "; if row {number} is the header, set `Table::options().skip_rows({above}).header(true)`"
            );
        }
        let Some(header_row) = self.header_row else {
            return self.source.error(format!("{problem}; the table has no header, so use `column_at`"));
        };
        if let Some(nearest) = names::nearest(&self.names, name) {
            problem += &format!(" (did you mean {}?)", quoted(nearest));
        }
        problem += &format!("; the columns are {}", listed(&self.names));
        if self.source.is_encoding_guessed {
            problem += &format!("; the file is not Unicode, so if these look wrong, {}", decode::ADVICE);
        }
        self.source.row_error(header_row, problem)
    }
}

impl fmt::Debug for Table {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Table")
            .field("source", &self.source.name)
            .field("rows", &self.rows())
            .field("width", &self.width)
            .field("names", &self.names)
            .finish_non_exhaustive()
    }
}

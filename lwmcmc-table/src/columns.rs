//! The table, and its columns as numbers or text.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt::{self, Display};
use std::sync::{Arc, Mutex, PoisonError};

use super::cell::Cell;
use super::grid::{Grid, Row};
use super::limits::BLOCK_OVERHEAD;
use super::number::Notation;
use super::preamble::Surroundings;
use super::source::{listed, quoted};
use super::time_style::{Stated, TimeStyle};
use super::{comment_marks, decode, flags, names};
use lwmcmc_base::error::{Error, Result};

/// A table from a CSV, TSV or xlsx file.
///
/// A cell is checked when its column is asked for, and an error names the file, row and column.
///
/// ```no_run
/// # use lwmcmc_table::Table;
/// let table = Table::read("growth.csv")?;
/// let hours = table.column("time")?;
/// let density = table.optional_column("density")?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Table {
    /// The rows of data.
    pub(super) grid: Grid,
    pub(super) names: Arc<Vec<String>>,
    pub(super) header_row: Option<usize>,
    /// The number of empty columns to the left of the table.
    pub(super) indent: usize,
    pub(super) width: usize,
    pub(super) notation: Notation,
    /// Empty if there is no row of units.
    pub(super) units: Arc<Vec<String>>,
    /// The entries that the options call missing.
    pub(super) missing: Arc<Vec<String>>,
    pub(super) exact_labels: bool,
    pub(super) stated_times: Stated,
    pub(super) surroundings: Surroundings,
    /// The number of the first row of data, if it lies under a header and holds no value.
    pub(super) subheading: Option<usize>,
    /// The table that this one was split from.
    pub(super) whole: Option<Arc<Whole>>,
}

/// A table that was split. Its parts read times as it does, so any row of the file can settle a doubt.
pub(super) struct Whole {
    table: Table,
    /// By column, so that the file is not searched again for each part.
    time_styles: Mutex<HashMap<usize, TimeStyle>>,
}

impl Table {
    /// The number of columns.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The number of rows of data.
    pub fn rows(&self) -> usize {
        self.grid.height()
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
        self.each_row(|row| self.required(row, index, advice))
    }

    /// Like [`column`](Self::column), with `None` for a blank or a marker such as `NA` or `NaN`.
    pub fn optional_column(&self, name: &str) -> Result<Vec<Option<f64>>, Error> {
        self.optional_column_at(self.index_of(name)?)
    }

    /// Like [`optional_column`](Self::optional_column), by position counted from 0.
    pub fn optional_column_at(&self, index: usize) -> Result<Vec<Option<f64>>, Error> {
        self.check_index(index)?;
        self.each_row(|row| self.optional(row, index))
    }

    /// The cells of a column as trimmed text. A blank is the empty string.
    ///
    /// # Errors
    ///
    /// If no column or several have this name, a cell is a date or an Excel error, or its bytes
    /// did not decode.
    pub fn text_column(&self, name: &str) -> Result<Vec<String>, Error> {
        let index = self.index_of(name)?;
        let text_bytes = self.cells(index).filter_map(Cell::label).map(|text| text.len() + BLOCK_OVERHEAD);
        self.afford(text_bytes.fold(self.rows() * size_of::<String>(), usize::saturating_add))?;
        self.each_row(|row| Ok(self.text(row, index)?.into_owned()))
    }

    /// The table of the rows at these indices.
    pub(super) fn part(&self, rows: &[u32], whole: &Arc<Whole>) -> Self {
        let [names, units, missing] = [&self.names, &self.units, &self.missing].map(Arc::clone);
        Self { grid: self.grid.part(rows), names, units, missing, whole: Some(whole.clone()), ..*self }
    }

    /// The table of the rows that pass `test`.
    pub(super) fn keep_rows(&self, test: impl Fn(Row) -> Result<bool>) -> Result<Self> {
        let kept = (0..).zip(self.each_row(test)?).filter(|(_, is_kept)| *is_kept);
        Ok(self.part(&Vec::from_iter(kept.map(|(row, _)| row)), &self.whole()))
    }

    /// The table that it was first split from, or itself.
    pub(super) fn file(&self) -> &Self {
        self.whole.as_ref().map_or(self, |whole| &whole.table)
    }

    pub(super) fn whole(&self) -> Arc<Whole> {
        let new = || Arc::new(Whole { table: self.clone(), time_styles: Mutex::default() });
        self.whole.clone().unwrap_or_else(new)
    }

    pub(super) fn time_style(&self, index: usize) -> TimeStyle {
        if let Some(whole) = &self.whole {
            let mut known = whole.time_styles.lock().unwrap_or_else(PoisonError::into_inner);
            return known.entry(index).or_insert_with(|| whole.table.time_style(index)).clone();
        }
        let unit = self.units.get(index).map_or("", String::as_str);
        TimeStyle::of(self.cells(index), [self.name(index), unit], self.stated_times)
    }

    pub(super) fn is_missing(&self, cell: Cell) -> bool {
        let is_entry = |entry: &String| {
            cell.text().is_some_and(|text| text.eq_ignore_ascii_case(entry))
                || entry.parse().is_ok_and(|code: f64| self.number_in(cell) == Some(code))
        };
        cell.is_blank() || cell.is_marked_missing() || self.missing.iter().any(is_entry)
    }

    /// Refuses a result that would not fit beside the table.
    pub(super) fn afford(&self, bytes: usize) -> Result<()> {
        { self.grid.budget }.spend(bytes).map_err(|problem| self.grid.source.error(problem))
    }

    pub(super) fn each_row<'a, T>(&'a self, mut read: impl FnMut(Row<'a>) -> Result<T>) -> Result<Vec<T>> {
        self.afford(self.rows() * size_of::<T>())?;
        let mut items = Vec::with_capacity(self.rows());
        for row in self.grid.rows() {
            items.push(read(row)?);
        }
        Ok(items)
    }

    /// Empty if the column has none.
    pub(super) fn name(&self, index: usize) -> &str {
        self.names.get(index).map_or("", String::as_str)
    }

    pub(super) fn cell<'a>(&self, row: Row<'a>, index: usize) -> Cell<'a> {
        row.cell(self.indent + index)
    }

    pub(super) fn cells(&self, index: usize) -> impl Iterator<Item = Cell<'_>> {
        self.grid.rows().map(move |row| self.cell(row, index))
    }

    pub(super) fn text<'a>(&self, row: Row<'a>, index: usize) -> Result<Cow<'a, str>> {
        let cell = self.cell(row, index);
        match cell.fault().or_else(|| decode::fault(cell.text()?)) {
            Some(problem) => Err(self.cell_error(row, index, problem)),
            None => Ok(cell.label().unwrap_or_default()),
        }
    }

    /// `None` for whatever is not a number.
    pub(super) fn number(&self, row: Row, index: usize) -> Option<f64> {
        self.number_in(self.cell(row, index))
    }

    fn number_in(&self, cell: Cell) -> Option<f64> {
        match cell {
            Cell::Number(value) => Some(value),
            cell => self.notation.parse(cell.text()?).ok(),
        }
    }

    pub(super) fn optional(&self, row: Row, index: usize) -> Result<Option<f64>> {
        let cell = self.cell(row, index);
        let problem = match cell {
            _ if self.is_missing(cell) => return Ok(None),
            Cell::Number(value) => return Ok(Some(value)),
            Cell::Text(text) => match self.notation.parse(text) {
                Ok(value) => return Ok(Some(value)),
                Err(reason) => {
                    let advice = comment_marks::advice(text).filter(|_| !row.is_quoted(self.indent + index));
                    format!("{} {reason}{}", quoted(text), advice.unwrap_or_else(|| other_reading(text)))
                }
            },
            _ => cell.fault().unwrap_or_default(),
        };
        Err(self.value_error(row, index, problem))
    }

    pub(super) fn required(&self, row: Row, index: usize, advice: &str) -> Result<f64> {
        self.optional(row, index)?.ok_or_else(|| {
            let shown = self.cell(row, index).label().map_or("blank".into(), |text| quoted(&text));
            self.value_error(row, index, format!("the value is missing ({shown}){advice}"))
        })
    }

    /// An error about a cell that may not belong to the data, with the option that would leave it out.
    pub(super) fn value_error(&self, row: Row, index: usize, problem: impl Display) -> Error {
        let mut advice = self.surroundings.advice(row.number);
        if self.subheading == Some(row.number) {
            let rows = self.file().grid.filled_rows().take_while(|row| !row.has_value()).count();
            let rows = rows + usize::from(!self.units.is_empty());
            advice +=
                &format!("; if this row is not data, set `Table::options().skip_rows_under_header({rows})`");
        }
        self.cell_error(row, index, format!("{problem}{advice}"))
    }

    pub(super) fn cell_error(&self, row: Row, index: usize, problem: impl Display) -> Error {
        let (file, column) = (&self.grid.source.name, self.column_title(index));
        Error::data(format!("{file}, row {}, {column}: {problem}", row.number))
    }

    /// Such as `column B ("time")`.
    pub(super) fn column_title(&self, index: usize) -> String {
        let label = self.grid.source.column_label(self.indent + index);
        match self.name(index) {
            "" => format!("column {label}"),
            name => format!("column {label} ({})", quoted(name)),
        }
    }

    pub(super) fn check_index(&self, index: usize) -> Result<()> {
        if index < self.width {
            return Ok(());
        }
        Err(self
            .grid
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
        let [first, second] = [first, second].map(|index| self.grid.source.column_label(self.indent + index));
        let problem =
            format!("columns {first} and {second} are both named {name}; rename one, or use `column_at`");
        self.grid.source.row_error(self.header_row.unwrap_or(1), problem)
    }

    fn unknown_name(&self, name: &str) -> Error {
        let mut problem = format!("there is no column {}", quoted(name));
        let holds_name = |row: &Row| {
            row.filled().filter_map(Cell::label).any(|label| !names::matches(&[label], name).is_empty())
        };
        let in_units = self.header_row.filter(|_| !names::matches(&self.units, name).is_empty());
        let in_data = || self.grid.rows().take(200).find(holds_name).map(|row| row.number - 1);
        if let Some(above) = in_units.or_else(in_data) {
            let number = above + 1;
            problem += &format!(
                "; if row {number} is the header, set `Table::options().skip_rows({above}).header(true)`"
            );
        }
        let Some(header_row) = self.header_row else {
            return self.grid.source.error(format!("{problem}; the table has no header, so use `column_at`"));
        };
        if let Some(nearest) = lwmcmc_base::text::nearest(name, self.names.iter().map(String::as_str)) {
            problem += &format!(" (did you mean {}?)", quoted(nearest));
        }
        problem += &format!("; the columns are {}", listed(&self.names));
        if let Some(fault) = self.names.iter().find_map(|name| decode::fault(name)) {
            problem += &format!("; {fault}");
        }
        self.grid.source.row_error(header_row, problem)
    }
}

/// The end of a message about a text that is not a number, if another call or an option would read it.
fn other_reading(text: &str) -> String {
    if let Some(fault) = decode::fault(text) {
        format!("; {fault}")
    } else if Cell::Text(text).is_time() {
        "; `times` reads clock times, durations and dates".into()
    } else if flags::censoring(text).is_some() {
        "; `censored_column` reads values that lie beyond a limit".into()
    } else if text.len() <= 20 && !text.contains(char::is_numeric) && Cell::Text(text).is_word() {
        format!("; if it means a missing value, set `Table::options().missing_values([{text:?}])`")
    } else {
        String::new()
    }
}

impl fmt::Debug for Table {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Table")
            .field("source", &self.grid.source.name)
            .field("rows", &self.rows())
            .field("width", &self.width)
            .field("names", &self.names)
            .finish_non_exhaustive()
    }
}

//! A column of clock times, durations or dates, in seconds.

use std::cell::OnceCell;

use super::cell::{Cell, is_mostly};
use super::clock::Time;
use super::columns::Table;
use super::grid::Row;
use super::source::quoted;
use super::time_style::TimeStyle;
use lwmcmc_base::error::{Error, Result};

const ADVICE: &str = ", and every row needs a time";

impl Table {
    /// A column of clock times, durations or dates, in seconds. Dates count from the start of 1970.
    ///
    /// It reads `0:15:00`, `9:30 PM`, `1 h 30 min`, `2024-03-14T09:30Z` and their like, a workbook's
    /// dates and times, and plain numbers whose unit the header gives, as in `Time (h)`.
    ///
    /// # Errors
    ///
    /// If a cell is missing or is no time, or if dates are mixed with durations. If a time has two
    /// readings, as `03/04/2021` may, the error names the [option](Self::options) to set.
    pub fn times(&self, name: &str) -> Result<Vec<f64>, Error> {
        let reader = TimeReader::in_seconds(self, self.index_of(name)?);
        self.each_row(|row| reader.read(row))
    }
}

/// Reads the times of one column, row by row.
pub(super) struct TimeReader<'a> {
    table: &'a Table,
    column: usize,
    /// `None` if the times are plain numbers, to be given as they are.
    style: Option<TimeStyle>,
    /// The first time that was read, and its row.
    first: OnceCell<(Time, usize)>,
}

impl<'a> TimeReader<'a> {
    fn in_seconds(table: &'a Table, column: usize) -> Self {
        Self { table, column, style: Some(table.time_style(column)), first: OnceCell::new() }
    }

    /// In seconds, unless the column holds plain numbers.
    pub fn of_series(table: &'a Table, column: usize) -> Self {
        if is_mostly(table.cells(column), Cell::is_time) {
            return Self::in_seconds(table, column);
        }
        Self { table, column, style: None, first: OnceCell::new() }
    }

    pub fn read(&self, row: Row) -> Result<f64> {
        let (table, column) = (self.table, self.column);
        let Some(style) = &self.style else { return table.required(row, column, ADVICE) };
        let refuse = |problem: String| table.value_error(row, column, problem);
        let time = match table.cell(row, column) {
            Cell::Date(seconds) => Time::Date(seconds),
            Cell::Duration(seconds) => Time::Elapsed(seconds),
            cell @ Cell::Text(text) if !cell.is_numeric() && !table.is_missing(cell) => {
                style.read(text).map_err(refuse)?
            }
            _ => match (table.required(row, column, ADVICE)?, style.unit) {
                (number, Some(unit)) if (number * unit).is_finite() => Time::Elapsed(number * unit),
                (number, _) => {
                    return Err(refuse(format!(
                        "{number} is a plain number, and the header gives no unit of time for it, as {} would; \
                         read plain numbers with `column`",
                        quoted("Time (h)")
                    )));
                }
            },
        };
        let (first, first_row) = *self.first.get_or_init(|| (time, row.number));
        let ((kind, seconds), (first_kind, _)) = (describe(time), describe(first));
        if kind != first_kind {
            return Err(refuse(format!("this is {kind}, but row {first_row} holds {first_kind}")));
        }
        Ok(seconds)
    }
}

/// Times of different kinds have different origins, so one column cannot mix them.
fn describe(time: Time) -> (&'static str, f64) {
    match time {
        Time::Elapsed(seconds) | Time::Pair(seconds) => ("a time with no date", seconds),
        Time::Date(seconds) => ("a date with no offset from UTC", seconds),
        Time::Instant(seconds) => ("a date with an offset from UTC", seconds),
    }
}

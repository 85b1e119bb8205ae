//! A column of clock times, durations or dates, in seconds.

use std::cell::OnceCell;

use super::cell::{Cell, is_mostly};
use super::clock::Time;
use super::columns::Table;
use super::grid::Row;
use super::source::quoted;
use super::time_style::{DAY, TimeStyle};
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
        reader.read_all()
    }
}

/// How far the times of day of one series have come.
#[derive(Default)]
pub(super) struct Days {
    first: Option<f64>,
    last: f64,
    midnights: f64,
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

    pub fn read_all(&self) -> Result<Vec<f64>> {
        let mut days = Days::default();
        self.table.each_row(|row| self.read(row, &mut days))
    }

    /// The next time of the series whose `days` these are.
    pub fn read(&self, row: Row, days: &mut Days) -> Result<f64> {
        let (table, column) = (self.table, self.column);
        let Some(style) = &self.style else { return table.required(row, column, ADVICE) };
        let refuse = |problem: String| table.value_error(row, column, problem);
        let time = match table.cell(row, column) {
            Cell::Date(seconds) => Time::Date(seconds),
            Cell::Duration(seconds) => Time::Clock(seconds),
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
        if kind(time) != kind(first) {
            return Err(refuse(format!("this is {}, but row {first_row} holds {}", kind(time), kind(first))));
        }
        match time {
            Time::Clock(seconds) if !style.has_durations => {
                days.advance(seconds, table.stated_times.passes_midnight).map_err(refuse)
            }
            _ => Ok(time.seconds()),
        }
    }
}

impl Days {
    /// The seconds since the first day began.
    fn advance(&mut self, seconds: f64, passes_midnight: Option<bool>) -> Result<f64, String> {
        let first = *self.first.get_or_insert(seconds);
        let above = std::mem::replace(&mut self.last, seconds);
        // A stopwatch that is started again has come nowhere near a midnight.
        let is_stopwatch = first < DAY / 24.0 && above < DAY / 2.0;
        match passes_midnight {
            Some(true) if seconds < above => self.midnights += 1.0,
            None if seconds < above && !is_stopwatch => {
                return Err(
                    "this time is earlier than the one above it, so it may lie on the next day; add the \
                            dates, or set `Table::options().passes_midnight(true)` or `(false)`"
                        .into(),
                );
            }
            _ => {}
        }
        Ok(seconds + DAY * self.midnights)
    }
}

/// Times of different kinds have different origins, so one column cannot mix them.
fn kind(time: Time) -> &'static str {
    match time {
        Time::Elapsed(_) | Time::Clock(_) | Time::Pair(_) => "a time with no date",
        Time::Date(_) => "a date with no offset from UTC",
        Time::Instant(_) => "a date with an offset from UTC",
    }
}

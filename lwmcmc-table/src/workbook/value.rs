//! What the value of a cell stands for.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use calamine::{CellErrorType, DataRef};

use super::styles::Shown;
use crate::clock::{self, Time};
use crate::dates::Order;
use crate::grid::{Content, Grid, Kind, TextSpan};

const DAY: f64 = 86_400.0;
/// A spreadsheet's calendar ends with the year 9999.
const LAST_DAY: f64 = 2_958_466.0;

/// How the sheets of a workbook show their numbers.
pub(super) struct Values {
    /// By style.
    pub shown: Vec<Shown>,
    pub counts_from_1904: bool,
}

impl Values {
    /// `None` for a blank. Text goes into the grid, and `shared` sees that a shared string does so once.
    pub fn content(
        &self,
        value: &DataRef,
        style: usize,
        shared: &mut HashMap<*const u8, TextSpan>,
        grid: &mut Grid,
    ) -> Result<Option<Content>, String> {
        let shown = self.shown.get(style).copied().unwrap_or(Shown::Number);
        let (kind, text): (Kind, &str) = match value {
            DataRef::Empty => return Ok(None),
            &DataRef::Int(number) => {
                return self.content(&DataRef::Float(number as f64), style, shared, grid);
            }
            DataRef::DateTime(days) => {
                return self.content(&DataRef::Float(days.as_f64()), style, shared, grid);
            }
            &DataRef::Float(number) => match shown {
                Shown::Number if number.is_finite() => {
                    return Ok(Some(Content::number(Kind::Number, number)));
                }
                Shown::Number => (Kind::Text, &number.to_string()),
                _ if number.abs() < LAST_DAY => return Ok(Some(self.time(number, shown))),
                // What a spreadsheet shows for a date that cannot be.
                _ => (Kind::ExcelError, "#####"),
            },
            DataRef::SharedString(text) => {
                let span = match shared.entry(text.as_ptr()) {
                    Entry::Occupied(known) => *known.get(),
                    Entry::Vacant(new) => *new.insert(grid.push_text(text)?),
                };
                return Ok(Content::text(Kind::Text, span));
            }
            DataRef::String(text) => (Kind::Text, text),
            DataRef::Bool(truth) => (Kind::Text, if *truth { "TRUE" } else { "FALSE" }),
            DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
                match clock::parse(text.trim().trim_start_matches('T'), Order::YearMonthDay) {
                    Some(Time::Date(seconds) | Time::Instant(seconds)) => {
                        return Ok(Some(self.time(seconds / DAY + self.days_to_1970(), shown)));
                    }
                    Some(Time::Elapsed(seconds) | Time::Clock(seconds)) => {
                        return Ok(Some(Content::number(Kind::Duration, seconds)));
                    }
                    _ => (Kind::Text, text),
                }
            }
            DataRef::Error(CellErrorType::NA) => (Kind::Text, "#N/A"),
            DataRef::Error(code) => (Kind::ExcelError, &code.to_string()),
        };
        Ok(Content::text(kind, grid.push_text(text)?))
    }

    fn days_to_1970(&self) -> f64 {
        if self.counts_from_1904 { 24_107.0 } else { 25_569.0 }
    }

    /// Dates and durations are both stored as days, and their formats are often mixed up.
    fn time(&self, days: f64, shown: Shown) -> Content {
        // A duration that is formatted as a date falls in the calendar's first weeks, and a date that
        // is formatted as a time lasts for decades.
        let is_date = days >= if shown == Shown::Time { 10_000.0 } else { 61.0 };
        // Fifteen digits of a day hold a date to the millisecond, and a duration to the microsecond.
        match is_date {
            true => Content::number(Kind::Date, ((days - self.days_to_1970()) * DAY * 1e3).round() / 1e3),
            false => Content::number(Kind::Duration, (days * DAY * 1e6).round() / 1e6),
        }
    }
}

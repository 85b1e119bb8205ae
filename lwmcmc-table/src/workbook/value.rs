//! What the text of a cell's value stands for.

use super::strings;
use super::styles::Shown;
use super::xml::unreadable;
use crate::clock::{self, Order, Time};
use crate::grid::{Content, Grid, Kind, TextSpan};

const DAY: f64 = 86_400.0;
/// A spreadsheet's calendar ends with the year 9999.
const LAST_DAY: f64 = 2_958_466.0;

/// A cell's `t` attribute, which says how to read its value.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ValueType {
    Number,
    SharedString,
    InlineString,
    FormulaString,
    Boolean,
    Date,
    Error,
}

impl ValueType {
    pub fn parse(attribute: Option<&str>) -> Result<Self, String> {
        Ok(match attribute {
            None | Some("n") => Self::Number,
            Some("s") => Self::SharedString,
            Some("inlineStr" | "is") => Self::InlineString,
            Some("str") => Self::FormulaString,
            Some("b") => Self::Boolean,
            Some("d") => Self::Date,
            Some("e") => Self::Error,
            Some(other) => return Err(unreadable(format_args!("a cell has the unknown type {other:?}"))),
        })
    }
}

/// What the sheets of a workbook share.
pub(super) struct Lookups {
    pub strings: Vec<TextSpan>,
    /// By style.
    pub shown: Vec<Shown>,
    pub counts_from_1904: bool,
    pub awaits_calculation: bool,
    pub file_bytes: usize,
}

impl Lookups {
    /// `None` for a blank. Text that is not shared goes into the grid.
    pub fn content(
        &self,
        value: &str,
        value_type: ValueType,
        style: Option<usize>,
        grid: &mut Grid,
    ) -> Result<Option<Content>, String> {
        let value = value.trim_ascii();
        let shown = style.and_then(|style| self.shown.get(style).copied()).unwrap_or(Shown::Number);
        let mut unescaped = String::new();
        let (kind, text) = match value_type {
            ValueType::Number => match value.parse::<f64>() {
                Ok(days) if shown != Shown::Number && days.abs() < LAST_DAY => {
                    return Ok(Some(self.time(days, shown)));
                }
                Ok(number) if number.is_finite() && shown == Shown::Number => {
                    return Ok(Some(Content::number(Kind::Number, number)));
                }
                // What a spreadsheet shows for a date that cannot be.
                Ok(_) if shown != Shown::Number => (Kind::ExcelError, "#####"),
                _ => (Kind::Text, value),
            },
            ValueType::SharedString => {
                let span = value.parse().ok().and_then(|index: usize| self.strings.get(index));
                let span = span.ok_or_else(|| unreadable("a cell refers to a string that is not there"))?;
                return Ok(Content::text(Kind::Text, *span));
            }
            ValueType::InlineString => (Kind::Text, value),
            ValueType::FormulaString => {
                strings::push_unescaped(value, &mut unescaped);
                (Kind::Text, unescaped.as_str())
            }
            ValueType::Boolean if value == "0" || value.eq_ignore_ascii_case("false") => {
                (Kind::Text, "FALSE")
            }
            ValueType::Boolean => (Kind::Text, "TRUE"),
            ValueType::Date => match clock::parse(value.trim_start_matches('T'), Order::YearMonthDay) {
                Some(Time::Date(seconds) | Time::Instant(seconds)) => {
                    return Ok(Some(self.time(seconds / DAY + self.days_to_1970(), shown)));
                }
                Some(Time::Elapsed(seconds)) => return Ok(Some(Content::number(Kind::Duration, seconds))),
                _ => (Kind::Text, value),
            },
            ValueType::Error if value == "#N/A" => (Kind::Text, value),
            ValueType::Error => (Kind::ExcelError, value),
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

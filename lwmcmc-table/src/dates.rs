//! Dates and times of day that are written as text, in lower case.

use chrono::format::{Parsed, StrftimeItems};
use chrono::{Month, NaiveDate, NaiveTime, Timelike, Weekday};

/// The order of the numbers in a date whose year is not first and in full.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Order {
    DayMonthYear,
    MonthDayYear,
    YearMonthDay,
}

impl Order {
    pub const ALL: [Self; 3] = [Self::DayMonthYear, Self::MonthDayYear, Self::YearMonthDay];

    pub fn name(self) -> &'static str {
        ["dmy", "mdy", "ymd"][self as usize]
    }
}

pub(super) struct Moment {
    /// Since 1970, as if in UTC.
    pub seconds: f64,
    /// From UTC, in seconds.
    pub offset: Option<f64>,
}

/// A date, perhaps with a time of day and an offset.
pub(super) fn moment(text: &str, order: Order) -> Option<Moment> {
    let Some(colon) = text.find(':') else {
        return Some(Moment { seconds: date(text, order)?, offset: None });
    };
    let (day, time) = text.split_at(text[..colon].rfind([' ', 't', '_'])?);
    let (time, offset) = without_offset(&time[1..])?;
    Some(Moment { seconds: date(day, order)? + time_of_day(time)?, offset })
}

/// The seconds since midnight in `14:30`, `14:30:00.5` or `2:30 pm`.
pub(super) fn time_of_day(text: &str) -> Option<f64> {
    if matches!(text, "24:00" | "24:00:00") {
        return Some(86_400.0);
    }
    let text = text.replace(',', ".").replace(".m.", "m");
    let formats: &[&str] = if text.ends_with('m') {
        &["%I:%M:%S%.f %p", "%I:%M %p", "%I %p"]
    } else {
        &["%H:%M:%S%.f", "%H:%M"]
    };
    let mut time = formats.iter().find_map(|format| parsed(&text, format))?;
    if time.minute().is_none() {
        time.set_minute(0).ok()?;
    }
    let time = time.to_naive_time().ok()?;
    Some(f64::from(time.num_seconds_from_midnight()) + f64::from(time.nanosecond()) / 1e9)
}

fn parsed(text: &str, format: &str) -> Option<Parsed> {
    let mut fields = Parsed::new();
    chrono::format::parse(&mut fields, text, StrftimeItems::new(format)).ok()?;
    Some(fields)
}

/// A time of day, and its offset from UTC in seconds if it has one.
fn without_offset(text: &str) -> Option<(&str, Option<f64>)> {
    let (time, offset) = text.split_at(text.find(['+', '-']).unwrap_or(text.len()));
    let in_utc = ["z", "utc", "gmt"].iter().find_map(|name| time.trim_end().strip_suffix(name));
    let time = in_utc.unwrap_or(time).trim_end();
    let Some((sign, size)) = offset.split_at_checked(1) else { return Some((time, in_utc.map(|_| 0.0))) };
    // As in `GMT+2`.
    let zero = if size.find(':').unwrap_or(size.len()) == 1 { "0" } else { "" };
    let seconds = parsed(&[sign, zero, size].concat(), "%#z")?.offset()?;
    (seconds.abs() <= 14 * 3_600).then_some((time, Some(f64::from(seconds))))
}

/// The seconds from 1970 to the start of a day.
fn date(text: &str, order: Order) -> Option<f64> {
    let parts = text.split(['-', '/', '.', ' ', ',', '年', '月', '日']);
    let parts: Vec<&str> =
        parts.filter(|part| !part.is_empty() && part.parse::<Weekday>().is_err()).map(plain).collect();
    let &[first, second, third] = &parts[..] else { return None };
    let is_month = |part: &str| part.parse::<Month>().is_ok();
    let [year, month, day] = match order {
        _ if is_month(first) => [third, first, second],
        _ if first.len() == 4 => [first, second, third],
        _ if is_month(second) => [third, second, first],
        Order::DayMonthYear => [third, second, first],
        Order::MonthDayYear => [third, first, second],
        Order::YearMonthDay => [first, second, third],
    };
    let century = match year.len() {
        4 => "",
        // As POSIX has it.
        2 if year < "69" => "20",
        2 => "19",
        _ => return None,
    };
    let format = if is_month(month) { "%Y %B %d" } else { "%Y %m %d" };
    let date = NaiveDate::parse_from_str(&format!("{century}{year} {month} {day}"), format).ok()?;
    Some(date.and_time(NaiveTime::MIN).and_utc().timestamp() as f64)
}

/// `14` for `14th`, and `sep` for `sept`.
fn plain(part: &str) -> &str {
    match part {
        "sept" => "sep",
        "august" => part,
        _ => ["st", "nd", "rd", "th"].iter().find_map(|end| part.strip_suffix(end)).unwrap_or(part),
    }
}

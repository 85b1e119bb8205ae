//! Dates, times of day and durations that are written as text.

use chrono::{Month, NaiveDate, NaiveTime, Weekday};

use super::units::seconds_in;

/// No date with its time and offset takes more bytes.
const LONGEST: usize = 64;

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

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Time {
    /// A duration or a time of day, in seconds.
    Elapsed(f64),
    /// Two numbers, such as `1:30`, in seconds if they are minutes and seconds.
    Pair(f64),
    /// In seconds since 1970, as if in UTC.
    Date(f64),
    /// A date with its offset from UTC, in seconds since 1970.
    Instant(f64),
}

pub(super) fn parse(text: &str, order: Order) -> Option<Time> {
    if text.len() > LONGEST || !text.contains(|digit: char| digit.is_ascii_digit()) {
        return None;
    }
    let text = text.to_lowercase().replace(char::is_whitespace, " ").replace('\u{2212}', "-");
    duration(&text).or_else(|| with_half_of_day(&text).map(Time::Elapsed)).or_else(|| dated(&text, order))
}

pub(super) fn is_time(text: &str) -> bool {
    Order::ALL.iter().any(|&order| parse(text, order).is_some())
}

fn whole(text: &str) -> Option<u32> {
    text.parse().ok().filter(|_| !text.starts_with('+'))
}

/// With either decimal mark.
fn decimal(text: &str) -> Option<f64> {
    let is_plain = text.bytes().all(|byte| byte.is_ascii_digit() || b".,".contains(&byte));
    text.replace(',', ".").parse().ok().filter(|_| is_plain)
}

/// The minutes or seconds of a clock.
fn sixtieths(text: &str) -> Option<f64> {
    decimal(text).filter(|&value| value < 60.0 && text.find(['.', ',']).unwrap_or(text.len()) == 2)
}

/// `25:30:00`, `1:30` or `1:30.5`.
fn clock(text: &str) -> Option<Time> {
    let (first, rest) = text.split_once(':')?;
    let lead = f64::from(whole(first)?);
    Some(match rest.split_once(':') {
        Some((minutes, seconds)) if minutes.len() == 2 => {
            Time::Elapsed(3_600.0 * lead + 60.0 * sixtieths(minutes)? + sixtieths(seconds)?)
        }
        Some(_) => return None,
        // Only seconds are written with a fraction.
        None if rest.len() > 2 => Time::Elapsed(60.0 * lead + sixtieths(rest)?),
        None => Time::Pair(60.0 * lead + sixtieths(rest)?),
    })
}

/// A clock that starts with its hours.
fn hours_first(text: &str) -> Option<f64> {
    match clock(text)? {
        Time::Pair(seconds) => Some(60.0 * seconds),
        Time::Elapsed(seconds) if text.matches(':').count() == 2 => Some(seconds),
        _ => None,
    }
}

/// `9:30 pm`.
fn with_half_of_day(text: &str) -> Option<f64> {
    const HALF: f64 = 43_200.0;
    let ends = [("am", 0.0), ("a.m.", 0.0), ("pm", HALF), ("p.m.", HALF)];
    let (time, start) = ends.iter().find_map(|(end, start)| Some((text.strip_suffix(end)?.trim(), start)))?;
    let seconds = hours_first(time).or_else(|| Some(3_600.0 * f64::from(whole(time)?)))?;
    (seconds < HALF + 3_600.0).then_some(start + seconds % HALF)
}

/// A clock, `1 h 30 min`, ISO 8601's `PT90M`, or days before a clock as Python and .NET write them.
fn duration(text: &str) -> Option<Time> {
    let (sign, unsigned) = text.strip_prefix('-').map_or((1.0, text), |rest| (-1.0, rest));
    let unsigned = unsigned.strip_prefix('+').unwrap_or(unsigned);
    let Some(colon) = unsigned.find(':') else {
        // Before ISO's `T`, an `M` stands for months.
        let iso = unsigned.strip_prefix('p').map(|rest| rest.split_once('t').unwrap_or((rest, "")));
        let seconds = match iso {
            Some((days, time)) if !days.contains('m') => {
                amounts(&[&days.replace('w', "wk"), &time.replace('m', "min")[..]].concat())
            }
            _ => amounts(unsigned),
        };
        return Some(Time::Elapsed(sign * seconds?));
    };
    let Some((days, time)) = unsigned[..colon].rfind([' ', '.']).map(|end| unsigned.split_at(end)) else {
        return clock(unsigned).map(|time| match time {
            Time::Pair(seconds) => Time::Pair(sign * seconds),
            Time::Elapsed(seconds) => Time::Elapsed(sign * seconds),
            dated => dated,
        });
    };
    let within_day = hours_first(time[1..].trim_start_matches('+'))?;
    Some(Time::Elapsed(match time.starts_with('.') {
        true if time.matches(':').count() == 2 => sign * (86_400.0 * f64::from(whole(days)?) + within_day),
        true => return None,
        // Python's sign belongs to the days alone: an hour before is `-1 day, 23:00:00`.
        false => sign * amounts(days.trim_end_matches(','))? + within_day,
    }))
}

/// The sum of numbers that each have a unit.
fn amounts(text: &str) -> Option<f64> {
    let (mut rest, mut total, mut count) = (text, 0.0, 0);
    while !rest.is_empty() {
        let (number, after) = rest.split_at(rest.find(char::is_alphabetic)?);
        let (unit, after) = after.split_at(after.find(|it: char| !it.is_alphabetic()).unwrap_or(after.len()));
        rest = after.trim_start_matches([',', ' ']);
        // Alone, `5m` may be metres or months, and `1,500 s` has two readings.
        let unit = if unit == "m" && (count > 0 || !rest.is_empty()) { "min" } else { unit };
        let number = Some(number.trim()).filter(|it| it.split_once(',').is_none_or(|it| it.1.len() != 3));
        total += decimal(number?)? * seconds_in(unit)?;
        count += 1;
    }
    (count > 0).then_some(total)
}

/// A date, perhaps with a time of day and an offset.
fn dated(text: &str, order: Order) -> Option<Time> {
    let Some(colon) = text.find(':') else { return date(text, order).map(Time::Date) };
    let (day, time) = text.split_at(text[..colon].rfind([' ', 't', '_'])?);
    let (time, offset) = without_offset(&time[1..])?;
    let within_day = with_half_of_day(time).or_else(|| hours_first(time)).filter(|&it| it <= 86_400.0)?;
    let seconds = date(day, order)? + within_day;
    Some(offset.map_or(Time::Date(seconds), |offset| Time::Instant(seconds - offset)))
}

/// A time of day, and its offset from UTC in seconds if it has one.
fn without_offset(text: &str) -> Option<(&str, Option<f64>)> {
    let (time, offset) = text.split_at(text.find(['+', '-']).unwrap_or(text.len()));
    let in_utc = ["z", "utc", "gmt"].iter().find_map(|name| time.trim_end().strip_suffix(name));
    let time = in_utc.unwrap_or(time).trim_end();
    let Some((sign, size)) = offset.split_at_checked(1) else { return Some((time, in_utc.map(|_| 0.0))) };
    let seconds = match size.len() {
        _ if size.contains(':') => hours_first(size)?,
        1 | 2 => 3_600.0 * f64::from(whole(size)?),
        4 => hours_first(&format!("{}:{}", size.get(..2)?, size.get(2..)?))?,
        _ => return None,
    };
    (seconds <= 14.0 * 3_600.0).then_some((time, Some(if sign == "-" { -seconds } else { seconds })))
}

/// The seconds from 1970 to the start of a day.
fn date(text: &str, order: Order) -> Option<f64> {
    let parts = text.split(['-', '/', '.', ' ', ',', '年', '月', '日']);
    let parts: Vec<&str> =
        parts.filter(|part| !part.is_empty() && part.parse::<Weekday>().is_err()).collect();
    let named = |part: &str| if part == "sept" { Some(Month::September) } else { part.parse().ok() };
    let [year, month, day] = match (&parts[..], order) {
        (&[first, second, third], _) if first.len() == 4 && whole(first).is_some() => [first, second, third],
        (&[first, second, third], _) if named(first).is_some() => [third, first, second],
        (&[first, second, third], _) if named(second).is_some() => [third, second, first],
        (&[day, month, year], Order::DayMonthYear) | (&[month, day, year], Order::MonthDayYear) => {
            [year, month, day]
        }
        (&[year, month, day], Order::YearMonthDay) => [year, month, day],
        _ => return None,
    };
    let year = match (whole(year)?, year.len()) {
        (year, 4) => year,
        // As POSIX has it.
        (year, 2) => year + if year < 69 { 2_000 } else { 1_900 },
        _ => return None,
    };
    let month = whole(month).or_else(|| Some(named(month)?.number_from_month()))?;
    let day = ["st", "nd", "rd", "th"].iter().find_map(|end| day.strip_suffix(end)).unwrap_or(day);
    let date = NaiveDate::from_ymd_opt(year as i32, month, whole(day).filter(|_| day.len() <= 2)?)?;
    Some(date.and_time(NaiveTime::MIN).and_utc().timestamp() as f64)
}

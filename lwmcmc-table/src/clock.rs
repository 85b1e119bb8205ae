//! Dates, times of day and durations that are written as text.

use super::dates::{self, Moment, Order};
use super::units::seconds_in;

/// No date with its time and offset takes more bytes.
const LONGEST: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Time {
    /// A duration, in seconds.
    Elapsed(f64),
    /// A duration or a time of day, such as `1:30:00`, in seconds.
    Clock(f64),
    /// Two numbers, such as `1:30`, in seconds if they are minutes and seconds.
    Pair(f64),
    /// In seconds since 1970, as if in UTC.
    Date(f64),
    /// A date with its offset from UTC, in seconds since 1970.
    Instant(f64),
}

impl Time {
    pub fn seconds(self) -> f64 {
        let (Self::Elapsed(seconds)
        | Self::Clock(seconds)
        | Self::Pair(seconds)
        | Self::Date(seconds)
        | Self::Instant(seconds)) = self;
        seconds
    }
}

pub(super) fn parse(text: &str, order: Order) -> Option<Time> {
    if text.len() > LONGEST || !text.contains(|digit: char| digit.is_ascii_digit()) {
        return None;
    }
    let text = text.to_lowercase().replace(char::is_whitespace, " ").replace('\u{2212}', "-");
    let with_half_of_day = || text.ends_with(['m', '.']).then(|| dates::time_of_day(&text))?.map(Time::Clock);
    let dated = || match dates::moment(&text, order)? {
        Moment { seconds, offset: None } => Some(Time::Date(seconds)),
        Moment { seconds, offset: Some(offset) } => Some(Time::Instant(seconds - offset)),
    };
    duration(&text).or_else(with_half_of_day).or_else(dated)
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
            Time::Clock(3_600.0 * lead + 60.0 * sixtieths(minutes)? + sixtieths(seconds)?)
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
        Time::Clock(seconds) => Some(seconds),
        _ => None,
    }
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
            Time::Clock(seconds) => Time::Clock(sign * seconds),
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

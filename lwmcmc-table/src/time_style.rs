//! What a whole column tells of how to read a time that has two readings.

use chrono::DateTime;

use super::cell::Cell;
use super::clock::{self, Time};
use super::dates::Order;
use super::source::quoted;
use super::{names, time_names, units};

pub(super) const DAY: f64 = 86_400.0;
const MINUTES_ADVICE: &str = "set `Table::options().minutes_and_seconds(true)` or `(false)`";

/// What the options say of times.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Stated {
    pub order: Option<Order>,
    pub minutes_and_seconds: Option<bool>,
    pub passes_midnight: Option<bool>,
}

#[derive(Clone, Debug)]
pub(super) struct TimeStyle {
    /// The orders in which every date of the column exists.
    orders: Vec<Order>,
    /// Whether `1:30` is minutes and seconds, if anything tells.
    is_minutes: Option<bool>,
    /// The seconds in a plain number's unit.
    pub unit: Option<f64>,
    /// Whether an entry cannot be a time of day.
    pub has_durations: bool,
}

impl TimeStyle {
    /// `heading` is the column's name, and its entry in a row of units.
    pub fn of<'a>(cells: impl Iterator<Item = Cell<'a>>, heading: [&str; 2], stated: Stated) -> Self {
        let mut orders = Order::ALL.to_vec();
        let mut has_durations = false;
        for cell in cells {
            let times = match cell {
                Cell::Duration(seconds) => [Some(Time::Clock(seconds)); 3],
                Cell::Text(text) => Order::ALL.map(|order| clock::parse(text, order)),
                _ => continue,
            };
            match times {
                [None, None, None] => {}
                [Some(Time::Pair(seconds)), ..] => has_durations |= !(0.0..=DAY / 60.0).contains(&seconds),
                [Some(Time::Clock(seconds)), ..] => has_durations |= !(0.0..=DAY).contains(&seconds),
                [Some(Time::Elapsed(_)), ..] => has_durations = true,
                _ => orders.retain(|&order| times[order as usize].is_some()),
            }
        }
        let says = |forms: &[&str]| {
            heading.iter().any(|text| forms.iter().any(|form| text.to_lowercase().contains(form)))
        };
        let by_heading = [["dd/mm/y", "dd.mm.y", "dd-mm-y"], ["mm/dd/y", "mm.dd.y", "mm-dd-y"]];
        let order = Order::ALL.into_iter().zip(by_heading).find(|(_, forms)| says(forms)).map(|it| it.0);
        let unit = units::seconds_in(heading[1].trim_matches(['(', ')', '[', ']', '.']));
        let unit = unit.or_else(|| unit_in_name(heading[0]).filter(|_| !units::is_unit(heading[1])));
        let is_minutes = match unit {
            _ if says(&["h:m:s", "h:mm:s"]) => None,
            _ if says(&["h:m"]) => Some(false),
            _ if says(&["m:s", "min:s"]) => Some(true),
            Some(3_600.0) => Some(false),
            Some(60.0) => Some(true),
            _ => None,
        };
        Self {
            orders: stated.order.or(order).map_or(orders, |order| vec![order]),
            is_minutes: stated.minutes_and_seconds.or(is_minutes),
            has_durations,
            unit: unit.filter(|_| !says(&[":"])),
        }
    }

    /// The time in a text, or why there is none. It is never a [`Time::Pair`].
    pub fn read(&self, text: &str) -> Result<Time, String> {
        let times = Order::ALL.map(|order| clock::parse(text, order));
        let time = if times.iter().all(|time| *time == times[0]) {
            times[0].ok_or_else(|| {
                format!(
                    "{} is not a time, a duration or a date; write it as 14:30:00, 90 min or 2024-03-14 14:30",
                    quoted(text)
                )
            })?
        } else {
            self.choose(times).map_err(|problem| format!("{} {problem}", quoted(text)))?
        };
        match (time, self.is_minutes) {
            (Time::Pair(seconds), Some(true)) => Ok(Time::Elapsed(seconds)),
            (Time::Pair(seconds), Some(false)) => Ok(Time::Clock(60.0 * seconds)),
            (Time::Pair(_), None) => Err(format!(
                "{} may be hours and minutes, or minutes and seconds; {MINUTES_ADVICE}",
                quoted(text)
            )),
            _ => Ok(time),
        }
    }

    /// Of a date's readings in each order.
    fn choose(&self, times: [Option<Time>; 3]) -> Result<Time, String> {
        let readings: Vec<(Order, Time)> =
            self.orders.iter().filter_map(|&order| Some((order, times[order as usize]?))).collect();
        match (&readings[..], &self.orders[..]) {
            ([], [order]) => Err(format!("is not a date in the order {:?}", order.name())),
            ([], _) => Err("is in a column whose dates are not all in one order of day, month and year; \
                            write them as 2024-03-14"
                .into()),
            ([(_, time), others @ ..], _) if others.iter().all(|other| other.1 == *time) => Ok(*time),
            _ => {
                let option = |&(order, time): &(Order, Time)| {
                    let at = time.seconds();
                    let day = DateTime::from_timestamp(at as i64, 0).unwrap_or_default().date_naive();
                    format!("`Table::options().date_order({:?})` for {day}", order.name())
                };
                let options: Vec<String> = readings.iter().map(option).collect();
                Err(format!(
                    "may be more than one day, and no other row tells; set {}",
                    options.join(", or ")
                ))
            }
        }
    }
}

/// As in `Time (h)`, `t_min` or `hours`.
fn unit_in_name(name: &str) -> Option<f64> {
    let words = names::words(name);
    let units: Vec<f64> = words.iter().filter_map(|word| units::seconds_in(word)).collect();
    // `Time of day` and `Day of week` end in a unit, and are not measured in it.
    let is_measure = time_names::is_plainly_time(name) && !words.iter().any(|word| word == "of");
    let has_factor = name.contains(|digit: char| digit.is_ascii_digit());
    units.first().copied().filter(|_| units.len() == 1 && is_measure && !has_factor)
}

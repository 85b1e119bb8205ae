//! A regimen as plain changes of the state, and infusions.

use super::dose::{Dose, History, Route};
use super::dosing::{Arrival, Dosing};
use super::records::Record;
use crate::OdeError;
use crate::times::earliest_alias;

/// More would take too long, and come only from a slip or an absurd parameter.
const MOST_CHANGES: usize = 1_000_000;
/// An infusion that lasts less than this share of its time is a bolus, since rounding would change its amount.
const BRIEFEST: f64 = 1e-9;

#[derive(Clone, Copy)]
pub(super) struct Change {
    pub time: f64,
    pub action: Action,
}

#[derive(Clone, Copy)]
pub(super) enum Action {
    /// Only the rates change.
    None,
    Add {
        state: usize,
        amount: f64,
    },
    Reset,
    /// The state becomes what `series` leaves, or gains it.
    Steady {
        series: Series,
        is_added: bool,
    },
}

/// Doses that have been given since ever.
#[derive(Clone, Copy)]
pub(super) enum Series {
    Repeated { arrival: Arrival, interval: f64 },
    Constant { state: usize, rate: f64 },
}

#[derive(Clone, Copy)]
struct Infusion {
    from: f64,
    to: f64,
    state: usize,
    rate: f64,
}

#[derive(Clone, Default)]
pub(super) struct Schedule {
    pub start: f64,
    /// In order of time.
    pub changes: Vec<Change>,
    /// In order of their beginnings.
    infusions: Vec<Infusion>,
    longest_infusion: f64,
}

impl Schedule {
    /// What `dosing` does to a system of `states` states, from `start` up to `horizon`.
    pub fn new(dosing: &Dosing, states: usize, start: f64, horizon: f64) -> Result<Self, OdeError> {
        dosing.check(states)?;
        let records = &dosing.regimen.records;
        let jumps = dosing.regimen.changes.iter().filter(|&&time| start < time && time < horizon);
        let mut schedule = Self { start, ..Self::default() };
        schedule.changes.reserve(records.len() + dosing.regimen.changes.len() + 1);
        schedule.changes.extend(jumps.map(|&time| Change { time, action: Action::None }));
        let mut rest = &records[..];
        while let [_, later @ ..] = rest {
            let (episode, next) = rest.split_at(1 + later.iter().take_while(|it| !it.clears()).count());
            let end = next.first().map_or(f64::INFINITY, Record::time);
            episode.iter().try_for_each(|record| schedule.add(record, dosing, states, end, horizon))?;
            rest = next;
        }
        Ok(schedule.sorted())
    }

    /// Nothing of `record` arrives from `end` on, and nothing matters after `horizon`.
    fn add(
        &mut self,
        record: &Record,
        dosing: &Dosing,
        states: usize,
        end: f64,
        horizon: f64,
    ) -> Result<(), OdeError> {
        let dose = match *record {
            Record::Reset(time) if !time.is_finite() => return Err(OdeError::InvalidBreak { time }),
            Record::Reset(time) => {
                self.changes.push(Change { time, action: Action::Reset });
                return Ok(());
            }
            Record::Dose(ref dose) => dose,
        };
        dose.check(states)?;
        let arrival = dosing.arrival(dose)?;
        let Dose { time, interval, state, .. } = *dose;
        if earliest_alias(time, self.start) > horizon {
            return Ok(());
        }
        let mut first_repeat = 0;
        if dose.history != History::AsRecorded {
            let is_added = dose.history == History::SteadyAndAsRecorded;
            let series = match dose.route {
                Route::Endless(rate) => Series::Constant { state, rate },
                _ => {
                    // Earlier doses of the series may still be on their way.
                    first_repeat = -(((arrival.lag + arrival.duration) / interval) as i64);
                    Series::Repeated { arrival, interval }
                }
            };
            self.changes.push(Change { time, action: Action::Steady { series, is_added } });
        }
        for (count, repeat) in (first_repeat..=dose.additional.try_into().unwrap_or(i64::MAX)).enumerate() {
            let arrives = time + repeat as f64 * interval + arrival.lag;
            if earliest_alias(arrives, self.start) > horizon || arrives >= earliest_alias(end, self.start) {
                break;
            }
            if self.changes.len().max(count) > MOST_CHANGES {
                return Err(OdeError::TooManyDoses { time });
            }
            self.give(arrival, arrives, time..end);
        }
        Ok(())
    }

    /// The part within `window` of a dose that begins to arrive at `time`. A bolus is given whole.
    fn give(
        &mut self,
        Arrival { state, amount, duration, .. }: Arrival,
        time: f64,
        window: std::ops::Range<f64>,
    ) {
        if duration <= BRIEFEST * time.abs() {
            self.changes.push(Change { time: time.max(window.start), action: Action::Add { state, amount } });
        } else {
            let from = time.max(window.start);
            let to = (time + duration).min(window.end);
            self.infuse(Infusion { from, to, state, rate: amount / duration });
        }
    }

    fn infuse(&mut self, infusion: Infusion) {
        if infusion.from < infusion.to {
            self.changes
                .extend([infusion.from, infusion.to].map(|time| Change { time, action: Action::None }));
            self.longest_infusion = self.longest_infusion.max(infusion.to - infusion.from);
            self.infusions.push(infusion);
        }
    }

    fn sorted(mut self) -> Self {
        self.changes.sort_by(|a, b| a.time.total_cmp(&b.time));
        self.infusions.sort_by(|a, b| a.from.total_cmp(&b.from));
        self
    }

    /// Adds to `rates` what flows in at `time`.
    #[inline]
    pub fn add_inflow(&self, time: f64, rates: &mut [f64]) {
        let begun = &self.infusions[..self.infusions.partition_point(|it| it.from <= time)];
        let recent = begun.iter().rev().take_while(|it| time - it.from <= self.longest_infusion);
        recent.filter(|it| time < it.to).for_each(|it| rates[it.state] += it.rate);
    }
}

impl Series {
    /// Its length, which is arbitrary for a constant infusion.
    pub fn interval(&self) -> f64 {
        match *self {
            Self::Repeated { interval, .. } => interval,
            Self::Constant { .. } => 1.0,
        }
    }

    /// One interval of it, from time 0, which ends when the next dose is taken. A constant infusion has no changes.
    pub fn period(&self) -> Schedule {
        let mut period = Schedule::default();
        match *self {
            Self::Constant { state, rate } => {
                period.infuse(Infusion { from: 0.0, to: f64::INFINITY, state, rate });
                period.changes.clear();
            }
            Self::Repeated { arrival, interval } => {
                let Arrival { state, lag, amount, duration } = arrival;
                let phase = (lag - (lag / interval).floor() * interval).clamp(0.0, interval);
                if duration <= BRIEFEST * interval {
                    period.changes.push(Change { time: phase, action: Action::Add { state, amount } });
                    return period;
                }
                // Infusions that outlast the interval overlap, so some always run.
                let rate = amount / duration;
                let overlapping = (duration / interval).floor();
                let stop = phase + duration - overlapping * interval;
                period.infuse(Infusion { from: 0.0, to: interval, state, rate: overlapping * rate });
                period.infuse(Infusion { from: phase, to: stop.min(interval), state, rate });
                period.infuse(Infusion { from: 0.0, to: stop - interval, state, rate });
            }
        }
        period.sorted()
    }
}

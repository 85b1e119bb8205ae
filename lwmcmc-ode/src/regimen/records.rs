//! What one subject was given.

use std::borrow::Cow;

use super::covariate::Covariate;
use super::dose::{Dose, History};
use super::dosing::Dosing;
use crate::times::earliest_alias;

/// An output that comes before a dose of its time is moved ahead by this many times what counts as rounding.
const AHEAD: f64 = 4.0;

/// The doses and resets of one subject, and any covariates that change over time.
///
/// [`Ode::regimen`](crate::Ode::regimen) and [`linear_dosed`](super::linear_dosed) take one.
///
/// ```
/// # use lwmcmc_ode::{self as ode, Dose, Regimen};
/// let regimen = Regimen::new().dose(Dose::bolus(0.0, 100.0).every(12.0).at_steady_state());
/// let path = ode::linear_dosed([[-0.1]], [0.0], &regimen, [0.0])?;
/// assert!((path[0][0] - 100.0 / (1.0 - f64::exp(-1.2))).abs() < 1e-9);
/// # Ok::<(), ode::OdeError>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Regimen {
    /// In order of time, and then as they were added.
    pub(super) records: Vec<Record>,
    /// The times at which a covariate jumps, ascending.
    pub(super) changes: Vec<f64>,
    covariates: Vec<(String, Covariate)>,
    start: Option<f64>,
    /// Times, each with the number of its outputs that come before its records.
    troughs: Vec<(f64, usize)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Record {
    Dose(Dose),
    Reset(f64),
}

impl Record {
    pub fn time(&self) -> f64 {
        match *self {
            Self::Dose(Dose { time, .. }) | Self::Reset(time) => time,
        }
    }

    /// Whether it cancels what earlier records still had to give.
    pub fn clears(&self) -> bool {
        matches!(self, Self::Reset(_) | Self::Dose(Dose { history: History::Steady, .. }))
    }
}

impl Regimen {
    /// One with no dose.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a dose. Records of one time take effect in the order in which they were added.
    pub fn dose(self, dose: Dose) -> Self {
        self.add(Record::Dose(dose))
    }

    /// At `time` the states go back to their initial values, and whatever was still due is cancelled.
    pub fn reset(self, time: f64) -> Self {
        self.add(Record::Reset(time))
    }

    fn add(mut self, record: Record) -> Self {
        let place = self.records.partition_point(|other| other.time() <= record.time());
        self.records.insert(place, record);
        self
    }

    /// The time of the initial state, which earlier outputs get too. The default is 0, or the first record's if that is earlier.
    pub fn start(self, time: f64) -> Self {
        Self { start: Some(time), ..self }
    }

    /// The first `count` outputs at `time` come before the records of that time. Any others see them.
    pub fn outputs_first(mut self, time: f64, count: usize) -> Self {
        self.troughs.push((time, count));
        self
    }

    /// Adds a covariate, or replaces the one of that name. No step of a solve crosses its changes.
    pub fn covariate(mut self, name: impl Into<String>, covariate: Covariate) -> Self {
        let name = name.into();
        self.covariates.retain(|(own, _)| *own != name);
        self.covariates.push((name, covariate));
        self.changes = self.covariates.iter().flat_map(|(_, covariate)| covariate.changes()).collect();
        self.changes.sort_unstable_by(f64::total_cmp);
        self.changes.dedup();
        self
    }

    /// The value of a covariate at `time`.
    ///
    /// # Panics
    ///
    /// If it has none of that name. In a model, that ends the run with an error.
    #[inline]
    pub fn value(&self, name: &str, time: f64) -> f64 {
        match self.covariates.iter().find(|(own, _)| own == name) {
            Some((_, covariate)) => covariate.at(time),
            None => panic!("the regimen has no covariate `{name}`; add it with `Regimen::covariate`"),
        }
    }

    /// See [`Dosing::lag`].
    pub fn lag(&self, state: usize, lag: f64) -> Dosing<'_> {
        Dosing::from(self).lag(state, lag)
    }

    /// See [`Dosing::bioavailability`].
    pub fn bioavailability(&self, state: usize, share: f64) -> Dosing<'_> {
        Dosing::from(self).bioavailability(state, share)
    }

    /// See [`Dosing::rate`].
    pub fn rate(&self, state: usize, rate: f64) -> Dosing<'_> {
        Dosing::from(self).rate(state, rate)
    }

    /// See [`Dosing::duration`].
    pub fn duration(&self, state: usize, duration: f64) -> Dosing<'_> {
        Dosing::from(self).duration(state, duration)
    }

    /// That of a solve which would otherwise begin at `usual`.
    pub(super) fn beginning(&self, usual: f64) -> f64 {
        let start = self.start.filter(|_| usual == 0.0).unwrap_or(usual);
        self.records.first().map_or(start, |first| start.min(first.time()))
    }

    /// `times`, with those that come before the records of their time moved ahead of them.
    pub(super) fn output_times<'t>(&self, times: &'t [f64], start: f64) -> Cow<'t, [f64]> {
        let mut times = Cow::Borrowed(times);
        for &(time, count) in &self.troughs {
            let rounding = (time - earliest_alias(time, start)).max(f64::MIN_POSITIVE);
            let of_that_time = times.to_mut().iter_mut().filter(|own| **own == time);
            of_that_time.take(count).for_each(|own| *own -= AHEAD * rounding);
        }
        times
    }
}

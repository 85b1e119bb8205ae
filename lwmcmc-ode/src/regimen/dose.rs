//! One record of a dose.

use crate::OdeError;

/// A dose, which may be repeated or be the last of an endless series. It goes into state 0 unless told otherwise.
///
/// ```
/// # use lwmcmc_ode::Dose;
/// let twice_a_day = Dose::bolus(0.0, 100.0).every(12.0).additional(13);
/// let drip = Dose::bolus(168.0, 50.0).over(0.5).into_state(1);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Dose {
    pub(super) time: f64,
    pub(super) amount: f64,
    pub(super) state: usize,
    pub(super) route: Route,
    pub(super) interval: f64,
    pub(super) additional: usize,
    pub(super) history: History,
}

/// How fast the amount goes in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Route {
    Bolus,
    Rate(f64),
    Duration(f64),
    ModelledRate,
    ModelledDuration,
    /// At this rate since ever, up to the dose's time.
    Endless(f64),
}

/// What came before a dose.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum History {
    AsRecorded,
    Steady,
    SteadyAndAsRecorded,
}

impl Dose {
    /// The whole `amount` at once.
    pub fn bolus(time: f64, amount: f64) -> Self {
        Self {
            time,
            amount,
            state: 0,
            route: Route::Bolus,
            interval: 0.0,
            additional: 0,
            history: History::AsRecorded,
        }
    }

    /// An infusion that has run at `rate` for so long that the system is at rest, and that ends at `time`.
    pub fn steady_infusion(time: f64, rate: f64) -> Self {
        Self { route: Route::Endless(rate), ..Self::bolus(time, 0.0) }.at_steady_state()
    }

    /// Makes it an infusion at this rate. Bioavailability then changes its duration.
    pub fn at_rate(self, rate: f64) -> Self {
        Self { route: Route::Rate(rate), ..self }
    }

    /// Makes it an infusion of this duration. Bioavailability then changes its rate.
    pub fn over(self, duration: f64) -> Self {
        Self { route: Route::Duration(duration), ..self }
    }

    /// Makes it an infusion at the rate that the model gives with [`Dosing::rate`](super::Dosing::rate).
    pub fn at_modelled_rate(self) -> Self {
        Self { route: Route::ModelledRate, ..self }
    }

    /// Makes it an infusion of the duration that the model gives with [`Dosing::duration`](super::Dosing::duration).
    pub fn over_modelled_duration(self) -> Self {
        Self { route: Route::ModelledDuration, ..self }
    }

    /// The index of the state that it goes into, from 0.
    pub fn into_state(self, state: usize) -> Self {
        Self { state, ..self }
    }

    /// The time between its repeats, for [`additional`](Self::additional) and [`at_steady_state`](Self::at_steady_state).
    pub fn every(self, interval: f64) -> Self {
        Self { interval, ..self }
    }

    /// The number of like doses that follow it.
    pub fn additional(self, additional: usize) -> Self {
        Self { additional, ..self }
    }

    /// Makes it the last of an endless series of like doses. Whatever came before, or was still due, is forgotten.
    pub fn at_steady_state(self) -> Self {
        Self { history: History::Steady, ..self }
    }

    /// The same, but what the series leaves is added to what is there. That is right only for linear kinetics.
    pub fn at_added_steady_state(self) -> Self {
        Self { history: History::SteadyAndAsRecorded, ..self }
    }

    pub(super) fn check(&self, states: usize) -> Result<(), OdeError> {
        let Self { time, amount, state, interval, .. } = *self;
        if !(time.is_finite() && amount.is_finite()) {
            return Err(OdeError::InvalidDose { time, amount });
        }
        if state >= states {
            return Err(OdeError::NoSuchState { state, states });
        }
        let is_series = self.history != History::AsRecorded && !matches!(self.route, Route::Endless(_));
        let has_interval = interval > 0.0 && interval.is_finite();
        if (is_series || self.additional > 0) && !has_interval {
            return Err(OdeError::InvalidRegimen { time, what: "interval", value: interval });
        }
        Ok(())
    }
}

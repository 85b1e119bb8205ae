//! A regimen with what a model's parameters say of its doses.

use super::dose::{Dose, Route};
use super::records::Regimen;
use crate::OdeError;

/// A [`Regimen`] with lags, bioavailabilities, rates and durations, each for the doses into one state.
#[derive(Clone, Debug)]
#[must_use]
pub struct Dosing<'a> {
    pub(super) regimen: &'a Regimen,
    settings: Vec<Setting>,
}

#[derive(Clone, Copy, Debug)]
struct Setting {
    quantity: Quantity,
    state: usize,
    value: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Quantity {
    Lag,
    Bioavailability,
    Rate,
    Duration,
}

/// How each repeat of a dose arrives.
#[derive(Clone, Copy)]
pub(super) struct Arrival {
    pub state: usize,
    pub lag: f64,
    pub amount: f64,
    /// It is 0 for a bolus.
    pub duration: f64,
}

impl<'a> From<&'a Regimen> for Dosing<'a> {
    fn from(regimen: &'a Regimen) -> Self {
        Self { regimen, settings: Vec::new() }
    }
}

impl Dosing<'_> {
    /// Doses into `state` arrive this much later.
    pub fn lag(self, state: usize, lag: f64) -> Self {
        self.with(Quantity::Lag, state, lag)
    }

    /// This share of each dose into `state` arrives. It does not change a [steady infusion](Dose::steady_infusion).
    pub fn bioavailability(self, state: usize, share: f64) -> Self {
        self.with(Quantity::Bioavailability, state, share)
    }

    /// The rate of those doses into `state` whose rate is [modelled](Dose::at_modelled_rate).
    pub fn rate(self, state: usize, rate: f64) -> Self {
        self.with(Quantity::Rate, state, rate)
    }

    /// The duration of those doses into `state` whose duration is [modelled](Dose::over_modelled_duration).
    pub fn duration(self, state: usize, duration: f64) -> Self {
        self.with(Quantity::Duration, state, duration)
    }

    fn with(mut self, quantity: Quantity, state: usize, value: f64) -> Self {
        self.settings.push(Setting { quantity, state, value });
        self
    }

    pub(super) fn check(&self, states: usize) -> Result<(), OdeError> {
        match self.settings.iter().find(|setting| setting.state >= states) {
            Some(&Setting { state, .. }) => Err(OdeError::NoSuchState { state, states }),
            None => Ok(()),
        }
    }

    pub(super) fn arrival(&self, dose: &Dose) -> Result<Arrival, OdeError> {
        let Dose { time, state, .. } = *dose;
        let given = |quantity: Quantity| {
            let setting = self.settings.iter().rfind(|it| it.quantity == quantity && it.state == state);
            setting.map(|setting| setting.value)
        };
        let valid = |what: &'static str, value: f64, least: f64| match (least..f64::INFINITY).contains(&value)
        {
            true => Ok(value),
            false => Err(OdeError::InvalidRegimen { time, what, value }),
        };
        let modelled = |quantity: Quantity, what| given(quantity).ok_or(OdeError::NotModelled { time, what });
        let amount =
            dose.amount * valid("bioavailability", given(Quantity::Bioavailability).unwrap_or(1.0), 0.0)?;
        let at_rate = |rate: f64| valid("rate", rate, f64::MIN_POSITIVE).map(|rate| amount / rate);
        let duration = match dose.route {
            Route::Bolus => 0.0,
            Route::Endless(rate) => valid("rate", rate, 0.0).map(|_| 0.0)?,
            Route::Rate(rate) => at_rate(rate)?,
            Route::ModelledRate => at_rate(modelled(Quantity::Rate, "rate")?)?,
            Route::Duration(duration) => duration,
            Route::ModelledDuration => modelled(Quantity::Duration, "duration")?,
        };
        let lag = valid("lag", given(Quantity::Lag).unwrap_or(0.0), 0.0)?;
        Ok(Arrival { state, lag, amount, duration: valid("duration", duration, 0.0)? })
    }
}

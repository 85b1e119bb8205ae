//! What the builder collects, and its checks.

use super::OdeError;
use super::control::Tolerance;
use super::times::earliest_alias;

const DEFAULT_TOLERANCE: Tolerance = Tolerance { relative: 1e-6, absolute: 1e-10 };
const DEFAULT_STEPS: usize = 20_000;
/// Each dose or break starts a new transient, so a long regimen needs a larger budget.
const DEFAULT_STEPS_PER_EVENT: usize = 500;

/// A time at which the solver stops and starts afresh.
#[derive(Clone, Copy, Debug)]
pub(super) struct Event {
    pub time: f64,
    pub dose: Option<Dose>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Dose {
    pub state: usize,
    pub amount: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Settings {
    pub start: f64,
    pub tolerance: Tolerance,
    pub max_steps: Option<usize>,
    /// In order of time.
    events: Vec<Event>,
}

impl Settings {
    pub fn new() -> Self {
        Self { start: 0.0, tolerance: DEFAULT_TOLERANCE, max_steps: None, events: Vec::new() }
    }

    pub fn add(&mut self, event: Event) {
        let position = self.events.partition_point(|other| other.time <= event.time);
        self.events.insert(position, event);
    }

    pub fn events(&self) -> &[Event] {
        &self.events
    }

    pub fn step_budget(&self) -> usize {
        self.max_steps.unwrap_or(DEFAULT_STEPS + DEFAULT_STEPS_PER_EVENT * self.events.len())
    }

    pub fn check(&self, states: usize) -> Result<(), OdeError> {
        let Self { start, tolerance: Tolerance { relative, absolute }, .. } = *self;
        if !start.is_finite() {
            return Err(OdeError::InvalidStart { start });
        }
        if ![relative, absolute].iter().all(|&tolerance| tolerance > 0.0 && tolerance.is_finite()) {
            return Err(OdeError::InvalidTolerance { relative, absolute });
        }
        self.events.iter().try_for_each(|event| event.check(start, states))
    }
}

impl Event {
    fn check(self, start: f64, states: usize) -> Result<(), OdeError> {
        let time = self.time;
        match self.dose {
            None if !time.is_finite() => Err(OdeError::InvalidBreak { time }),
            Some(Dose { amount, .. }) if !(time.is_finite() && amount.is_finite()) => {
                Err(OdeError::InvalidDose { time, amount })
            }
            Some(Dose { state, .. }) if state >= states => Err(OdeError::NoSuchState { state, states }),
            Some(_) if time < earliest_alias(start, start) => Err(OdeError::DoseBeforeStart { time, start }),
            _ => Ok(()),
        }
    }
}

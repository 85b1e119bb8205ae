//! What the builder collects, and its checks.

use super::OdeError;
use super::state::add_scaled;
use super::times::earliest_alias;
use super::tolerance::Tolerance;

const DEFAULT_RELATIVE: f64 = 1e-6;
const DEFAULT_STEPS: usize = 20_000;
/// A solve that gets on earns this many more over its whole length. One that does not fails early.
const STEPS_FOR_PROGRESS: f64 = 1e6;
/// Each dose, break or event starts a new transient, so a long regimen needs a larger budget.
const STEPS_PER_RESTART: usize = 500;
/// Later events add nothing to the budget, so that a solve which fires without end still stops.
const EVENTS_WITH_STEPS: usize = 1000;

/// A time at which the solver stops and starts afresh.
#[derive(Clone, Debug)]
pub(super) struct Break {
    pub time: f64,
    pub jump: Option<Jump>,
}

/// A sudden change of the state.
#[derive(Clone, Debug)]
pub(super) enum Jump {
    Dose { state: usize, amount: f64 },
    To(Vec<f64>),
    By(Vec<f64>),
}

impl Jump {
    pub fn apply(&self, y: &mut [f64]) {
        match self {
            Self::Dose { state, amount } => y[*state] += amount,
            Self::To(values) => y.copy_from_slice(values),
            Self::By(values) => add_scaled(y, 1.0, values),
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Settings {
    pub start: f64,
    pub tolerance: Tolerance,
    /// Whether the user has left the tolerance alone, so that a fit may loosen it.
    pub is_tolerance_free: bool,
    pub max_steps: Option<usize>,
    /// Whether the Jacobian's formula was derived by a program, and so needs no check.
    pub is_jacobian_exact: bool,
    /// Whether the right-hand side is known to ignore the time between break points.
    pub is_autonomous: bool,
    /// In order of time.
    breaks: Vec<Break>,
}

impl Settings {
    pub fn new() -> Self {
        Self {
            start: 0.0,
            tolerance: Tolerance::unit_free(DEFAULT_RELATIVE),
            is_tolerance_free: true,
            max_steps: None,
            is_jacobian_exact: false,
            is_autonomous: false,
            breaks: Vec::new(),
        }
    }

    /// For one interval of a series of doses, from time 0. Its errors add up over many, so no fit may loosen it.
    pub fn for_a_period(&self) -> Self {
        Self { start: 0.0, is_tolerance_free: false, is_autonomous: true, breaks: Vec::new(), ..*self }
    }

    pub fn add(&mut self, point: Break) {
        let position = self.breaks.partition_point(|other| other.time <= point.time);
        self.breaks.insert(position, point);
    }

    pub fn breaks(&self) -> &[Break] {
        &self.breaks
    }

    /// The budget once `events` have fired, and this share of the solve's time has passed.
    pub fn step_budget(&self, events: usize, progress: f64) -> usize {
        let restarts = self.breaks.len() + events.min(EVENTS_WITH_STEPS);
        self.max_steps.unwrap_or(
            DEFAULT_STEPS + STEPS_PER_RESTART * restarts + (STEPS_FOR_PROGRESS * progress) as usize,
        )
    }

    pub fn check(&self, states: usize) -> Result<(), OdeError> {
        let Self { start, tolerance: Tolerance { relative, absolute, .. }, .. } = *self;
        if !start.is_finite() {
            return Err(OdeError::InvalidStart { start });
        }
        if ![relative, absolute].iter().all(|&tolerance| tolerance > 0.0 && tolerance.is_finite()) {
            return Err(OdeError::InvalidTolerance { relative, absolute });
        }
        self.breaks.iter().try_for_each(|point| point.check(start, states))
    }
}

impl Break {
    fn check(&self, start: f64, states: usize) -> Result<(), OdeError> {
        let time = self.time;
        match self.jump {
            None if !time.is_finite() => Err(OdeError::InvalidBreak { time }),
            Some(Jump::Dose { amount, .. }) if !(time.is_finite() && amount.is_finite()) => {
                Err(OdeError::InvalidDose { time, amount })
            }
            Some(Jump::Dose { state, .. }) if state >= states => Err(OdeError::NoSuchState { state, states }),
            Some(_) if time < earliest_alias(start, start) => Err(OdeError::DoseBeforeStart { time, start }),
            _ => Ok(()),
        }
    }
}

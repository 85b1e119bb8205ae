//! Measures the error of a step against the tolerance.
//!
//! By default each state is measured against its own sizes alone, so that its unit does not matter.
//! Two kinds of state have no size to go by, and get slack: those that are only now leaving zero
//! ([`onset`]), and those that hold nothing but rounding errors ([`noise`]). Those that
//! grow back from far below their peak need more care than others ([`trough`]).

mod attempt;
mod noise;
mod onset;
mod trough;

pub(super) use attempt::{Attempt, NoiseGain};
use noise::Noise;
use onset::{AT_ZERO, Onset};
pub(super) use trough::Sample;
use trough::{DEEPEST, SUNK, Troughs};

use super::OdeError;
use super::state::{Rhs, State};
use super::tolerance::{NEGLIGIBLE, Tolerance};

/// The ratio of error to tolerance is cut off here, so that its square stays finite.
const WORST_RATIO: f64 = 1e100;

pub(super) struct Accuracy<Y: State> {
    pub tolerance: Tolerance,
    /// The largest size that each state has had.
    pub peak: Y,
    /// The absolute tolerance of each state.
    floors: Y,
    troughs: Troughs<Y>,
    noise: Noise<Y>,
    onset: Onset<Y>,
}

impl<Y: State> Accuracy<Y> {
    pub fn new(tolerance: Tolerance, y: &Y) -> Self {
        let onset = Onset::new(y, tolerance);
        Self {
            tolerance,
            peak: y.filled(0.0),
            floors: y.filled(tolerance.absolute),
            troughs: Troughs::new(y),
            noise: Noise::new(y),
            onset,
        }
    }

    /// Takes note of an initial state, or of one that a dose or an event has changed.
    pub fn start_from(&mut self, y: &Y) {
        self.onset.start_from(y, &self.peak);
        self.raise_peaks(y);
    }

    #[inline(always)]
    pub fn allowed(&self, state: usize, before: f64, after: f64) -> f64 {
        self.floor(state) + self.tolerance.relative * before.abs().max(after.abs())
    }

    #[inline(always)]
    pub fn floor(&self, state: usize) -> f64 {
        self.floors.as_ref()[state]
    }

    /// The size below which a state counts as zero.
    pub fn negligible(&self, state: usize) -> f64 {
        if self.troughs.is_deep(state) { SUNK * DEEPEST } else { NEGLIGIBLE }
    }

    /// Whether the last attempt gave a state slack because it has no size yet.
    pub fn is_leaving_zero(&self, state: usize) -> bool {
        self.onset.is_open() && self.onset.granted(state) > 0.0
    }

    /// Whether a state is so far below its peak that [`Self::follow_troughs`] is needed.
    #[inline(always)]
    pub fn is_sinking(&self, state: usize, value: f64) -> bool {
        (value.abs() < SUNK * self.floor(state)) & (self.peak.as_ref()[state] > AT_ZERO)
    }

    #[inline(always)]
    pub fn is_any_sunk(&self) -> bool {
        self.troughs.is_any_sunk
    }

    pub fn has_deep_trough(&self) -> bool {
        self.troughs.is_any_deep
    }

    /// Takes note of a point of the solution. Returns whether the solve must be repeated.
    #[inline(never)]
    pub fn follow_troughs(&mut self, rhs: Rhs<Y>, at: &Sample<Y>) -> bool {
        let peak = self.peak.as_ref();
        let has_fallen = |i: usize| peak[i] > AT_ZERO && self.noise.of(i) == 0.0;
        self.tolerance.is_unit_free() && self.troughs.follow(rhs, at, &self.floors, has_fallen)
    }

    /// Makes ready for a solve from the start, with what has been learnt.
    pub fn restart(&mut self) {
        self.onset.restart();
        self.forget_sizes();
    }

    fn forget_sizes(&mut self) {
        self.peak.as_mut().fill(0.0);
        self.troughs.restart();
    }

    /// The error that rounding is known to cause in a state that moves by nothing else.
    #[inline(always)]
    pub fn noise(&self, state: usize) -> f64 {
        self.noise.of(state)
    }

    /// Whether a step with this plain mean squared error needs [`Self::reassess`] and, if it then
    /// stands, [`Self::accept_reassessed`].
    #[inline(always)]
    pub fn needs_care(&self, squared_error: f64) -> bool {
        self.onset.is_open()
            || self.noise.is_found()
            || (squared_error > 1.0 && self.tolerance.is_unit_free())
    }

    /// The mean squared error in units of the tolerance, with the slack that is due.
    #[inline(never)]
    pub fn reassess(&mut self, rhs: Rhs<Y>, attempt: &Attempt<Y>) -> f64 {
        let [before, after, error] = [attempt.before, attempt.after, attempt.error].map(Y::as_ref);
        let [peak, floors] = [&self.peak, &self.floors].map(Y::as_ref);
        let relative = self.tolerance.relative;
        let states = error.len();
        let ratio = |i: usize, slack: f64| {
            let allowed = floors[i] + relative * before[i].abs().max(after[i].abs());
            (error[i].abs() / (allowed + slack)).min(WORST_RATIO)
        };
        self.noise.begin_attempt();
        let mut sum = 0.0;
        for i in 0..states {
            if !(error[i].is_finite() && after[i].is_finite()) {
                return f64::NAN;
            }
            sum += ratio(i, self.onset.grant(i, peak[i], attempt) + self.noise.of(i)).powi(2);
        }
        if sum <= states as f64 && !self.onset.has_rough_state() {
            return sum / states as f64;
        }
        let mut is_any_rough = false;
        for i in (0..states).filter(|&i| attempt.is_rough(i)) {
            let is_to_blame = ratio(i, self.onset.granted(i) + self.noise.of(i)) > 1.0;
            if is_to_blame && sum > states as f64 {
                self.onset.note_rough_step(i, peak[i]);
            }
            is_any_rough |= is_to_blame || (self.onset.is_rough(i) && ratio(i, self.noise.of(i)) > 1.0);
        }
        let is_rough = |i: usize| attempt.is_rough(i) && ratio(i, 0.0) > 1.0;
        if is_any_rough && self.noise.explains(rhs, attempt, &self.peak, is_rough) {
            sum = (0..states).map(|i| ratio(i, self.onset.granted(i) + self.noise.of(i)).powi(2)).sum();
        }
        sum / states as f64
    }

    #[inline(never)]
    pub fn accept_reassessed(&mut self, attempt: &Attempt<Y>, has_output: bool) {
        self.noise.accept(attempt, &self.peak);
        self.onset.accept(attempt, &self.peak, |state| self.noise.of(state), has_output);
    }

    #[inline(always)]
    pub fn raise_peaks(&mut self, y: &Y) {
        for (peak, value) in self.peak.as_mut().iter_mut().zip(y.as_ref()) {
            *peak = if value.abs() > *peak { value.abs() } else { *peak };
        }
        for (floor, &peak) in self.floors.as_mut().iter_mut().zip(self.peak.as_ref()) {
            *floor = self.tolerance.floor(peak);
        }
        if self.troughs.is_any_deep {
            self.deepen_floors();
        }
    }

    #[inline(never)]
    fn deepen_floors(&mut self) {
        for (i, floor) in self.floors.as_mut().iter_mut().enumerate() {
            if self.troughs.is_deep(i) && self.peak.as_ref()[i] > AT_ZERO {
                *floor = DEEPEST;
            }
        }
    }

    /// Whether states that rise steeply from zero explain a step of this size. To the explicit
    /// method they look like stiffness.
    #[inline(always)]
    pub fn is_led_by_onset(&self, size: f64) -> bool {
        self.onset.explains(size)
    }

    /// Whether the slack that a solve from `start` to `end` took has proved harmless. If not, this is
    /// made ready for a stricter solve from the start.
    pub fn confirm(&mut self, start: f64, end: f64) -> Result<bool, OdeError> {
        let is_confirmed = self.onset.confirm(&self.peak, self.noise.lasting(), start, end)?;
        if !is_confirmed {
            self.forget_sizes();
        }
        Ok(is_confirmed)
    }
}

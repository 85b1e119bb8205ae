//! A solve in progress, on the stretch of time between two events.

use super::OdeError;
use super::control::Tolerance;
use super::times::ROUNDING;

/// A stretch of time on which the right-hand side is smooth.
///
/// The methods count time from the stretch's start, so that a fast transient after a late dose is
/// not lost to rounding.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub start: f64,
    pub length: f64,
    first_inside: f64,
    last_inside: f64,
}

impl Span {
    pub fn new(start: f64, end: f64) -> Self {
        let length = end - start;
        let margin = |time: f64| (ROUNDING * time.abs()).max(1e-100 * length).min(0.5 * length);
        Self { start, length, first_inside: start + margin(start), last_inside: end - margin(end) }
    }

    /// The time to hand to the right-hand side. It is never an end of the span, so a jump there is
    /// seen from within, whether it was written with `<` or `<=`.
    #[inline(always)]
    pub fn time(&self, elapsed: f64) -> f64 {
        (self.start + elapsed).max(self.first_inside).min(self.last_inside)
    }
}

/// Why a method returned.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Outcome {
    Arrived,
    /// The other method is likely to be faster from here.
    Switch,
}

pub(super) struct Leg<'a, Y> {
    pub span: Span,
    pub elapsed: f64,
    pub y: Y,
    /// The size of the next step to try.
    pub step: f64,
    /// The output times of this leg that have no value yet, ascending.
    pub pending: &'a [f64],
    pub path: Vec<Y>,
    pub tolerance: Tolerance,
    pub budget: usize,
    pub steps_taken: usize,
    /// Multiplies the evidence that a switch of methods needs.
    pub reluctance: usize,
}

impl<Y: AsRef<[f64]>> Leg<'_, Y> {
    #[inline(always)]
    pub fn now(&self) -> f64 {
        self.span.start + self.elapsed
    }

    /// The next output time, counted from the start of the span.
    #[inline(always)]
    pub fn next_output(&self) -> Option<f64> {
        self.pending.first().map(|time| time - self.span.start)
    }

    #[inline(always)]
    pub fn record(&mut self, y: Y) {
        self.path.push(y);
        self.pending = &self.pending[1..];
    }

    /// Gives the present state to every output time that has been reached.
    pub fn record_reached(&mut self)
    where
        Y: Clone,
    {
        while self.next_output().is_some_and(|output| output <= self.elapsed) {
            self.record(self.y.clone());
        }
    }

    /// Fails unless another step can be taken.
    #[inline(always)]
    pub fn check_step(&self, met_non_finite: bool) -> Result<(), OdeError> {
        if self.steps_taken >= self.budget {
            Err(OdeError::TooManySteps { steps: self.budget, time: self.now() })
        } else if self.step > ROUNDING * self.elapsed {
            Ok(())
        } else {
            Err(self.stuck(met_non_finite))
        }
    }

    pub fn stuck(&self, met_non_finite: bool) -> OdeError {
        let time = self.now();
        if !met_non_finite {
            OdeError::StepTooSmall { time }
        } else if self.y.as_ref().iter().all(|value| value.abs() < 1e300) {
            OdeError::NonFiniteDerivative { time }
        } else {
            OdeError::Overflow { time }
        }
    }

    /// The explicit steps after which the stiff method gets a trial without any sign of stiffness.
    /// At tight tolerances, stiffness can shorten steps well inside the region of stability. A trial
    /// costs more the larger the system.
    pub fn steps_before_trial(&self) -> usize {
        (500 + self.y.as_ref().len().pow(2) / 10).saturating_mul(self.reluctance)
    }
}

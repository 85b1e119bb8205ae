//! A solve in progress, on one span of time.

use super::OdeError;
use super::accuracy::{Accuracy, Attempt, NoiseGain};
use super::crossing::{StateWithin, Watch};
use super::span::Span;
use super::state::{Rhs, State};
use super::steady::Settling;
use super::times::ROUNDING;

/// Why a method returned.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Outcome {
    Arrived,
    /// The other method is likely to be faster from here.
    Switch,
    /// A trigger has risen above zero.
    Crossed,
    Steady,
}

pub(super) struct Leg<'a, Y: State> {
    pub rhs: Rhs<'a, Y>,
    pub span: Span,
    pub elapsed: f64,
    pub y: Y,
    /// The size of the next step to try.
    pub step: f64,
    /// The output times of this leg that have no value yet, ascending.
    pub pending: &'a [f64],
    pub path: Vec<Y>,
    pub accuracy: &'a mut Accuracy<Y>,
    pub budget: usize,
    pub steps_taken: usize,
    /// Multiplies the evidence that a switch of methods needs.
    pub reluctance: usize,
    /// The size of the stiff method's dense matrix, or 0 if it has a sparse one.
    pub dense_size: usize,
    /// Present if there are triggers.
    pub watch: Option<Watch<'a>>,
    /// Present while a steady state is sought.
    pub settling: Option<Settling<Y>>,
}

impl<Y: State> Leg<'_, Y> {
    #[inline(always)]
    pub fn now(&self) -> f64 {
        self.span.exact_time(self.elapsed)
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
    pub fn record_reached(&mut self) {
        while self.next_output().is_some_and(|output| output <= self.elapsed) {
            self.record(self.y.clone());
        }
    }

    /// The mean squared error of a step from the present state, given its plain value. The step
    /// stands if the result is at most 1.
    #[inline(always)]
    pub fn assess(
        &mut self,
        plain: f64,
        size: f64,
        [slope, after, error]: [&Y; 3],
        noise_gain: &dyn Fn(usize) -> NoiseGain,
    ) -> f64 {
        if !self.accuracy.needs_care(plain) {
            return plain;
        }
        let (span, elapsed) = (self.span, self.elapsed);
        let attempt = Attempt { span, elapsed, size, before: &self.y, slope, after, error, noise_gain };
        let squared_error = self.accuracy.reassess(self.rhs, &attempt);
        if squared_error <= 1.0 {
            let has_output = self.next_output().is_some_and(|output| output - elapsed <= size);
            self.accuracy.accept_reassessed(&attempt, has_output);
        }
        squared_error
    }

    /// Looks for a crossing in the step that began at `began_at` and has just been accepted, and
    /// goes back to it if there is one.
    #[inline(never)]
    pub fn stop_at_crossing(&mut self, began_at: f64, state_within: StateWithin<Y>) -> bool {
        let Some(watch) = &mut self.watch else { return false };
        let crossing = watch.inspect(self.span, [began_at, self.elapsed], &mut self.y, state_within);
        self.step = self.step.min(watch.longest_step);
        self.elapsed = crossing.unwrap_or(self.elapsed);
        crossing.is_some()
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
    /// costs more the larger its dense matrix.
    pub fn steps_before_trial(&self) -> usize {
        (500 + self.dense_size.pow(2) / 10).saturating_mul(self.reluctance)
    }
}

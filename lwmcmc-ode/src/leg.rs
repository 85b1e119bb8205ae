//! A solve in progress, on one span of time.

use super::OdeError;
use super::accuracy::{Accuracy, Attempt, NoiseGain, Sample};
use super::barrier::{self, Barriers, Verdict};
use super::crossing::{StateWithin, Step, Watch};
use super::inputs::{self, Trace, Window};
use super::settings::Settings;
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
    /// The solve has lost something that it needs, and must start again.
    Repeat,
}

/// What is to become of an attempt at a step.
pub(super) struct Assessment<Y> {
    /// The mean, in units of the tolerance.
    pub squared_error: f64,
    pub verdict: Verdict<Y>,
}

/// What the number of steps that a solve may take follows from.
pub(super) struct Budget<'a> {
    pub settings: &'a Settings,
    pub factor: usize,
    pub events: usize,
    /// The time that the solve is to cover. It is infinite for a steady state.
    pub duration: f64,
    /// As it was when last looked at.
    pub steps: usize,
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
    pub budget: Budget<'a>,
    pub barriers: Barriers,
    /// Where inputs are known to need short steps, from now on.
    pub windows: &'a [Window],
    pub trace: Trace<Y>,
    /// Whether a state was far below its peak before the last attempt.
    pub is_sinking: bool,
    pub must_repeat: bool,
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

    /// Judges a step from the present state, given its plain mean squared error.
    #[inline(always)]
    pub fn assess(
        &mut self,
        plain: f64,
        size: f64,
        [slope, after, error]: [&Y; 3],
        noise_gain: &dyn Fn(usize) -> NoiseGain,
    ) -> Assessment<Y> {
        let elapsed = self.elapsed;
        self.trace.add(self.span.start + elapsed, size, &self.y);
        let mut is_suspect = self.barriers.with_pole.is_some() | self.barriers.is_any_erratic;
        let mut is_sinking = self.accuracy.is_any_sunk();
        for (i, &before) in self.y.as_ref().iter().enumerate() {
            is_suspect |=
                barrier::is_suspect(before, size * slope.as_ref()[i], after.as_ref()[i], error.as_ref()[i]);
            is_sinking |= self.accuracy.is_sinking(i, before);
        }
        self.is_sinking = is_sinking;
        let needs_care = self.accuracy.needs_care(plain);
        let mut assessment = Assessment { squared_error: plain, verdict: Verdict::Clear };
        if !(needs_care | is_suspect | is_sinking) {
            return assessment;
        }
        let attempt =
            Attempt { span: self.span, elapsed, size, before: &self.y, slope, after, error, noise_gain };
        if needs_care {
            assessment.squared_error = self.accuracy.reassess(self.rhs, &attempt);
        }
        let is_accurate = assessment.squared_error <= 1.0;
        if is_accurate && is_suspect {
            assessment.verdict = self.barriers.inspect(self.rhs, &attempt, self.accuracy);
        }
        if !is_accurate || matches!(assessment.verdict, Verdict::Blocked(_)) {
            return assessment;
        }
        if needs_care {
            let has_output = self.next_output().is_some_and(|output| output - elapsed <= size);
            self.accuracy.accept_reassessed(&attempt, has_output);
        }
        if is_sinking {
            let at = Sample { time: self.span.time(elapsed), y: &self.y, slope, step: size };
            self.must_repeat = self.accuracy.follow_troughs(self.rhs, &at);
        }
        assessment
    }

    /// Looks for growth from a trough at the end of a span, where no step starts.
    pub fn follow_troughs_to_end(&mut self) {
        if self.accuracy.is_any_sunk() && !self.must_repeat {
            let time = self.span.time(self.elapsed);
            let mut slope = self.y.clone();
            (self.rhs)(time, &self.y, &mut slope);
            let at = Sample { time, y: &self.y, slope: &slope, step: 0.0 };
            self.must_repeat = self.accuracy.follow_troughs(self.rhs, &at);
        }
    }

    /// Looks for a crossing in the step that began at `began_at` and has just been accepted, and
    /// goes back to it if there is one.
    #[inline(never)]
    pub fn stop_at_crossing(
        &mut self,
        began_at: f64,
        state_within: StateWithin<Y>,
    ) -> Result<bool, OdeError> {
        let mut from = began_at;
        self.watch.iter_mut().for_each(Watch::begin_step);
        loop {
            let Some(watch) = &mut self.watch else { return Ok(false) };
            let step = Step { span: self.span, began_at, ended_at: self.elapsed };
            let reached = watch.inspect(step, from, &mut self.y, state_within);
            if !watch.crossed.is_empty() {
                self.elapsed = reached;
                return Ok(true);
            }
            if reached >= self.elapsed {
                return Ok(false);
            }
            from = reached;
            self.steps_taken += 1;
            self.check_budget(reached)?;
        }
    }

    /// Fails unless another step can be taken, and keeps that step short where an input needs it.
    #[inline(always)]
    pub fn prepare_step(&mut self, met_non_finite: bool) -> Result<(), OdeError> {
        self.check_budget(self.elapsed)?;
        if !self.windows.is_empty() {
            let now = self.now();
            self.step = inputs::longest_step(&mut self.windows, now, self.step);
        }
        if self.step > ROUNDING * self.elapsed { Ok(()) } else { Err(self.stuck(met_non_finite)) }
    }

    #[inline(always)]
    fn check_budget(&mut self, elapsed: f64) -> Result<(), OdeError> {
        if self.steps_taken < self.budget.steps { Ok(()) } else { self.renew_budget(elapsed) }
    }

    #[cold]
    fn renew_budget(&mut self, elapsed: f64) -> Result<(), OdeError> {
        let Budget { settings, factor, events, duration, .. } = self.budget;
        let time = self.span.exact_time(elapsed);
        let steps = settings.step_budget(events, (time - settings.start) / duration).saturating_mul(factor);
        self.budget.steps = steps;
        if self.steps_taken < steps { Ok(()) } else { Err(OdeError::TooManySteps { steps, time }) }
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

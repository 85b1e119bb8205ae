//! States that move only by the rounding errors of terms that cancel.
//!
//! No step is short enough to give such a state correct digits. Its noise is measured by evaluating
//! the right-hand side at points that differ in their last bits, and is then allowed as an error.

use super::attempt::Attempt;
use crate::state::{Rhs, State};

/// Noise comes in whole units of the last place, so that one probe often shows none.
const PROBES: usize = 4;
/// The largest relative shift of a probe.
const JITTER: f64 = 8.0 * f64::EPSILON;
/// A change or a size is noise if that accounts for this share of it.
const NOISE_SHARE: f64 = 0.01;
/// Most rough steps are merely unstable. So this many pass between measurements, until one finds noise.
const PATIENCE: usize = 7;
/// A state that an attempt takes beyond this many times its largest size is unstable, not noisy.
const RUNAWAY: f64 = 1e12;
/// Noise that a difference quotient magnifies shrinks with the step. So a state that is not known to be
/// noisy is excused only in steps that are below this share of the span already.
const SHORT_STEP: f64 = 1e-3;
const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;

pub(super) struct Noise<Y> {
    /// The error that rounding causes in each state that moved by nothing else in the last attempt.
    present: Y,
    /// The largest such error in each state, from when noise was all that it held.
    lasting: Y,
    is_found: bool,
    steps_to_pass: usize,
}

impl<Y: State> Noise<Y> {
    pub fn new(y: &Y) -> Self {
        Self { present: y.filled(0.0), lasting: y.filled(0.0), is_found: false, steps_to_pass: PATIENCE }
    }

    #[inline(always)]
    pub fn is_found(&self) -> bool {
        self.is_found
    }

    #[inline(always)]
    pub fn of(&self, state: usize) -> f64 {
        self.present.as_ref()[state].max(self.lasting.as_ref()[state])
    }

    pub fn lasting(&self) -> &Y {
        &self.lasting
    }

    pub fn begin_attempt(&mut self) {
        if self.is_found {
            self.present.as_mut().fill(0.0);
        }
    }

    /// Measures the noise in a rough step if that is due, and says whether it explains an error.
    pub fn explains(
        &mut self,
        rhs: Rhs<Y>,
        attempt: &Attempt<Y>,
        peak: &Y,
        is_rough: impl Fn(usize) -> bool,
    ) -> bool {
        if self.steps_to_pass > 0 {
            self.steps_to_pass -= 1;
            return false;
        }
        self.measure(rhs, attempt, peak);
        let explains = (0..peak.as_ref().len()).any(|i| self.present.as_ref()[i] > 0.0 && is_rough(i));
        if explains {
            self.is_found = true;
        } else {
            self.present.as_mut().fill(0.0);
            self.steps_to_pass = if self.is_found { 1 } else { PATIENCE };
        }
        explains
    }

    /// `peak` is from before the step.
    pub fn accept(&mut self, attempt: &Attempt<Y>, peak: &Y) {
        if !self.is_found {
            return;
        }
        for (i, (lasting, &present)) in
            self.lasting.as_mut().iter_mut().zip(self.present.as_ref()).enumerate()
        {
            let size = peak.as_ref()[i].max(attempt.after.as_ref()[i].abs());
            if present.min(attempt.error.as_ref()[i].abs()) > NOISE_SHARE * size {
                *lasting = lasting.max(present);
            }
        }
    }

    fn measure(&mut self, rhs: Rhs<Y>, attempt: &Attempt<Y>, peak: &Y) {
        let [before, after, peak] = [attempt.before, attempt.after, peak].map(Y::as_ref);
        let states = 0..after.len();
        let change = |i: usize| (after[i] - before[i]).abs();
        let mut probe = Probe::new(rhs, attempt);
        let (noise, mut shifts) = (self.present.as_mut(), attempt.after.clone());
        // A state that has not moved is not shifted, since it may rest on a threshold.
        states.clone().for_each(|j| shifts.as_mut()[j] = (JITTER * after[j].abs()).min(change(j)));
        let mut has_noisy_slope = attempt.after.each(false);
        for _ in 0..PROBES {
            for (i, &found) in probe.slope_changes(&shifts, JITTER).iter().enumerate() {
                noise[i] = noise[i].max(found * (attempt.noise_gain)(i).rounding);
                has_noisy_slope.as_mut()[i] |= found * attempt.size > NOISE_SHARE * change(i);
            }
        }
        // Noise passes on to the states that are fed: once from all, and then from those that it rules.
        let reach = |j: usize, noise: f64| noise.min(RUNAWAY * peak[j]);
        states.clone().for_each(|j| shifts.as_mut()[j] = reach(j, noise[j]));
        let mut has_passed_on = attempt.after.each(false);
        while shifts.as_ref().iter().any(|&shift| shift > 0.0) {
            let changes = probe.slope_changes(&shifts, 0.0);
            for (i, has_passed_on) in has_passed_on.as_mut().iter_mut().enumerate() {
                shifts.as_mut()[i] = 0.0;
                if !*has_passed_on {
                    noise[i] = noise[i].max(changes[i] * (attempt.noise_gain)(i).passed_on);
                    *has_passed_on = noise[i].is_finite() && noise[i] > NOISE_SHARE * change(i);
                    shifts.as_mut()[i] = if *has_passed_on { reach(i, noise[i]) } else { 0.0 };
                }
            }
        }
        let is_short = attempt.size <= SHORT_STEP * attempt.span.scale.max(attempt.elapsed);
        let is_noise = |i: usize| {
            let holds_only_noise = self.lasting.as_ref()[i] > NOISE_SHARE * peak[i];
            has_passed_on.as_ref()[i] && (is_short || holds_only_noise || has_noisy_slope.as_ref()[i])
        };
        states.filter(|&i| !is_noise(i)).for_each(|i| noise[i] = 0.0);
    }
}

/// Evaluates the right-hand side near the end of a step.
struct Probe<'a, Y> {
    rhs: Rhs<'a, Y>,
    attempt: &'a Attempt<'a, Y>,
    base: Y,
    point: Y,
    slope: Y,
    /// Runs through the unit interval without repeating, so that shifts do not cancel.
    phase: f64,
}

impl<'a, Y: State> Probe<'a, Y> {
    fn new(rhs: Rhs<'a, Y>, attempt: &'a Attempt<'a, Y>) -> Self {
        let [mut base, point, slope] = [(); 3].map(|()| attempt.after.clone());
        rhs(attempt.span.time(attempt.elapsed + attempt.size), attempt.after, &mut base);
        Self { rhs, attempt, base, point, slope, phase: 0.0 }
    }

    /// By how much each slope changes when the states go back by about `shifts`, and the time by about
    /// `share` of itself.
    fn slope_changes(&mut self, shifts: &Y, share: f64) -> &[f64] {
        let Attempt { span, elapsed, size, before, after, .. } = *self.attempt;
        let mut fraction = || {
            self.phase = (self.phase + GOLDEN_RATIO) % 1.0;
            1.0 - 0.75 * self.phase
        };
        for (j, value) in self.point.as_mut().iter_mut().enumerate() {
            let after = after.as_ref()[j];
            *value = after + fraction() * shifts.as_ref()[j].copysign(before.as_ref()[j] - after);
        }
        let earlier = (fraction() * share * span.time(elapsed + size).abs()).min(size);
        (self.rhs)(span.time(elapsed + size - earlier), &self.point, &mut self.slope);
        for (slope, base) in self.slope.as_mut().iter_mut().zip(self.base.as_ref()) {
            *slope = (*slope - base).abs();
        }
        self.slope.as_ref()
    }
}

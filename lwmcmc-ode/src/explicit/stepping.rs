//! The explicit method's loop over steps, for any storage of its stages.

use crate::OdeError;
use crate::accuracy::NoiseGain;
use crate::barrier::{Verdict, is_between, is_erratic};
use crate::control::Controller;
use crate::leg::{Assessment, Leg, Outcome};
use crate::span::Span;
use crate::state::State;

/// A step longer than this many of the fastest time scale is held back by stability, which ends at
/// 3.3. Accuracy alone keeps steps several times shorter.
const STIFF_STEP: f64 = 1.5;
/// By how many the stiff steps must outnumber the others before a switch.
const STIFF_VOTES: usize = 5;
/// With fewer steps than this to go, the stiff method has nothing to gain.
const STEPS_WORTH_A_SWITCH: f64 = 50.0;
/// Nor has it with fewer than this for each row of a dense Jacobian, which costs an evaluation.
const STEPS_PER_DENSE_ROW: f64 = 5.0;
/// Only the stiff method can tell a steady state, so it takes over after this many of the span's time
/// scale, if it has not before.
const SETTLING_TIME: f64 = 1e12;

/// What a step leaves behind.
pub(super) struct Ends<'a, Y> {
    pub first_slope: &'a Y,
    pub end: &'a Y,
    pub last_slope: &'a Y,
    /// The state and the slope of the sixth stage, which like the seventh lies at the end of the step.
    pub rough_end: &'a Y,
    pub rough_slope: &'a Y,
    pub error: &'a Y,
}

pub(super) trait Stages<Y> {
    fn take(&mut self, span: Span, elapsed: f64, begin: &Y, size: f64);
    fn ends(&self) -> Ends<'_, Y>;
    /// The slopes in the middle of the step's chord, which is at this `time`.
    fn middle_slopes(&self, time: f64) -> Y;
    /// The state as a function of the fraction of the step.
    fn interpolant(&self) -> impl Fn(f64) -> Y;
    /// Makes the last slope of this step the first of the next.
    fn go_on(&mut self);
}

#[inline(always)]
pub(super) fn advance<Y: State>(mut stages: impl Stages<Y>, leg: &mut Leg<Y>) -> Result<Outcome, OdeError> {
    let span = leg.span;
    let trial_at = leg.steps_taken.saturating_add(leg.steps_before_trial());
    let votes_needed = STIFF_VOTES.saturating_mul(leg.reluctance);
    let steps_worth_a_switch = STEPS_WORTH_A_SWITCH.max(STEPS_PER_DENSE_ROW * leg.dense_size as f64);
    let mut controller = Controller::default();
    let mut stiff_votes = 0_usize;
    loop {
        leg.prepare_step(controller.met_non_finite())?;
        leg.steps_taken += 1;
        let (elapsed, remaining) = (leg.elapsed, span.length - leg.elapsed);
        let is_last = 1.01 * leg.step >= remaining;
        let size = if is_last { remaining } else { leg.step };
        stages.take(span, elapsed, &leg.y, size);
        let ends = stages.ends();
        let (plain, is_stiff) = measure(&ends, size, leg);
        let moves = leg.y.as_ref().iter().zip(ends.end.as_ref()).zip(ends.rough_end.as_ref());
        let is_any_erratic =
            moves.fold(false, |any, ((&before, &after), &rough)| any | is_erratic(before, after, rough));
        // Most long steps are erratic, and this clears most of those far sooner than an inspection would.
        leg.barriers.is_any_erratic =
            is_any_erratic && !are_between(&stages.middle_slopes(span.time(elapsed + 0.5 * size)), &ends);
        let noise_gain = |_| NoiseGain { rounding: size, passed_on: size };
        let Assessment { squared_error, verdict } =
            leg.assess(plain, size, [ends.first_slope, ends.end, ends.error], &noise_gain);
        let (accepted, factor) = controller.judge(squared_error, &verdict);
        leg.step = size * factor;
        if !accepted {
            continue;
        }
        if leg.must_repeat {
            return Ok(Outcome::Repeat);
        }
        leg.elapsed = if is_last { span.length } else { elapsed + size };
        let end = if let Verdict::Corrected(end) = &verdict { end } else { ends.end };
        record_outputs(&stages, elapsed, size, end, leg);
        leg.y.clone_from(end);
        if leg.watch.is_some() {
            let interpolant = stages.interpolant();
            if leg.stop_at_crossing(elapsed, &mut |fraction, _, y| *y = interpolant(fraction))? {
                return Ok(Outcome::Crossed);
            }
        }
        leg.accuracy.raise_peaks(end);
        if is_last {
            return Ok(Outcome::Arrived);
        }
        // The last slope is not that of the corrected state, and a decay that overshoots is stiff.
        if matches!(verdict, Verdict::Corrected(_)) {
            return Ok(Outcome::Switch);
        }
        stages.go_on();
        let is_stiff = is_stiff && !leg.accuracy.is_led_by_onset(size);
        stiff_votes = if is_stiff { stiff_votes + 1 } else { stiff_votes.saturating_sub(1) };
        let is_due = stiff_votes >= votes_needed
            || leg.steps_taken >= trial_at
            || leg.elapsed > SETTLING_TIME * span.scale;
        if is_due && remaining > steps_worth_a_switch * size {
            return Ok(Outcome::Switch);
        }
    }
}

#[inline(always)]
fn are_between<Y: State>(middle: &Y, ends: &Ends<Y>) -> bool {
    let slopes = ends.first_slope.as_ref().iter().zip(middle.as_ref()).zip(ends.last_slope.as_ref());
    slopes.fold(true, |all, ((&first, &middle), &last)| all & is_between(first, middle, last))
}

/// The mean squared error in units of the tolerance, and whether stability limits the step. The
/// last two stages share a time, so their difference quotient estimates the fastest rate.
#[inline(always)]
fn measure<Y: State>(ends: &Ends<Y>, size: f64, leg: &Leg<Y>) -> (f64, bool) {
    let (begin, end, rough_end) = (leg.y.as_ref(), ends.end.as_ref(), ends.rough_end.as_ref());
    let (last_slope, rough_slope) = (ends.last_slope.as_ref(), ends.rough_slope.as_ref());
    let (mut squared_error, mut slope_gap, mut state_gap) = (0.0, 0.0, 0.0);
    for (i, error) in ends.error.as_ref().iter().enumerate() {
        let weight = leg.accuracy.allowed(i, begin[i], end[i]).recip();
        squared_error += (weight * error).powi(2);
        slope_gap += (weight * size * (last_slope[i] - rough_slope[i])).powi(2);
        state_gap += (weight * (end[i] - rough_end[i])).powi(2);
    }
    (squared_error * (begin.len().max(1) as f64).recip(), slope_gap > STIFF_STEP * STIFF_STEP * state_gap)
}

#[inline(always)]
fn record_outputs<Y: State>(stages: &impl Stages<Y>, began_at: f64, size: f64, end: &Y, leg: &mut Leg<Y>) {
    let (start, elapsed) = (leg.span.start, leg.elapsed);
    let count = leg.pending.iter().take_while(|&time| time - start <= elapsed).count();
    if count > 0 {
        let (reached, pending) = leg.pending.split_at(count);
        let (interpolant, per_time) = (stages.interpolant(), size.recip());
        leg.path.extend(reached.iter().map(|time| interpolant((time - start - began_at) * per_time)));
        leg.pending = pending;
        if leg.is_sinking {
            keep_signs(count, end, leg);
        }
    }
}

/// Within its absolute tolerance an interpolant may stray beyond zero, where the state has not been.
#[inline(never)]
fn keep_signs<Y: State>(outputs: usize, end: &Y, leg: &mut Leg<Y>) {
    let first = leg.path.len() - outputs;
    for (i, (&before, &after)) in leg.y.as_ref().iter().zip(end.as_ref()).enumerate() {
        for output in leg.path[first..].iter_mut().map(|output| &mut output.as_mut()[i]) {
            if before.signum() == after.signum() && output.abs() < 10.0 * leg.accuracy.floor(i) {
                *output = output.copysign(after);
            }
        }
    }
}

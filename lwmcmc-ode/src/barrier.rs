//! Keeps a step from passing where the solution cannot.
//!
//! A saturated rate such as s / (K + s) is all but constant on both sides of s = 0, so the estimate of a
//! step's error is blind to the short stretch in which it stops. So a step that takes a state through
//! zero, or whose slope is both constant and irregular, is looked at more closely.

use super::accuracy::{Accuracy, Attempt};
use super::state::{Rhs, State};

/// A slope is all but constant if the step departs from its tangent by less than this share.
const STRAIGHT: f64 = 0.05;
/// That departure is irregular if the step's error is over this share of it.
const IRREGULAR: f64 = 3e-4;
/// The terms of that error may cancel by chance. So a step that changes a state by this share of itself is
/// also irregular if two estimates of its end differ by this share of the change.
const LONG_MOVE: f64 = 0.02;
/// A state may end this many times its allowed error beyond zero, and is then put back.
const OVERSHOOT: f64 = 10.0;
/// It is put this much closer to zero than it was. Zero itself would keep it from ever growing back.
const CLOSER: f64 = 1e-3;
/// Over this factor in a state, from its absolute tolerance up, a rate is tested for saturation.
const SATURATION_RANGE: f64 = 100.0;
/// The share of the way to a barrier that the next attempt goes.
const APPROACH: f64 = 0.95;
const LEAST_FACTOR: f64 = 0.1;
/// Toward a pole the slope grows at every bisection, this many times at least, and by this factor in all.
const BISECTIONS: usize = 8;
const POLE_GROWTH: f64 = 1e3;

pub(super) enum Verdict<Y> {
    Clear,
    /// The step stands, with this as its end.
    Corrected(Y),
    /// The step must be shorter by this factor.
    Blocked(f64),
}

/// Whether a state's step needs [`Barriers::inspect`].
#[inline(always)]
pub(super) fn is_suspect(before: f64, tangent: f64, after: f64, error: f64) -> bool {
    changes_sign(before, after) | may_hide_pole(after - before, tangent, after, error)
}

#[inline(always)]
fn changes_sign(before: f64, after: f64) -> bool {
    (before.min(after) < 0.0) & (before.max(after) > 0.0)
}

#[inline(always)]
fn may_hide_pole(change: f64, tangent: f64, after: f64, error: f64) -> bool {
    let departure = (change - tangent).abs();
    let rounding = f64::EPSILON * (after.abs() + change.abs());
    (departure < STRAIGHT * change.abs()) & (error.abs() > IRREGULAR * departure + rounding)
}

/// Whether a state has moved far, to an end that a rough estimate misses by much.
#[inline(always)]
pub(super) fn is_erratic(before: f64, after: f64, rough: f64) -> bool {
    let change = (after - before).abs();
    (change > LONG_MOVE * after.abs()) & ((after - rough).abs() > LONG_MOVE * change)
}

/// Whether the slope in the middle of a step's chord lies between those at its ends, as it does not beside a pole.
#[inline(always)]
pub(super) fn is_between(first: f64, middle: f64, last: f64) -> bool {
    (middle - first) * (last - middle) >= 0.0
}

#[derive(Default)]
pub(super) struct Barriers {
    /// Whether some state [`is_erratic`] in the present attempt, and some slope is not [between](is_between) its ends.
    pub is_any_erratic: bool,
    /// A state whose slope has shown a pole. Near it any step may pass over, so all are looked at.
    pub with_pole: Option<usize>,
    /// Whether any step was blocked.
    pub has_blocked: bool,
}

impl Barriers {
    /// For a step whose error is within the tolerance.
    #[inline(never)]
    pub fn inspect<Y: State>(
        &mut self,
        rhs: Rhs<Y>,
        attempt: &Attempt<Y>,
        accuracy: &Accuracy<Y>,
    ) -> Verdict<Y> {
        let verdict = match at_zero(rhs, attempt, accuracy) {
            Verdict::Clear => self.at_pole(rhs, attempt),
            verdict => verdict,
        };
        self.has_blocked |= matches!(verdict, Verdict::Blocked(_));
        verdict
    }

    fn at_pole<Y: State>(&mut self, rhs: Rhs<Y>, attempt: &Attempt<Y>) -> Verdict<Y> {
        let [before, slope, after, error] =
            [attempt.before, attempt.slope, attempt.after, attempt.error].map(Y::as_ref);
        let is_suspect = |&i: &usize| {
            self.is_any_erratic
                || self.with_pole == Some(i)
                || may_hide_pole(after[i] - before[i], attempt.size * slope[i], after[i], error[i])
        };
        let mut suspects = (0..after.len()).filter(is_suspect).peekable();
        if suspects.peek().is_none() {
            return Verdict::Clear;
        }
        let [middle, end] = [0.5, 1.0].map(|fraction| slopes_within(rhs, attempt, fraction));
        let pole = |i: usize| {
            Some((i, pole_within(rhs, attempt, i, [slope[i], middle.as_ref()[i], end.as_ref()[i]])?))
        };
        let Some((state, fraction)) = suspects.find_map(pole) else { return Verdict::Clear };
        self.with_pole = Some(state);
        blocked_at(fraction)
    }
}

fn blocked_at<Y>(fraction: f64) -> Verdict<Y> {
    Verdict::Blocked((APPROACH * fraction).max(LEAST_FACTOR))
}

/// A state cannot pass zero unless its slope there carries it on.
fn at_zero<Y: State>(rhs: Rhs<Y>, attempt: &Attempt<Y>, accuracy: &Accuracy<Y>) -> Verdict<Y> {
    let [before, after, error] = [attempt.before, attempt.after, attempt.error].map(Y::as_ref);
    let states = 0..after.len();
    let has_crossed = |i: usize| changes_sign(before[i], after[i]) && !accuracy.is_leaving_zero(i);
    if !states.clone().any(has_crossed) {
        return Verdict::Clear;
    }
    let time = attempt.span.time(attempt.elapsed + attempt.size);
    let mut point = attempt.after.clone();
    let mut slope = attempt.after.clone();
    states.clone().filter(|&i| has_crossed(i)).for_each(|i| point.as_mut()[i] = 0.0);
    let is_held = |i: usize, point: &Y| point.as_ref()[i] != after[i];
    // A state that does pass may take others with it.
    let mut is_any_released = true;
    while is_any_released && states.clone().any(|i| is_held(i, &point)) {
        rhs(time, &point, &mut slope);
        is_any_released = false;
        for i in states.clone() {
            let onward = slope.as_ref()[i] * after[i].signum();
            if is_held(i, &point) && (onward > 0.0 || onward.is_nan()) {
                point.as_mut()[i] = after[i];
                is_any_released = true;
            }
        }
    }
    let held = point.clone();
    let held = states.filter(|&i| is_held(i, &held));
    let goes_far = |&i: &usize| {
        let doubt = accuracy.allowed(i, before[i], after[i]) + accuracy.noise(i) + error[i].abs();
        after[i].abs() > OVERSHOOT * doubt
    };
    let fractions = held.clone().filter(goes_far).map(|i| before[i] / (before[i] - after[i]));
    if let Some(fraction) = fractions.reduce(f64::min) {
        return blocked_at(fraction);
    }
    if held.clone().next().is_none() {
        return Verdict::Clear;
    }
    // A rate that is saturated down to the tolerance empties its state in no time.
    let [near, far] = [1.0, SATURATION_RANGE].map(|factor| {
        let mut slope = point.clone();
        held.clone().for_each(|i| point.as_mut()[i] = (factor * accuracy.floor(i)).copysign(before[i]));
        rhs(time, &point, &mut slope);
        slope
    });
    for i in held {
        let is_saturated = far.as_ref()[i].abs() < 0.5 * SATURATION_RANGE * near.as_ref()[i].abs();
        let share = if is_saturated && slope.as_ref()[i] == 0.0 { 0.0 } else { CLOSER };
        point.as_mut()[i] = (share * before[i].abs().min(after[i].abs())).copysign(before[i]);
    }
    Verdict::Corrected(point)
}

/// The fraction of the step before which a state's slope has no pole, if it has one. It is given the
/// slopes at the start, the middle and the end.
///
/// Between two points on either side of a pole, the slope lies outside the range of the slopes at those
/// points. The side on which it does so tells which half holds the pole.
fn pole_within<Y: State>(
    rhs: Rhs<Y>,
    attempt: &Attempt<Y>,
    state: usize,
    [first, half, last]: [f64; 3],
) -> Option<f64> {
    let mut fractions = [0.0, 1.0];
    let mut ends = [first, last];
    let first_gap = (ends[1] - ends[0]).abs();
    let mut bisections = 0;
    while bisections < f64::MANTISSA_DIGITS as usize {
        let middle = 0.5 * (fractions[0] + fractions[1]);
        let slope = if bisections == 0 { half } else { slopes_within(rhs, attempt, middle).as_ref()[state] };
        if slope.is_infinite() {
            return Some(middle);
        }
        let share = (slope - ends[0]) / (ends[1] - ends[0]);
        let side = match share {
            ..0.0 => 0,
            _ if share > 1.0 => 1,
            _ => break,
        };
        fractions[side] = middle;
        ends[side] = slope;
        bisections += 1;
    }
    let has_grown = (ends[1] - ends[0]).abs() > POLE_GROWTH * first_gap;
    (bisections >= BISECTIONS && has_grown).then_some(fractions[0])
}

/// The right-hand side on the chord of a step.
fn slopes_within<Y: State>(rhs: Rhs<Y>, attempt: &Attempt<Y>, fraction: f64) -> Y {
    let mut point = attempt.before.clone();
    let mut slopes = attempt.before.clone();
    for (value, after) in point.as_mut().iter_mut().zip(attempt.after.as_ref()) {
        *value += fraction * (after - *value);
    }
    rhs(attempt.span.time(attempt.elapsed + fraction * attempt.size), &point, &mut slopes);
    slopes
}

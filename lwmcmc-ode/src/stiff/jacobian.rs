//! What the stiff method needs of a Jacobian J, however it is stored.

use crate::state::{Rhs, State, all_finite};

pub(crate) trait Jacobian<Y> {
    /// Takes J from the model's formula. False if there is none, or if a value is not finite.
    fn evaluate(&mut self, time: f64, y: &Y) -> bool;
    fn take_differences(&mut self, differences: Differences<Y>);
    /// Factors `shift·I − J`. A singular matrix gives solutions that are not finite, which reject the step.
    fn factor(&mut self, shift: f64);
    fn solve(&self, right_side: &Y, solution: &mut Y);
    fn diagonal(&self, state: usize) -> f64;
    /// The product of a vector and a function of the entries of J.
    fn product(&self, vector: &Y, product: &mut Y, of_entry: impl Fn(f64) -> f64);
    /// Roughly the largest eigenvalue, since the trace of J² is the sum of their squares. Unlike a
    /// norm, it does not depend on the units of the states.
    fn fastest_rate(&self) -> f64;
}

/// Forward differences of the right-hand side at one point.
pub(crate) struct Differences<'a, Y> {
    pub rhs: Rhs<'a, Y>,
    pub time: f64,
    pub y: &'a Y,
    pub slope: &'a Y,
    pub nudges: &'a mut Y,
    /// Equal to `y` between calls.
    pub point: &'a mut Y,
}

impl<Y: State> Differences<'_, Y> {
    /// Evaluates the right-hand side with `states` nudged, and leaves in `nudges` how far they moved.
    #[inline(always)]
    pub fn nudge(&mut self, states: &[usize], nudged_slope: &mut Y) {
        let (y, nudges) = (self.y.as_ref(), self.nudges.as_mut());
        // A state may sit on the edge of the right-hand side's domain.
        for side in [1.0, -1.0] {
            for &j in states {
                self.point.as_mut()[j] = y[j] + side * nudges[j].copysign(y[j]);
            }
            (self.rhs)(self.time, self.point, nudged_slope);
            if all_finite(nudged_slope.as_ref()) {
                break;
            }
        }
        for &j in states {
            nudges[j] = std::mem::replace(&mut self.point.as_mut()[j], y[j]) - y[j];
        }
    }
}

/// The factor that turns a difference into a quotient, which is 0 if rounding swallowed the nudge.
#[inline(always)]
pub(super) fn per_nudge(nudge: f64) -> f64 {
    if nudge.is_normal() { nudge.recip() } else { 0.0 }
}

/// Turns `nudged` into the difference quotient.
#[inline(always)]
pub(super) fn to_quotient(nudged: &mut [f64], base: &[f64], nudge: f64) {
    let scale = per_nudge(nudge);
    for (nudged, base) in nudged.iter_mut().zip(base) {
        *nudged = (*nudged - base) * scale;
    }
}

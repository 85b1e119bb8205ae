//! A step that waits to be judged.

use crate::span::Span;

pub(crate) struct Attempt<'a, Y> {
    pub span: Span,
    /// The time from the start of the span to that of the step.
    pub elapsed: f64,
    pub size: f64,
    pub before: &'a Y,
    /// The right-hand side at `before`.
    pub slope: &'a Y,
    pub after: &'a Y,
    pub error: &'a Y,
    /// By a state's index.
    pub noise_gain: &'a dyn Fn(usize) -> NoiseGain,
}

/// The error in a state that a unit of noise in its slope causes.
pub(crate) struct NoiseGain {
    /// For noise from rounding, which difference quotients magnify.
    pub rounding: f64,
    /// For noise that comes from other states.
    pub passed_on: f64,
}

impl<Y: AsRef<[f64]>> Attempt<'_, Y> {
    /// Whether a state's error is too large a part of its change for a smooth solution near the tolerance.
    #[inline]
    pub fn is_rough(&self, state: usize) -> bool {
        let change = self.after.as_ref()[state] - self.before.as_ref()[state];
        self.error.as_ref()[state].abs() > 1e-4 * change.abs()
    }
}

//! The stretch of time between two doses, break points or events.

use super::times::ROUNDING;

/// How far a search for a steady state may go.
const HORIZON: f64 = 1e100;

/// A stretch of time on which the right-hand side is smooth.
///
/// The methods count time from the stretch's start, so that a fast transient after a late dose is
/// not lost to rounding.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub start: f64,
    pub length: f64,
    /// The time against which a step counts as short: the length, unless the span is endless.
    pub scale: f64,
    end: f64,
    first_inside: f64,
    last_inside: f64,
}

impl Span {
    pub fn new(start: f64, end: f64) -> Self {
        Self::with_scale(start, end, end - start)
    }

    pub fn endless(start: f64, scale: f64) -> Self {
        Self::with_scale(start, start + HORIZON, scale)
    }

    fn with_scale(start: f64, end: f64, scale: f64) -> Self {
        let length = end - start;
        let margin = |time: f64| (ROUNDING * time.abs()).max(1e-100 * scale).min(0.5 * length);
        let (first_inside, last_inside) = (start + margin(start), end - margin(end));
        Self { start, length, scale, end, first_inside, last_inside }
    }

    /// The time to hand to the right-hand side. It is never an end of the span, so a jump there is
    /// seen from within, whether it was written with `<` or `<=`.
    #[inline(always)]
    pub fn time(&self, elapsed: f64) -> f64 {
        (self.start + elapsed).max(self.first_inside).min(self.last_inside)
    }

    /// The time to report, and to hand to triggers. It is exact at both ends.
    #[inline(always)]
    pub fn exact_time(&self, elapsed: f64) -> f64 {
        if elapsed >= self.length { self.end } else { (self.start + elapsed).min(self.end) }
    }
}

//! The choice of step sizes. Both methods have an error estimate of order 4, so they share it.

use super::barrier::Verdict;
use super::tolerance::Tolerance;

const SAFETY: f64 = 0.85;
const LEAST_FACTOR: f64 = 0.2;
const GREATEST_FACTOR: f64 = 8.0;

/// A step over which the state changes by a few percent. It errs on the short side, since a step
/// that is too short grows at once, and one that is too long may miss what happens in it.
pub(super) fn first_step(y: &[f64], slope: &[f64], length: f64, tolerance: Tolerance) -> f64 {
    let largest = |values: &[f64]| values.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
    let size = largest(y);
    if size <= tolerance.absolute {
        return 1e-5 * length;
    }
    let time_scale = if tolerance.is_unit_free() { decay_time(y, slope) } else { size / largest(slope) };
    (0.02 * time_scale).min(1e-3 * length)
}

/// The least time in which a state would reach zero at its present slope. States that grow are left
/// out, since a small one may do so at any relative rate without being hard to follow.
pub(super) fn decay_time(y: &[f64], slope: &[f64]) -> f64 {
    let times = y.iter().zip(slope).map(|(value, slope)| -value / slope);
    times.filter(|&time| time > 0.0).fold(f64::INFINITY, f64::min)
}

/// Judges steps by their mean squared error, in units of the tolerance.
#[derive(Default)]
pub(super) struct Controller {
    just_rejected: bool,
    met_non_finite: bool,
}

impl Controller {
    /// Whether the step stands, and the factor by which the next one differs from it.
    #[inline(always)]
    pub fn judge<Y>(&mut self, squared_error: f64, verdict: &Verdict<Y>) -> (bool, f64) {
        if let Verdict::Blocked(factor) = *verdict {
            self.just_rejected = true;
            return (false, factor);
        }
        let accepted = squared_error <= 1.0;
        let greatest = if self.just_rejected { 1.0 } else { GREATEST_FACTOR };
        self.just_rejected = !accepted;
        self.met_non_finite = !squared_error.is_finite();
        if self.met_non_finite {
            return (false, LEAST_FACTOR);
        }
        (accepted, (SAFETY * inverse_tenth_root(squared_error)).clamp(LEAST_FACTOR, greatest))
    }

    /// Whether the last step met a NaN or an infinity.
    #[inline]
    pub fn met_non_finite(&self) -> bool {
        self.met_non_finite
    }
}

/// `x^(-1/10)` within 7%, from the bits of a float being nearly linear in its logarithm. The next
/// step waits on this value, and `powf` would take as long as the stages of a small system.
#[inline(always)]
fn inverse_tenth_root(x: f64) -> f64 {
    const ONE: u64 = 1.0_f64.to_bits();
    f64::from_bits(ONE + ONE / 10 - x.to_bits() / 10)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_root_is_close_to_powf() {
        for exponent in -3000..3000 {
            let x = 1.1_f64.powi(exponent);
            assert!((inverse_tenth_root(x) / x.powf(-0.1) - 1.0).abs() < 0.07, "{x}");
        }
    }
}

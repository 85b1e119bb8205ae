//! Densities at values that lie closer to an end of their support than `f64` can tell.

/// The exact place of a value that has been rounded.
#[derive(Clone, Copy, Debug)]
pub enum Unrounded {
    /// ln x, for a value near 0 or beyond the largest number.
    Log(f64),
    /// ln(1 − x), for a value near 1.
    LogRest(f64),
}

/// Continues a density from `rounded` as a power of the distance to the end, which is how most
/// behave there. It is NaN where this one does not.
pub(super) fn continue_power_law(log_density: impl Fn(f64) -> f64, rounded: f64, exact: Unrounded) -> f64 {
    const MOST_ERROR: f64 = 1e-3;
    let ratio: f64 = if rounded > 1.0 { 1.0 / 16.0 } else { 16.0 };
    let (distance, exact_log) = match exact {
        Unrounded::Log(log) => (rounded, log),
        Unrounded::LogRest(log) => (1.0 - rounded, log),
    };
    let [near, middle, far] = [1.0, ratio, ratio * ratio].map(|factor| match exact {
        Unrounded::Log(_) => log_density(distance * factor),
        Unrounded::LogRest(_) => log_density(1.0 - distance * factor),
    });
    let steps = (distance.ln() - exact_log) / ratio.ln();
    let rise = near - middle;
    let bend = near - 2.0 * middle + far;
    if bend.abs() <= 1e-13 * (1.0 + near.abs()) || (bend * steps).abs() * (1.0 + steps.abs()) < MOST_ERROR {
        near + rise * steps
    } else if near < -1e4 && (rise < 0.0 || rise.is_nan()) {
        // It falls faster than any power, and has long since lost its mass.
        f64::NEG_INFINITY
    } else {
        f64::NAN
    }
}

#[cfg(test)]
mod tests {
    use super::Unrounded::{Log, LogRest};
    use crate::special::ln_gamma;
    use crate::*;

    #[test]
    fn densities_go_on_past_the_last_number() {
        let tiny = f64::MIN_POSITIVE;
        let huge = f64::MAX;
        let almost_one = 1.0f64.next_down();
        let constant = 0.001 * 0.001f64.ln() - ln_gamma(0.001);
        let cases = [
            (Gamma(0.001, 0.001).log_density_unrounded(tiny, Log(-5e3)), constant + 0.999 * 5e3),
            (InverseGamma(0.001, 0.001).log_density_unrounded(huge, Log(5e3)), constant - 1.001 * 5e3),
            (Beta(1.0, 0.01).log_density_unrounded(almost_one, LogRest(-900.0)), 0.01f64.ln() + 0.99 * 900.0),
            (
                LogNormal(0.0, 1e3).log_density_unrounded(tiny, Log(-2e3)),
                Normal(0.0, 1e3).log_density(2e3) + 2e3,
            ),
            (
                Weibull(0.001, 1.0).log_density_unrounded(tiny, Log(-1e3)),
                0.001f64.ln() + 999.0 - (-1f64).exp(),
            ),
        ];
        for (got, expected) in cases {
            assert!((got - expected).abs() < 1e-6, "{got}, not {expected}");
        }
        assert_eq!(Exponential(1.0).log_density_unrounded(huge, Log(800.0)), f64::NEG_INFINITY);
        assert_eq!(LogUniform(1.0, 2.0).log_density_unrounded(tiny, Log(-800.0)), f64::NEG_INFINITY);
    }
}

//! The scales on which parameters are walked.

use std::f64::consts::LN_2;

use serde::{Deserialize, Serialize};

use crate::dist::Support;
use crate::dist::ends::Unrounded;

/// Beyond this, an exponential is about to leave the normal numbers.
const LARGEST_LOG: f64 = 708.0;
/// Beyond this, 1 − p keeps under half of its digits.
const LARGEST_LOGIT: f64 = 18.0;
pub(crate) const ALMOST_ONE: f64 = 1.0f64.next_down();

/// A map from a field's coordinates, in which the sampler moves, to its declared values.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Scale {
    Plain,
    Log,
    Logit,
    /// A whole number owns the unit interval around it, so that charts and the evidence treat it
    /// like any other coordinate.
    Rounded,
    /// The logs of each element's ratio to the last.
    Simplex,
    /// The Cholesky factor of a correlation matrix, by the inverse hyperbolic tangents of its partial
    /// correlations (Lewandowski, Kurowicka and Joe, 2009).
    CorrelationFactor,
}

impl Scale {
    pub fn of(support: Support) -> Self {
        match support {
            Support::Positive => Self::Log,
            Support::Unit => Self::Logit,
            Support::Integers(..) => Self::Rounded,
            Support::Simplex => Self::Simplex,
            Support::CorrelationFactor => Self::CorrelationFactor,
            // The whole line, an interval or a circle.
            _ => Self::Plain,
        }
    }

    /// The number of coordinates of `len` values.
    pub fn coordinates(self, len: usize) -> usize {
        match self {
            Self::Simplex => len.saturating_sub(1),
            Self::CorrelationFactor => (len - len.isqrt()) / 2,
            _ => len,
        }
    }

    /// Which of `len` values a coordinate stands for.
    pub fn element_of(self, coordinate: usize, len: usize) -> usize {
        if self != Self::CorrelationFactor {
            return coordinate;
        }
        let row = (8 * coordinate + 1).isqrt().div_ceil(2);
        row * len.isqrt() + coordinate - row * (row - 1) / 2
    }

    /// Whether the values constrain each other.
    pub fn is_joint(self) -> bool {
        matches!(self, Self::Simplex | Self::CorrelationFactor)
    }

    /// Writes the declared values, each held inside its support. Returns ln |d values / d coordinates|,
    /// and whether a value is so near an end that rounding has lost its place.
    #[inline]
    pub fn declare(self, coordinates: &[f64], values: &mut [f64]) -> (f64, bool) {
        let pairs = values.iter_mut().zip(coordinates);
        let mut log_jacobian = 0.0;
        let mut is_exact = true;
        match self {
            // A coordinate that is not finite must spoil the Jacobian.
            Self::Plain => {
                let is_finite = pairs.fold(true, |so_far, (value, &x)| {
                    *value = x;
                    so_far & x.is_finite()
                });
                log_jacobian = if is_finite { 0.0 } else { f64::NAN };
            }
            Self::Rounded => pairs.for_each(|(value, &x)| {
                *value = (x + 0.5).floor();
                log_jacobian += 0.0 * x;
            }),
            Self::Log => pairs.for_each(|(value, &x)| {
                *value = x.exp().clamp(f64::MIN_POSITIVE, f64::MAX);
                log_jacobian += x;
                is_exact &= x.abs() < LARGEST_LOG;
            }),
            Self::Logit => pairs.for_each(|(value, &x)| {
                let small = (-x.abs()).exp();
                *value =
                    (if x > 0.0 { 1.0 } else { small } / (1.0 + small)).clamp(f64::MIN_POSITIVE, ALMOST_ONE);
                log_jacobian -= x.abs() + 2.0 * small.ln_1p();
                is_exact &= -LARGEST_LOG < x && x < LARGEST_LOGIT;
            }),
            Self::Simplex => {
                let largest = coordinates.iter().fold(0.0, |a: f64, &b| a.max(b));
                for (value, x) in values.iter_mut().zip(coordinates.iter().chain(&[0.0])) {
                    *value = (x - largest).exp();
                    log_jacobian += x - largest;
                }
                let total: f64 = values.iter().sum();
                values.iter_mut().for_each(|value| *value = (*value / total).max(f64::MIN_POSITIVE));
                log_jacobian -= values.len() as f64 * total.ln();
                is_exact = values.iter().all(|&value| value > f64::MIN_POSITIVE);
            }
            Self::CorrelationFactor => return declare_factor(coordinates, values),
        }
        (log_jacobian, !is_exact)
    }

    /// Whether one of `values` is so near an end of its support that rounding has lost its place.
    pub fn is_rounded(self, values: &[f64]) -> bool {
        let least = (-LARGEST_LOG).exp();
        let most = if self == Self::Logit { 1.0 - (-LARGEST_LOGIT).exp() } else { LARGEST_LOG.exp() };
        matches!(self, Self::Log | Self::Logit | Self::Simplex)
            && values.iter().any(|value| !(least..most).contains(value))
    }

    /// The exact place of the value at coordinate `x`, if rounding has lost it.
    pub fn unrounded(self, x: f64) -> Option<Unrounded> {
        match self {
            Self::Log if x.abs() >= LARGEST_LOG => Some(Unrounded::Log(x)),
            Self::Logit if x <= -LARGEST_LOG => Some(Unrounded::Log(x)),
            Self::Logit if x >= LARGEST_LOGIT => Some(Unrounded::LogRest(-x - (-x).exp())),
            _ => None,
        }
    }

    /// The inverse of [`declare`](Self::declare). A whole number goes to the middle of its interval.
    pub fn walk(self, values: &[f64], coordinates: &mut [f64]) {
        if self == Self::CorrelationFactor {
            return walk_factor(values, coordinates);
        }
        for (x, &value) in coordinates.iter_mut().zip(values) {
            *x = match self {
                Self::Plain | Self::Rounded | Self::CorrelationFactor => value,
                Self::Log => value.ln(),
                Self::Logit => value.ln() - (-value).ln_1p(),
                Self::Simplex => value.ln() - values[values.len() - 1].ln(),
            };
        }
    }
}

/// Each entry takes its part of the length that those before it have left to its row.
fn declare_factor(coordinates: &[f64], values: &mut [f64]) -> (f64, bool) {
    let size = values.len().isqrt();
    let mut coordinates = coordinates.iter();
    let mut log_jacobian = 0.0;
    let mut is_rounded = false;
    values.fill(0.0);
    for (diagonal, row) in values.chunks_exact_mut(size).enumerate() {
        let mut log_left = 0.0_f64;
        for (entry, x) in row[..diagonal].iter_mut().zip(&mut coordinates) {
            let log_secant = LN_2 - x.abs() - (-2.0 * x.abs()).exp().ln_1p();
            *entry = x.tanh() * log_left.exp();
            log_jacobian += log_left + 2.0 * log_secant;
            log_left += log_secant;
        }
        row[diagonal] = log_left.exp().max(f64::MIN_POSITIVE);
        is_rounded |= log_left < -LARGEST_LOG;
    }
    (log_jacobian, is_rounded)
}

fn walk_factor(values: &[f64], coordinates: &mut [f64]) {
    for (diagonal, row) in values.chunks_exact(values.len().isqrt()).enumerate().skip(1) {
        let own = &mut coordinates[diagonal * (diagonal - 1) / 2..][..diagonal];
        let mut left = row[diagonal];
        for (x, entry) in own.iter_mut().zip(&row[..diagonal]).rev() {
            *x = (entry / left).asinh();
            left = left.hypot(*entry);
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn declared(scale: Scale, coordinates: &[f64]) -> (Vec<f64>, f64) {
        let is_whole = |len: &usize| scale != Scale::CorrelationFactor || len.isqrt().pow(2) == *len;
        let len = (1..).filter(is_whole).find(|&len| scale.coordinates(len) == coordinates.len()).unwrap();
        let mut values = vec![0.0; len];
        let (log_jacobian, _) = scale.declare(coordinates, &mut values);
        (values, log_jacobian)
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn each_scale_round_trips_and_has_its_jacobian(coordinates in prop::collection::vec(-4.0..4.0f64, 1..7)) {
            let size = coordinates.len();
            let factor = [1, 3, 6].contains(&size).then_some(Scale::CorrelationFactor);
            for scale in [Scale::Plain, Scale::Log, Scale::Logit, Scale::Simplex].into_iter().chain(factor) {
                let (values, log_jacobian) = declared(scale, &coordinates);
                let mut back = vec![0.0; size];
                scale.walk(&values, &mut back);
                prop_assert!(back.iter().zip(&coordinates).all(|(a, b)| (a - b).abs() < 1e-12));

                let shifted = |column: usize, by: f64| {
                    let mut shifted = coordinates.clone();
                    shifted[column] += by;
                    declared(scale, &shifted).0
                };
                let slope = |row: usize, column| {
                    let row = scale.element_of(row, values.len());
                    (shifted(column, 1e-5)[row] - shifted(column, -1e-5)[row]) / 2e-5
                };
                let by_differences = DMatrix::from_fn(size, size, slope).determinant().ln();
                prop_assert!((by_differences - log_jacobian).abs() < 1e-6, "{scale:?}");
            }
        }

        #[test]
        fn a_whole_number_owns_its_unit_interval(whole in -1000..1000, fraction in -0.499..0.499f64) {
            let whole = f64::from(whole);
            prop_assert_eq!(declared(Scale::Rounded, &[whole + fraction]), (vec![whole], 0.0));
        }
    }
}

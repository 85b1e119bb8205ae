//! The scales on which parameters are walked.

use serde::{Deserialize, Serialize};

use crate::dist::Support;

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
}

impl Scale {
    pub fn of(support: Support) -> Self {
        match support {
            Support::Real | Support::Interval(..) => Self::Plain,
            Support::Positive => Self::Log,
            Support::Unit => Self::Logit,
            Support::Integers(..) => Self::Rounded,
            Support::Simplex => Self::Simplex,
        }
    }

    /// The number of coordinates of `len` values.
    pub fn coordinates(self, len: usize) -> usize {
        if self == Self::Simplex { len.saturating_sub(1) } else { len }
    }

    /// Writes the declared values, and returns ln |d values / d coordinates|. That is −∞ where a
    /// value has left its support by rounding.
    #[inline]
    pub fn declare(self, coordinates: &[f64], values: &mut [f64]) -> f64 {
        let pairs = values.iter_mut().zip(coordinates);
        let mut log_jacobian = 0.0;
        let mut inside = true;
        match self {
            Self::Plain => pairs.for_each(|(value, &x)| {
                *value = x;
                inside &= x.is_finite();
            }),
            Self::Rounded => pairs.for_each(|(value, &x)| {
                *value = (x + 0.5).floor();
                inside &= x.is_finite();
            }),
            Self::Log => pairs.for_each(|(value, &x)| {
                *value = x.exp();
                log_jacobian += x;
                inside &= *value > 0.0 && *value < f64::INFINITY;
            }),
            Self::Logit => pairs.for_each(|(value, &x)| {
                let small = (-x.abs()).exp();
                *value = if x > 0.0 { 1.0 } else { small } / (1.0 + small);
                log_jacobian -= x.abs() + 2.0 * small.ln_1p();
                inside &= *value > 0.0 && *value < 1.0;
            }),
            Self::Simplex => {
                let largest = coordinates.iter().fold(0.0, |a: f64, &b| a.max(b));
                for (value, x) in values.iter_mut().zip(coordinates.iter().chain(&[0.0])) {
                    *value = (x - largest).exp();
                    log_jacobian += x - largest;
                }
                let total: f64 = values.iter().sum();
                values.iter_mut().for_each(|value| *value /= total);
                log_jacobian -= values.len() as f64 * total.ln();
                inside = values.iter().all(|&value| value > 0.0);
            }
        }
        if inside { log_jacobian } else { f64::NEG_INFINITY }
    }

    /// The inverse of [`declare`](Self::declare). A whole number goes to the middle of its interval.
    pub fn walk(self, values: &[f64], coordinates: &mut [f64]) {
        for (x, &value) in coordinates.iter_mut().zip(values) {
            *x = match self {
                Self::Plain | Self::Rounded => value,
                Self::Log => value.ln(),
                Self::Logit => value.ln() - (-value).ln_1p(),
                Self::Simplex => value.ln() - values[values.len() - 1].ln(),
            };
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
        let mut values = vec![0.0; coordinates.len() + usize::from(scale == Scale::Simplex)];
        let log_jacobian = scale.declare(coordinates, &mut values);
        (values, log_jacobian)
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn each_scale_round_trips_and_has_its_jacobian(coordinates in prop::collection::vec(-4.0..4.0f64, 1..5)) {
            let size = coordinates.len();
            for scale in [Scale::Plain, Scale::Log, Scale::Logit, Scale::Simplex] {
                let (values, log_jacobian) = declared(scale, &coordinates);
                let mut back = vec![0.0; size];
                scale.walk(&values, &mut back);
                prop_assert!(back.iter().zip(&coordinates).all(|(a, b)| (a - b).abs() < 1e-12));

                let shifted = |column: usize, by: f64| {
                    let mut shifted = coordinates.clone();
                    shifted[column] += by;
                    declared(scale, &shifted).0
                };
                let slope = |row: usize, column| (shifted(column, 1e-5)[row] - shifted(column, -1e-5)[row]) / 2e-5;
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

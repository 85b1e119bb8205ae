//! The distribution of correlation matrices of Lewandowski, Kurowicka and Joe (2009).

use std::f64::consts::{LN_2, PI};

use super::arguments::Number;
use super::special::{ln_beta, ln_gamma, times_log};
use super::validity::{is_positive, is_whole};
use super::{Multivariate, Support, variates};
use crate::random::Random;

/// `LkjCholesky(k, eta)`, Stan's `lkj_corr_cholesky`: the lower Cholesky factor of a `k` by `k`
/// correlation matrix, row after row. It is the prior of a `[[f64; K]; K]` or `Vec<Vec<f64>>` field.
///
/// An `eta` of 1 makes all correlation matrices equally likely, and more favours weak correlations.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LkjCholesky<K>(pub K, pub f64);

impl<K: Number> LkjCholesky<K> {
    fn size(&self) -> usize {
        self.0.real() as usize
    }

    fn is_valid_for(&self, x: &[f64]) -> bool {
        is_whole(self.0.real()) && !x.is_empty() && x.len() == self.dimension() && is_positive(self.1)
    }

    /// The rows are independent, and the square of a row's diagonal entry is `Beta(this, row / 2)`.
    fn shape(&self, row: usize) -> f64 {
        self.1 + 0.5 * (self.size() - 1 - row) as f64
    }
}

impl<K: Number> Multivariate for LkjCholesky<K> {
    #[inline]
    fn dimension(&self) -> usize {
        self.size().saturating_pow(2)
    }

    fn log_density(&self, x: &[f64]) -> f64 {
        if !self.is_valid_for(x) || x.iter().any(|x| x.is_nan()) {
            return f64::NAN;
        }
        let of_row = |(row, entries): (usize, &[f64])| {
            let is_unit = (entries.iter().map(|x| x * x).sum::<f64>() - 1.0).abs() <= 1e-8;
            if !(is_unit && entries[row] > 0.0 && entries[row + 1..].iter().all(|&x| x == 0.0)) {
                return f64::NEG_INFINITY;
            }
            let shape = self.shape(row);
            let half = 0.5 * row as f64;
            match row {
                0 => 0.0,
                _ => {
                    times_log(2.0 * (shape - 1.0), entries[row].ln()) + ln_gamma(half)
                        - half * PI.ln()
                        - ln_beta(shape, half)
                }
            }
        };
        x.chunks_exact(self.size()).enumerate().map(of_row).sum()
    }

    fn draw(&self, random: &mut Random, x: &mut [f64]) {
        if !self.is_valid_for(x) {
            return x.fill(f64::NAN);
        }
        x.fill(0.0);
        for (row, entries) in x.chunks_exact_mut(self.size()).enumerate() {
            entries[..row].iter_mut().for_each(|entry| *entry = random.normal());
            entries[row] =
                (0.5 * (LN_2 + variates::log_gamma(self.shape(row), random))).exp().max(f64::MIN_POSITIVE);
            let length = entries.iter().fold(0.0, |length: f64, entry| length.hypot(*entry));
            entries.iter_mut().for_each(|entry| *entry /= length);
        }
    }

    #[inline]
    fn support(&self) -> Support {
        Support::CorrelationFactor
    }
}

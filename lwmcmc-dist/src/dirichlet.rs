//! The Dirichlet distribution.

use super::arguments::Vector;
use super::special::{ln_gamma, log_sum_exp, times_log};
use super::validity::{is_positive, is_simplex};
use super::{Multivariate, Support, variates};
use crate::random::Random;

/// `Dirichlet(alpha)`: positive vectors that sum to 1, with means in proportion to `alpha`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dirichlet<A>(pub A);

impl<A: Vector> Dirichlet<A> {
    fn alphas(&self) -> impl Iterator<Item = f64> {
        (0..self.0.length()).map(|index| self.0.element(index))
    }

    fn is_valid_for(&self, x: &[f64]) -> bool {
        !x.is_empty() && x.len() == self.0.length() && self.alphas().all(is_positive)
    }
}

impl<A: Vector> Multivariate for Dirichlet<A> {
    #[inline]
    fn dimension(&self) -> usize {
        self.0.length()
    }

    fn log_density(&self, x: &[f64]) -> f64 {
        if !self.is_valid_for(x) || x.iter().any(|x| x.is_nan()) {
            return f64::NAN;
        }
        if !is_simplex(x) || self.alphas().zip(x).any(|(alpha, &x)| x == 0.0 && alpha > 1.0) {
            return f64::NEG_INFINITY;
        }
        let terms = self.alphas().zip(x).map(|(alpha, x)| times_log(alpha - 1.0, x.ln()) - ln_gamma(alpha));
        terms.sum::<f64>() + ln_gamma(self.alphas().sum())
    }

    fn log_density_of_logs(&self, logs: &[f64]) -> f64 {
        let terms = self.alphas().zip(logs).map(|(alpha, log)| (alpha - 1.0) * log - ln_gamma(alpha));
        if self.is_valid_for(logs) { terms.sum::<f64>() + ln_gamma(self.alphas().sum()) } else { f64::NAN }
    }

    fn draw(&self, random: &mut Random, x: &mut [f64]) {
        if !self.is_valid_for(x) {
            return x.fill(f64::NAN);
        }
        for (x, alpha) in x.iter_mut().zip(self.alphas()) {
            *x = variates::log_gamma(alpha, random);
        }
        // Tiny alphas give logs so large that the total would lose its digits unless they are shifted.
        let largest = x.iter().copied().fold(f64::MIN, f64::max);
        x.iter_mut().for_each(|x| *x -= largest);
        let log_total = log_sum_exp(x);
        x.iter_mut().for_each(|x| *x = (*x - log_total).exp().max(f64::MIN_POSITIVE));
    }

    #[inline]
    fn support(&self) -> Support {
        Support::Simplex
    }
}

//! The multinomial distribution.

use super::arguments::{Number, Vector};
use super::special::poisson_term;
use super::terms::Term;
use super::validity::is_whole;
use super::{Multivariate, Support, variates};
use crate::random::Random;

/// `Multinomial(n, p)`: how many of `n` trials fall in each category. The probabilities sum to 1.
/// It describes data, and is refused as a prior.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Multinomial<N: Number, P: Vector>(pub N, pub P);

impl<N: Number, P: Vector> Multinomial<N, P> {
    fn probabilities(&self) -> impl Iterator<Item = f64> {
        (0..self.1.length()).map(|index| self.1.element(index))
    }

    fn is_valid_for(&self, counts: &[f64]) -> bool {
        let is_simplex =
            self.probabilities().all(|p| p >= 0.0) && (self.probabilities().sum::<f64>() - 1.0).abs() <= 1e-8;
        is_simplex && counts.len() == self.1.length() && self.0.real() >= 0.0 && is_whole(self.0.real())
    }
}

impl<N: Number, P: Vector> Multivariate for Multinomial<N, P> {
    #[inline]
    fn dimension(&self) -> usize {
        self.1.length()
    }

    /// As independent Poisson counts given their total, a form that keeps its digits for any `n`.
    fn log_density(&self, x: &[f64]) -> f64 {
        let n = self.0.real();
        if !self.is_valid_for(x) || x.iter().any(|k| k.is_nan()) {
            f64::NAN
        } else if x.iter().all(|&k| k >= 0.0 && is_whole(k)) && x.iter().sum::<f64>() == n {
            self.probabilities().zip(x).map(|(p, &k)| poisson_term(k, n * p)).sum::<f64>()
                - poisson_term(n, n)
        } else {
            f64::NEG_INFINITY
        }
    }

    fn add_fisher_terms(&self, x: &[f64], terms: &mut Vec<Term>) -> bool {
        terms.extend(self.probabilities().zip(x).map(|(p, &seen)| Term::category(p, seen, self.0.real())));
        true
    }

    fn has_fixed_total(&self) -> bool {
        true
    }

    fn draw(&self, random: &mut Random, x: &mut [f64]) {
        if !self.is_valid_for(x) {
            return x.fill(f64::NAN);
        }
        // From the last to the first, each takes its share of the trials that are left. Until then it
        // holds the probability of itself and of those before it.
        let mut left = self.0.real();
        let mut total = 0.0;
        for (x, p) in x.iter_mut().zip(self.probabilities()) {
            total += p;
            *x = total;
        }
        for (index, x) in x.iter_mut().enumerate().rev() {
            *x = if left > 0.0 { variates::binomial(left, self.1.element(index) / *x, random) } else { 0.0 };
            left -= *x;
        }
    }

    #[inline]
    fn support(&self) -> Support {
        Support::Integers(0.0, self.0.real())
    }
}

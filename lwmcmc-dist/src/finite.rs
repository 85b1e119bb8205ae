//! Distributions of a choice among finitely many values.

use rand::Rng;

use super::arguments::Number;
use super::chunks::sum_by_chunks;
use super::formulas::{Formulas, checked_methods};
use super::tail::Tail;
use super::validity::{is_probability, is_simplex, is_whole};
use super::{Distribution, Groups, Support, reductions};
use crate::random::Random;

/// `Bernoulli(p)`: 1, or `true`, with probability `p`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bernoulli(pub f64);

impl Formulas for Bernoulli {
    #[inline]
    fn is_valid(&self) -> bool {
        let Self(p) = *self;
        is_probability(p)
    }

    #[inline]
    fn domain(&self) -> Support {
        Support::Integers(0.0, 1.0)
    }

    #[inline]
    fn log_density_inside(&self, k: f64) -> f64 {
        let Self(p) = *self;
        if k == 1.0 { p.ln() } else { (-p).ln_1p() }
    }

    #[inline]
    fn log_tail_inside(&self, _: f64, tail: Tail) -> f64 {
        let Self(p) = *self;
        tail.given_masses(1.0 - p, p)
    }

    fn variate(&self, random: &mut Random) -> f64 {
        let Self(p) = *self;
        f64::from(random.uniform() < p)
    }
}

impl Distribution for Bernoulli {
    fn noise_free(&self) -> f64 {
        self.0
    }

    checked_methods!();

    #[inline]
    fn log_likelihood(groups: &Groups, at: impl FnMut(usize) -> Self) -> f64 {
        sum_by_chunks(groups, at, |d| [d.0], reductions::bernoulli, |[p]| Self(p))
    }
}

/// `Categorical(probabilities)`: an index, counted from 0. The probabilities sum to 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Categorical<P>(pub P);

impl<P: AsRef<[f64]>> Formulas for Categorical<P> {
    #[inline]
    fn is_valid(&self) -> bool {
        is_simplex(self.0.as_ref())
    }

    #[inline]
    fn domain(&self) -> Support {
        Support::Integers(0.0, self.0.as_ref().len() as f64 - 1.0)
    }

    #[inline]
    fn log_density_inside(&self, k: f64) -> f64 {
        self.0.as_ref()[k as usize].ln()
    }

    #[inline]
    fn log_tail_inside(&self, k: f64, tail: Tail) -> f64 {
        let (below, above) = self.0.as_ref().split_at(k as usize + 1);
        tail.given_masses(below.iter().sum(), above.iter().sum())
    }

    fn variate(&self, random: &mut Random) -> f64 {
        random.choose(self.0.as_ref(), 1.0) as f64
    }
}

impl<P: AsRef<[f64]>> Distribution for Categorical<P> {
    checked_methods!();
}

/// `DiscreteUniform(low, high)`, with both ends included. Each is any integer, or a whole `f64`.
///
/// ```
/// # use lwmcmc_dist::distributions::*;
/// let years = [1851, 1852, 1853];
/// assert_eq!(DiscreteUniform(1, years.len() - 1).cdf(1.0), 0.5);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DiscreteUniform<L, H>(pub L, pub H);

impl<L: Number, H: Number> Formulas for DiscreteUniform<L, H> {
    #[inline]
    fn is_valid(&self) -> bool {
        let (low, high) = self.domain().ends();
        is_whole(low) && is_whole(high) && low <= high && (high - low).is_finite()
    }

    #[inline]
    fn domain(&self) -> Support {
        Support::Integers(self.0.real(), self.1.real())
    }

    #[inline]
    fn log_density_inside(&self, _: f64) -> f64 {
        -(self.1.real() - self.0.real() + 1.0).ln()
    }

    #[inline]
    fn log_tail_inside(&self, k: f64, tail: Tail) -> f64 {
        tail.given_masses(k - self.0.real() + 1.0, self.1.real() - k)
    }

    fn variate(&self, random: &mut Random) -> f64 {
        let low = self.0.real();
        let span = self.1.real() - self.0.real();
        let offset = if span < u64::MAX as f64 {
            random.random_range(0..=span as u64) as f64
        } else {
            (span * random.uniform()).floor()
        };
        low + offset
    }
}

impl<L: Number, H: Number> Distribution for DiscreteUniform<L, H> {
    checked_methods!();
}

//! What the library asks of a distribution.

use std::f64::consts::PI;

use super::Groups;
use super::ends::{Unrounded, continue_power_law};
use super::terms::Term;
use crate::random::Random;

/// The values that a distribution can take. It decides the scale of the sampler's steps in a parameter.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Support {
    /// The whole line.
    Real,
    /// Positive numbers, sampled on the log scale.
    Positive,
    /// Numbers between 0 and 1, sampled on the logit scale.
    Unit,
    /// Numbers between two ends, sampled as they are; a step outside is rejected.
    Interval(f64, f64),
    /// Whole numbers between two ends, both included. An end may be infinite.
    Integers(f64, f64),
    /// Positive vectors that sum to 1. Only for a [`Multivariate`].
    Simplex,
    /// Angles in radians. The density repeats every 2π, and a parameter is periodic from −π to π.
    Circle,
    /// The Cholesky factors of correlation matrices, row after row. Only for a [`Multivariate`], whose
    /// density is then that of the entries below the diagonal.
    CorrelationFactor,
}

impl Support {
    /// The least and greatest value, or their limits.
    #[inline]
    #[doc(hidden)]
    pub fn ends(self) -> (f64, f64) {
        match self {
            Self::Real => (f64::NEG_INFINITY, f64::INFINITY),
            Self::Positive => (0.0, f64::INFINITY),
            Self::Unit | Self::Simplex => (0.0, 1.0),
            Self::Circle => (-PI, PI),
            Self::CorrelationFactor => (-1.0, 1.0),
            Self::Interval(low, high) | Self::Integers(low, high) => (low, high),
        }
    }

    #[inline]
    #[doc(hidden)]
    pub fn is_whole(self) -> bool {
        matches!(self, Self::Integers(..))
    }

    /// The point `y` at which P(X ≤ y) = P(X < x).
    #[inline]
    pub(super) fn just_below(self, x: f64) -> f64 {
        if self.is_whole() { x.ceil() - 1.0 } else { x }
    }
}

const AVERAGED_DRAWS: usize = 1_000;

/// A distribution of one number. Whole numbers and `bool`s are passed as `f64`.
pub trait Distribution {
    /// The normalised log density, or log probability. It is −∞ outside the support, and NaN
    /// when the distribution's own arguments are invalid.
    fn log_density(&self, x: f64) -> f64;

    /// One draw; NaN when the distribution's own arguments are invalid.
    fn draw(&self, random: &mut Random) -> f64;

    /// The values that it can take. The variant must not depend on the arguments.
    fn support(&self) -> Support {
        Support::Real
    }

    /// ln P(X ≤ x). Truncation and censoring need it; the default, NaN, says that it is unknown.
    fn log_cdf(&self, x: f64) -> f64 {
        let _ = x;
        f64::NAN
    }

    /// ln P(X > x). Override it where 1 − CDF loses the far tail.
    fn log_survival(&self, x: f64) -> f64 {
        (-self.log_cdf(x).exp_m1()).ln()
    }

    /// P(X ≤ x).
    fn cdf(&self, x: f64) -> f64 {
        self.log_cdf(x).exp()
    }

    /// The value that an observation would have without its noise. That is the mean, but the median of a log-normal or
    /// a symmetric distribution, and that of the inner one for a truncated or censored one. The default averages
    /// 1,000 draws, which are the same at each call.
    fn noise_free(&self) -> f64 {
        let mut random = Random::new(0);
        (0..AVERAGED_DRAWS).map(|_| self.draw(&mut random)).sum::<f64>() / AVERAGED_DRAWS as f64
    }

    /// False for an improper prior.
    #[doc(hidden)]
    fn is_proper(&self) -> bool {
        true
    }

    /// Adds what `values` tell of its arguments. It returns false if that is not known.
    #[doc(hidden)]
    fn add_fisher_terms(&self, values: &[f64], terms: &mut Vec<Term>) -> bool {
        let _ = (values, terms);
        false
    }

    /// Its centre and spread on the scale on which it is walked, where a formula gives them.
    #[doc(hidden)]
    #[inline]
    fn centre_and_spread(&self) -> Option<(f64, f64)> {
        None
    }

    /// True if it piles mass on the ends of a range, and so cannot be a prior.
    #[doc(hidden)]
    fn is_censored(&self) -> bool {
        false
    }

    /// The log density at the value that `rounded` stands for; NaN if it is not known.
    #[doc(hidden)]
    fn log_density_unrounded(&self, rounded: f64, exact: Unrounded) -> f64 {
        continue_power_law(|x| self.log_density(x), rounded, exact)
    }

    /// Writes the log density of each of `values` to the same place in `densities`.
    #[doc(hidden)]
    #[inline]
    fn write_log_densities(&self, values: &[f64], densities: &mut [f64]) {
        for (density, &x) in densities.iter_mut().zip(values) {
            *density = self.log_density(x);
        }
    }

    /// The sum of the log densities of `values`.
    #[doc(hidden)]
    #[inline(always)]
    fn sum_log_densities(&self, values: &[f64]) -> f64 {
        // A plain loop, since a fold is not always inlined.
        let mut sum = 0.0;
        for &x in values {
            sum += self.log_density(x);
        }
        sum
    }

    /// The sum of the log densities of all of `groups`, where group `g` follows `at(g)`.
    #[doc(hidden)]
    #[inline]
    fn log_likelihood(groups: &Groups, mut at: impl FnMut(usize) -> Self) -> f64
    where
        Self: Sized,
    {
        let mut sum = 0.0;
        for group in 0..groups.len() {
            sum += at(group).sum_log_densities(groups.values(group));
        }
        sum
    }

    /// The same, while adding their terms for Fisher scoring. The flag says whether those are known.
    /// Unless this is overridden too, `log_likelihood` must call `at` once for each group, in order.
    #[doc(hidden)]
    #[inline]
    fn score(groups: &Groups, mut at: impl FnMut(usize) -> Self, terms: &mut Vec<Term>) -> (f64, bool)
    where
        Self: Sized,
    {
        let mut is_scored = true;
        let log_likelihood = Self::log_likelihood(groups, |group| {
            let law = at(group);
            is_scored = is_scored && law.add_fisher_terms(groups.values(group), terms);
            law
        });
        (log_likelihood, is_scored)
    }
}

/// A distribution of a vector.
pub trait Multivariate {
    /// The length of its vectors.
    fn dimension(&self) -> usize;

    /// The normalised log density, as for [`Distribution::log_density`]. On a simplex it is the
    /// density of all elements but the last.
    fn log_density(&self, x: &[f64]) -> f64;

    /// Writes one draw to `x`.
    fn draw(&self, random: &mut Random, x: &mut [f64]);

    /// Writes its mean to `x`. Unless it is normal, the default averages draws as [`Distribution::noise_free`] does.
    fn noise_free(&self, x: &mut [f64]) {
        let mut is_normal = false;
        self.each_gaussian_row(&mut |mean, row| {
            is_normal = true;
            x.get_mut(row.len() - 1).into_iter().for_each(|own| *own = mean);
        });
        if is_normal {
            return;
        }
        let mut random = Random::new(0);
        let mut draw = x.to_vec();
        x.fill(0.0);
        for _ in 0..AVERAGED_DRAWS {
            self.draw(&mut random, &mut draw);
            x.iter_mut().zip(&draw).for_each(|(sum, own)| *sum += own / AVERAGED_DRAWS as f64);
        }
    }

    /// As [`Distribution::add_fisher_terms`], for one vector.
    #[doc(hidden)]
    fn add_fisher_terms(&self, x: &[f64], terms: &mut Vec<Term>) -> bool {
        let _ = (x, terms);
        false
    }

    /// If it is normal, gives `row` each element's mean, and its row of the covariance's Cholesky factor
    /// up to the diagonal.
    #[doc(hidden)]
    fn each_gaussian_row(&self, row: &mut dyn FnMut(f64, &[f64])) {
        let _ = row;
    }

    /// True if its vectors are counts with a fixed total, which no step in one element can keep.
    #[doc(hidden)]
    fn has_fixed_total(&self) -> bool {
        false
    }

    /// The log density from the logs of the elements, which may underflow; NaN if it is not known.
    #[doc(hidden)]
    fn log_density_of_logs(&self, logs: &[f64]) -> f64 {
        let _ = logs;
        f64::NAN
    }

    /// [`Support::Simplex`], [`Support::CorrelationFactor`], or the support of each element.
    fn support(&self) -> Support {
        Support::Real
    }
}

//! Distributions of counts.

use super::arguments::Number;
use super::chunks::sum_by_chunks;
use super::formulas::{Formulas, checked_methods};
use super::limits::{self, Limit};
use super::special::{MODERATE, beta_term, ln_factorial, poisson_term, times_log};
use super::special_incomplete::{beta_log_tail, gamma_log_tail};
use super::tail::Tail;
use super::validity::{is_positive, is_probability, is_whole};
use super::{Distribution, Gamma, Groups, Support, reductions, variates};
use crate::random::Random;

/// The log probability of `k` successes and `rest` failures, with at least one of each. Both p and
/// q = 1 − p are given, to keep their digits.
#[inline]
pub(super) fn binomial_term(k: f64, rest: f64, p: f64, q: f64) -> f64 {
    beta_term(k, rest, p, q) + (1.0 / k + 1.0 / rest).ln()
}

/// `Binomial(n, p)`: the successes in `n` trials. `n` is any integer, or a whole `f64`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Binomial<N>(pub N, pub f64);

impl<N: Number> Formulas for Binomial<N> {
    #[inline]
    fn is_valid(&self) -> bool {
        let n = self.0.real();
        n >= 0.0 && is_whole(n) && is_probability(self.1)
    }

    #[inline]
    fn domain(&self) -> Support {
        Support::Integers(0.0, self.0.real())
    }

    #[inline]
    fn log_density_inside(&self, k: f64) -> f64 {
        let n = self.0.real();
        let p = self.1;
        let rest = n - k;
        if k == 0.0 || rest == 0.0 {
            times_log(k, p.ln()) + times_log(rest, (-p).ln_1p())
        } else if n < MODERATE {
            ln_factorial(n) - ln_factorial(k) - ln_factorial(rest) + k * p.ln() + rest * (-p).ln_1p()
        } else {
            binomial_term(k, rest, p, 1.0 - p)
        }
    }

    #[inline]
    fn log_tail_inside(&self, k: f64, tail: Tail) -> f64 {
        let n = self.0.real();
        let p = self.1;
        beta_log_tail(n - k, k + 1.0, 1.0 - p, p, tail)
    }

    fn variate(&self, random: &mut Random) -> f64 {
        variates::binomial(self.0.real(), self.1, random)
    }
}

impl<N: Number> Distribution for Binomial<N> {
    fn noise_free(&self) -> f64 {
        self.0.real() * self.1
    }

    checked_methods!();

    #[inline]
    fn log_likelihood(groups: &Groups, at: impl FnMut(usize) -> Self) -> f64 {
        sum_by_chunks(groups, at, |d| [d.0.real(), d.1], reductions::binomial, |[n, p]| Binomial(n, p))
    }
}

/// `Poisson(rate)`. A rate of 0 puts all the mass on 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Poisson(pub f64);

impl Formulas for Poisson {
    #[inline]
    fn is_valid(&self) -> bool {
        let Self(rate) = *self;
        rate == 0.0 || is_positive(rate)
    }

    #[inline]
    fn domain(&self) -> Support {
        Support::Integers(0.0, f64::INFINITY)
    }

    #[inline]
    fn log_density_inside(&self, k: f64) -> f64 {
        let Self(rate) = *self;
        if k < MODERATE {
            times_log(k, rate.ln()) - rate - ln_factorial(k)
        } else {
            poisson_term(k, rate.abs())
        }
    }

    #[inline]
    fn log_tail_inside(&self, k: f64, tail: Tail) -> f64 {
        let Self(rate) = *self;
        gamma_log_tail(k + 1.0, rate.abs(), tail.opposite())
    }

    fn variate(&self, random: &mut Random) -> f64 {
        let Self(rate) = *self;
        variates::poisson(rate, random)
    }

    fn limit(&self) -> Option<Limit> {
        limits::of_scale(self.0)
    }
}

impl Distribution for Poisson {
    fn noise_free(&self) -> f64 {
        self.0
    }

    checked_methods!();

    #[inline]
    fn log_likelihood(groups: &Groups, at: impl FnMut(usize) -> Self) -> f64 {
        sum_by_chunks(groups, at, |d| [d.0], reductions::poisson, |[rate]| Self(rate))
    }
}

/// `NegativeBinomial(alpha, beta)`, Stan's `neg_binomial`: a Poisson whose rate is
/// `Gamma(alpha, beta)`, so that its mean is `alpha / beta`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NegativeBinomial(pub f64, pub f64);

impl Formulas for NegativeBinomial {
    #[inline]
    fn is_valid(&self) -> bool {
        let Self(alpha, beta) = *self;
        is_positive(alpha) && is_positive(beta)
    }

    #[inline]
    fn domain(&self) -> Support {
        Support::Integers(0.0, f64::INFINITY)
    }

    #[inline]
    fn log_density_inside(&self, k: f64) -> f64 {
        let Self(alpha, beta) = *self;
        if k == 0.0 {
            -alpha * (1.0 / beta).ln_1p()
        } else {
            beta_term(alpha, k, beta / (1.0 + beta), 1.0 / (1.0 + beta)) - k.ln()
        }
    }

    #[inline]
    fn log_tail_inside(&self, k: f64, tail: Tail) -> f64 {
        let Self(alpha, beta) = *self;
        beta_log_tail(alpha, k + 1.0, beta / (1.0 + beta), 1.0 / (1.0 + beta), tail)
    }

    fn variate(&self, random: &mut Random) -> f64 {
        let Self(alpha, beta) = *self;
        variates::poisson(Gamma(alpha, beta).variate(random), random)
    }

    fn limit(&self) -> Option<Limit> {
        limits::of_ratio(self.0, self.1)
    }
}

impl Distribution for NegativeBinomial {
    fn noise_free(&self) -> f64 {
        self.0 / self.1
    }

    checked_methods!();

    #[inline]
    fn log_likelihood(groups: &Groups, at: impl FnMut(usize) -> Self) -> f64 {
        sum_by_chunks(
            groups,
            at,
            |d| [d.0, d.1],
            reductions::negative_binomial,
            |[alpha, beta]| Self(alpha, beta),
        )
    }
}

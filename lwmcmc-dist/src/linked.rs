//! Counts whose argument is on the scale of a regression: log odds, or a log rate.

use super::arguments::{Number, Vector};
use super::counts::{Poisson, binomial_term};
use super::formulas::{Formulas, checked_methods};
use super::limits::{self, Limit};
use super::special::{MODERATE, ln_factorial, log_complement, times_log};
use super::special_incomplete::beta_log_tail;
use super::tail::Tail;
use super::validity::is_whole;
use super::{Distribution, Support, variates};
use crate::math::{inv_logit, log_inv_logit, logit};
use crate::random::Random;

/// Beyond this a probability or a rate underflows, and the next count holds all of a tail.
const LARGEST_LOG: f64 = 700.0;

/// `BernoulliLogit(x)`: 1, or `true`, with log odds `x`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BernoulliLogit(pub f64);

impl Formulas for BernoulliLogit {
    #[inline]
    fn is_valid(&self) -> bool {
        !self.0.is_nan()
    }

    #[inline]
    fn domain(&self) -> Support {
        Support::Integers(0.0, 1.0)
    }

    #[inline]
    fn log_density_inside(&self, k: f64) -> f64 {
        log_inv_logit((2.0 * k - 1.0) * self.0)
    }

    #[inline]
    fn log_tail_inside(&self, _: f64, tail: Tail) -> f64 {
        log_inv_logit(tail.reflect(-self.0))
    }

    fn variate(&self, random: &mut Random) -> f64 {
        f64::from(random.uniform() < inv_logit(self.0))
    }
}

impl Distribution for BernoulliLogit {
    fn noise_free(&self) -> f64 {
        1.0 / (1.0 + (-self.0).exp())
    }

    checked_methods!();
}

/// `BinomialLogit(n, x)`: the successes in `n` trials, each with log odds `x`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BinomialLogit<N>(pub N, pub f64);

impl<N: Number> Formulas for BinomialLogit<N> {
    #[inline]
    fn is_valid(&self) -> bool {
        self.0.real() >= 0.0 && is_whole(self.0.real()) && !self.1.is_nan()
    }

    #[inline]
    fn domain(&self) -> Support {
        Support::Integers(0.0, self.0.real())
    }

    #[inline]
    fn log_density_inside(&self, k: f64) -> f64 {
        // The likelier outcome's log is taken first, since the other's follows with all its digits.
        let n = self.0.real();
        let x = self.1.abs();
        let likely = if self.1 > 0.0 { k } else { n - k };
        let log_likely = log_inv_logit(x);
        if n < MODERATE || x > LARGEST_LOG || k == 0.0 || k == n {
            let log_ways = if k == 0.0 || k == n {
                0.0
            } else {
                ln_factorial(n) - ln_factorial(k) - ln_factorial(n - k)
            };
            log_ways + likely * log_likely + times_log(n - likely, log_likely - x)
        } else {
            binomial_term(k, n - k, inv_logit(self.1), inv_logit(-self.1))
        }
    }

    fn log_tail_inside(&self, k: f64, tail: Tail) -> f64 {
        match self.1 {
            x if x > LARGEST_LOG => tail.given_lower(self.log_density_inside(k)),
            x if x < -LARGEST_LOG => tail.given_upper(self.log_density_inside(k + 1.0)),
            x => beta_log_tail(self.0.real() - k, k + 1.0, inv_logit(-x), inv_logit(x), tail),
        }
    }

    fn variate(&self, random: &mut Random) -> f64 {
        let rarer = variates::binomial(self.0.real(), inv_logit(-self.1.abs()), random);
        if self.1 > 0.0 { self.0.real() - rarer } else { rarer }
    }
}

impl<N: Number> Distribution for BinomialLogit<N> {
    fn noise_free(&self) -> f64 {
        self.0.real() * BernoulliLogit(self.1).noise_free()
    }

    checked_methods!();
}

/// `PoissonLog(x)`: a Poisson count whose rate is eˣ.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PoissonLog(pub f64);

impl PoissonLog {
    #[inline]
    pub(super) fn plain(&self) -> Poisson {
        Poisson(self.0.exp().min(f64::MAX))
    }
}

impl Formulas for PoissonLog {
    #[inline]
    fn is_valid(&self) -> bool {
        self.0 < f64::INFINITY
    }

    #[inline]
    fn domain(&self) -> Support {
        Support::Integers(0.0, f64::INFINITY)
    }

    #[inline]
    fn log_density_inside(&self, k: f64) -> f64 {
        let Self(x) = *self;
        if k < MODERATE || x < -LARGEST_LOG {
            times_log(k, x).min(f64::MAX) - x.exp() - ln_factorial(k)
        } else {
            self.plain().log_density_inside(k)
        }
    }

    fn log_tail_inside(&self, k: f64, tail: Tail) -> f64 {
        match self.0 < -LARGEST_LOG {
            true => tail.given_upper(self.log_density_inside(k + 1.0)),
            false => self.plain().log_tail_inside(k, tail),
        }
    }

    fn variate(&self, random: &mut Random) -> f64 {
        self.plain().variate(random)
    }

    fn limit(&self) -> Option<Limit> {
        limits::of_scale(self.0.exp())
    }
}

impl Distribution for PoissonLog {
    fn noise_free(&self) -> f64 {
        self.0.exp()
    }

    checked_methods!();
}

/// `OrderedLogistic(x, cuts)`: how many of the increasing `cuts` lie below `x` plus standard logistic
/// noise. So the categories count from 0, and there is one more of them than there are cuts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OrderedLogistic<C: Vector>(pub f64, pub C);

impl<C: Vector> OrderedLogistic<C> {
    fn cuts(&self) -> impl Iterator<Item = f64> {
        (0..self.1.length()).map(|index| self.1.element(index))
    }
}

impl<C: Vector> Formulas for OrderedLogistic<C> {
    #[inline]
    fn is_valid(&self) -> bool {
        self.0.is_finite() && self.cuts().all(f64::is_finite) && self.cuts().is_sorted()
    }

    #[inline]
    fn domain(&self) -> Support {
        Support::Integers(0.0, self.1.length() as f64)
    }

    #[inline]
    fn log_density_inside(&self, k: f64) -> f64 {
        let k = k as usize;
        let below = if k > 0 { self.1.element(k - 1) } else { f64::NEG_INFINITY };
        let above = if k < self.1.length() { self.1.element(k) } else { f64::INFINITY };
        // The difference of two logistic CDFs, as a product that loses no digits.
        log_inv_logit(self.0 - below) + log_inv_logit(above - self.0) + log_complement(below - above)
    }

    #[inline]
    fn log_tail_inside(&self, k: f64, tail: Tail) -> f64 {
        log_inv_logit(tail.reflect(self.1.element(k as usize) - self.0))
    }

    fn variate(&self, random: &mut Random) -> f64 {
        let latent = self.0 + logit(random.uniform());
        self.cuts().filter(|&cut| cut < latent).count() as f64
    }

    fn limit(&self) -> Option<Limit> {
        let has_cuts = self.cuts().all(f64::is_finite) && self.cuts().is_sorted();
        limits::of_weights(self.0.exp(), 1.0, self.domain().ends().1).filter(|_| has_cuts)
    }
}

impl<C: Vector> Distribution for OrderedLogistic<C> {
    checked_methods!();
}

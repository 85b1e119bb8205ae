//! Counts that vary more than a Poisson or a binomial does.

use super::arguments::Number;
use super::chunks::sum_by_chunks;
use super::counts::binomial_term;
use super::formulas::{Formulas, checked_methods};
use super::limits::{self, Limit};
use super::special::{beta_term, log_add_exp};
use super::special_incomplete::beta_log_tail;
use super::tail::Tail;
use super::validity::{is_positive, is_whole};
use super::{Distribution, Groups, Support, reductions, variates};
use crate::math::log1p_exp;
use crate::random::Random;

/// The tails of a beta-binomial are sums, and beyond this many trials they are left unknown.
const MOST_SUMMED: f64 = 1e6;

/// `NegativeBinomial2(mean, phi)`, Stan's `neg_binomial_2`: its variance is `mean + mean² / phi`.
/// A mean of 0 puts all the mass on 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NegativeBinomial2(pub f64, pub f64);

impl Formulas for NegativeBinomial2 {
    #[inline]
    fn is_valid(&self) -> bool {
        let Self(mean, phi) = *self;
        (mean == 0.0 || is_positive(mean)) && is_positive(phi)
    }

    #[inline]
    fn domain(&self) -> Support {
        Support::Integers(0.0, f64::INFINITY)
    }

    #[inline]
    fn log_density_inside(&self, k: f64) -> f64 {
        match *self {
            Self(0.0, _) => f64::from(k == 0.0).ln(),
            Self(mean, phi) if k == 0.0 => -phi * log1p_exp(mean.ln() - phi.ln()),
            Self(mean, phi) => beta_term(phi, k, phi / (phi + mean), mean / (phi + mean)) - k.ln(),
        }
    }

    #[inline]
    fn log_tail_inside(&self, k: f64, tail: Tail) -> f64 {
        match *self {
            Self(0.0, _) => tail.given_upper(f64::NEG_INFINITY),
            Self(mean, phi) => beta_log_tail(phi, k + 1.0, phi / (phi + mean), mean / (phi + mean), tail),
        }
    }

    fn variate(&self, random: &mut Random) -> f64 {
        let Self(mean, phi) = *self;
        variates::poisson((variates::log_gamma(phi, random) - phi.ln() + mean.ln()).exp(), random)
    }

    fn limit(&self) -> Option<Limit> {
        match *self {
            Self(mean, f64::INFINITY) => Some(Limit::Other(Box::new(super::Poisson(mean)))),
            Self(mean, 0.0) if mean == 0.0 || is_positive(mean) => Some(Limit::Point(0.0)),
            Self(mean, phi) => limits::of_scale(mean).filter(|_| phi > 0.0),
        }
    }
}

impl Distribution for NegativeBinomial2 {
    fn noise_free(&self) -> f64 {
        self.0
    }

    checked_methods!();

    #[inline]
    fn log_likelihood(groups: &Groups, at: impl FnMut(usize) -> Self) -> f64 {
        let arguments = |Self(mean, phi)| [phi, phi / mean, mean];
        sum_by_chunks(
            groups,
            at,
            arguments,
            |chunk, &[phis, rates, _], memo| reductions::negative_binomial(chunk, &[phis, rates], memo),
            |[phi, _, mean]| Self(mean, phi),
        )
    }
}

/// `BetaBinomial(n, a, b)`: the successes in `n` trials that share a probability from `Beta(a, b)`.
/// Its CDF is known up to a million trials.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BetaBinomial<N>(pub N, pub f64, pub f64);

impl<N: Number> Formulas for BetaBinomial<N> {
    #[inline]
    fn is_valid(&self) -> bool {
        self.0.real() >= 0.0 && is_whole(self.0.real()) && is_positive(self.1) && is_positive(self.2)
    }

    #[inline]
    fn domain(&self) -> Support {
        Support::Integers(0.0, self.0.real())
    }

    /// By Bayes' rule at the posterior mean of the probability, where no large terms cancel.
    fn log_density_inside(&self, k: f64) -> f64 {
        let rest = self.0.real() - k;
        let a = self.1;
        let b = self.2;
        let p = (a + k) / (a + k + b + rest);
        let q = (b + rest) / (a + k + b + rest);
        let log_likelihood = match (k, rest) {
            (0.0, _) => -rest * (p / q).ln_1p(),
            (_, 0.0) => -k * (q / p).ln_1p(),
            _ => binomial_term(k, rest, p, q),
        };
        log_likelihood + beta_term(a, b, p, q) - beta_term(a + k, b + rest, p, q)
    }

    fn log_tail_inside(&self, k: f64, tail: Tail) -> f64 {
        if self.0.real() > MOST_SUMMED {
            return f64::NAN;
        }
        let [below, above] = [0..=k as u32, k as u32 + 1..=self.0.real() as u32].map(|counts| {
            counts.map(|count| self.log_density_inside(count.into())).fold(f64::NEG_INFINITY, log_add_exp)
        });
        if below < above { tail.given_lower(below) } else { tail.given_upper(above) }
    }

    fn variate(&self, random: &mut Random) -> f64 {
        variates::binomial(self.0.real(), variates::beta(self.1, self.2, random), random)
    }

    fn limit(&self) -> Option<Limit> {
        let n = self.0.real();
        limits::of_weights(self.1, self.2, n).filter(|_| n >= 0.0 && is_whole(n))
    }
}

impl<N: Number> Distribution for BetaBinomial<N> {
    fn noise_free(&self) -> f64 {
        self.0.real() * self.1 / (self.1 + self.2)
    }

    checked_methods!();
}

//! Distributions on the positive line.

use super::chunks::sum_by_chunks;
use super::ends::Unrounded;
use super::formulas::{Formulas, checked_methods};
use super::limits::{self, Limit};
use super::single_normals::sum_plainly;
use super::special::{MODERATE, ln_gamma, ln_ratio, log_complement, poisson_term, times_log};
use super::special_incomplete::gamma_log_tail;
use super::tail::Tail;
use super::terms::Term;
use super::validity::is_positive;
use super::{Distribution, Groups, Normal, Support, gaussian_scores, reductions, variates};
use crate::random::Random;

/// `LogNormal(mean, sd)`: its logarithm is `Normal(mean, sd)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LogNormal(pub f64, pub f64);

impl Formulas for LogNormal {
    #[inline]
    fn is_valid(&self) -> bool {
        let Self(mean, sd) = *self;
        Normal(mean, sd).is_valid()
    }

    #[inline]
    fn domain(&self) -> Support {
        Support::Positive
    }

    #[inline]
    fn log_density_inside(&self, x: f64) -> f64 {
        let Self(mean, sd) = *self;
        if x == 0.0 {
            return f64::NEG_INFINITY;
        }
        let log = x.ln();
        Normal(mean, sd).log_density_inside(log) - log
    }

    #[inline]
    fn log_tail_inside(&self, x: f64, tail: Tail) -> f64 {
        let Self(mean, sd) = *self;
        Normal(mean, sd).log_tail_inside(x.ln(), tail)
    }

    fn variate(&self, random: &mut Random) -> f64 {
        let Self(mean, sd) = *self;
        Normal(mean, sd).variate(random).exp()
    }

    fn limit(&self) -> Option<Limit> {
        limits::of_location(self.0, self.1).map(|_| Limit::Point(self.0.exp()))
    }
}

impl Distribution for LogNormal {
    fn noise_free(&self) -> f64 {
        self.0.exp()
    }

    checked_methods!();

    #[inline]
    fn centre_and_spread(&self) -> Option<(f64, f64)> {
        Some((self.0, self.1))
    }

    /// With no checks, since any argument or value that is out of the ordinary shows in the sum.
    #[inline(always)]
    fn sum_log_densities(&self, values: &[f64]) -> f64 {
        let Self(mean, sd) = *self;
        let mut sum = 0.0;
        for log in values.iter().map(|x| x.ln()) {
            sum += Normal(mean, sd).log_density_inside(log) - log;
        }
        if sum.is_finite() { sum } else { sum_plainly(values, |_| *self) }
    }

    fn log_density_unrounded(&self, rounded: f64, exact: Unrounded) -> f64 {
        let Unrounded::Log(log) = exact else { return self.log_density(rounded) };
        Normal(self.0, self.1).log_density(log) - log
    }

    #[inline]
    fn log_likelihood(groups: &Groups, at: impl FnMut(usize) -> Self) -> f64 {
        sum_by_chunks(groups, at, |d| [d.0, d.1], reductions::log_normal, |[mean, sd]| Self(mean, sd))
    }

    #[inline]
    fn score(groups: &Groups, at: impl FnMut(usize) -> Self, terms: &mut Vec<Term>) -> (f64, bool) {
        gaussian_scores::score(
            groups,
            at,
            |d| [d.0, d.1],
            gaussian_scores::log_normal,
            |[centre, sd]| Self(centre, sd),
            terms,
        )
    }
}

impl LogNormal {
    /// `LogNormal(median.ln(), sd)`: multiplicative noise around a positive signal. As an
    /// observation it is faster than that, because the logarithms are taken eight at a time.
    #[inline]
    pub fn around(median: f64, sd: f64) -> impl Distribution + Copy {
        Around(median, sd)
    }
}

#[derive(Clone, Copy)]
struct Around(f64, f64);

impl Around {
    #[inline]
    fn plain(self) -> LogNormal {
        LogNormal(self.0.ln(), self.1)
    }
}

impl Distribution for Around {
    fn noise_free(&self) -> f64 {
        self.0
    }

    fn centre_and_spread(&self) -> Option<(f64, f64)> {
        self.plain().centre_and_spread()
    }

    fn log_density(&self, x: f64) -> f64 {
        self.plain().log_density(x)
    }

    fn draw(&self, random: &mut Random) -> f64 {
        self.plain().draw(random)
    }

    fn support(&self) -> Support {
        Support::Positive
    }

    fn log_density_unrounded(&self, rounded: f64, exact: Unrounded) -> f64 {
        self.plain().log_density_unrounded(rounded, exact)
    }

    #[inline]
    fn add_fisher_terms(&self, values: &[f64], terms: &mut Vec<Term>) -> bool {
        self.plain().add_fisher_terms(values, terms)
    }

    fn log_cdf(&self, x: f64) -> f64 {
        self.plain().log_cdf(x)
    }

    fn log_survival(&self, x: f64) -> f64 {
        self.plain().log_survival(x)
    }

    #[inline]
    fn log_likelihood(groups: &Groups, at: impl FnMut(usize) -> Self) -> f64 {
        sum_by_chunks(
            groups,
            at,
            |d| [d.0, d.1],
            reductions::log_normal_around,
            |[median, sd]| Self(median, sd),
        )
    }

    #[inline]
    fn score(groups: &Groups, at: impl FnMut(usize) -> Self, terms: &mut Vec<Term>) -> (f64, bool) {
        gaussian_scores::score(
            groups,
            at,
            |d| [d.0, d.1],
            gaussian_scores::log_normal_around,
            |[centre, sd]| Self(centre, sd),
            terms,
        )
    }
}

/// `Exponential(rate)`, with mean `1 / rate`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Exponential(pub f64);

impl Formulas for Exponential {
    #[inline]
    fn is_valid(&self) -> bool {
        let Self(rate) = *self;
        is_positive(rate)
    }

    #[inline]
    fn domain(&self) -> Support {
        Support::Positive
    }

    #[inline]
    fn log_density_inside(&self, x: f64) -> f64 {
        let Self(rate) = *self;
        rate.ln() - rate * x
    }

    #[inline]
    fn log_tail_inside(&self, x: f64, tail: Tail) -> f64 {
        let Self(rate) = *self;
        tail.given_upper(-rate * x)
    }

    fn variate(&self, random: &mut Random) -> f64 {
        let Self(rate) = *self;
        -random.uniform().ln() / rate
    }

    fn limit(&self) -> Option<Limit> {
        limits::of_ratio(1.0, self.0)
    }
}

impl Distribution for Exponential {
    fn noise_free(&self) -> f64 {
        1.0 / self.0
    }

    checked_methods!();

    #[inline]
    fn log_likelihood(groups: &Groups, at: impl FnMut(usize) -> Self) -> f64 {
        sum_by_chunks(groups, at, |d| [d.0], reductions::exponential, |[rate]| Self(rate))
    }
}

/// `Gamma(shape, rate)`, with mean `shape / rate`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gamma(pub f64, pub f64);

impl Formulas for Gamma {
    #[inline]
    fn is_valid(&self) -> bool {
        let Self(shape, rate) = *self;
        is_positive(shape) && is_positive(rate)
    }

    #[inline]
    fn domain(&self) -> Support {
        Support::Positive
    }

    #[inline]
    fn log_density_inside(&self, x: f64) -> f64 {
        let Self(shape, rate) = *self;
        if shape < MODERATE {
            shape * rate.ln() - ln_gamma(shape) + times_log(shape - 1.0, x.ln()) - rate * x
        } else {
            rate.ln() + poisson_term(shape - 1.0, rate * x)
        }
    }

    #[inline]
    fn log_tail_inside(&self, x: f64, tail: Tail) -> f64 {
        let Self(shape, rate) = *self;
        // The product may underflow, and so close to 0 the leading term is exact.
        if rate * x < 1e-290 {
            return tail.given_lower(shape * (rate.ln() + x.ln()) - ln_gamma(shape + 1.0));
        }
        gamma_log_tail(shape, rate * x, tail)
    }

    fn variate(&self, random: &mut Random) -> f64 {
        let Self(shape, rate) = *self;
        (variates::log_gamma(shape, random) - rate.ln()).exp()
    }

    fn limit(&self) -> Option<Limit> {
        limits::of_ratio(self.0, self.1)
    }
}

impl Distribution for Gamma {
    fn noise_free(&self) -> f64 {
        self.0 / self.1
    }

    checked_methods!();

    #[inline]
    fn centre_and_spread(&self) -> Option<(f64, f64)> {
        let (mean, variance) = super::special::log_gamma_moments(self.0);
        Some((mean - self.1.ln(), variance.sqrt()))
    }

    #[inline]
    fn log_likelihood(groups: &Groups, at: impl FnMut(usize) -> Self) -> f64 {
        sum_by_chunks(groups, at, |d| [d.0, d.1], reductions::gamma, |[shape, rate]| Self(shape, rate))
    }
}

/// `InverseGamma(shape, scale)`: its reciprocal is `Gamma(shape, scale)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct InverseGamma(pub f64, pub f64);

impl Formulas for InverseGamma {
    #[inline]
    fn is_valid(&self) -> bool {
        let Self(shape, scale) = *self;
        is_positive(shape) && is_positive(scale)
    }

    #[inline]
    fn domain(&self) -> Support {
        Support::Positive
    }

    #[inline]
    fn log_density_inside(&self, x: f64) -> f64 {
        let Self(shape, scale) = *self;
        if x == 0.0 {
            f64::NEG_INFINITY
        } else if shape < MODERATE {
            shape * scale.ln() - ln_gamma(shape) - (shape + 1.0) * x.ln() - scale / x
        } else {
            shape.ln() - x.ln() + poisson_term(shape, scale / x)
        }
    }

    #[inline]
    fn log_tail_inside(&self, x: f64, tail: Tail) -> f64 {
        let Self(shape, scale) = *self;
        Gamma(shape, scale).log_tail_inside(1.0 / x, tail.opposite())
    }

    fn variate(&self, random: &mut Random) -> f64 {
        let Self(shape, scale) = *self;
        (scale.ln() - variates::log_gamma(shape, random)).exp()
    }

    fn limit(&self) -> Option<Limit> {
        limits::of_ratio(self.1, self.0)
    }
}

impl Distribution for InverseGamma {
    checked_methods!();
}

/// `Weibull(shape, scale)`, with survival `exp(−(x / scale)^shape)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Weibull(pub f64, pub f64);

impl Formulas for Weibull {
    #[inline]
    fn is_valid(&self) -> bool {
        let Self(shape, scale) = *self;
        is_positive(shape) && is_positive(scale)
    }

    #[inline]
    fn domain(&self) -> Support {
        Support::Positive
    }

    #[inline]
    fn log_density_inside(&self, x: f64) -> f64 {
        let Self(shape, scale) = *self;
        let log = ln_ratio(x, scale);
        shape.ln() - scale.ln() + times_log(shape - 1.0, log) - (shape * log).exp()
    }

    #[inline]
    fn log_tail_inside(&self, x: f64, tail: Tail) -> f64 {
        let Self(shape, scale) = *self;
        let log_hazard = shape * ln_ratio(x, scale);
        match tail {
            // The hazard may underflow, and the CDF equals it to rounding.
            Tail::Lower if log_hazard < -40.0 => log_hazard,
            Tail::Lower => log_complement(-log_hazard.exp()),
            Tail::Upper => -log_hazard.exp(),
        }
    }

    fn variate(&self, random: &mut Random) -> f64 {
        let Self(shape, scale) = *self;
        scale * (-random.uniform().ln()).powf(1.0 / shape)
    }

    fn limit(&self) -> Option<Limit> {
        limits::of_scale(self.1).filter(|_| is_positive(self.0))
    }
}

impl Distribution for Weibull {
    fn noise_free(&self) -> f64 {
        self.1 * libm::tgamma(1.0 + 1.0 / self.0)
    }

    checked_methods!();

    fn log_density_unrounded(&self, rounded: f64, exact: Unrounded) -> f64 {
        let (Unrounded::Log(log), Self(shape, scale)) = (exact, *self) else {
            return self.log_density(rounded);
        };
        let log_hazard = shape * (log - scale.ln());
        shape.ln() - log + log_hazard - log_hazard.exp()
    }
}

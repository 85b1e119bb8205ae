//! Continuous distributions between two ends.

use super::formulas::{Formulas, checked_methods};
use super::limits::{self, Limit};
use super::special::{MODERATE, beta_term, ln_beta, ln_ratio, times_log};
use super::special_incomplete::beta_log_tail;
use super::tail::Tail;
use super::validity::is_positive;
use super::{Distribution, Support, variates};
use crate::random::Random;

/// `Beta(a, b)`, with mean `a / (a + b)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Beta(pub f64, pub f64);

impl Formulas for Beta {
    #[inline]
    fn is_valid(&self) -> bool {
        let Self(a, b) = *self;
        is_positive(a) && is_positive(b)
    }

    #[inline]
    fn domain(&self) -> Support {
        Support::Unit
    }

    #[inline]
    fn log_density_inside(&self, x: f64) -> f64 {
        let Self(a, b) = *self;
        let log = x.ln();
        let log_rest = (-x).ln_1p();
        if a.min(b) < MODERATE || x == 0.0 || x == 1.0 {
            times_log(a - 1.0, log) + times_log(b - 1.0, log_rest) - ln_beta(a, b)
        } else {
            beta_term(a, b, x, 1.0 - x) - log - log_rest
        }
    }

    #[inline]
    fn log_tail_inside(&self, x: f64, tail: Tail) -> f64 {
        let Self(a, b) = *self;
        beta_log_tail(a, b, x, 1.0 - x, tail)
    }

    fn variate(&self, random: &mut Random) -> f64 {
        let Self(a, b) = *self;
        variates::beta(a, b, random)
    }

    fn limit(&self) -> Option<Limit> {
        limits::of_weights(self.0, self.1, 1.0)
    }
}

impl Distribution for Beta {
    fn noise_free(&self) -> f64 {
        self.0 / (self.0 + self.1)
    }

    checked_methods!();

    #[inline]
    fn centre_and_spread(&self) -> Option<(f64, f64)> {
        let [a, b] = [self.0, self.1].map(super::special::log_gamma_moments);
        Some((a.0 - b.0, (a.1 + b.1).sqrt()))
    }
}

/// `Uniform(low, high)`, with finite ends and `low < high`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Uniform(pub f64, pub f64);

impl Formulas for Uniform {
    #[inline]
    fn is_valid(&self) -> bool {
        let Self(low, high) = *self;
        is_positive(high - low)
    }

    #[inline]
    fn domain(&self) -> Support {
        let Self(low, high) = *self;
        Support::Interval(low, high)
    }

    #[inline]
    fn log_density_inside(&self, _: f64) -> f64 {
        let Self(low, high) = *self;
        -(high - low).ln()
    }

    #[inline]
    fn log_tail_inside(&self, x: f64, tail: Tail) -> f64 {
        let Self(low, high) = *self;
        tail.given_masses(x - low, high - x)
    }

    fn variate(&self, random: &mut Random) -> f64 {
        let Self(low, high) = *self;
        low + (high - low) * random.uniform()
    }

    fn limit(&self) -> Option<Limit> {
        (self.0 == self.1 && self.0.is_finite()).then_some(Limit::Point(self.0))
    }
}

impl Distribution for Uniform {
    fn noise_free(&self) -> f64 {
        self.0.midpoint(self.1)
    }

    checked_methods!();
}

/// `LogUniform(low, high)`: its logarithm is uniform between those of the ends, `0 < low < high`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LogUniform(pub f64, pub f64);

impl Formulas for LogUniform {
    #[inline]
    fn is_valid(&self) -> bool {
        let Self(low, high) = *self;
        is_positive(low) && is_positive(high - low)
    }

    #[inline]
    fn domain(&self) -> Support {
        Support::Positive
    }

    #[inline]
    fn log_density_inside(&self, x: f64) -> f64 {
        let Self(low, high) = *self;
        if x < low || x > high { f64::NEG_INFINITY } else { -x.ln() - ln_ratio(high, low).ln() }
    }

    #[inline]
    fn log_tail_inside(&self, x: f64, tail: Tail) -> f64 {
        let Self(low, high) = *self;
        let x = x.clamp(low, high);
        tail.given_masses(ln_ratio(x, low), ln_ratio(high, x))
    }

    fn variate(&self, random: &mut Random) -> f64 {
        let Self(low, high) = *self;
        (low.ln() + ln_ratio(high, low) * random.uniform()).exp().clamp(low, high)
    }
}

impl Distribution for LogUniform {
    checked_methods!();
}

//! A distribution restricted to a range.

use std::f64::consts::{LN_2, PI};

use super::arguments::Number;
use super::ends::Unrounded;
use super::special::{log_add_exp, log_diff_exp};
use super::tail::Tail;
use super::terms::Term;
use super::{Distribution, Support};
use crate::random::Random;

/// Inversion costs 64 evaluations of the CDF, so about as many draws are worth trying first.
const MOST_REJECTIONS: u32 = 64;

/// `Truncated(distribution, lower, upper)`: restricted to a range, and renormalised.
///
/// Both ends are included, and either may be infinite. The distribution needs a CDF, unless it is
/// improper, in which case it is only restricted. An empty range has density 0 and NaN draws.
///
/// ```
/// # use lwmcmc_dist::distributions::*;
/// let at_least_one = Truncated(Poisson(2.0), 1, f64::INFINITY);
/// assert_eq!(at_least_one.log_density(0.0), f64::NEG_INFINITY);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Truncated<D, L = f64, U = f64>(pub D, pub L, pub U);

impl<D: Distribution, L: Number, U: Number> Truncated<D, L, U> {
    /// The range as (below, upper], which is the form that a CDF measures.
    #[inline]
    fn half_open(&self) -> (f64, f64) {
        (self.0.support().just_below(self.1.real()), self.2.real())
    }

    #[inline]
    fn contains(&self, x: f64) -> bool {
        !(x < self.1.real() || x > self.2.real() || self.0.support() == Support::Circle && x.abs() > PI)
    }

    /// ln P(below < X ≤ upper), from whichever tails are small.
    #[inline]
    fn log_mass(&self, (below, upper): (f64, f64)) -> f64 {
        match (below == f64::NEG_INFINITY, upper == f64::INFINITY) {
            (true, true) => 0.0,
            (true, false) => self.0.log_cdf(upper),
            (false, true) => self.0.log_survival(below),
            (false, false) => match self.0.log_cdf(below) {
                log_below if log_below < -LN_2 => log_diff_exp(self.0.log_cdf(upper), log_below),
                _ => log_diff_exp(self.0.log_survival(below), self.0.log_survival(upper)),
            },
        }
    }

    /// ln of what the inner density is divided by.
    #[inline]
    #[doc(hidden)]
    pub fn log_divisor(&self) -> f64 {
        if self.0.is_proper() { self.log_mass(self.half_open()) } else { 0.0 }
    }

    /// The sum of the log densities of `values`, given [that](Self::log_divisor).
    #[inline(always)]
    #[doc(hidden)]
    pub fn sum_divided_by(&self, values: &[f64], log_divisor: f64) -> f64 {
        let is_inside = values.iter().all(|&x| self.contains(x));
        self.renormalise(self.0.sum_log_densities(values), values.len() as f64, is_inside, log_divisor)
    }

    /// Divides the inner density of `count` values by the mass of the range.
    #[inline]
    fn renormalise(&self, log_density: f64, count: f64, is_inside: bool, log_mass: f64) -> f64 {
        if log_density.is_nan() || log_mass.is_nan() || self.1.real().is_nan() || self.2.real().is_nan() {
            f64::NAN
        } else if !is_inside || log_mass == f64::NEG_INFINITY {
            f64::NEG_INFINITY
        } else {
            log_density - count * log_mass
        }
    }

    fn log_tail(&self, x: f64, tail: Tail) -> f64 {
        let (below, upper) = self.half_open();
        let total = self.log_mass((below, upper));
        if !(total.is_finite() && below < upper && self.0.is_proper()) || x.is_nan() {
            return f64::NAN;
        }
        let x = x.clamp(below, upper);
        let left = self.log_mass((below, x));
        let right = self.log_mass((x, upper));
        if left < right { tail.given_lower(left - total) } else { tail.given_upper(right - total) }
    }

    /// The point that has the mass `log_share` between itself and one end of the range.
    fn invert(&self, log_share: f64) -> f64 {
        let (below, upper) = self.half_open();
        let is_whole = self.0.support().is_whole();
        let snap = |x: f64| if is_whole { x.floor() } else { x };
        let log_below = self.0.log_cdf(below);
        snap(if log_below < -LN_2 {
            let target = log_add_exp(log_below, log_share);
            least_where(below, upper, |x| self.0.log_cdf(snap(x)) >= target)
        } else {
            let target = log_add_exp(self.0.log_survival(upper), log_share);
            least_where(below, upper, |x| self.0.log_survival(snap(x)) <= target)
        })
    }
}

/// The least finite number in (low, high] at which an increasing condition holds. Halving the
/// count of floats, and not the distance, ends within 64 steps at any scale.
fn least_where(low: f64, high: f64, holds: impl Fn(f64) -> bool) -> f64 {
    let rank = |x: f64| x.abs().to_bits() as i64 * if x < 0.0 { -1 } else { 1 };
    let number = |rank: i64| f64::from_bits(rank.unsigned_abs()).copysign(rank as f64);
    let mut low = rank(low);
    let mut high = rank(high.min(f64::MAX));
    while low + 1 < high {
        let middle = low.midpoint(high);
        if holds(number(middle)) { high = middle } else { low = middle }
    }
    number(high)
}

impl<D: Distribution, L: Number, U: Number> Distribution for Truncated<D, L, U> {
    fn noise_free(&self) -> f64 {
        self.0.noise_free()
    }

    #[inline]
    fn log_density(&self, x: f64) -> f64 {
        self.renormalise(self.0.log_density(x), 1.0, self.contains(x), self.log_divisor())
    }

    fn draw(&self, random: &mut Random) -> f64 {
        let log_mass = self.log_mass(self.half_open());
        if !(log_mass.is_finite() && self.0.is_proper()) {
            return f64::NAN;
        }
        if log_mass.exp() * f64::from(MOST_REJECTIONS) > 1.0 {
            let mut draws = (0..MOST_REJECTIONS).map(|_| self.0.draw(random));
            if let Some(x) = draws.find(|&x| self.contains(x)) {
                return x;
            }
        }
        self.invert(log_mass + random.uniform().ln())
    }

    #[inline]
    fn support(&self) -> Support {
        let lower = self.1.real();
        let upper = self.2.real();
        match self.0.support() {
            Support::Interval(low, high) => Support::Interval(low.max(lower), high.min(upper)),
            Support::Circle => Support::Interval(lower.max(-PI), upper.min(PI)),
            Support::Integers(low, high) => Support::Integers(low.max(lower.ceil()), high.min(upper.floor())),
            support => support,
        }
    }

    fn log_cdf(&self, x: f64) -> f64 {
        self.log_tail(x, Tail::Lower)
    }

    fn log_survival(&self, x: f64) -> f64 {
        self.log_tail(x, Tail::Upper)
    }

    #[inline]
    fn is_proper(&self) -> bool {
        self.0.is_proper()
    }

    fn add_fisher_terms(&self, values: &[f64], terms: &mut Vec<Term>) -> bool {
        terms.push(Term::linear(self.log_mass(self.half_open()), -(values.len() as f64), 0.0));
        self.0.add_fisher_terms(values, terms)
    }

    fn is_censored(&self) -> bool {
        self.0.is_censored()
    }

    fn log_density_unrounded(&self, rounded: f64, exact: Unrounded) -> f64 {
        match self.contains(rounded) {
            true => {
                self.renormalise(self.0.log_density_unrounded(rounded, exact), 1.0, true, self.log_divisor())
            }
            false => f64::NEG_INFINITY,
        }
    }

    #[inline]
    fn sum_log_densities(&self, values: &[f64]) -> f64 {
        self.sum_divided_by(values, self.log_divisor())
    }
}

//! A distribution seen through an instrument with limits.

use super::arguments::Number;
use super::terms::Term;
use super::{Distribution, Support};
use crate::random::Random;

/// `Censored(distribution, lower, upper)`: a value at or beyond an end counts the whole mass of
/// that tail, and draws are clamped to the ends.
///
/// Either end may be infinite, and `lower < upper`. The distribution needs a CDF.
///
/// ```
/// # use lwmcmc_dist::distributions::*;
/// let reading = Censored(Normal(0.0, 1.0), 0.0, f64::INFINITY);
/// assert_eq!(reading.log_density(0.0), 0.5f64.ln());
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Censored<D, L = f64, U = f64>(pub D, pub L, pub U);

impl<D: Distribution, L: Number, U: Number> Censored<D, L, U> {
    #[inline]
    fn ends(&self) -> Option<(f64, f64)> {
        let lower = self.1.real();
        let upper = self.2.real();
        (lower < upper).then_some((lower, upper))
    }

    /// The point at which the inner distribution has the tails that this one has at `x`.
    fn uncensor(&self, x: f64) -> f64 {
        match self.ends() {
            None => f64::NAN,
            Some((lower, _)) if x < lower => f64::NEG_INFINITY,
            Some((_, upper)) if x >= upper => f64::INFINITY,
            Some(_) => x,
        }
    }
}

impl<D: Distribution, L: Number, U: Number> Distribution for Censored<D, L, U> {
    fn noise_free(&self) -> f64 {
        self.0.noise_free()
    }

    #[inline]
    fn log_density(&self, x: f64) -> f64 {
        match self.ends() {
            None => f64::NAN,
            Some((lower, _)) if x <= lower => self.0.log_cdf(lower),
            Some((_, upper)) if x >= upper => self.0.log_survival(self.0.support().just_below(upper)),
            Some(_) => self.0.log_density(x),
        }
    }

    fn draw(&self, random: &mut Random) -> f64 {
        self.ends().map_or(f64::NAN, |(lower, upper)| self.0.draw(random).clamp(lower, upper))
    }

    #[inline]
    fn support(&self) -> Support {
        let clamp = |x: f64| x.max(self.1.real()).min(self.2.real());
        match self.0.support() {
            Support::Interval(low, high) => Support::Interval(clamp(low), clamp(high)),
            Support::Integers(low, high) => Support::Integers(clamp(low), clamp(high)),
            support => support,
        }
    }

    fn log_cdf(&self, x: f64) -> f64 {
        self.0.log_cdf(self.uncensor(x))
    }

    fn log_survival(&self, x: f64) -> f64 {
        self.0.log_survival(self.uncensor(x))
    }

    fn add_fisher_terms(&self, values: &[f64], terms: &mut Vec<Term>) -> bool {
        values.iter().all(|&x| {
            if self.1.real() < x && x < self.2.real() {
                return self.0.add_fisher_terms(&[x], terms);
            }
            // A normal tail's log falls with half the square of its distance, which sets the curvature.
            let log_mass = self.log_density(x);
            terms.push(Term::linear(log_mass, 1.0, (-2.0 * log_mass).max(1e-3).recip()));
            true
        })
    }

    fn is_censored(&self) -> bool {
        let (low, high) = self.0.support().ends();
        self.0.is_censored() || self.1.real() > low || self.2.real() < high
    }

    #[inline]
    fn is_proper(&self) -> bool {
        self.0.is_proper()
    }
}

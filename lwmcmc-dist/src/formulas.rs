//! The checks that all the named distributions share, so that each states only its formulas.

use super::Support;
use super::limits::{self, Limit};
use super::tail::Tail;
use super::validity::is_whole;
use crate::random::Random;

/// The formulas may assume valid arguments, and a finite x of the domain.
pub(super) trait Formulas {
    fn is_valid(&self) -> bool;
    fn domain(&self) -> Support;
    fn log_density_inside(&self, x: f64) -> f64;
    fn log_tail_inside(&self, x: f64, tail: Tail) -> f64;
    fn variate(&self, random: &mut Random) -> f64;

    /// What it tends to, if its arguments are not valid only because one has reached 0 or infinity.
    fn limit(&self) -> Option<Limit> {
        None
    }

    #[inline(always)]
    fn checked_log_density(&self, x: f64) -> f64 {
        let (low, high) = self.domain().ends();
        if !self.is_valid() || x.is_nan() {
            limits::log_density(self.limit(), self.domain().is_whole(), x)
        } else if x < low || x > high || x.is_infinite() || self.domain().is_whole() && !is_whole(x) {
            f64::NEG_INFINITY
        } else {
            self.log_density_inside(x)
        }
    }

    #[inline]
    fn checked_log_tail(&self, x: f64, tail: Tail) -> f64 {
        let domain = self.domain();
        let (low, high) = domain.ends();
        if !self.is_valid() || x.is_nan() {
            limits::log_tail(self.limit(), x, tail)
        } else if x >= high {
            tail.given_upper(f64::NEG_INFINITY)
        } else if x <= domain.just_below(low) || x < low {
            tail.given_lower(f64::NEG_INFINITY)
        } else {
            self.log_tail_inside(if domain.is_whole() { x.floor() } else { x }, tail)
        }
    }

    /// A draw that rounds to an open end is moved inside, where its transform is finite.
    #[inline]
    fn checked_draw(&self, random: &mut Random) -> f64 {
        if !self.is_valid() {
            return limits::draw(self.limit(), random);
        }
        let (low, high) = match self.domain() {
            Support::Positive => (f64::MIN_POSITIVE, f64::MAX),
            Support::Unit => (f64::MIN_POSITIVE, 1.0f64.next_down()),
            domain => domain.ends(),
        };
        self.variate(random).clamp(low.max(f64::MIN), high.min(f64::MAX))
    }
}

/// The methods of `Distribution` that follow from [`Formulas`].
macro_rules! checked_methods {
    () => {
        #[inline(always)]
        fn log_density(&self, x: f64) -> f64 {
            self.checked_log_density(x)
        }

        #[inline]
        fn draw(&self, random: &mut Random) -> f64 {
            self.checked_draw(random)
        }

        #[inline]
        fn add_fisher_terms(&self, values: &[f64], terms: &mut Vec<super::terms::Term>) -> bool {
            super::terms::Scored::add_terms(self, values, terms)
        }

        #[inline]
        fn support(&self) -> Support {
            self.domain()
        }

        #[inline]
        fn log_cdf(&self, x: f64) -> f64 {
            self.checked_log_tail(x, Tail::Lower)
        }

        #[inline]
        fn log_survival(&self, x: f64) -> f64 {
            self.checked_log_tail(x, Tail::Upper)
        }
    };
}
pub(super) use checked_methods;

//! The checks that all the named distributions share, so that each states only its formulas.

use super::Support;
use super::limits::{self, Limit};
use super::special::log_complement;
use crate::random::Random;

/// P(X ≤ x) or P(X > x).
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Tail {
    Lower,
    Upper,
}

impl Tail {
    /// The log of this tail, from the log of the lower one.
    #[inline]
    pub fn given_lower(self, log_lower: f64) -> f64 {
        if self == Self::Lower { log_lower } else { log_complement(log_lower) }
    }

    /// The log of this tail, from the log of the upper one.
    #[inline]
    pub fn given_upper(self, log_upper: f64) -> f64 {
        self.opposite().given_lower(log_upper)
    }

    /// The log of this tail, from the masses on either side in any one unit.
    pub fn given_masses(self, below: f64, above: f64) -> f64 {
        let total = below + above;
        if below < above {
            self.given_lower((below / total).ln())
        } else {
            self.given_upper((above / total).ln())
        }
    }

    #[inline]
    pub fn opposite(self) -> Self {
        if self == Self::Lower { Self::Upper } else { Self::Lower }
    }

    /// The point whose lower tail equals this tail of `z`, under a law symmetric about 0.
    #[inline]
    pub fn reflect(self, z: f64) -> f64 {
        if self == Self::Lower { z } else { -z }
    }
}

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

#[inline]
pub(super) fn is_positive(x: f64) -> bool {
    x > 0.0 && x < f64::INFINITY
}

#[inline]
pub(super) fn is_probability(p: f64) -> bool {
    (0.0..=1.0).contains(&p)
}

/// The cast spares a library call on processors with no rounding instruction.
#[inline]
pub(super) fn is_whole(x: f64) -> bool {
    x as i64 as f64 == x || x.abs() > 1e18 && x.is_finite()
}

/// Whether `values` are at least 0 and sum to 1, to Stan's tolerance.
#[inline]
pub(super) fn is_simplex(values: &[f64]) -> bool {
    values.iter().all(|&value| value >= 0.0) && (values.iter().sum::<f64>() - 1.0).abs() <= 1e-8
}

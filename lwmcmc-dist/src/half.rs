//! The sizes of variables that are symmetric about 0.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2};

use super::formulas::{Formulas, checked_methods};
use super::limits::{self, Limit};
use super::real::student_log_tail_of_size;
use super::special::normal_log_cdf;
use super::tail::Tail;
use super::validity::is_positive;
use super::{Cauchy, Distribution, Normal, StudentT, Support};
use crate::random::Random;

/// `HalfNormal(sd)`: the size of a `Normal(0, sd)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HalfNormal(pub f64);

impl Formulas for HalfNormal {
    #[inline]
    fn is_valid(&self) -> bool {
        let Self(sd) = *self;
        is_positive(sd)
    }

    #[inline]
    fn domain(&self) -> Support {
        Support::Positive
    }

    #[inline]
    fn log_density_inside(&self, x: f64) -> f64 {
        let Self(sd) = *self;
        LN_2 + Normal(0.0, sd).log_density_inside(x)
    }

    #[inline]
    fn log_tail_inside(&self, x: f64, tail: Tail) -> f64 {
        let Self(sd) = *self;
        let z = x / sd;
        if z < 1.0 {
            tail.given_lower(libm::erf(z * FRAC_1_SQRT_2).ln())
        } else {
            tail.given_upper(LN_2 + normal_log_cdf(-z))
        }
    }

    fn variate(&self, random: &mut Random) -> f64 {
        let Self(sd) = *self;
        sd * random.normal().abs()
    }

    fn limit(&self) -> Option<Limit> {
        limits::of_scale(self.0)
    }
}

impl Distribution for HalfNormal {
    checked_methods!();
}

/// `HalfStudentT(nu, scale)`: the size of a `StudentT(nu, 0, scale)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HalfStudentT(pub f64, pub f64);

impl Formulas for HalfStudentT {
    #[inline]
    fn is_valid(&self) -> bool {
        let Self(nu, scale) = *self;
        is_positive(nu) && is_positive(scale)
    }

    #[inline]
    fn domain(&self) -> Support {
        Support::Positive
    }

    #[inline]
    fn log_density_inside(&self, x: f64) -> f64 {
        let Self(nu, scale) = *self;
        LN_2 + StudentT(nu, 0.0, scale).log_density_inside(x)
    }

    #[inline]
    fn log_tail_inside(&self, x: f64, tail: Tail) -> f64 {
        let Self(nu, scale) = *self;
        student_log_tail_of_size(nu, x / scale, tail)
    }

    fn variate(&self, random: &mut Random) -> f64 {
        let Self(nu, scale) = *self;
        StudentT(nu, 0.0, scale).variate(random).abs()
    }

    fn limit(&self) -> Option<Limit> {
        match *self {
            Self(f64::INFINITY, scale) => Some(Limit::Other(Box::new(HalfNormal(scale)))),
            Self(nu, scale) => limits::of_scale(scale).filter(|_| nu > 0.0),
        }
    }
}

impl Distribution for HalfStudentT {
    checked_methods!();
}

/// `HalfCauchy(scale)`: the size of a `Cauchy(0, scale)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HalfCauchy(pub f64);

impl Formulas for HalfCauchy {
    #[inline]
    fn is_valid(&self) -> bool {
        let Self(scale) = *self;
        is_positive(scale)
    }

    #[inline]
    fn domain(&self) -> Support {
        Support::Positive
    }

    #[inline]
    fn log_density_inside(&self, x: f64) -> f64 {
        let Self(scale) = *self;
        LN_2 + Cauchy(0.0, scale).log_density_inside(x)
    }

    #[inline]
    fn log_tail_inside(&self, x: f64, tail: Tail) -> f64 {
        let Self(scale) = *self;
        tail.given_masses(x.atan2(scale), scale.atan2(x))
    }

    fn variate(&self, random: &mut Random) -> f64 {
        let Self(scale) = *self;
        Cauchy(0.0, scale).variate(random).abs()
    }

    fn limit(&self) -> Option<Limit> {
        limits::of_scale(self.0)
    }
}

impl Distribution for HalfCauchy {
    checked_methods!();
}

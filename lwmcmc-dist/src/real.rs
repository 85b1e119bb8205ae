//! Distributions on the whole line.

use std::f64::consts::{LN_2, PI};

use super::chunks::sum_by_chunks;
use super::formulas::{Formulas, checked_methods};
use super::limits::{self, Limit};
use super::special::{LN_ROOT_TAU, ln_1p_square, ln_beta, log_add_exp, normal_log_cdf, student_log_peak};
use super::special_incomplete::beta_log_tail;
use super::tail::Tail;
use super::terms::Term;
use super::validity::is_positive;
use super::{Distribution, Groups, Support, gaussian_scores, reductions, single_normals, variates};
use crate::random::Random;

/// `Normal(mean, sd)`.
///
/// ```
/// # use lwmcmc_dist::distributions::*;
/// assert_eq!(Normal(1.0, 5.0).cdf(1.0), 0.5);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Normal(pub f64, pub f64);

impl Formulas for Normal {
    #[inline]
    fn is_valid(&self) -> bool {
        let Self(mean, sd) = *self;
        mean.is_finite() && is_positive(sd)
    }

    #[inline]
    fn domain(&self) -> Support {
        Support::Real
    }

    #[inline]
    fn log_density_inside(&self, x: f64) -> f64 {
        let Self(mean, sd) = *self;
        let z = (x - mean) / sd;
        -0.5 * z * z - (sd.ln() + LN_ROOT_TAU)
    }

    #[inline]
    fn log_tail_inside(&self, x: f64, tail: Tail) -> f64 {
        let Self(mean, sd) = *self;
        normal_log_cdf(tail.reflect((x - mean) / sd))
    }

    fn variate(&self, random: &mut Random) -> f64 {
        let Self(mean, sd) = *self;
        mean + sd * random.normal()
    }

    fn limit(&self) -> Option<Limit> {
        limits::of_location(self.0, self.1)
    }
}

impl Distribution for Normal {
    fn noise_free(&self) -> f64 {
        self.0
    }

    checked_methods!();

    #[inline]
    fn centre_and_spread(&self) -> Option<(f64, f64)> {
        Some((self.0, self.1))
    }

    #[inline]
    fn write_log_densities(&self, values: &[f64], densities: &mut [f64]) {
        let Self(mean, sd) = *self;
        let peak = self.log_density(mean);
        for (density, &x) in densities.iter_mut().zip(values) {
            let z = (x - mean) / sd;
            *density = peak - 0.5 * z * z;
        }
    }

    #[inline(always)]
    fn sum_log_densities(&self, values: &[f64]) -> f64 {
        single_normals::of_one_law(values, *self)
    }

    #[inline]
    fn log_likelihood(groups: &Groups, at: impl FnMut(usize) -> Self) -> f64 {
        single_normals::log_likelihood(groups, at)
    }

    #[inline]
    fn score(groups: &Groups, at: impl FnMut(usize) -> Self, terms: &mut Vec<Term>) -> (f64, bool) {
        gaussian_scores::score(
            groups,
            at,
            |d| [d.0, d.1],
            gaussian_scores::normal,
            |[centre, sd]| Self(centre, sd),
            terms,
        )
    }
}

/// `StudentT(nu, location, scale)`, with `nu` degrees of freedom.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StudentT(pub f64, pub f64, pub f64);

impl Formulas for StudentT {
    #[inline]
    fn is_valid(&self) -> bool {
        let Self(nu, location, scale) = *self;
        is_positive(nu) && location.is_finite() && is_positive(scale)
    }

    #[inline]
    fn domain(&self) -> Support {
        Support::Real
    }

    #[inline]
    fn log_density_inside(&self, x: f64) -> f64 {
        let Self(nu, location, scale) = *self;
        student_log_peak(nu) - scale.ln() - 0.5 * (nu + 1.0) * ln_1p_square(x - location, scale * nu.sqrt())
    }

    #[inline]
    fn log_tail_inside(&self, x: f64, tail: Tail) -> f64 {
        let Self(nu, location, scale) = *self;
        let z = tail.reflect((x - location) / scale);
        let beyond = student_log_tail_of_size(nu, z, Tail::Upper) - LN_2;
        if z < 0.0 { beyond } else { Tail::Upper.given_lower(beyond) }
    }

    fn variate(&self, random: &mut Random) -> f64 {
        let Self(nu, location, scale) = *self;
        let log_precision = variates::log_gamma(0.5 * nu, random) - (0.5 * nu).ln();
        location + scale * random.normal() * (-0.5 * log_precision).exp()
    }

    fn limit(&self) -> Option<Limit> {
        match *self {
            Self(f64::INFINITY, location, scale) => Some(Limit::Other(Box::new(Normal(location, scale)))),
            Self(nu, location, scale) => limits::of_location(location, scale).filter(|_| nu > 0.0),
        }
    }
}

impl Distribution for StudentT {
    fn noise_free(&self) -> f64 {
        self.1
    }

    checked_methods!();

    #[inline]
    fn centre_and_spread(&self) -> Option<(f64, f64)> {
        Some((self.1, self.2))
    }

    #[inline]
    fn write_log_densities(&self, values: &[f64], densities: &mut [f64]) {
        let Self(nu, location, scale) = *self;
        let peak = self.log_density(location);
        let width = scale * nu.sqrt();
        for (density, &x) in densities.iter_mut().zip(values) {
            *density = peak - 0.5 * (nu + 1.0) * ln_1p_square(x - location, width);
        }
    }

    #[inline]
    fn log_likelihood(groups: &Groups, at: impl FnMut(usize) -> Self) -> f64 {
        sum_by_chunks(
            groups,
            at,
            |d| [d.0, d.1, d.2],
            reductions::student,
            |[nu, location, scale]| Self(nu, location, scale),
        )
    }
}

/// The log of a tail of |T| at |z|, for a standard Student t.
pub(super) fn student_log_tail_of_size(nu: f64, z: f64, tail: Tail) -> f64 {
    let half = 0.5 * nu;
    let size = z.abs() / nu.sqrt();
    // The square of either extreme is out of range, and there the leading term is exact.
    if size > 1e100 {
        tail.given_upper(-nu * size.ln() - half.ln() - ln_beta(half, 0.5))
    } else if size < 1e-150 && z.abs() < 1e-8 {
        tail.given_lower(LN_2 + z.abs().ln() + student_log_peak(nu))
    } else {
        let square = size * size;
        beta_log_tail(0.5, half, square / (1.0 + square), 1.0 / (1.0 + square), tail)
    }
}

/// `Cauchy(location, scale)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cauchy(pub f64, pub f64);

impl Formulas for Cauchy {
    #[inline]
    fn is_valid(&self) -> bool {
        let Self(location, scale) = *self;
        location.is_finite() && is_positive(scale)
    }

    #[inline]
    fn domain(&self) -> Support {
        Support::Real
    }

    #[inline]
    fn log_density_inside(&self, x: f64) -> f64 {
        let Self(location, scale) = *self;
        // Beside the constants, the digits that `ln_1p_square` restores are lost again.
        let z = (x - location) / scale;
        -PI.ln()
            - scale.ln()
            - if z.abs() < 1e100 { (1.0 + z * z).ln() } else { ln_1p_square(x - location, scale) }
    }

    #[inline]
    fn log_tail_inside(&self, x: f64, tail: Tail) -> f64 {
        let Self(location, scale) = *self;
        tail.given_masses(scale.atan2(location - x), scale.atan2(x - location))
    }

    fn variate(&self, random: &mut Random) -> f64 {
        let Self(location, scale) = *self;
        location + scale * (PI * (random.uniform() - 0.5)).tan()
    }

    fn limit(&self) -> Option<Limit> {
        limits::of_location(self.0, self.1)
    }
}

impl Distribution for Cauchy {
    fn noise_free(&self) -> f64 {
        self.0
    }

    checked_methods!();

    #[inline]
    fn centre_and_spread(&self) -> Option<(f64, f64)> {
        Some((self.0, self.1))
    }

    #[inline]
    fn log_likelihood(groups: &Groups, at: impl FnMut(usize) -> Self) -> f64 {
        sum_by_chunks(
            groups,
            at,
            |d| [1.0, d.0, d.1],
            reductions::student,
            |[_, location, scale]| Self(location, scale),
        )
    }
}

/// `Laplace(location, scale)`, Stan's `double_exponential`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Laplace(pub f64, pub f64);

impl Formulas for Laplace {
    #[inline]
    fn is_valid(&self) -> bool {
        let Self(location, scale) = *self;
        location.is_finite() && is_positive(scale)
    }

    #[inline]
    fn domain(&self) -> Support {
        Support::Real
    }

    #[inline]
    fn log_density_inside(&self, x: f64) -> f64 {
        let Self(location, scale) = *self;
        -(x - location).abs() / scale - (scale.ln() + LN_2)
    }

    #[inline]
    fn log_tail_inside(&self, x: f64, tail: Tail) -> f64 {
        let Self(location, scale) = *self;
        let z = (x - location) / scale;
        if z < 0.0 { tail.given_lower(z - LN_2) } else { tail.given_upper(-z - LN_2) }
    }

    fn variate(&self, random: &mut Random) -> f64 {
        let Self(location, scale) = *self;
        location + scale * (random.uniform() / random.uniform()).ln()
    }

    fn limit(&self) -> Option<Limit> {
        limits::of_location(self.0, self.1)
    }
}

impl Distribution for Laplace {
    fn noise_free(&self) -> f64 {
        self.0
    }

    checked_methods!();

    #[inline]
    fn centre_and_spread(&self) -> Option<(f64, f64)> {
        Some((self.0, std::f64::consts::SQRT_2 * self.1))
    }
}

/// `Logistic(location, scale)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Logistic(pub f64, pub f64);

impl Formulas for Logistic {
    #[inline]
    fn is_valid(&self) -> bool {
        let Self(location, scale) = *self;
        location.is_finite() && is_positive(scale)
    }

    #[inline]
    fn domain(&self) -> Support {
        Support::Real
    }

    #[inline]
    fn log_density_inside(&self, x: f64) -> f64 {
        let Self(location, scale) = *self;
        let size = (x - location).abs() / scale;
        -size - 2.0 * (-size).exp().ln_1p() - scale.ln()
    }

    #[inline]
    fn log_tail_inside(&self, x: f64, tail: Tail) -> f64 {
        let Self(location, scale) = *self;
        -log_add_exp(0.0, -tail.reflect((x - location) / scale))
    }

    fn variate(&self, random: &mut Random) -> f64 {
        let Self(location, scale) = *self;
        let u = random.uniform();
        location + scale * (u / (1.0 - u)).ln()
    }

    fn limit(&self) -> Option<Limit> {
        limits::of_location(self.0, self.1)
    }
}

impl Distribution for Logistic {
    fn noise_free(&self) -> f64 {
        self.0
    }

    checked_methods!();
}

/// The improper prior with log density 0 everywhere. It has no CDF, and its draws are NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Flat;

impl Distribution for Flat {
    #[inline]
    fn log_density(&self, _: f64) -> f64 {
        0.0
    }

    fn draw(&self, _: &mut Random) -> f64 {
        f64::NAN
    }

    #[inline]
    fn is_proper(&self) -> bool {
        false
    }
}

//! The distribution that every chart has in its own standard coordinates.

use std::f64::consts::PI;

use rand::Rng;
use rand_distr::ChiSquared;

use crate::lanes::Lanes;
use crate::random::Random;

/// A small share of very heavy tails bounds how long a chain can stick where the fit is poor.
const HEAVY_SHARE: f64 = 0.04;
const HEAVY_FREEDOM: f64 = 3.0;
const HEAVY_VARIANCE: f64 = 1.5;

/// A spherical Student distribution.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Student {
    freedom: f64,
    /// The degrees of freedom times the squared scale.
    spread: f64,
    dimension: f64,
    log_constant: f64,
}

impl Student {
    fn new(freedom: f64, variance: f64, dimension: f64) -> Self {
        let spread = freedom * variance;
        let log_constant = libm::lgamma(0.5 * (freedom + dimension))
            - libm::lgamma(0.5 * freedom)
            - 0.5 * dimension * (PI * spread).ln();
        Self { freedom, spread, dimension, log_constant }
    }

    #[inline(always)]
    pub fn log_densities(&self, squared_radius: Lanes) -> Lanes {
        (squared_radius * (1.0 / self.spread) + 1.0).ln() * (-0.5 * (self.freedom + self.dimension))
            + self.log_constant
    }

    pub fn log_density(&self, squared_radius: f64) -> f64 {
        self.log_constant - 0.5 * (self.freedom + self.dimension) * (squared_radius / self.spread).ln_1p()
    }

    /// The weight that EM gives a point at this radius.
    #[inline(always)]
    pub fn influence(&self, squared_radius: Lanes) -> Lanes {
        Lanes::splat(self.freedom + self.dimension) / (squared_radius + self.spread)
    }

    /// A Student is a Gaussian of random scale. This draws the scale, given a point's radius.
    pub fn draw_scale_at(&self, squared_radius: f64, random: &mut Random) -> f64 {
        ((self.spread + squared_radius) / chi_squared(self.freedom + self.dimension, random)).sqrt()
    }

    fn draw_scale(&self, random: &mut Random) -> f64 {
        (self.spread / chi_squared(self.freedom, random)).sqrt()
    }
}

fn chi_squared(freedom: f64, random: &mut Random) -> f64 {
    ChiSquared::new(freedom).map_or(f64::NAN, |distribution| random.sample(distribution))
}

/// A Student core, which is fitted, mixed with a little of a much heavier one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tails {
    pub core: Student,
    heavy: Student,
}

impl Tails {
    pub fn new(dimension: usize) -> Self {
        let dimension = dimension as f64;
        // With fixed degrees of freedom, a Student's radii stray ever further from a Gaussian's as
        // the dimension grows, and its draws are refused.
        let core = Student::new(8.0 + 1.5 * dimension, 1.0, dimension);
        Self { core, heavy: Student::new(HEAVY_FREEDOM, HEAVY_VARIANCE, dimension) }
    }

    #[inline(always)]
    pub fn log_densities(&self, squared_radius: Lanes) -> Lanes {
        let heavy = self.heavy.log_densities(squared_radius);
        let ratio = (self.core.log_densities(squared_radius) - heavy).exp();
        heavy + (ratio * (1.0 - HEAVY_SHARE) + HEAVY_SHARE).ln()
    }

    pub fn draw(&self, standard: &mut [f64], random: &mut Random) {
        let part = if random.uniform() < HEAVY_SHARE { &self.heavy } else { &self.core };
        let scale = part.draw_scale(random);
        standard.fill_with(|| scale * random.normal());
    }
}

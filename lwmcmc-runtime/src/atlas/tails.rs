//! The distribution that every chart has in its own standard coordinates.

use std::f64::consts::PI;
use std::ops::Mul;

use rand::Rng;
use rand_distr::ChiSquared;

use crate::lanes::Lanes;
use crate::random::Random;

/// A share of very heavy tails bounds how long a chain can stick where the fit is poor.
const HEAVY_SHARE: f64 = 0.13;
const HEAVY_VARIANCE: f64 = 2.0;

/// A spherical Student distribution. Its degrees of freedom and the dimension add up to an even
/// number, so that its density is a whole power and needs no logarithm or exponential.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Student {
    freedom: f64,
    /// The degrees of freedom times the squared scale.
    spread: f64,
    dimension: f64,
    power: u32,
    /// The log density where the squared radius equals the dimension, as it typically does.
    pub log_typical: f64,
}

impl Student {
    pub fn new(least_freedom: usize, variance: f64, dimension: usize) -> Self {
        let power = (least_freedom + dimension).div_ceil(2);
        let freedom = (2 * power - dimension) as f64;
        let dimension = dimension as f64;
        let spread = freedom * variance;
        let log_typical = libm::lgamma(power as f64)
            - libm::lgamma(0.5 * freedom)
            - 0.5 * dimension * (PI * spread).ln()
            - power as f64 * (dimension / spread).ln_1p();
        Self { freedom, spread, dimension, power: power as u32, log_typical }
    }

    pub fn freedom(&self) -> usize {
        self.freedom as usize
    }

    /// The square of its scale.
    pub fn variance(&self) -> f64 {
        self.spread / self.freedom
    }

    /// The weight that EM gives a point at this radius; 1 at the typical one.
    #[inline(always)]
    pub fn influence(&self, squared_radius: Lanes) -> Lanes {
        Lanes::splat(self.spread + self.dimension) / (squared_radius + self.spread)
    }

    /// The density over the typical one, from the influence.
    #[inline(always)]
    pub fn relative_density<T: Copy + Mul<Output = T>>(&self, influence: T) -> T {
        let mut result = influence;
        for bit in (0..self.power.ilog2()).rev() {
            result = result * result;
            if self.power >> bit & 1 == 1 {
                result = result * influence;
            }
        }
        result
    }

    /// The influence whose relative density is ten to this power.
    pub fn influence_for(&self, exponent: f64) -> f64 {
        10f64.powf(exponent / f64::from(self.power))
    }

    pub fn log_density(&self, squared_radius: f64) -> f64 {
        self.log_typical
            + f64::from(self.power) * ((self.spread + self.dimension) / (self.spread + squared_radius)).ln()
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

/// A Student core, which is fitted, mixed with a much heavier one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tails {
    pub core: Student,
    pub heavy: Student,
    pub heavy_share: f64,
    /// The heavy part's share, times its typical density over the core's.
    heavy_factor: f64,
}

impl Tails {
    pub fn new(dimension: usize) -> Self {
        // With fixed degrees of freedom, a Student's radii stray ever further from a Gaussian's as
        // the dimension grows, and its draws are refused.
        let core = Student::new(8 + 3 * dimension / 2, 1.0, dimension);
        Self::of(core, Student::new(3, HEAVY_VARIANCE, dimension), HEAVY_SHARE)
    }

    pub fn of(core: Student, heavy: Student, heavy_share: f64) -> Self {
        Self {
            core,
            heavy,
            heavy_share,
            heavy_factor: heavy_share * (heavy.log_typical - core.log_typical).exp(),
        }
    }

    /// The density over the core's typical one. Far out it underflows.
    #[inline(always)]
    pub fn relative_densities(&self, squared_radius: Lanes) -> Lanes {
        self.core.relative_density(self.core.influence(squared_radius)) * (1.0 - self.heavy_share)
            + self.heavy.relative_density(self.heavy.influence(squared_radius)) * self.heavy_factor
    }

    pub fn log_density(&self, squared_radius: f64) -> f64 {
        let core = self.core.log_density(squared_radius) + (1.0 - self.heavy_share).ln();
        let heavy = self.heavy.log_density(squared_radius) + self.heavy_share.ln();
        core.max(heavy) + (-(core - heavy).abs()).exp().ln_1p()
    }

    pub fn draw(&self, standard: &mut [f64], random: &mut Random) {
        let part = if random.uniform() < self.heavy_share { &self.heavy } else { &self.core };
        let scale = part.draw_scale(random);
        standard.fill_with(|| scale * random.normal());
    }
}

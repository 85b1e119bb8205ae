//! A chain of d Gaussians, each stretched along its own axis and meeting the next at a corner.

use std::f64::consts::TAU;

use lwmcmc::kernel::{Chance, GaussianStep, Kernel, LocalWeights, Weighted};
use lwmcmc::{Error, Random};

/// The standard normal's 90% quantile.
const CORNER: f64 = 1.281_551_565_544_600_4;
/// e to this power is lost when added to 1.
const NEGLIGIBLE: f64 = -37.0;

#[derive(Clone, Copy)]
pub struct Filament {
    d: usize,
    noise: f64,
    half_link: f64,
    log_constant: f64,
}

impl Filament {
    pub fn new(d: usize, variance: f64) -> Self {
        let noise = variance.sqrt();
        let log_constant = (noise / d as f64).ln() - 0.5 * d as f64 * TAU.ln();
        Self { d, noise, half_link: CORNER / noise, log_constant }
    }

    /// The mean of Gaussian `link` on `axis`. The paper prints steps in coordinates i − 1 and i + 1,
    /// which would not join the Gaussians; they are in i − 1 and i.
    fn mean(&self, link: usize, axis: usize) -> f64 {
        self.half_link * (f64::from(0 < axis && axis <= link) + f64::from(axis < link))
    }

    /// Each Gaussian's exponent. Neighbours differ on two axes only, so all of them take O(d).
    fn exponents(&self, x: &[f64]) -> impl Iterator<Item = f64> {
        let mut across: f64 = x.iter().map(|x| x * x).sum();
        x.iter().enumerate().map(move |(link, x)| {
            across -= x * x;
            let exponent = -0.5 * (across + (self.noise * (x - self.mean(link, link))).powi(2));
            across += (x - self.mean(link + 1, link)).powi(2);
            exponent
        })
    }

    pub fn log_density(&self, x: &[f64]) -> f64 {
        let add = |sum: f64, term: f64| match -(sum - term).abs() {
            ..NEGLIGIBLE => sum.max(term),
            gap => sum.max(term) + gap.exp().ln_1p(),
        };
        self.log_constant + self.exponents(x).fold(f64::NEG_INFINITY, add)
    }

    pub fn draw(&self, random: &mut Random) -> Vec<f64> {
        let link = (random.uniform() * self.d as f64) as usize;
        let sd = |axis: usize| if axis == link { self.noise.recip() } else { 1.0 };
        (0..self.d).map(|axis| self.mean(link, axis) + sd(axis) * random.normal()).collect()
    }

    pub fn test_functions(x: &[f64]) -> [f64; 3] {
        [f64::from(x[0] < 0.0), x.iter().map(|x| x * x).sum(), x[1] * x[1]]
    }

    /// A Gaussian step along each axis, with standard deviation `size`.
    pub fn steps(&self, size: f64) -> Vec<GaussianStep> {
        let along = |axis: usize| (0..self.d).map(|i| size * f64::from(i == axis)).collect::<Vec<_>>();
        (0..self.d).map(|axis| GaussianStep::new([along(axis)])).collect()
    }

    /// Algorithm 2. The filament itself can be the `weights`.
    pub fn kernel<W: LocalWeights<Vec<f64>>>(
        self,
        size: f64,
        weights: W,
    ) -> Result<impl Kernel<Vec<f64>>, Error> {
        Weighted::new(move |x: &Vec<f64>| self.log_density(x), self.steps(size), weights)
    }
}

/// The paper's weights, √(φᵢ + max φ / d⁴), here divided by √max φ so that none underflows.
impl LocalWeights<Vec<f64>> for Filament {
    fn weigh(&mut self, x: &Vec<f64>, weights: &mut [f64], _: &mut Chance) -> Result<(), Error> {
        weights.iter_mut().zip(self.exponents(x)).for_each(|(weight, exponent)| *weight = exponent);
        let largest = weights.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let least = (self.d as f64).powi(-2);
        for weight in weights {
            let gap = *weight - largest;
            *weight = if gap < NEGLIGIBLE { least } else { (gap.exp() + least * least).sqrt() };
        }
        Ok(())
    }
}

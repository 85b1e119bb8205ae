//! The paper's chain of Gaussians, each stretched along its own axis and meeting the next at a corner.

use lwmcmc::prelude::*;

/// The standard normal's 90% quantile.
const CORNER: f64 = 1.281_551_565_544_600_4;

#[model(log_likelihood = Self::log_density)]
pub struct Filament {
    #[prior(Flat, len = dimension, init = 0.0)]
    x: Vec<f64>,
    pub dimension: usize,
    /// Each Gaussian is 1/`noise` times as long as it is wide.
    pub noise: f64,
}

impl Filament {
    fn log_density(&self, p: &FilamentParams) -> f64 {
        let step = CORNER / self.noise;
        let exponent = |link: usize| {
            let squared = |(axis, x): (usize, &f64)| {
                let steps_taken = usize::from(0 < axis && axis <= link) + usize::from(axis < link);
                ((x - step * steps_taken as f64) * if axis == link { self.noise } else { 1.0 }).powi(2)
            };
            -0.5 * p.x.iter().enumerate().map(squared).sum::<f64>()
        };
        let add = |sum: f64, term: f64| sum.max(term) + (-(sum - term).abs()).exp().ln_1p();
        (0..self.dimension).map(exponent).reduce(add).unwrap_or(0.0)
    }
}

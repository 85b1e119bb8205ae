//! One precise measurement of a curved function of several parameters: a thin, bent sheet.

use lwmcmc::prelude::*;

#[model]
pub struct Ridge {
    #[prior(Normal(0.0, 1.0), len = dimension)]
    x: Vec<f64>,
    dimension: usize,
    noise: f64,
    #[observe(Normal(x.iter().map(|x| x.exp()).sum(), noise))]
    total: f64,
}

impl Ridge {
    /// The sheet passes through the origin.
    pub fn new(dimension: usize, noise: f64) -> Self {
        Self { dimension, noise, total: dimension as f64 }
    }
}

//! The paper's discrete example: all but `noise` of the mass lies on one path along a cube's edges.

use lwmcmc::prelude::*;

#[model(log_likelihood = Self::log_mass)]
pub struct Hypercube {
    #[prior(DiscreteUniform(1, side), len = dimension)]
    x: Vec<usize>,
    pub dimension: usize,
    pub side: usize,
    pub noise: f64,
}

impl Hypercube {
    fn log_mass(&self, p: &HypercubeParams) -> f64 {
        let on_path = p.x.iter().skip_while(|&&x| x == self.side).skip(1).all(|&x| x == 1);
        let path = (self.dimension * (self.side - 1) + 1) as f64;
        let rest = (self.side as f64).powi(self.dimension as i32) - path;
        (if on_path { (1.0 - self.noise) / path } else { self.noise / rest }).ln()
    }
}

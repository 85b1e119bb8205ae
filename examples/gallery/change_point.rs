//! Counts whose rate changes once, at a time that is a discrete parameter.

use lwmcmc::prelude::*;

#[model]
pub struct ChangePoint {
    #[prior(Exponential(0.5))]
    early: f64,
    #[prior(Exponential(0.5))]
    late: f64,
    /// The first period with the late rate.
    #[prior(DiscreteUniform(1, counts.len() - 1))]
    change: usize,
    #[observe(|t| Poisson(if t < change { early } else { late }))]
    pub counts: Vec<u32>,
}

pub fn simulated() -> Result<ChangePoint, lwmcmc::Error> {
    let truth = ChangePointParams { early: 3.0, late: 1.5, change: 30 };
    Ok(ChangePoint { counts: ChangePoint { counts: vec![0; 80] }.simulate(&truth, 1)?.field("counts")? })
}

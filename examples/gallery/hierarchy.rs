//! Many groups whose means share a prior. It shows how the sampler fares as the dimension grows.

use lwmcmc::prelude::*;

const IN_A_GROUP: usize = 5;

#[model]
pub struct Hierarchy {
    #[prior(Normal(0.0, 5.0))]
    mu: f64,
    #[prior(HalfNormal(2.0))]
    tau: f64,
    #[prior(HalfNormal(2.0))]
    sigma: f64,
    #[prior(Normal(mu, tau), len = y.len())]
    theta: Vec<f64>,
    #[observe(|group, _member| Normal(theta[group], sigma))]
    pub y: Vec<[f64; IN_A_GROUP]>,
}

/// With `dimension` parameters in all, and at least one group.
pub fn simulated(dimension: usize) -> Result<Hierarchy, lwmcmc::Error> {
    let (groups, mut random) = (dimension.saturating_sub(3).max(1), Random::new(1));
    let truth = HierarchyParams {
        mu: 1.0,
        tau: 1.0,
        sigma: 1.0,
        theta: (0..groups).map(|_| 1.0 + random.normal()).collect(),
    };
    Ok(Hierarchy { y: Hierarchy { y: vec![[0.0; IN_A_GROUP]; groups] }.simulate(&truth, 1)?.field("y")? })
}

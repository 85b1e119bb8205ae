//! Where a sound came from, by its delay at one of two pairs of microphones. The posterior lies
//! along the four arms of two hyperbolas.

use lwmcmc::prelude::*;

const HALF_SPACING: f64 = 0.22;
const NOISE: f64 = 0.003_162_277_660_168_379_5;

#[model]
pub struct Sound {
    #[prior(Uniform(-1.0, 1.0))]
    position: [f64; 2],
    #[observe(Mixture([0.5, 0.5], delays(position).map(|delay| StudentT(3.0, delay, NOISE))))]
    pub delay: f64,
}

fn delays(&[x, y]: &[f64; 2]) -> [f64; 2] {
    let distance = |along: f64, across: f64| (along * along + across * across).sqrt();
    [(x, y), (y, x)].map(|(along, across)| {
        (distance(along - HALF_SPACING, across) - distance(along + HALF_SPACING, across)).abs()
    })
}

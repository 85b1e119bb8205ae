use lwmcmc::prelude::*;

#[model]
struct Habits {
    #[prior(MvNormal(0.0, covariance))]
    theta: [f64; 2],
    #[prior(Dirichlet(1.0))]
    shares: [f64; 3],
    #[prior(MvNormal(theta, se))]
    pair: [f64; 2],
    #[prior(HalfNormal(se))]
    sigma: f64,
    covariance: [[f64; 2]; 2],
    se: Vec<f64>,
    #[observe(Normal(theta, se))]
    effect: Vec<f64>,
    #[observe(Normal(1.0 + theta[0] * se, sigma))]
    line: Vec<f64>,
    #[observe(|j| Normal(theta[j], se))]
    partly: Vec<f64>,
}

fn main() {}

use lwmcmc::prelude::*;

#[model]
struct Example {
    #[prior(Normal(0.0, 1.0))]
    mu: f64,
    #[observed(Normal(mu, 1.0))]
    y: f64,
}

fn main() {}

use lwmcmc::prelude::*;

#[model(weights = unifrom)]
struct Example {
    #[prior(Normal(0.0, 1.0))]
    mu: f64,
}

fn main() {}

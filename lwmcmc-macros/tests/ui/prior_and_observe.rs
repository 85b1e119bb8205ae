use lwmcmc::prelude::*;

#[model]
struct Example {
    #[prior(Normal(0.0, 1.0))]
    #[observe(Normal(0.0, 1.0))]
    mu: f64,
}

fn main() {}

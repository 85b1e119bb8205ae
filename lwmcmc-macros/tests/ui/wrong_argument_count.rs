use lwmcmc::prelude::*;

#[model]
struct Example {
    #[prior(Normal(0.0))]
    mu: f64,
}

fn main() {}

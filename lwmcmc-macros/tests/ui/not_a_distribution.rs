use lwmcmc::prelude::*;

#[model]
struct Example {
    #[prior(1.5)]
    mu: f64,
}

fn main() {}

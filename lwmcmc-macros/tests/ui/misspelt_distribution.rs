use lwmcmc::prelude::*;

#[model]
struct Example {
    #[prior(Normall(0.0, 1.0))]
    mu: f64,
}

fn main() {}

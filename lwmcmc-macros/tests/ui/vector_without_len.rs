use lwmcmc::prelude::*;

#[model]
struct Example {
    #[prior(Normal(0.0, 1.0))]
    z: Vec<f64>,
}

fn main() {}

use lwmcmc::prelude::*;

#[model]
struct Example {
    #[prior(Normal(0.0, 1.0))]
    level: f64,
    #[observe(Normal(levle, 1.0))]
    y: Vec<f64>,
}

fn main() {}

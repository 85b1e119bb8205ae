use lwmcmc::prelude::*;

#[model]
struct Example {
    #[prior(Normal(0.0, tau))]
    mu: f64,
    #[prior(HalfNormal(1.0))]
    tau: f64,
}

fn main() {}

use lwmcmc::prelude::*;

#[model(proposals(planes(turn = (mu, sigam), n = 4)))]
struct Example {
    #[prior(Normal(0.0, 1.0))]
    mu: f64,
    #[prior(HalfNormal(1.0))]
    sigma: f64,
}

fn main() {}

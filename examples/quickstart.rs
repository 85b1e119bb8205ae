//! The eight schools: the README's first program.

use lwmcmc::prelude::*;

#[model]
struct Schools {
    #[prior(Normal(0.0, 5.0))]
    mu: f64,
    #[prior(HalfCauchy(5.0))]
    tau: f64,
    #[prior(Normal(0.0, 1.0), len = y.len())]
    z: Vec<f64>,
    se: Vec<f64>,
    #[observe(|j| Normal(mu + tau * z[j], se[j]))]
    y: Vec<f64>,
}

mod common;

fn main() -> Result<(), lwmcmc::Error> {
    let run: common::Run = clap::Parser::parse();
    let se = vec![15.0, 10.0, 16.0, 11.0, 9.0, 11.0, 10.0, 18.0];
    let y = vec![28.0, 8.0, -3.0, 7.0, -1.0, 1.0, 18.0, 12.0];
    let fit = run.sampler(&Schools { se, y }).run()?;
    run.show_and_save(&fit, "schools")
}

use lwmcmc::prelude::*;

#[model]
struct Axes {
    #[prior(Normal(0.0, 1.0))]
    rate: [f64; 2],
    hours: Vec<f64>,
    dose: f64,
    grid: Vec<Vec<f64>>,
    #[observe(Normal(0.0, 1.0), against = huors)]
    misspelt: Vec<f64>,
    #[observe(Normal(0.0, 1.0), against = rate)]
    moving: Vec<f64>,
    #[observe(Normal(0.0, 1.0), against = "hours")]
    quoted: Vec<f64>,
    #[observe(Normal(0.0, 1.0), against = dose)]
    short: Vec<f64>,
    #[observe(Normal(0.0, 1.0), against = grid)]
    deep: Vec<f64>,
    #[observe(Normal(0.0, 1.0), against = hours)]
    one: f64,
    #[observe(Normal(0.0, 1.0), against = itself)]
    itself: Vec<f64>,
}

fn main() {}

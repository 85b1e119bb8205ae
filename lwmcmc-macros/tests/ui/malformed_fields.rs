use lwmcmc::prelude::*;

#[model]
struct Meanings {
    #[prior(Normal(0.0, 1.0))]
    single: f32,
    #[prior(Normal(0.0, 1.0), ordered)]
    alone: f64,
    #[prior(Normal(0.0, 1.0), len = 2)]
    counted: f64,
    #[prior(|j| Normal(0.0, 1.0))]
    indexed: f64,
    #[prior(|i, j| Normal(0.0, 1.0))]
    pair: [f64; 2],
    #[prior(Normal(0.0, 1.0), len = alone as usize)]
    moving: Vec<f64>,
    #[derived(circular + 1.0)]
    circular: f64,
    #[derived(1.0)]
    lp__: f64,
    #[observe(|i, j| Normal(0.0, 1.0))]
    row: Vec<f64>,
    #[observe(|i| Normal(0.0, 1.0))]
    one: f64,
}

#[model]
struct Spellings {
    #[prior]
    bare: f64,
    #[prior(Normal(0.0, 1.0), lower)]
    valueless: f64,
    #[prior(Normal(0.0, 1.0), lower = 0.0, lower = 1.0)]
    twice: f64,
    #[prior(Normal(0.0, 1.0), 3)]
    unnamed: f64,
    #[derived(1.0, 2.0)]
    two: f64,
    #[len(2)]
    #[local(vec![1.0])]
    stated: Vec<f64>,
}

fn main() {}

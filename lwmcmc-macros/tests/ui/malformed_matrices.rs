use lwmcmc::prelude::*;

#[model]
struct Shapes {
    #[prior(Flat, len = 2)]
    open: Vec<Vec<f64>>,
    #[prior(Flat)]
    deep: [[[f64; 2]; 2]; 2],
    #[prior(Flat, ordered)]
    sorted: [[f64; 2]; 2],
    #[prior(Flat, len = (2, 2))]
    vector: Vec<f64>,
    #[prior(|i, j, k| Flat)]
    indexed: [[f64; 2]; 2],
    #[prior(Uniform(0.0, 1.0), periodic, ordered)]
    angles: [f64; 2],
    #[prior(Flat, lower = 0.0, upper = 1.0, periodic)]
    bounded: f64,
}

fn main() {}

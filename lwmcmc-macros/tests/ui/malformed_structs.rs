use lwmcmc::prelude::*;

#[model]
struct Example {
    y: f64,
}

fn main() {}

#[model]
struct Tuple(f64);

#[model]
enum Choice {}

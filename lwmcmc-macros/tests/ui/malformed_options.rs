use lwmcmc::prelude::*;

#[model(proposals)]
struct Example1 {
    #[prior(Flat)]
    x: f64,
}

#[model(proposals(walk(2)))]
struct Example2 {
    #[prior(Flat)]
    x: f64,
}

#[model(proposals(planes(n = 2)))]
struct Example3 {
    #[prior(Flat)]
    x: f64,
}

#[model(proposals(planes(turn = x, n = 2)))]
struct Example4 {
    #[prior(Flat)]
    x: f64,
}

#[model(proposals(planes(turn = (x, 1.0), n = 2)))]
struct Example5 {
    #[prior(Flat)]
    x: f64,
}

#[model(proposals(directions))]
struct Example6 {
    #[prior(Flat)]
    x: f64,
}

#[model(weights = particles)]
struct Example7 {
    #[prior(Flat)]
    x: f64,
}

#[model(weights = partciles(3))]
struct Example8 {
    #[prior(Flat)]
    x: f64,
}

fn main() {}

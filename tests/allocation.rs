//! A frozen step allocates nothing. This is a binary of its own, since it counts for the whole process.

use std::alloc::System;

use lwmcmc::kernel::{Chance, Kernel};
use lwmcmc::prelude::*;
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

const STEPS: usize = 10_000;

#[model(proposals(charts, walk, planes(turn = (mu, tau), n = 2)), weights = |_, p, _| 1.0 + p.z[0].abs())]
struct Everything {
    #[prior(Normal(0.0, 5.0), lower = -20.0)]
    mu: f64,
    #[prior(HalfCauchy(5.0))]
    tau: f64,
    #[prior(Normal(0.0, 1.0), len = y.len())]
    z: Vec<f64>,
    #[prior(Poisson(3.0))]
    count: usize,
    #[derived([mu, tau])]
    pair: [f64; 2],
    #[observe(|j| StudentT(4.0, mu + tau * z[j], 10.0))]
    y: Vec<f64>,
}

#[model]
struct Solved {
    #[prior(Uniform(0.5, 2.0))]
    rate: f64,
    #[local(ode::solve(|_t, [y]| [-rate * y], [1.0], [1.0, 2.0])?)]
    path: Vec<[f64; 1]>,
}

fn allocations(sampler: Sampler, mut state: Vec<f64>) -> usize {
    let tuned = sampler.seed(1).threads(1).quiet().tune().unwrap();
    let (mut kernel, mut chance) = (tuned.kernel().unwrap(), Chance::new(1));
    let mut run = || (0..STEPS).for_each(|_| _ = kernel.step(&mut state, &mut chance).unwrap());
    run();
    let region = Region::new(ALLOCATOR);
    run();
    region.change().allocations + region.change().reallocations
}

#[test]
fn a_frozen_step_allocates_only_what_the_model_returns() {
    let model = Everything { y: vec![28.0, 8.0, -3.0] };
    for weights in [Weights::Learned, Weights::Declared, Weights::Uniform] {
        assert_eq!(
            allocations(Sampler::new(&model).weights(weights), vec![0.0, 1.0, 0.0, 0.0, 0.0, 2.0]),
            0,
            "{weights:?}"
        );
    }
    assert!((STEPS / 2..=STEPS).contains(&allocations(Sampler::new(&Solved), vec![1.0])));
}

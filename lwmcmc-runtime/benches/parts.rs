//! The time of a step, a density, a solve and a fit of the atlas.

#[path = "../../benches/models/mod.rs"]
mod models;

use std::hint::black_box;

use criterion::Criterion;
use lwmcmc::kernel::{Chance, Kernel};
use lwmcmc::prelude::*;
use lwmcmc_runtime::atlas::{Atlas, Chart, Cloud, Fitting};
use lwmcmc_runtime::evaluate::with_density;

fn step(criterion: &mut Criterion, name: &str, sampler: Sampler) -> Result<(), lwmcmc::Error> {
    let tuned = sampler.seed(1).quiet().tune()?;
    let (mut kernel, mut state, mut chance) = (tuned.kernel()?, vec![0.0; 3], Chance::new(1));
    criterion.bench_function(name, |timer| timer.iter(|| kernel.step(&mut state, &mut chance)));
    Ok(())
}

fn density(
    criterion: &mut Criterion,
    name: &str,
    pair: models::Pair<impl Model>,
) -> Result<(), lwmcmc::Error> {
    with_density(&pair.model, |density| {
        criterion.bench_function(name, |timer| timer.iter(|| density(black_box(&pair.position))));
    })
}

fn atlas_fit(criterion: &mut Criterion) {
    let mut random = Random::new(1);
    let [train, test] = [2_000, 1_000].map(|count| {
        let mut cloud = Cloud::new(3);
        for _ in 0..count {
            let (a, b) = (random.normal(), random.normal());
            cloud.push(&[a, b, (a + 0.5 * b).sin() + 0.02 * random.normal()], 1.0);
        }
        cloud
    });
    let (fitting, start) =
        (Fitting::new(&[1.0; 3], 1.0), Atlas::new(vec![(1.0, Chart::diagonal(&[0.0; 3], &[1.0; 3]))]));
    let grow =
        |atlas: Atlas, round: u64| fitting.revise(&atlas, &train, &test, false, &mut Random::new(round));
    criterion.bench_function("atlas/3,000 points on a sheet", |timer| {
        timer.iter(|| (0..4).fold(fitting.settle(&start, &train, 2), grow))
    });
}

fn main() -> Result<(), lwmcmc::Error> {
    let mut criterion = Criterion::default().configure_from_args();
    step(&mut criterion, "step/planes", Sampler::new(&models::Planar))?;
    step(&mut criterion, "step/charts", Sampler::new(&models::Standard { dimension: 3 }))?;
    density(&mut criterion, "density/schools", models::schools())?;
    density(&mut criterion, "density/decay", models::decay())?;
    criterion.bench_function("solve/predators", |timer| {
        timer.iter(|| models::predators_path(black_box(&[0.55, 0.56, 0.8, 0.48])))
    });
    atlas_fit(&mut criterion);
    criterion.final_summary();
    Ok(())
}

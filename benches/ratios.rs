//! Costs as ratios within one run: generated against hand-written densities, a step against its
//! density, many workers against one, and long runs against short ones.

mod models;

use std::hint::black_box;
use std::time::{Duration, Instant};

use lwmcmc::Error;
use lwmcmc::kernel::{Chance, Kernel};
use lwmcmc::prelude::*;
use lwmcmc_runtime::evaluate::with_density;
use models::costly::{Cost, cell, predators};

/// Nanoseconds for each call of two functions, in the fastest of many short rounds, which other
/// programs disturb least. The two take turns, so that a slow spell falls on both.
fn nanoseconds<A, B>(mut first: impl FnMut() -> A, mut second: impl FnMut() -> B) -> [f64; 2] {
    fn round<T>(call: &mut impl FnMut() -> T) -> f64 {
        const CALLS: u32 = 500;
        seconds(|| (0..CALLS).for_each(|_| _ = black_box(call()))).0 * 1e9 / f64::from(CALLS)
    }
    (0..1_000).fold([f64::INFINITY; 2], |[a, b], _| [a.min(round(&mut first)), b.min(round(&mut second))])
}

fn seconds<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let started = Instant::now();
    let outcome = work();
    (started.elapsed().as_secs_f64(), outcome)
}

fn density(
    name: &str,
    models::Pair { model, position, by_hand }: models::Pair<impl Model>,
) -> Result<(), Error> {
    with_density(&model, |generated| {
        assert!(
            (generated(&position) / by_hand(&position) - 1.0).abs() < 1e-10,
            "the two {name} densities differ"
        );
        let [ours, theirs] =
            nanoseconds(|| generated(black_box(&position)), || by_hand(black_box(&position)));
        println!(
            "density, {name}: generated {ours:.0} ns, by hand {theirs:.0} ns, ratio {:.2}",
            ours / theirs
        );
    })
}

fn steps() -> Result<(), Error> {
    for weights in [Weights::Uniform, Weights::Declared, Weights::Learned] {
        let tuned = Sampler::new(&models::Planar).weights(weights).seed(1).quiet().tune()?;
        let (mut kernel, mut state, mut chance) = (tuned.kernel()?, vec![0.0; 3], Chance::new(1));
        let [step, density] = with_density(&models::Planar, |density| {
            nanoseconds(|| kernel.step(&mut state, &mut chance), || density(black_box(&[0.5; 3])))
        })?;
        println!(
            "step of 5 kernels in 3 dimensions, {weights:?} weights: {:.0} ns beyond a density of {density:.0} ns",
            step - density
        );
    }
    Ok(())
}

/// The seconds and the evaluations of a whole default run.
fn default_run(model: &impl Model, seed: u64, threads: usize) -> Result<(f64, u64), Error> {
    let (time, fit) = seconds(|| Sampler::new(model).seed(seed).threads(threads).quiet().run());
    fit.map(|fit| (time, fit.evaluations().0 + fit.evaluations().1))
}

fn threads() -> Result<(), Error> {
    let cost = Cost { each: Duration::from_millis(1), ..Cost::default() };
    let ((one, _), (two, _)) = (default_run(&cell(&cost), 1, 1)?, default_run(&cell(&cost), 1, 2)?);
    println!("two threads on a cell of 1 ms: {:.2} times as fast", one / two);
    Ok(())
}

/// One worker would take the time of the sampler's own arithmetic, and then that of each evaluation.
fn workers() -> Result<(), Error> {
    type Run = fn(&Cost, u64, usize) -> Result<(f64, u64), Error>;
    let runs: [(&str, Run); 2] = [
        ("cell", |cost, seed, threads| default_run(&cell(cost), seed, threads)),
        ("predator-prey ODE", |cost, seed, threads| default_run(&predators(cost), seed, threads)),
    ];
    for ((name, run), seed) in runs.into_iter().flat_map(|run| [101, 102, 103].map(|seed| (run, seed))) {
        let (free, cost) =
            (Cost::default(), Cost { each: Duration::from_millis(30), sleeps: true, ..Cost::default() });
        let ((arithmetic, alone), (time, together)) = (run(&free, seed, 1)?, run(&cost, seed, 64)?);
        assert_eq!(alone, together, "the number of workers changed the run");
        let (needed, made) = (free.calls.into_inner() as f64, cost.calls.into_inner() as f64);
        let each = 1e-9 * cost.nanoseconds.into_inner() as f64 / made;
        println!(
            "64 workers on a {name} of 30 ms, seed {seed}: {:.1} times as fast, with {:.2} times the {needed} calls",
            (arithmetic + needed * each) / time,
            made / needed
        );
    }
    Ok(())
}

fn observations() -> Result<(), Error> {
    let run = |len: usize| default_run(&models::long_regression(len), 1, 1);
    let (short, long) = (run(100_000)?, run(1_000_000)?);
    println!(
        "regression of 1e6 observations: {:.1} s, {:.1} times that of 1e5, in {:.2} times the evaluations",
        long.0,
        long.0 / short.0,
        long.1 as f64 / short.1 as f64
    );
    Ok(())
}

fn streams() -> Result<(), Error> {
    let (folder, model) = (tempfile::tempdir()?, models::Standard { dimension: 10 });
    let time = |draws: usize| {
        let (time, fit) =
            seconds(|| Sampler::new(&model).seed(1).draws(draws / 4).stream_to(&folder).quiet().run());
        fit.map(|_| time)
    };
    let (short, long) = (time(1_000_000)?, time(10_000_000)?);
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).map_or("unknown", str::trim);
    println!(
        "stream of 10 parameters: 1e7 draws in {long:.1} s, {:.1} times 1e6 draws; peak memory {peak}",
        long / short
    );
    Ok(())
}

fn densities() -> Result<(), Error> {
    density("8 schools", models::schools())?;
    density("regression of 434", models::regression())?;
    density("decay curve of 180", models::decay())?;
    density("predator-prey ODE", models::predators())
}

fn main() -> Result<(), Error> {
    let parts: [(&str, fn() -> _); 6] = [
        ("densities", densities),
        ("steps", steps),
        ("threads", threads),
        ("workers", workers),
        ("streams", streams),
        ("observations", observations),
    ];
    let wanted: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let is_wanted = |name: &str| wanted.is_empty() || wanted.iter().any(|word| name.contains(word));
    parts.into_iter().filter(|(name, _)| is_wanted(name)).try_for_each(|(_, part)| part())
}

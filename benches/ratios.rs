//! Costs as ratios within one run: generated against hand-written densities, a step against its
//! density, two threads against one, and a long stream against a short one.

mod models;

use std::hint::black_box;
use std::time::{Duration, Instant};

use lwmcmc::Error;
use lwmcmc::kernel::{Chance, Kernel};
use lwmcmc::prelude::*;
use lwmcmc_runtime::target::with_density;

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

#[model(log_likelihood = Self::slowly)]
struct Costly {
    #[prior(Normal(0.0, 1.0))]
    x: [f64; 3],
}

impl Costly {
    fn slowly(&self, p: &CostlyParams) -> f64 {
        let started = Instant::now();
        while started.elapsed() < Duration::from_micros(100) {}
        Normal(p.x[0] * p.x[1] + p.x[2], 0.2).log_density(1.0)
    }
}

fn threads() -> Result<(), Error> {
    let times = |threads: usize| -> Result<[f64; 2], Error> {
        let (warmup, tuned) =
            seconds(|| Sampler::new(&Costly).seed(1).threads(threads).draws(3_000).quiet().tune());
        let (sampling, fit) = seconds(|| tuned?.run());
        fit.map(|_| [warmup, sampling])
    };
    let (one, two) = (times(1)?, times(2)?);
    println!(
        "two threads on a density of 100 µs: warm-up {:.2} times as fast, sampling {:.2}",
        one[0] / two[0],
        one[1] / two[1]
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
    let parts: [(&str, fn() -> _); 4] =
        [("densities", densities), ("steps", steps), ("threads", threads), ("streams", streams)];
    let wanted: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let is_wanted = |name: &str| wanted.is_empty() || wanted.iter().any(|word| name.contains(word));
    parts.into_iter().filter(|(name, _)| is_wanted(name)).try_for_each(|(_, part)| part())
}

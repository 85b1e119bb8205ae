//! The cost of a posterior density as the chains call it: Boehm's against the one written in Rust, and that of
//! each published problem. Both need the data in `../shared`. An argument picks problems by name.

#[path = "../../examples/gallery/boehm.rs"]
mod boehm;

/// What the gallery's model takes from its neighbours.
mod common {
    pub fn bad_data(message: impl std::fmt::Display) -> lwmcmc::Error {
        lwmcmc::Error::new(lwmcmc::ErrorKind::Data, message)
    }
}

use std::hint::black_box;
use std::path::Path;
use std::time::{Duration, Instant};

use lwmcmc::{Error, Random};
use lwmcmc_petab::Problem;
use lwmcmc_runtime::evaluate::with_density;

type Density<'a> = &'a mut dyn FnMut(&[f64]) -> f64;

const ROUNDS: usize = 200;

/// The mean over the points.
fn microseconds(density: Density, points: &[Vec<f64>]) -> f64 {
    let started = Instant::now();
    points.iter().for_each(|point| _ = black_box(density(black_box(point))));
    started.elapsed().as_secs_f64() * 1e6 / points.len() as f64
}

fn read(folder: &Path) -> Result<Problem, Error> {
    Problem::read(folder.join(folder.file_name().unwrap_or_default()).with_extension("yaml"))
}

/// Each in the fastest of many rounds, which other programs disturb least. The two take turns.
fn boehm(data: &Path) -> Result<(), Error> {
    let (problem, by_hand) =
        (read(&data.join("petab/problems/Boehm_JProteomeRes2014"))?, boehm::load(Some(data))?);
    let (model, mut random) = (problem.model()?, Random::new(1));
    let nominal: Vec<f64> =
        problem.nominal_values()?.iter().map(|value| value.log10().clamp(-4.999, 4.999)).collect();
    let from_prior =
        (0..50).map(|_| nominal.iter().map(|_| 10.0 * random.uniform() - 5.0).collect()).collect();
    for (label, in_log10) in
        [("at the nominal values", vec![nominal.clone(); 10]), ("over the prior", from_prior)]
    {
        let in_ln: Vec<Vec<f64>> =
            in_log10.iter().map(|point| point.iter().map(|x| x * 10_f64.ln()).collect()).collect();
        let [ours, theirs] = with_density(&model, |ours| {
            with_density(&by_hand, |theirs| {
                // The two priors are flat on scales that differ by this factor.
                let difference =
                    ours(&in_ln[0]) - theirs(&in_log10[0]) + nominal.len() as f64 * 10_f64.ln().ln();
                assert!(
                    difference.abs() < 1e-4 * theirs(&in_log10[0]).abs(),
                    "the densities differ by {difference}"
                );
                (0..ROUNDS).fold([f64::INFINITY; 2], |[a, b], _| {
                    [a.min(microseconds(ours, &in_ln)), b.min(microseconds(theirs, &in_log10))]
                })
            })
        })??;
        println!(
            "Boehm {label}: from PEtab {ours:.1} µs, by hand {theirs:.1} µs, ratio {:.2}",
            ours / theirs
        );
    }
    Ok(())
}

fn published(data: &Path, wanted: &str) -> Result<(), Error> {
    let mut folders = data
        .join("petab/problems")
        .read_dir()?
        .map(|entry| Ok(entry?.path()))
        .collect::<Result<Vec<_>, Error>>()?;
    folders.retain(|folder| folder.file_name().is_some_and(|name| name.to_string_lossy().contains(wanted)));
    folders.sort();
    for folder in folders {
        let (problem, started) = (read(&folder)?, Instant::now());
        let (values, mut least) = (problem.nominal_values()?, Duration::MAX);
        while started.elapsed() < Duration::from_millis(500) {
            let round = Instant::now();
            black_box(problem.simulate(&values)?);
            least = least.min(round.elapsed());
        }
        println!("{}: {least:.1?} at the nominal values", folder.file_name().unwrap_or_default().display());
    }
    Ok(())
}

fn main() -> Result<(), Error> {
    let data = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/data");
    if !data.is_dir() {
        println!("skipped: this benchmark needs the real data in ../shared");
        return Ok(());
    }
    let wanted = std::env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    if "Boehm".contains(&wanted) {
        boehm(&data)?;
    }
    published(&data, &wanted)
}

//! The cost of one likelihood of each published problem, at draws from near its posterior: in lanes, at the
//! tolerance that a fit would choose, and by the careful solver at its default. It needs the data in `../shared`.
//! Arguments pick problems by name.

use std::hint::black_box;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use lwmcmc::ode::rigour::{Rigour, cross_checked, with_rigour};
use lwmcmc::{Error, Random, Sampler};
use lwmcmc_petab::Problem;

const DRAWS: usize = 256;
const CHECKED_DRAWS: usize = 40;
const BATCH: usize = 64;
const ROUNDS: usize = 5;

/// From a short fit that starts at the nominal values. They need not be a fair sample.
fn draws(problem: &Problem) -> Result<Vec<Vec<f64>>, Error> {
    let nominal = problem.parameters().zip(problem.nominal_values()?);
    let model = nominal.fold(problem.model()?, |model, (id, value)| model.init(id, value));
    let sampler = Sampler::new(&model).seed(1).quiet().max_evaluations(200_000);
    let fit = sampler.time_limit(Duration::from_secs(30)).run()?;
    let columns: Vec<&[f64]> = problem.parameters().map(|id| fit.draws(id)).collect::<Result<_, _>>()?;
    if columns[0].is_empty() {
        let nominal = problem.nominal_values()?;
        let mut random = Random::new(1);
        let near = |_| nominal.iter().map(|value| value * (0.002 * random.normal()).exp()).collect();
        return Ok((0..DRAWS).map(near).collect());
    }
    Ok((0..DRAWS)
        .map(|at| columns.iter().map(|column| column[at * column.len() / DRAWS]).collect())
        .collect())
}

fn log_likelihoods(problem: &Problem, points: &[Vec<f64>]) -> Vec<f64> {
    let outcomes = points.chunks(BATCH).flat_map(|batch| problem.simulate_in_lanes(batch));
    outcomes.map(|outcome| outcome.map_or(f64::NAN, |numbers| numbers[0])).collect()
}

/// The loosest at which 95% of the log-likelihoods are within 0.02 of a tight solve's.
fn loosest(problem: &Problem, draws: &[Vec<f64>]) -> Rigour {
    let some = Vec::from_iter(draws.iter().step_by(DRAWS / CHECKED_DRAWS).take(CHECKED_DRAWS).cloned());
    let exact = cross_checked(|| log_likelihoods(problem, &some)).0;
    let is_accurate = |&rigour: &Rigour| {
        let own = with_rigour(rigour, || log_likelihoods(problem, &some));
        let close = own.iter().zip(&exact).filter(|(own, exact)| (*own - *exact).abs() <= 0.02);
        20 * close.count() >= 19 * CHECKED_DRAWS
    };
    (-7..8).map(Rigour).find(is_accurate).unwrap_or(Rigour(8))
}

/// For one of `draws`, in the fastest round. Each round moves them a little, so that no solution is used again.
fn microseconds(draws: &[Vec<f64>], evaluate: impl Fn(&[Vec<f64>])) -> f64 {
    let round = |round: usize| {
        let moved = |(at, draw): (usize, &Vec<f64>)| {
            draw.iter().map(|value| value * (1.0 + 1e-13 * (1 + at + DRAWS * round) as f64)).collect()
        };
        let points = Vec::from_iter(draws.iter().enumerate().map(moved));
        let started = Instant::now();
        evaluate(&points);
        started.elapsed().as_secs_f64() * 1e6 / points.len() as f64
    };
    (0..ROUNDS).map(round).fold(f64::INFINITY, f64::min)
}

fn main() -> Result<(), Error> {
    let problems = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/data/petab/problems");
    let Ok(entries) = problems.read_dir() else {
        println!("skipped: this benchmark needs the real data in ../shared");
        return Ok(());
    };
    let wanted = Vec::from_iter(std::env::args().skip(1).filter(|argument| !argument.starts_with('-')));
    let mut folders: Vec<PathBuf> = entries.map(|entry| Ok(entry?.path())).collect::<Result<_, Error>>()?;
    folders.sort();
    println!("| Problem | Tolerance | In lanes, µs | Careful solver, µs | Ratio |");
    for folder in folders {
        let name = folder.file_name().unwrap_or_default().to_string_lossy();
        let author = name.split('_').next().unwrap_or_default();
        if !wanted.is_empty() && !wanted.iter().any(|wanted| wanted == author) {
            continue;
        }
        let problem = Problem::read(folder.join(format!("{name}.yaml")))?;
        let draws = draws(&problem)?;
        let rigour = loosest(&problem, &draws);
        let in_lanes = microseconds(&draws, |points| {
            _ = black_box(with_rigour(rigour, || log_likelihoods(&problem, points)))
        });
        let some = Vec::from_iter(draws.iter().step_by(8).cloned());
        let alone = microseconds(&some, |points| {
            points.iter().for_each(|point| _ = black_box(problem.simulate_alone(point)))
        });
        let tolerance = 1e-6 / 10f64.sqrt().powi(rigour.0.into());
        println!("| {author} | {tolerance:.0e} | {in_lanes:.1} | {alone:.0} | {:.1} |", alone / in_lanes);
    }
    Ok(())
}

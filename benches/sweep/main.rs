//! Fits posteriors whose answers are known, over many seeds, and counts the wrong answers that got a
//! clean verdict.

#[path = "../../examples/common/mod.rs"]
mod common;
#[path = "../../examples/gallery/json.rs"]
mod json;

mod exact;
mod gallery;
mod problem;

use std::path::PathBuf;

use lwmcmc::Fit;
use lwmcmc_runtime::diagnostics::{ess_mean, quantile, summarise};
use problem::Problem;
use rayon::prelude::*;

/// Among some thousand checks of a correct sampler, one is this far off in under 1 sweep of 100.
const MOST_Z: f64 = 4.5;

#[derive(clap::Parser)]
struct Arguments {
    /// The problems [default: all that have exact answers]
    names: Vec<String>,
    #[arg(long, default_value = "100")]
    seeds: u64,
    #[arg(long, default_value = "1")]
    first_seed: u64,
    #[arg(long, default_value = "1000")]
    ess: f64,
    /// A folder with `data` and `reference`, for the gallery's problems
    #[arg(long, value_name = "DIR")]
    shared: Option<PathBuf>,
    /// Print every fit
    #[arg(long)]
    show: bool,
    /// Passed by `cargo bench`
    #[arg(long, hide = true)]
    bench: bool,
}

struct Outcome {
    converged: bool,
    largest_z: f64,
    evidence_z: Option<f64>,
    evaluations: f64,
    /// The least bulk ESS for 1,000 evaluations after the warm-up.
    rate: f64,
}

fn judge(problem: &Problem, fit: &Fit) -> Outcome {
    let z = |(name, limit, expected): &(String, f64, f64)| {
        let below: Vec<f64> = fit.draws(name).unwrap().iter().map(|x| f64::from(x <= limit)).collect();
        let (share, ess) = (below.iter().sum::<f64>() / below.len() as f64, ess_mean(&below, fit.chains()));
        let size = if ess.is_finite() { ess } else { fit.least_ess() };
        (share - expected).abs()
            / (expected * (1.0 - expected) * (1.0 / size + 1.0 / problem.reference_draws)).sqrt()
    };
    let z_of_moments = |(name, mean, sd): &(String, f64, f64)| {
        let off = |power: i32, expected: f64| {
            let values: Vec<f64> =
                fit.draws(name).unwrap().iter().map(|x| ((x - mean) / sd).powi(power)).collect();
            let own = summarise(&values, fit.chains());
            (own.mean - expected).abs() / own.mcse_mean.hypot(own.sd / problem.reference_draws.sqrt())
        };
        off(1, 0.0).max(off(2, 1.0))
    };
    let (warmup, sampling) = fit.evaluations();
    let bulk = fit.names().map(|name| fit.summary(name).unwrap().ess_bulk).fold(f64::INFINITY, f64::min);
    Outcome {
        converged: fit.converged(),
        largest_z: problem
            .shares
            .iter()
            .map(z)
            .chain(problem.moments.iter().map(z_of_moments))
            .fold(0.0, f64::max),
        evidence_z: fit
            .log_evidence()
            .zip(problem.log_evidence)
            .map(|(own, exact)| (own.value - exact) / own.error),
        evaluations: (warmup + sampling) as f64,
        rate: 1_000.0 * bulk / sampling as f64,
    }
}

fn main() -> Result<(), lwmcmc::Error> {
    let given: Arguments = clap::Parser::parse();
    let names =
        if given.names.is_empty() { exact::SWEPT.map(String::from).to_vec() } else { given.names.clone() };
    println!(
        "| Problem | Converged | Wrong and clean | Evidence z: mean, sd | Evaluations: median, most | Yield: least, median | Seconds |"
    );
    let mut wrong_in_all = 0;
    for name in names {
        let problem =
            exact::problem(&name).map_or_else(|| gallery::problem(&name, given.shared.as_deref()), Ok)?;
        let started = std::time::Instant::now();
        let run = |seed: u64| {
            let fit = (problem.fit)(seed, given.ess)?;
            let outcome = judge(&problem, &fit);
            if given.show || (outcome.converged && outcome.largest_z > MOST_Z) {
                eprintln!("{}\n{fit}\nLargest z: {:.1}", fit.tuning(), outcome.largest_z);
            }
            Ok(outcome)
        };
        let seeds = Vec::from_iter(given.first_seed..given.first_seed + given.seeds).into_par_iter();
        let outcomes: Vec<Outcome> = seeds.with_max_len(1).map(run).collect::<Result<_, lwmcmc::Error>>()?;
        let clean: Vec<&Outcome> = outcomes.iter().filter(|it| it.converged).collect();
        let wrong = clean.iter().filter(|it| it.largest_z > MOST_Z).count();
        let zs: Vec<f64> = clean.iter().filter_map(|it| it.evidence_z).collect();
        let mean = zs.iter().sum::<f64>() / zs.len() as f64;
        let sd = (zs.iter().map(|z| (z - mean).powi(2)).sum::<f64>() / (zs.len() as f64 - 1.0)).sqrt();
        let level = |of: fn(&Outcome) -> f64, level: f64| {
            let mut values: Vec<f64> = outcomes.iter().map(of).collect();
            values.sort_by(f64::total_cmp);
            quantile(&values, level)
        };
        let (costs, rates) = (
            [0.5, 1.0].map(|at| level(|it| it.evaluations, at)),
            [0.0, 0.5].map(|at| level(|it| it.rate, at)),
        );
        println!(
            "| {name} | {} of {} | {wrong} | {mean:.2}, {sd:.2} | {:.0}, {:.0} | {:.0}, {:.0} | {:.1} |",
            clean.len(),
            outcomes.len(),
            costs[0],
            costs[1],
            rates[0],
            rates[1],
            started.elapsed().as_secs_f64()
        );
        wrong_in_all += wrong;
    }
    std::process::exit(i32::from(wrong_in_all > 0))
}

//! The command `lwmcmc-petab`.

use std::fmt::Display;
use std::io::{Write, stderr, stdout};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use clap::Parser;
use lwmcmc::{Error, ErrorKind, Sampler};
use lwmcmc_petab::Problem;

const NOT_CONVERGED: u8 = 3;
const MOST_WARNINGS: usize = 20;

/// Simulates and fits PEtab problems, whose models are in SBML.
#[derive(Parser)]
#[command(
    version,
    after_help = "Exits with 1 if it refuses a problem, and with 3 if a fit did not converge."
)]
enum Command {
    /// Simulates at the nominal values, and writes simulations.tsv and summary.json
    Simulate(Common),
    /// Samples the posterior, and writes the draws, a summary and report.html
    Fit {
        #[command(flatten)]
        common: Common,
        #[command(flatten)]
        sampling: Sampling,
    },
}

#[derive(clap::Args)]
struct Common {
    /// The problem's YAML file
    problem: PathBuf,
    /// The folder to write to
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The solver's relative tolerance [default: 1e-6]
    #[arg(long, value_parser = positive)]
    rtol: Option<f64>,
    /// The solver's absolute tolerance [default: follows the size of each state]
    #[arg(long, value_parser = positive)]
    atol: Option<f64>,
}

#[derive(clap::Args)]
struct Sampling {
    /// Fixes the random numbers [default: chosen, and recorded]
    #[arg(long)]
    seed: Option<u64>,
    /// [default: one for each core]
    #[arg(long)]
    threads: Option<usize>,
    /// Stop once converged at this effective sample size [default: 1000]
    #[arg(long, value_parser = positive)]
    ess: Option<f64>,
    /// Evaluate the likelihood at most this often
    #[arg(long, value_name = "N")]
    max_evaluations: Option<u64>,
    /// Stop after this long, and keep the draws so far
    #[arg(long, value_name = "SECONDS", value_parser = duration)]
    time_limit: Option<Duration>,
    /// Save to this file as the run goes, and resume or extend what is there
    #[arg(long, value_name = "PATH")]
    checkpoint: Option<PathBuf>,
}

fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|value: &f64| *value > 0.0 && value.is_finite()).ok_or("write a positive number")
}

fn duration(text: &str) -> Result<Duration, &'static str> {
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("write a number of seconds")
}

/// Applies an option, if it was given.
fn with<S, T>(settings: S, option: Option<T>, set: fn(S, T) -> S) -> S {
    option.into_iter().fold(settings, set)
}

/// Unlike `println!`, this does not panic when the reader has gone, as after `| head`.
fn print(mut stream: impl Write, line: impl Display) {
    _ = writeln!(stream, "{line}");
}

fn warn(warnings: &[String]) {
    for warning in warnings.iter().take(MOST_WARNINGS) {
        print(stderr(), format_args!("warning: {warning}"));
    }
    if warnings.len() > MOST_WARNINGS {
        print(stderr(), format_args!("warning: there are {} more", warnings.len() - MOST_WARNINGS));
    }
}

impl Common {
    fn read(&self) -> Result<Problem, Error> {
        let problem = with(Problem::read(&self.problem)?, self.rtol, Problem::relative_tolerance);
        Ok(with(problem, self.atol, Problem::absolute_tolerance))
    }
}

fn simulate(common: &Common) -> Result<ExitCode, Error> {
    let problem = common.read()?;
    let simulation = problem.simulate(&problem.nominal_values()?)?;
    simulation.save(&common.out)?;
    warn(problem.warnings());
    warn(simulation.warnings());
    let (likelihood, prior, folder) =
        (simulation.log_likelihood(), simulation.log_prior(), common.out.display());
    print(stdout(), format_args!("log-likelihood {likelihood:.4}, log prior {prior:.4}\nSaved to {folder}"));
    Ok(ExitCode::SUCCESS)
}

fn fit(common: &Common, options: Sampling) -> Result<ExitCode, Error> {
    let problem = common.read()?;
    let model = problem.model()?;
    check_writable(&common.out)?;
    warn(problem.warnings());
    let mut sampler = Sampler::new(&model).cancel_on(interruption());
    sampler = with(sampler, options.seed, Sampler::seed);
    sampler = with(sampler, options.threads, Sampler::threads);
    sampler = with(sampler, options.ess, Sampler::ess);
    sampler = with(sampler, options.max_evaluations, Sampler::max_evaluations);
    sampler = with(sampler, options.time_limit, Sampler::time_limit);
    let fit = with(sampler, options.checkpoint, Sampler::checkpoint).run()?;
    let saved = fit.save(&common.out);
    print(stdout(), &fit);
    saved?;
    print(stdout(), format_args!("Saved to {}", common.out.display()));
    Ok(if fit.converged() { ExitCode::SUCCESS } else { ExitCode::from(NOT_CONVERGED) })
}

/// A fit can take hours, so this is not left to its end.
fn check_writable(folder: &Path) -> Result<(), Error> {
    let trial = folder.join(format!(".trial-{}", std::process::id()));
    std::fs::create_dir_all(folder)
        .and_then(|()| std::fs::write(&trial, ""))
        .and_then(|()| std::fs::remove_file(&trial))
        .map_err(|cause| {
            Error::new(ErrorKind::Io, format_args!("cannot save to {}: {cause}", folder.display()))
        })
}

/// Set by the first Ctrl-C, which keeps the draws so far. A second ends the program at once.
fn interruption() -> Arc<AtomicBool> {
    let flag = Arc::new(AtomicBool::new(false));
    let shared = Arc::clone(&flag);
    let installed = ctrlc::set_handler(move || match shared.swap(true, Ordering::Relaxed) {
        true => std::process::exit(130),
        false => print(stderr(), "Stopping and saving. Press Ctrl-C again to quit at once."),
    });
    warn(installed.err().map(|cause| format!("Ctrl-C will not keep the draws: {cause}")).as_slice());
    flag
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Simulate(common) => simulate(&common),
        Command::Fit { common, sampling } => fit(&common, sampling),
    };
    outcome.unwrap_or_else(|error| {
        print(stderr(), format_args!("error: {error}"));
        ExitCode::FAILURE
    })
}

//! The command `lwmcmc-petab`.

use std::fmt::Display;
use std::io::{Write, stderr, stdout};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use clap::Parser;
use lwmcmc::{Error, Sampler};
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
    /// Search this many times as hard for modes [default: 1]
    #[arg(long, value_name = "FACTOR", value_parser = positive)]
    effort: Option<f64>,
    /// Also start the search from this value of a parameter; may be repeated
    #[arg(long, value_name = "ID=VALUE", value_parser = assignment)]
    init: Vec<(String, f64)>,
    /// Take at most this many draws in each chain
    #[arg(long, value_name = "N")]
    max_draws: Option<usize>,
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

fn assignment(text: &str) -> Result<(String, f64), &'static str> {
    let pair =
        text.split_once('=').and_then(|(id, value)| Some((id.trim().to_owned(), value.trim().parse().ok()?)));
    pair.ok_or("write a parameter's id, `=` and a number")
}

/// The library's advice, with the options of the command in place of its methods.
fn reworded(text: &str) -> String {
    let methods = ["effort", "init", "max_draws", "max_evaluations", "checkpoint", "ess"];
    methods.iter().fold(text.to_owned(), |text, method| {
        text.replace(&format!("`{method}`"), &format!("`--{}`", method.replace('_', "-")))
    })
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
    let model = options.init.iter().fold(problem.model()?, |model, (id, value)| model.init(id, *value));
    warn(problem.warnings());
    let mut sampler = Sampler::new(&model).cancel_on(interruption());
    // A fit can take hours, so this is not left to its end.
    sampler.check_folder(&common.out)?;
    sampler = with(sampler, options.seed, Sampler::seed);
    sampler = with(sampler, options.threads, Sampler::threads);
    sampler = with(sampler, options.ess, Sampler::ess);
    sampler = with(sampler, options.effort, Sampler::effort);
    sampler = with(sampler, options.max_draws, Sampler::max_draws);
    sampler = with(sampler, options.max_evaluations, Sampler::max_evaluations);
    sampler = with(sampler, options.time_limit, Sampler::time_limit);
    let mut fit = with(sampler, options.checkpoint, Sampler::checkpoint).run()?;
    fit.reword_warnings(reworded);
    let saved = fit.save(&common.out);
    print(stdout(), &fit);
    saved?;
    print(stdout(), format_args!("Saved to {}", common.out.display()));
    Ok(if fit.converged() { ExitCode::SUCCESS } else { ExitCode::from(NOT_CONVERGED) })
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

/// A batch makes a dozen short-lived vectors for each point, on which the system's allocator takes a fifth of a fit.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Simulate(common) => simulate(&common),
        Command::Fit { common, sampling } => fit(&common, sampling),
    };
    outcome.unwrap_or_else(|error| {
        print(stderr(), format_args!("error: {}", reworded(&error.to_string())));
        ExitCode::FAILURE
    })
}

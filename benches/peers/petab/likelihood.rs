//! Evaluates a PEtab problem's log-likelihood on request (see `bench/likelihood/ladder.py`).
//!
//! To a line "RTOL ATOL VALUES..." it answers "LOG_LIKELIHOOD SECONDS". An ATOL of NaN is the default.

use std::error::Error;
use std::time::Instant;
use std::{env, io};

use lwmcmc_petab::Problem;

fn main() -> Result<(), Box<dyn Error>> {
    let path = env::args().nth(1).ok_or("usage: likelihood PROBLEM.yaml")?;
    let mut problem = Problem::read(&path)?;
    let mut has_absolute = false;
    println!("{}", problem.parameters().collect::<Vec<_>>().join(" "));
    for request in io::stdin().lines() {
        let numbers = request?.split(' ').map(str::parse).collect::<Result<Vec<f64>, _>>()?;
        let [relative, absolute, ref values @ ..] = numbers[..] else {
            return Err("malformed request".into());
        };
        if !absolute.is_nan() {
            (problem, has_absolute) = (problem.absolute_tolerance(absolute), true);
        } else if has_absolute {
            (problem, has_absolute) = (Problem::read(&path)?, false);
        }
        problem = problem.relative_tolerance(relative);
        let began = Instant::now();
        let value = problem.simulate(values).map_or(f64::NAN, |simulation| simulation.log_likelihood());
        println!("{value} {}", began.elapsed().as_secs_f64());
    }
    Ok(())
}

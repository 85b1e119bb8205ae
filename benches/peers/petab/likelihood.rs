//! Evaluates a PEtab problem's log-likelihood on request, as a fit does (see `bench/likelihood/ladder.py`).

use std::error::Error;
use std::time::Instant;
use std::{env, io};

use lwmcmc_petab::Problem;

fn main() -> Result<(), Box<dyn Error>> {
    let path = env::args().nth(1).ok_or("usage: likelihood PROBLEM.yaml")?;
    let names = Vec::from_iter(Problem::read(&path)?.parameters().map(str::to_owned));
    println!("{}", names.join(" "));
    for request in io::stdin().lines() {
        let numbers = request?.split(' ').map(str::parse).collect::<Result<Vec<f64>, _>>()?;
        let [relative, absolute, ref values @ ..] = numbers[..] else {
            return Err("malformed request".into());
        };
        let problem = Problem::read(&path)?.relative_tolerance(relative);
        let problem = if absolute.is_nan() { problem } else { problem.absolute_tolerance(absolute) };
        let points = Vec::from_iter(values.chunks(names.len()).map(<[f64]>::to_vec));
        // The first call makes room for the rest. Its points are others, so that no solution is used again.
        let moved = |point: &Vec<f64>| point.iter().map(|value| value * (1.0 + 1e-12)).collect();
        problem.simulate_in_lanes(&Vec::from_iter(points.iter().map(moved)));
        let began = Instant::now();
        let outcomes = problem.simulate_in_lanes(&points);
        print!("{}", began.elapsed().as_secs_f64());
        outcomes.into_iter().for_each(|numbers| print!(" {}", numbers.map_or(f64::NAN, |numbers| numbers[0])));
        println!();
    }
    Ok(())
}

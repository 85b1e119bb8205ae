//! nuts-rs with its default diagonal adaptation, stepped on request (see `bench/chains.py`).

use std::cell::Cell;
use std::collections::HashMap;
use std::error::Error;
use std::io::{self, Write};
use std::time::Instant;
use std::{env, fmt, fs};

use nuts_rs::rand::rngs::StdRng;
use nuts_rs::rand::{Rng, SeedableRng};
use nuts_rs::{Chain, CpuLogpFunc, CpuMath, CpuMathError, DiagNutsSettings, HasDims, LogpError, Settings};
use peers::Data;

type Outcome<T> = Result<T, Box<dyn Error>>;

#[derive(Debug)]
struct NotFinite;

impl fmt::Display for NotFinite {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("the density is not finite")
    }
}

impl Error for NotFinite {}

impl LogpError for NotFinite {
    fn is_recoverable(&self) -> bool {
        true
    }
}

struct Density<'a> {
    data: &'a Data,
    calls: &'a Cell<u64>,
}

impl HasDims for Density<'_> {
    fn dim_sizes(&self) -> HashMap<String, u64> {
        HashMap::from([("unconstrained_parameter".to_owned(), self.dim() as u64)])
    }
}

impl CpuLogpFunc for Density<'_> {
    type LogpError = NotFinite;
    type ExpandedVector = Vec<f64>;
    type FlowParameters = ();

    fn dim(&self) -> usize {
        self.data.starts[0].len()
    }

    fn logp(&mut self, q: &[f64], gradient: &mut [f64]) -> Result<f64, NotFinite> {
        self.calls.set(self.calls.get() + 1);
        self.data.with_gradient(q, gradient).filter(|value| value.is_finite()).ok_or(NotFinite)
    }

    fn expand_vector<R: Rng + ?Sized>(&mut self, _: &mut R, q: &[f64]) -> Result<Vec<f64>, CpuMathError> {
        Ok(q.to_vec())
    }
}

/// Holds the gradient at every start against central differences.
fn check_gradient(data: &Data) -> Outcome<()> {
    const STEP: f64 = 1e-5;
    for start in &data.starts {
        let mut gradient = vec![0.0; start.len()];
        let value = data.with_gradient(start, &mut gradient).ok_or("this model has no gradient")?;
        for (k, slope) in gradient.into_iter().enumerate() {
            let shifted = |shift: f64| {
                let mut point = start.clone();
                point[k] += shift;
                data.log_density(&point)
            };
            let difference = (shifted(STEP) - shifted(-STEP)) / (2.0 * STEP);
            let agrees = (difference - slope).abs() <= 1e-5 * (1.0 + slope.abs()) + 1e-9 * value.abs();
            if !agrees {
                return Err(format!("derivative {k} is {slope}, but differences give {difference}").into());
            }
        }
    }
    Ok(())
}

/// The kernel's count for this, the only, thread. Yielding first brings it up to date.
fn cpu_seconds() -> Outcome<f64> {
    std::thread::yield_now();
    let text = fs::read_to_string("/proc/self/schedstat")?;
    Ok(1e-9 * text.split(' ').next().unwrap_or_default().parse::<f64>()?)
}

fn main() -> Outcome<()> {
    let arguments: Vec<String> = env::args().collect();
    let [_, path, seed, warmup] = &arguments[..] else { return Err("usage: nuts DATA SEED WARMUP".into()) };
    let data = Data::parse(&fs::read_to_string(path)?).ok_or("malformed data")?;
    check_gradient(&data)?;
    let settings = DiagNutsSettings { num_tune: warmup.parse()?, ..Default::default() };
    let mut random = StdRng::seed_from_u64(seed.parse()?);
    let (calls, mut chains, mut draws) = (Cell::new(0), Vec::new(), Vec::<f64>::new());

    for request in io::stdin().lines() {
        let request = request?;
        let (wanted, limit) = request.split_once(' ').ok_or("malformed request")?;
        let (wanted, limit): (u32, f64) = (wanted.parse()?, limit.parse()?);
        let (began, wall, sent) = (cpu_seconds()?, Instant::now(), draws.len());
        for (number, start) in data.starts.iter().enumerate().skip(chains.len()) {
            let math = CpuMath::new(Density { data: &data, calls: &calls });
            let mut chain = settings.new_chain(number as u64, math, &mut random)?;
            chain.set_position(start)?;
            chains.push(chain);
        }
        // The CPU clock is slow to read, so it is read only when the wall clock says it may have run out.
        let (mut done, mut next_look) = (0, limit);
        while done < wanted {
            let elapsed = wall.elapsed().as_secs_f64();
            if elapsed > next_look {
                let left = limit - (cpu_seconds()? - began);
                if left <= 0.0 {
                    break;
                }
                next_look = elapsed + left;
            }
            for chain in &mut chains {
                draws.extend_from_slice(&chain.draw()?.0);
            }
            done += 1;
        }
        let head = [f64::from(done), cpu_seconds()? - began, calls.take() as f64];
        let mut out = io::BufWriter::new(io::stdout().lock());
        head.iter().chain(&draws[sent..]).try_for_each(|number| out.write_all(&number.to_ne_bytes()))?;
        out.flush()?;
    }
    Ok(())
}

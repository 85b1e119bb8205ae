//! Matches accuracies, and takes times on a machine that may be busy.

use std::hint::black_box;
use std::time::Instant;

/// Relative and absolute.
pub type Tolerance = [f64; 2];
pub type Path<const N: usize> = Vec<[f64; N]>;

const DEFAULT: Tolerance = [1e-6, 1e-10];
const ROUNDS: usize = 300;
const SOLVES_PER_ROUND: u32 = 5;

pub struct Contender<'a, const N: usize> {
    name: &'static str,
    solve: Box<dyn Fn(Tolerance) -> Option<Path<N>> + 'a>,
}

impl<'a, const N: usize> Contender<'a, N> {
    pub fn new(name: &'static str, solve: impl Fn(Tolerance) -> Option<Path<N>> + 'a) -> Self {
        Self { name, solve: Box::new(solve) }
    }

    fn error(&self, tolerance: Tolerance, reference: &Path<N>) -> f64 {
        let Some(path) = (self.solve)(tolerance) else { return f64::INFINITY };
        let of_state = |i: usize| {
            let size = reference.iter().map(|y| y[i].abs()).fold(0.0, f64::max);
            path.iter().zip(reference).map(|(y, exact)| (y[i] - exact[i]).abs() / size).fold(0.0, f64::max)
        };
        (0..N).map(of_state).fold(0.0, f64::max)
    }

    /// The loosest tolerance on a ladder that reaches `target`, or else the most accurate one.
    fn tolerance_for(&self, target: f64, reference: &Path<N>) -> Tolerance {
        let ladder = (-16..=32).map(|rung| DEFAULT.map(|part| part * 10_f64.powf(-f64::from(rung) / 8.0)));
        let shortfall = |tolerance: &Tolerance| self.error(*tolerance, reference).max(target);
        ladder.min_by(|a, b| shortfall(a).total_cmp(&shortfall(b))).expect("the ladder has rungs")
    }

    fn seconds(&self, tolerance: Tolerance) -> f64 {
        let began = Instant::now();
        for _ in 0..SOLVES_PER_ROUND {
            black_box((self.solve)(black_box(tolerance)));
        }
        began.elapsed().as_secs_f64() / f64::from(SOLVES_PER_ROUND)
    }
}

/// The first contender runs at the default tolerance, and the others at the accuracy that it reaches.
/// They are also timed at its tolerance, whatever accuracy that gives them. Errors are measured from
/// the second contender at a tight tolerance, relative to each state's greatest size.
pub fn compare<const N: usize>(problem: &str, contenders: &[Contender<N>]) {
    let reference = (contenders[1].solve)([1e-12, 1e-14]).expect("the reference is solvable");
    let target = contenders[0].error(DEFAULT, &reference);
    let mut runs = vec![(&contenders[0], DEFAULT)];
    for contender in &contenders[1..] {
        let matched = contender.tolerance_for(target, &reference);
        runs.push((contender, matched));
        if contender.error(matched, &reference) != contender.error(DEFAULT, &reference) {
            runs.push((contender, DEFAULT));
        }
    }
    // Taking turns spreads any load evenly, and the best round is the one least disturbed.
    let mut best = vec![f64::INFINITY; runs.len()];
    for _ in 0..ROUNDS {
        for (best, (contender, tolerance)) in best.iter_mut().zip(&runs) {
            *best = best.min(contender.seconds(*tolerance));
        }
    }
    println!("{problem}\n  {:20} {:>9} {:>9} {:>9} {:>7}", "method", "rel. tol.", "error", "µs", "ratio");
    for (seconds, (contender, tolerance)) in best.iter().zip(runs) {
        let (name, error) = (contender.name, contender.error(tolerance, &reference));
        let (micros, ratio) = (seconds * 1e6, seconds / best[0]);
        println!("  {name:20} {:9.1e} {error:9.1e} {micros:9.2} {ratio:7.2}", tolerance[0]);
    }
}

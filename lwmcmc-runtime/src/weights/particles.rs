//! Weights estimated from trial steps (the paper's section on the selection probability).

use std::time::{Duration, Instant};

use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::kernel::{Chance, Density, LocalWeights, Proposal};
use crate::workers::can_start_threads;

/// The particles are dealt to this many copies of the density, however many threads there are.
const SHARES: usize = 16;
/// Work that takes less than this is not worth handing to other threads.
const WORTH_THREADS: Duration = Duration::from_micros(60);
const MOST_PARTICLES: usize = 10_000_000;

/// Gives each kernel the mean of g(π(y)) over L trial steps y of it.
///
/// The n·L evaluations run in parallel when they take long enough, with the same bits on any
/// number of threads. All sums are taken in logs.
///
/// ```
/// # use lwmcmc_runtime::{error::Error, kernel::*, proposal::GaussianStep, weights::Particles};
/// let log_density = |x: &[f64; 2]| -0.5 * (x[0].powi(2) + (x[1] / 0.01).powi(2));
/// let steps = vec![GaussianStep::new([[1.0, 0.0]]), GaussianStep::new([[0.0, 1.0]])];
/// let weights = Particles::new(log_density, steps.clone(), 10)?;
/// let mut kernel = Weighted::new(log_density, steps, weights)?;
/// kernel.step(&mut [0.0, 0.0], &mut Chance::new(1))?;
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Particles<S, D, P> {
    densities: Vec<D>,
    proposals: Vec<P>,
    count: usize,
    log_g: fn(f64) -> f64,
    fixed: Option<u64>,
    trials: Vec<S>,
    values: Vec<f64>,
    pace: Pace,
}

/// Whether to use threads. It changes the time taken, and never a result.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Pace {
    /// The number of timings so far, all of them slow.
    Timing(u8),
    Serial,
    Parallel,
}

impl<S, D: Clone, P> Particles<S, D, P> {
    /// `count` fresh particles for each of `proposals` at each state, with g the identity.
    pub fn new(log_density: D, proposals: Vec<P>, count: usize) -> Result<Self> {
        let total = count.saturating_mul(proposals.len());
        if !(1..=MOST_PARTICLES).contains(&total) {
            return Err(Error::argument(format!(
                "particle weights need at least 1 particle, and at most {MOST_PARTICLES} over all kernels"
            )));
        }
        let densities = vec![log_density; total.min(SHARES)];
        let values = vec![0.0; total];
        let log_g = |log_density| log_density;
        let pace = Pace::Timing(0);
        Ok(Self { densities, proposals, count, log_g, fixed: None, trials: Vec::new(), values, pace })
    }

    /// Sets g, as the map from ln π to ln g(π): `|l| 0.5 * l` is the square root.
    pub fn log_g(mut self, log_g: fn(f64) -> f64) -> Self {
        self.log_g = log_g;
        self
    }

    /// Uses the same steps, drawn from `seed`, at every state. The chain is then homogeneous in
    /// time, and needs half the evaluations.
    pub fn fixed(mut self, seed: u64) -> Self {
        self.fixed = Some(seed);
        self
    }

    pub(crate) fn allow_threads(mut self, allowed: bool) -> Self {
        self.pace = if allowed { self.pace } else { Pace::Serial };
        self
    }

    pub(crate) fn into_densities(self) -> Vec<D> {
        self.densities
    }
}

impl<S: Send, D: Density<S> + Send, P> Particles<S, D, P> {
    /// Replaces each value that is not −∞ by the log density of its trial.
    fn evaluate(&mut self) -> Result<()> {
        let share = self.trials.len().div_ceil(self.densities.len());
        let work = |((trials, values), density): ((&mut [S], &mut [f64]), &mut D)| -> Result<()> {
            for (trial, value) in trials.iter().zip(values).filter(|(_, value)| **value > f64::NEG_INFINITY) {
                *value = Some(density.log_density(trial)?)
                    .filter(|it| it.is_finite())
                    .unwrap_or(f64::NEG_INFINITY);
            }
            Ok(())
        };
        if self.pace == Pace::Parallel {
            let shares = self.trials.par_chunks_mut(share).zip(self.values.par_chunks_mut(share));
            return shares.zip(&mut self.densities).map(work).find_first(Result::is_err).unwrap_or(Ok(()));
        }
        let started = matches!(self.pace, Pace::Timing(_)).then(Instant::now);
        self.trials
            .chunks_mut(share)
            .zip(self.values.chunks_mut(share))
            .zip(&mut self.densities)
            .try_for_each(work)?;
        if let (Pace::Timing(slow), Some(started)) = (self.pace, started) {
            self.pace = match slow {
                _ if started.elapsed() < WORTH_THREADS => Pace::Serial,
                0 | 1 => Pace::Timing(slow + 1),
                _ if can_start_threads() => Pace::Parallel,
                _ => Pace::Serial,
            };
        }
        Ok(())
    }
}

impl<S: Clone + Send, D: Density<S> + Send, P: Proposal<S>> LocalWeights<S> for Particles<S, D, P> {
    fn weigh(&mut self, state: &S, weights: &mut [f64], chance: &mut Chance) -> Result<()> {
        if weights.len() != self.proposals.len() {
            let own = self.proposals.len();
            let wanted = weights.len();
            return Err(Error::argument(format!(
                "the particles have {own} proposals, but the kernel has {wanted}"
            )));
        }
        if self.trials.is_empty() {
            self.trials = vec![state.clone(); self.values.len()];
        }
        let mut fixed = self.fixed.map(Chance::new);
        let chance = fixed.as_mut().unwrap_or(chance);
        for (at, (trial, value)) in self.trials.iter_mut().zip(&mut self.values).enumerate() {
            *value = self.proposals[at / self.count].propose(state, trial, chance);
        }
        self.evaluate()?;
        for value in &mut self.values {
            let log_g = (self.log_g)(*value);
            *value = if log_g.is_finite() { log_g } else { f64::NEG_INFINITY };
        }
        let largest = self.values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        for (weight, values) in weights.iter_mut().zip(self.values.chunks_exact(self.count)) {
            // Where every particle is rejected, none tells one kernel from another.
            *weight = if largest.is_finite() {
                values.iter().map(|value| (value - largest).exp()).sum()
            } else {
                1.0
            };
        }
        Ok(())
    }

    fn is_random(&self) -> bool {
        self.fixed.is_none()
    }
}

//! Runs many independent chains of one kernel, and measures them.

use std::time::{Duration, Instant};

use super::batches::long_run_variance;
use super::{Estimate, Variances, divergence};
use crate::error::{Error, Result, guarded};
use crate::kernel::{Chance, Kernel};
use crate::random::{Purpose, Random};
use crate::workers::Workers;

const MOST_CHAINS: usize = 1_000_000;
const MOST_THREADS: usize = 4096;
const LEAST_STEPS: usize = 16;
/// Bounds the batch means or states that are kept, over all chains.
const MOST_KEPT: usize = 1 << 24;
/// Long against the clock's resolution, and short against the scheduler's time slice.
const STRETCH: Duration = Duration::from_micros(100);

/// Independent chains, run in parallel. One seed gives the same bits on any number of threads.
///
/// Each method takes `kernel`, which builds a kernel for one chain, and `start`, which draws its
/// first state.
///
/// ```
/// use lwmcmc::analysis::Replicas;
/// use lwmcmc::kernel::{GaussianStep, RandomScan, Weighted};
///
/// let measure = |length: f64, seed: u64| {
///     let log_density = |x: &[f64; 1]| -0.5 * x[0] * x[0];
///     let walk = || Weighted::new(log_density, vec![GaussianStep::new([[length]])], RandomScan);
///     Replicas::new(32).seed(seed).variances(5000, walk, |random| [random.normal()], |x| [x[0]])
/// };
/// let [ratio] = measure(2.4, 1)?.ratios(&measure(0.5, 2)?);
/// assert!(ratio.value + 4.0 * ratio.error < 1.0);
/// # Ok::<(), lwmcmc::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Replicas {
    chains: usize,
    seed: u64,
    threads: Option<usize>,
}

impl Replicas {
    /// From 2 to 1,000,000 chains. Error bars come from their spread, and want a few dozen.
    pub fn new(chains: usize) -> Self {
        Self { chains, seed: 0, threads: None }
    }

    /// Fixes the random numbers. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The default is rayon's current pool, which has a thread for each core.
    pub fn threads(self, count: usize) -> Self {
        Self { threads: Some(count), ..self }
    }

    /// The asymptotic variance of each of `functions`, from chains of `steps` steps, and the time of
    /// a step. `start` must draw from the target, or nearly so.
    ///
    /// Each chain is cut into at most 512 equal batches, and the steps left over are not run. The
    /// batch means' autocovariances are pooled and summed until they are lost in noise. The sum can
    /// end too soon for a chain that is not reversible and oscillates more slowly than a batch.
    pub fn variances<S, K: Kernel<S>, const N: usize>(
        &self,
        steps: usize,
        kernel: impl Fn() -> Result<K> + Sync,
        start: impl Fn(&mut Random) -> S + Sync,
        functions: impl Fn(&S) -> [f64; N] + Sync,
    ) -> Result<Variances<N>> {
        self.check()?;
        if steps < LEAST_STEPS {
            return Err(Error::argument(format!(
                "a variance needs chains of at least {LEAST_STEPS} steps, but these have {steps}"
            )));
        }
        let batch = steps.div_ceil((MOST_KEPT / self.chains).min(512));
        let run = |chain: usize| {
            let mut kernel = kernel()?;
            let (mut state, mut chance) = self.begin(chain, &start);
            let mut batch_mean = || {
                let mut sums = [0.0; N];
                for _ in 0..batch {
                    kernel.step(&mut state, &mut chance)?;
                    sums.iter_mut().zip(functions(&state)).for_each(|(sum, value)| *sum += value);
                }
                match sums.iter().position(|sum| !sum.is_finite()) {
                    None => Ok(sums.map(|sum| sum / batch as f64)),
                    Some(at) => {
                        Err(Error::model(format!("test function {at} is not finite in chain {chain}")))
                    }
                }
            };
            (0..steps / batch).map(|_| batch_mean()).collect::<Result<Vec<_>>>()
        };
        let means = on_threads(self.threads, || Workers::ambient().map_here(self.chains, run))?;
        let measured: [_; N] = std::array::from_fn(|function| {
            long_run_variance(
                means.iter().map(|chain| chain.iter().map(|row| row[function]).collect()).collect(),
            )
        });
        Ok(Variances {
            estimates: measured.map(|(estimate, _)| estimate.times(batch as f64)),
            long_enough: measured.iter().all(|(_, died_out)| *died_out),
            seconds_per_step: on_threads(Some(1), || self.time(steps, &kernel, &start))?,
        })
    }

    /// The [`divergence`] from the chains' law to the target after each of `iterations`, which must
    /// rise. It wants a thousand chains or so.
    pub fn divergences<S: AsRef<[f64]> + Clone + Send + Sync, K: Kernel<S>>(
        &self,
        iterations: &[usize],
        kernel: impl Fn() -> Result<K> + Sync,
        start: impl Fn(&mut Random) -> S + Sync,
        log_density: impl Fn(&S) -> f64 + Sync,
    ) -> Result<Vec<Estimate>> {
        self.check()?;
        if let Some([earlier, later]) = iterations.windows(2).find(|pair| pair[0] >= pair[1]) {
            return Err(Error::argument(format!("the iterations must rise, but {later} follows {earlier}")));
        }
        if iterations.len() > MOST_KEPT / self.chains {
            return Err(Error::argument(format!(
                "{} chains at {} iterations are more than the {MOST_KEPT} states that can be kept",
                self.chains,
                iterations.len()
            )));
        }
        let run = |chain: usize| {
            let mut kernel = kernel()?;
            let (mut state, mut chance) = self.begin(chain, &start);
            let mut done = 0;
            let state_at = |&iteration: &usize| {
                for _ in std::mem::replace(&mut done, iteration)..iteration {
                    kernel.step(&mut state, &mut chance)?;
                }
                Ok(state.clone())
            };
            iterations.iter().map(state_at).collect::<Result<Vec<S>>>()
        };
        on_threads(self.threads, || {
            let paths = Workers::ambient().map_here(self.chains, run)?;
            Workers::ambient().map_here(iterations.len(), |at| {
                divergence(&paths.iter().map(|path| path[at].clone()).collect::<Vec<S>>(), &log_density)
            })
        })
    }

    fn check(&self) -> Result<()> {
        match (self.chains, self.threads) {
            (2..=MOST_CHAINS, None | Some(1..=MOST_THREADS)) => Ok(()),
            (2..=MOST_CHAINS, Some(threads)) => {
                Err(Error::argument(format!("`threads` must be from 1 to {MOST_THREADS}, but is {threads}")))
            }
            (chains, _) => Err(Error::argument(format!(
                "replicas need from 2 to {MOST_CHAINS} chains, but have {chains}"
            ))),
        }
    }

    fn begin<S>(&self, chain: usize, start: impl Fn(&mut Random) -> S) -> (S, Chance) {
        let mut random = Random::stream(self.seed, Purpose::Chain, &[u64::MAX, chain as u64]);
        (start(&mut random), random.into())
    }

    /// Replays the beginning of the first chains under the clock, without the test functions.
    fn time<S, K: Kernel<S>>(
        &self,
        steps: usize,
        kernel: impl Fn() -> Result<K>,
        start: impl Fn(&mut Random) -> S,
    ) -> Result<f64> {
        // One step alone may be a cheap rejection, so a stretch has several.
        let mut stretch = LEAST_STEPS / 2;
        let mut times = Vec::new();
        for chain in 0..self.chains.min(32) {
            let mut kernel = kernel()?;
            let (mut state, mut chance) = self.begin(chain, &start);
            kernel.step(&mut state, &mut chance)?;
            for _ in 0..(steps / 16 / stretch).clamp(1, 16) {
                let started = Instant::now();
                for _ in 0..stretch {
                    kernel.step(std::hint::black_box(&mut state), &mut chance)?;
                }
                let elapsed = started.elapsed();
                times.push(elapsed.as_secs_f64() / stretch as f64);
                stretch = if elapsed < STRETCH { steps.min(2 * stretch) } else { stretch };
            }
        }
        times.sort_unstable_by(f64::total_cmp);
        Ok(times[times.len() / 2])
    }
}

/// A pool of its own also holds the threads that a kernel uses, as particle weights do.
fn on_threads<T: Send>(count: Option<usize>, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let Some(count) = count else { return guarded(work) };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(count).build();
    pool.map_err(|cause| Error::argument(format!("cannot start {count} threads: {cause}")))?
        .install(|| guarded(work))
}

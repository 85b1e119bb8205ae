//! A kernel that only sometimes moves.

use super::{Chance, Kernel, Step};
use crate::error::{Error, Result};

/// The kernel pP + (1 − p)I. A step at rest is reported as a rejection by kernel 0.
///
/// ```
/// use lwmcmc::analysis::FiniteChain;
/// use lwmcmc::kernel::{FiniteGibbs, Lazy};
///
/// let coin = FiniteGibbs::new(|_: &usize| 0.0, 2, |x: &mut usize, side| *x = side)?;
/// let gap = FiniteChain::new(Lazy::new(coin, 0.25)?, 0)?.spectral_gap()?;
/// assert!((gap - 0.25).abs() < 1e-12);
/// # Ok::<(), lwmcmc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Lazy<K> {
    kernel: K,
    probability: f64,
}

impl<K> Lazy<K> {
    /// Runs `kernel` with `probability`, which is above 0 and at most 1, and otherwise stays.
    pub fn new(kernel: K, probability: f64) -> Result<Self> {
        if probability > 0.0 && probability <= 1.0 {
            return Ok(Self { kernel, probability });
        }
        Err(Error::argument(format!(
            "a lazy kernel moves with a probability above 0 and at most 1, but this one is {probability}"
        )))
    }
}

impl<S, K: Kernel<S>> Kernel<S> for Lazy<K> {
    fn step(&mut self, state: &mut S, chance: &mut Chance) -> Result<Step> {
        match chance.accept(self.probability) {
            true => self.kernel.step(state, chance),
            false => Ok(Step::new(0, false)),
        }
    }
}

//! Algorithm 1 of Maire and Vandekerkhove.

use std::fmt::Debug;

use super::selection::{Selection, check_floor};
use super::{Chance, Kernel, LocalWeights, Step};
use crate::error::{Error, Result};

/// A locally-weighted choice among reversible kernels: the paper's Algorithm 1.
///
/// It draws kernel i from the weights w(x), moves to y with it, and keeps y with probability
/// min(1, wᵢ(y) / wᵢ(x)). Every kernel must be reversible for the same target. Box them to mix
/// kinds. If all are Metropolis–Hastings kernels, [`Weighted`](super::Weighted) is never worse.
///
/// ```
/// use lwmcmc::kernel::{Aggregate, Chance, Gibbs, Kernel};
///
/// // Two standard normals with a correlation of 0.6.
/// let conditional = |i: usize| {
///     Gibbs::new(move |x: &mut [f64; 2], chance: &mut Chance| {
///         x[i] = 0.6 * x[1 - i] + 0.8 * chance.random().normal();
///     })
/// };
/// let favour_the_farthest = |x: &[f64; 2], i: usize| 1.0 + x[i].abs();
/// let mut kernel = Aggregate::new(vec![conditional(0), conditional(1)], favour_the_farthest)?;
/// kernel.step(&mut [0.0, 0.0], &mut Chance::new(1))?;
/// # Ok::<(), lwmcmc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Aggregate<S, K, W> {
    kernels: Vec<K>,
    weights: W,
    floor: f64,
    /// The state that `here` was weighed at, if that still holds.
    weighed: Option<S>,
    here: Selection,
    there: Selection,
}

impl<S, K: Kernel<S>, W: LocalWeights<S>> Aggregate<S, K, W> {
    /// Fails if there is no kernel.
    pub fn new(kernels: Vec<K>, weights: W) -> Result<Self> {
        if kernels.is_empty() {
            return Err(Error::argument("an aggregate needs at least one kernel"));
        }
        let here = Selection::new(kernels.len());
        Ok(Self { kernels, weights, floor: 0.0, weighed: None, there: here.clone(), here })
    }

    /// Replaces the normalised weights w by max(w, `floor`), renormalised. The default is 0.
    pub fn floor(mut self, floor: f64) -> Result<Self> {
        self.floor = check_floor(floor)?;
        self.weighed = None;
        Ok(self)
    }
}

impl<S, K, W> Kernel<S> for Aggregate<S, K, W>
where
    S: Clone + Debug + PartialEq,
    K: Kernel<S>,
    W: LocalWeights<S>,
{
    fn step(&mut self, state: &mut S, chance: &mut Chance) -> Result<Step> {
        // Taken out, so that an error below leaves neither stale weights nor a half-made move.
        let known = self.weighed.take().filter(|weighed| weighed == state);
        if known.is_none() || self.weights.is_random() {
            self.here.weigh(&mut self.weights, self.floor, state, chance)?;
        }
        let mut trial = known.unwrap_or_else(|| state.clone());
        let kernel = self.here.choose(chance);
        let mut accepted = self.kernels[kernel].step(&mut trial, chance)?.accepted;
        if trial != *state {
            self.there.weigh(&mut self.weights, self.floor, &trial, chance)?;
            accepted = chance.accept(self.there.probability(kernel) / self.here.probability(kernel));
            if accepted {
                state.clone_from(&trial);
                std::mem::swap(&mut self.here, &mut self.there);
            } else {
                trial.clone_from(state);
            }
        }
        self.weighed = Some(trial);
        Ok(Step::new(kernel, accepted))
    }
}

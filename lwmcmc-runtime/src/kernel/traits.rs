//! What a kernel is made of.

use super::Chance;
use crate::error::Error;

/// What happened in one step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// The index of the kernel or proposal that was chosen.
    pub kernel: usize,
    /// Whether its move was taken.
    pub accepted: bool,
}

impl Step {
    /// A step of `kernel`, which is 0 where there is no choice.
    pub fn new(kernel: usize, accepted: bool) -> Self {
        Self { kernel, accepted }
    }
}

/// A Markov transition on states of type `S`.
///
/// The transition depends on `state` and `chance` alone: `&mut self` is for scratch space.
pub trait Kernel<S> {
    /// Moves `state` one step.
    fn step(&mut self, state: &mut S, chance: &mut Chance) -> Result<Step, Error>;
}

impl<S, K: Kernel<S> + ?Sized> Kernel<S> for Box<K> {
    fn step(&mut self, state: &mut S, chance: &mut Chance) -> Result<Step, Error> {
        (**self).step(state, chance)
    }
}

/// An unnormalised log density. Any `FnMut(&S) -> f64` is one.
pub trait Density<S> {
    /// −∞, NaN and +∞ all reject `state`. An error ends the run.
    fn log_density(&mut self, state: &S) -> Result<f64, Error>;
}

impl<S, F: FnMut(&S) -> f64> Density<S> for F {
    #[inline]
    fn log_density(&mut self, state: &S) -> Result<f64, Error> {
        Ok(self(state))
    }
}

/// A Metropolis–Hastings proposal Q.
pub trait Proposal<S> {
    /// Overwrites `to` with a draw from Q(`from`, ·), and returns the Hastings term
    /// ln Q′(`to`, `from`) − ln Q(`from`, `to`), where Q′ is the reverse proposal.
    /// −∞ says that there is no move.
    fn propose(&self, from: &S, to: &mut S, chance: &mut Chance) -> f64;

    /// The index of the proposal that undoes this one, as −1 undoes +1. `None` means itself.
    fn reverse(&self) -> Option<usize> {
        None
    }

    /// ln Q(`from`, `to`), if all proposals have densities on one space. Only the mixture rule asks.
    fn log_density(&self, from: &S, to: &S) -> Option<f64> {
        let _ = (from, to);
        None
    }
}

impl<S, P: Proposal<S> + ?Sized> Proposal<S> for Box<P> {
    fn propose(&self, from: &S, to: &mut S, chance: &mut Chance) -> f64 {
        (**self).propose(from, to, chance)
    }

    fn reverse(&self) -> Option<usize> {
        (**self).reverse()
    }

    fn log_density(&self, from: &S, to: &S) -> Option<f64> {
        (**self).log_density(from, to)
    }
}

/// How much each kernel is favoured at a state. Any `FnMut(&S, usize) -> f64` gives the weight of
/// one kernel, and is such a rule.
pub trait LocalWeights<S> {
    /// Writes an unnormalised weight for each kernel.
    fn weigh(&mut self, state: &S, weights: &mut [f64], chance: &mut Chance) -> Result<(), Error>;

    /// Whether the weights use `chance`, and so are drawn anew at each step.
    fn is_random(&self) -> bool {
        false
    }
}

impl<S, F: FnMut(&S, usize) -> f64> LocalWeights<S> for F {
    #[inline]
    fn weigh(&mut self, state: &S, weights: &mut [f64], _: &mut Chance) -> Result<(), Error> {
        for (kernel, weight) in weights.iter_mut().enumerate() {
            *weight = self(state, kernel);
        }
        Ok(())
    }
}

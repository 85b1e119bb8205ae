//! Kernels that draw from a full conditional.

use std::fmt::{self, Debug};

use super::{Chance, Density, Kernel, Step};
use crate::error::{Error, Result};

const MOST_ALTERNATIVES: usize = 10_000_000;

/// A Gibbs kernel from your own sampler of one full conditional.
/// [`Aggregate`](super::Aggregate) has an example.
#[derive(Clone)]
pub struct Gibbs<F>(F);

impl<F> Gibbs<F> {
    /// `redraw` replaces one part of the state by a draw from its law given the rest.
    pub fn new<S>(redraw: F) -> Self
    where
        F: FnMut(&mut S, &mut Chance),
    {
        Self(redraw)
    }
}

impl<S, F: FnMut(&mut S, &mut Chance)> Kernel<S> for Gibbs<F> {
    fn step(&mut self, state: &mut S, chance: &mut Chance) -> Result<Step> {
        (self.0)(state, chance);
        Ok(Step::new(0, true))
    }
}

impl<F> Debug for Gibbs<F> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_tuple("Gibbs").finish_non_exhaustive()
    }
}

/// A Gibbs kernel for a part of the state that has finitely many values. It needs only the
/// target's density, and can be analysed exactly.
///
/// ```
/// use lwmcmc::kernel::{Chance, FiniteGibbs, Kernel};
///
/// let log_density = |dice: &[usize; 2]| -(dice[0].abs_diff(dice[1]) as f64);
/// let mut first_die = FiniteGibbs::new(log_density, 6, |dice: &mut [usize; 2], k| dice[0] = k + 1)?;
/// first_die.step(&mut [1, 4], &mut Chance::new(1))?;
/// # Ok::<(), lwmcmc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct FiniteGibbs<S, D, F> {
    density: D,
    set: F,
    weights: Vec<f64>,
    trial: Option<S>,
}

impl<S, D: Density<S>, F: FnMut(&mut S, usize)> FiniteGibbs<S, D, F> {
    /// `set(state, k)` overwrites the part with its value number k, for each k below `count`.
    /// A step fails unless exactly one k gives the current state.
    pub fn new(log_density: D, count: usize, set: F) -> Result<Self> {
        if !(1..=MOST_ALTERNATIVES).contains(&count) {
            return Err(Error::argument(format!(
                "a finite Gibbs kernel needs from 1 to {MOST_ALTERNATIVES} alternatives, but has {count}"
            )));
        }
        Ok(Self { density: log_density, set, weights: vec![0.0; count], trial: None })
    }
}

impl<S, D, F> Kernel<S> for FiniteGibbs<S, D, F>
where
    S: Clone + Debug + PartialEq,
    D: Density<S>,
    F: FnMut(&mut S, usize),
{
    fn step(&mut self, state: &mut S, chance: &mut Chance) -> Result<Step> {
        let trial = self.trial.get_or_insert_with(|| state.clone());
        let mut matches = 0;
        for (alternative, weight) in self.weights.iter_mut().enumerate() {
            trial.clone_from(state);
            (self.set)(trial, alternative);
            matches += usize::from(trial == state);
            let log_density = self.density.log_density(trial)?;
            *weight = if log_density.is_finite() { log_density } else { f64::NEG_INFINITY };
        }
        if matches != 1 {
            return Err(Error::model(format!(
                "the state {state:?} must be exactly one of a Gibbs kernel's alternatives, but {matches} equal it"
            )));
        }
        let largest = self.weights.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        if largest == f64::NEG_INFINITY {
            return Err(Error::argument(format!(
                "a Gibbs kernel cannot move from {state:?}, where none of its alternatives has any density"
            )));
        }
        self.weights.iter_mut().for_each(|weight| *weight = (*weight - largest).exp());
        (self.set)(state, chance.choose(&self.weights));
        Ok(Step::new(0, true))
    }
}

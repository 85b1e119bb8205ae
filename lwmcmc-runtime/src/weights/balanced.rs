//! Locally balanced weights (Zanella, 2020), which the paper derives as a case of Algorithm 2.

use std::fmt::Debug;

use crate::error::{Error, Result};
use crate::kernel::{Chance, Density, LocalWeights, Proposal};
use crate::proposal::Neighbour;

/// Gives the move from x to its neighbour y the weight g(π(y) / π(x)).
///
/// With [`Weighted`](crate::kernel::Weighted) over the same neighbours, this is locally balanced
/// sampling.
///
/// ```
/// use lwmcmc::kernel::{Balanced, Chance, Kernel, Neighbour, Weighted};
///
/// let log_density = |x: &i64| -0.1 * (x * x) as f64;
/// // Move 0 adds one and move 1 takes one away, so each is the other's reverse.
/// let moves = Neighbour::all([1, 0], |x: &mut i64, i| *x += [1, -1][i])?;
/// let barker = Balanced::new(log_density, moves.clone()).log_g(|l| l.min(0.0) - (-l.abs()).exp().ln_1p());
/// Weighted::new(log_density, moves, barker)?.step(&mut 7, &mut Chance::new(1))?;
/// # Ok::<(), lwmcmc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Balanced<S, D, F> {
    density: D,
    neighbours: Vec<Neighbour<F>>,
    log_g: fn(f64) -> f64,
    trial: Option<S>,
}

impl<S, D: Density<S>, F> Balanced<S, D, F> {
    /// Weights with g the square root.
    pub fn new(log_density: D, neighbours: Vec<Neighbour<F>>) -> Self {
        Self { density: log_density, neighbours, log_g: |log_ratio| 0.5 * log_ratio, trial: None }
    }

    /// Sets g, as the map from ln t to ln g(t). Any g keeps the target exact; it is balanced if
    /// g(t) = t·g(1/t), as is `|l| l.min(0.0)`.
    pub fn log_g(mut self, log_g: fn(f64) -> f64) -> Self {
        self.log_g = log_g;
        self
    }
}

impl<S, D, F> LocalWeights<S> for Balanced<S, D, F>
where
    S: Clone + Debug + PartialEq,
    D: Density<S>,
    F: Fn(&mut S, usize),
{
    fn weigh(&mut self, state: &S, weights: &mut [f64], chance: &mut Chance) -> Result<()> {
        if weights.len() != self.neighbours.len() {
            let own = self.neighbours.len();
            let wanted = weights.len();
            return Err(Error::argument(format!(
                "the balanced weights have {own} neighbours, but the kernel has {wanted} moves"
            )));
        }
        let here = self.density.log_density(state)?;
        let trial = self.trial.get_or_insert_with(|| state.clone());
        for (weight, neighbour) in weights.iter_mut().zip(&self.neighbours) {
            *weight = f64::NEG_INFINITY;
            if neighbour.propose(state, trial, chance) == f64::NEG_INFINITY {
                continue;
            }
            let log_ratio = self.density.log_density(trial)? - here;
            if log_ratio.is_finite() {
                *weight = (self.log_g)(log_ratio);
            }
            if weight.is_nan() || *weight == f64::INFINITY {
                return Err(Error::model(format!(
                    "`log_g` returned {weight} for the log ratio {log_ratio}, at {state:?}"
                )));
            }
        }
        let largest = weights.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        for weight in weights {
            // A state with no neighbour stays where it is, whichever move is chosen.
            *weight = if largest.is_finite() { (*weight - largest).exp() } else { 1.0 };
        }
        Ok(())
    }
}

//! Finds a kernel's transition probabilities by following every branch of its step.

use std::collections::{BTreeMap, HashMap};
use std::fmt::Debug;
use std::hash::Hash;

use crate::error::{Error, Result};
use crate::kernel::{Chance, Kernel};

/// The most states that a [`FiniteChain`](super::FiniteChain) takes. The work grows as their cube.
pub const MOST_STATES: usize = 4096;
const MOST_PATHS: usize = 200_000;

/// The states that one state can move to, in rising order, each with its probability.
pub(super) type Row = Vec<(usize, f64)>;

/// The states that `kernel` can reach from `start`, nearest first, with a row for each.
pub(super) fn explore<S: Clone + Debug + Eq + Hash>(
    kernel: &mut impl Kernel<S>,
    start: S,
) -> Result<(Vec<S>, Vec<Row>)> {
    let mut numbers = HashMap::from([(start.clone(), 0)]);
    let mut states = vec![start];
    let mut rows = Vec::new();
    while let Some(from) = states.get(rows.len()).cloned() {
        let mut row = BTreeMap::new();
        let mut paths = 0;
        let step = |chance: &mut Chance| {
            let mut state = from.clone();
            kernel.step(&mut state, chance).map(|_| state)
        };
        Chance::enumerate(step, |to, probability| {
            paths += 1;
            if paths > MOST_PATHS {
                return Err(Error::argument(format!(
                    "exact analysis follows at most {MOST_PATHS} paths through one step, and the step from \
                     {from:?} has more"
                )));
            }
            if !(0.0..=1.0).contains(&probability) {
                return Err(bad_weights(&from));
            }
            if probability > 0.0 {
                let number = *numbers.entry(to).or_insert_with_key(|to| {
                    states.push(to.clone());
                    states.len() - 1
                });
                *row.entry(number).or_insert(0.0) += probability;
            }
            if states.len() > MOST_STATES {
                return Err(Error::argument(format!(
                    "exact analysis takes at most {MOST_STATES} states, and this chain reaches more"
                )));
            }
            Ok(())
        })?;
        if (row.values().sum::<f64>() - 1.0).abs() > 1e-9 {
            return Err(bad_weights(&from));
        }
        rows.push(row.into_iter().collect());
    }
    Ok((states, rows))
}

fn bad_weights(from: &impl Debug) -> Error {
    Error::model(format!(
        "the branches of the step from {from:?} do not form a distribution; `Chance::choose` needs weights \
         that are finite, not negative and not all zero, and a step must not depend on earlier steps"
    ))
}

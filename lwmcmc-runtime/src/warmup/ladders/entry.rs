//! When a warm-up gives up its short chains for ladders.

use crate::frozen::Options;
use crate::target::{Family, Posterior, Weights};
use crate::warmup::assessment::Assessment;
use crate::warmup::schedule::Limits;

/// Ladders take some hundreds of evaluations for an effective draw at best, and a better atlas may soon halve a
/// cost below this.
const DEAR: f64 = 100.0;
/// In lanes, an evaluation takes far less time than its share of the work on a large atlas.
const DEAR_IN_LANES: f64 = 35.0;
/// A draw must have been that dear in this many rounds running, after the first.
const DEAR_ROUNDS: usize = 3;
/// A cap must allow this many evaluations.
const LEAST_ALLOWED: u64 = 2_000_000;

/// Ladders need a proper density at every temperature, and their own moves and weights. The groups of a population
/// cannot afford them.
pub(in crate::warmup) fn allows_ladders(posterior: &Posterior, options: Options, limits: Limits) -> bool {
    limits.seeks_small_basins
        && limits.max_evaluations.is_none_or(|cap| cap >= LEAST_ALLOWED)
        && options.weights == Weights::Learned
        && posterior.families().iter().all(|family| *family == Family::Charts)
        && posterior.layout.blocks.iter().all(|block| !block.is_flat)
        && posterior.layout.blocks.iter().any(|block| !block.is_discrete())
}

pub(in crate::warmup) fn needs_ladders(rounds: &[Assessment], posterior: &Posterior) -> bool {
    let dear = crate::ablation::knob("DEAR", if posterior.outline.is_in_lanes { DEAR_IN_LANES } else { DEAR });
    let is_dear = |round: &Assessment| round.cost > dear;
    rounds.len() > DEAR_ROUNDS && rounds.iter().rev().take(DEAR_ROUNDS).all(is_dear)
}

//! When a warm-up gives up its short chains for ladders.

use crate::frozen::Options;
use crate::target::{Family, Posterior, Weights};
use crate::warmup::assessment::Assessment;
use crate::warmup::schedule::Limits;
use crate::warmup::stopping::DEFAULT_ESS;

/// About the fewest evaluations that a run on ladders takes.
const PRICE: f64 = 1.5e6;
/// In lanes, an evaluation takes a small part of the time that an ordinary round spends on its atlas for it.
const PRICE_IN_LANES: f64 = 0.1 * PRICE;
/// While a draw costs less than this, the atlas is close to being good enough.
const DEAR: f64 = 35.0;
/// The rounds by whose least cost that is judged. The first round is not among them.
const RECENT_ROUNDS: usize = 3;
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

/// Whether the run has come to cost more than ladders would, with the `spent` evaluations and those of its draws.
pub(in crate::warmup) fn needs_ladders(rounds: &[Assessment], spent: f64, posterior: &Posterior) -> bool {
    let price = if posterior.outline.is_in_lanes { PRICE_IN_LANES } else { PRICE };
    let cost = rounds.iter().rev().take(RECENT_ROUNDS).map(|round| round.cost).fold(f64::INFINITY, f64::min);
    // The first rounds are dear on any ridge, so what is still to come counts only up to a few times what has been spent.
    let to_come = (cost * DEFAULT_ESS).min(4.0 * spent);
    rounds.len() > RECENT_ROUNDS && cost > DEAR && spent + to_come > price
}

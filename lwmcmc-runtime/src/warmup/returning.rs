//! When a frozen run must go back to learning.

use super::schedule::Limits;
use super::stopping::HOPELESS_COST;
use crate::frozen::{Concern, Frozen, Scheme};
use crate::moves::Group;

/// How often a frozen run may go back to learning. Each time about doubles the work.
const MOST_RETURNS: usize = 4;
/// A run that takes this many times the steps that the last round promised has met something that
/// the round did not.
const DISAPPOINTMENT: f64 = 3.0;
/// A run must have taken this part of the warm-up's evaluations before its ESS is held against it.
const FAIR_TRIAL: f64 = 0.25;

/// Whether a run of `frozen` should go back to learning. It has `spent` evaluations for an effective
/// sample size of `ess`, and `is_lost` says that it has found a region that the atlas lacks.
pub(crate) fn should_return(
    frozen: &Frozen,
    spent: f64,
    ess: f64,
    wanted_ess: f64,
    is_lost: bool,
    limits: Limits,
) -> bool {
    let Some(last) = frozen.choices.rounds.last() else { return false };
    let learned = frozen.ledger.evaluations as f64;
    let cost = spent / ess.max(1.0);
    let is_slow = cost > DISAPPOINTMENT * last.steps_for_a_draw
        && spent > FAIR_TRIAL * learned
        && cost * wanted_ess > spent + learned;
    let can_learn = matches!(frozen.scheme, Scheme::Ladders(_)) || last.steps_for_a_draw < HOPELESS_COST;
    (is_lost || is_slow)
        && can_learn
        && frozen.choices.returns < MOST_RETURNS
        && frozen.scheme.plan().is_none_or(|plan| plan.groups.iter().any(Group::is_jump))
        && !frozen
            .findings
            .concerns
            .iter()
            .any(|concern| matches!(concern, Concern::Improper(_) | Concern::Unmixed(_)))
        && limits.allow_return(learned + spent)
}

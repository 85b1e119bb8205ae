//! When the warm-up has learned enough, and when a run must go back to it.

use super::assessment::Assessment;
use super::schedule::{
    BEST_COST, CLOSING, COMPARABLE, DEFAULT_ESS, DISAPPOINTMENT, DOUBLINGS, ESS_MARGIN, FAIR_TRIAL, LEVELLED,
    Limits, MOST_MISSED, MOST_RETURNS, MOST_STICKINESS, MOST_UNSEEN, PATIENCE, SPREADING, STEADY,
    TYPICAL_GAIN, WANTED_ERROR, WORTH_WORK,
};
use crate::frozen::{Concern, Frozen};
use crate::moves::Group;

/// The coordinates among `flat` that have spread without end.
pub(super) fn unbounded(rounds: &[Assessment], flat: &[usize]) -> Vec<usize> {
    let doublings = |&axis: &usize| {
        let recent = rounds.windows(2).rev().take(DOUBLINGS + 2);
        recent.filter(|pair| pair[1].spreads[axis] > SPREADING * pair[0].spreads[axis]).count() >= DOUBLINGS
    };
    flat.iter().copied().filter(doublings).collect()
}

/// Whether the sampler of the last of `rounds` should be frozen, when one more would take `next`
/// evaluations and `spent` have been.
pub(super) fn is_done(
    rounds: &[Assessment],
    next: f64,
    horizon: f64,
    spent: f64,
    needs_evidence: bool,
) -> bool {
    let Some((last, earlier)) = rounds.split_last() else { return false };
    let has_spread = earlier.last().is_some_and(|before| {
        before.spreads.iter().zip(&last.spreads).any(|(then, now)| *now > SPREADING * then)
    });
    let (old, recent) = rounds.split_at(rounds.len().saturating_sub(PATIENCE));
    let missed = |rounds: &[Assessment]| rounds.iter().map(|it| it.missed).fold(f64::INFINITY, f64::min);
    // A little missing mass is worth work only while work reduces it.
    let is_closing = missed(recent) < CLOSING * missed(&old[old.len().saturating_sub(PATIENCE)..]);
    if last.missed > if is_closing { WORTH_WORK } else { MOST_MISSED }
        || last.unseen > MOST_UNSEEN
        || has_spread
        || last.cost * DEFAULT_ESS > spent.max(ESS_MARGIN + DEFAULT_ESS)
    {
        return false;
    }

    let is_steady = earlier.last().map_or(last.is_easy(), |before| {
        let (now, then) = (last.evidence, before.evidence);
        now.value - then.value < (STEADY * now.error.hypot(then.error)).max(MOST_UNSEEN)
    });
    if !is_steady {
        return false;
    }
    let is_comparable = |it: &&Assessment| it.log_mass > last.log_mass + COMPARABLE.ln();
    let best = |rounds: &[Assessment]| {
        rounds.iter().filter(is_comparable).map(|it| it.cost).fold(f64::INFINITY, f64::min)
    };
    // A round that was unlucky in its fit is not the one to keep.
    if best(recent) > LEVELLED.0 * best(old) && last.cost < LEVELLED.1 * best(rounds) {
        return true;
    }
    let gain = TYPICAL_GAIN * (last.cost - BEST_COST);
    last.stickiness < MOST_STICKINESS
        && (!needs_evidence || last.evidence.error < WANTED_ERROR)
        && gain * horizon < next
}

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
    let (learned, cost) = (frozen.failures.evaluations as f64, spent / ess.max(1.0));
    let is_slow = cost > DISAPPOINTMENT * last.steps_for_a_draw
        && spent > FAIR_TRIAL * learned
        && cost * wanted_ess > spent + learned;
    (is_lost || is_slow)
        && frozen.choices.returns < MOST_RETURNS
        && frozen.scheme.plan().is_none_or(|plan| plan.groups.iter().any(Group::is_jump))
        && !frozen.findings.concerns.iter().any(|concern| matches!(concern, Concern::Improper(_)))
        && limits.allow_return(learned + spent)
}

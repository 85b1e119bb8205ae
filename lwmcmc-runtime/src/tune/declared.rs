//! Tunes the kernels that a model declares, as the paper does: each scale to an acceptance of 30 to
//! 40%, and the number of planes by ESJD.

use super::crew::Crew;
use super::engine::Plan;
use super::ensemble::{Ensemble, Leg};
use super::frozen::Trial;
use super::tally::{GroupTally, Tally};
use crate::error::Result;
use crate::proposal::{Group, Shape};
use crate::target::Weights;

/// The tries that each kernel gets in each round of adaptation.
const ROUNDS: [usize; 5] = [60, 60, 120, 240, 480];
/// With this many tries, an acceptance rate has a standard error of about 0.01.
const MEASURING_TRIES: usize = 2_400;
const MOST_CHECKS: usize = 8;

/// Runs until the typical group has had `tries`, and returns the tally.
fn sample(ensemble: &mut Ensemble, tries: usize, crew: &mut Crew) -> Result<Tally> {
    ensemble.leg = Leg::default();
    let steps = (tries * ensemble.plan.groups.len()).div_ceil(ensemble.chains.len());
    ensemble.advance(steps, crew)
}

/// Adapts `plan` on the chains of `posterior_sample`, and measures its ESJD.
pub(super) fn tune(
    plan: Plan,
    n: usize,
    posterior_sample: &Ensemble,
    crew: &mut Crew,
) -> Result<(Plan, Trial)> {
    let mut ensemble =
        Ensemble::new(plan, 1.0, posterior_sample.chains.clone(), posterior_sample.yardstick.clone());
    for (round, tries) in ROUNDS.into_iter().enumerate() {
        let tally = sample(&mut ensemble, tries, crew)?;
        tally.adapt_scales(&mut ensemble.plan.groups);
        ensemble.memory.absorb(&tally, 0.8);
        if ensemble.plan.weights == Weights::Learned && (2..ROUNDS.len() - 1).contains(&round) {
            // A family that the user named is never starved, whatever was measured.
            ensemble.memory.adapt_shares(&mut ensemble.plan.groups, &ensemble.yardstick.watched(), 0.5);
            ensemble.memory.adapt_affinities(&mut ensemble.plan.groups);
        }
    }
    let tries = (12_000 / ensemble.plan.groups.len()).max(500);
    sample(&mut ensemble, tries, crew)?;
    let Leg { distances, steps, .. } = &ensemble.leg;
    let count = distances.len() as f64;
    let mean = distances.iter().sum::<f64>() / count;
    let variance = distances.iter().map(|distance| (distance - mean).powi(2)).sum::<f64>() / (count - 1.0);
    let trial = Trial::new(n, mean / *steps as f64, (variance / count).sqrt() / *steps as f64);
    Ok((ensemble.plan, trial))
}

/// Adapts until every Gaussian kernel is measured well inside the band. Returns the plan as it was
/// last measured, with that measurement.
pub(super) fn polish(plan: Plan, posterior_sample: &Ensemble, crew: &mut Crew) -> Result<(Plan, Tally)> {
    let mut ensemble =
        Ensemble::new(plan, 1.0, posterior_sample.chains.clone(), posterior_sample.yardstick.clone());
    let is_off = |(group, tally): (&Group, &GroupTally)| {
        let (least, most) = group.scale_range();
        matches!(group.shape, Shape::Gaussian(_))
            && (least < group.scale && group.scale < most)
            && !(0.32..=0.38).contains(&tally.acceptance_rate())
    };
    for _ in 1..MOST_CHECKS {
        let tally = sample(&mut ensemble, MEASURING_TRIES, crew)?;
        if !ensemble.plan.groups.iter().zip(&tally.0).any(is_off) {
            return Ok((ensemble.plan, tally));
        }
        tally.adapt_scales(&mut ensemble.plan.groups);
    }
    let tally = sample(&mut ensemble, MEASURING_TRIES, crew)?;
    Ok((ensemble.plan, tally))
}

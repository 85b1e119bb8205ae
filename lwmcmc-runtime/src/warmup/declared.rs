//! Tunes the kernels that a model declares, as the paper does: each scale to an acceptance of 30 to
//! 40%, and the number of planes by ESJD.

use crate::ensemble::{Ensemble, GroupStatistics, Statistics, Trace, WANTED_ACCEPTANCE};
use crate::error::Result;
use crate::frozen::Trial;
use crate::moves::{Executor, Group, Plan, Temperature};
use crate::target::Weights;

/// The tries that each kernel gets in each round of adaptation.
const DECLARED_ROUNDS: [usize; 5] = [60, 60, 120, 240, 480];
/// With this many tries, an acceptance rate has a standard error of about 0.01.
const MEASURING_TRIES: usize = 2_400;
/// An acceptance rate that is measured this near the wanted one lies in the paper's band.
const BAND: f64 = 0.03;
/// What a round keeps of those before, which is more than elsewhere since only scales change.
const DECLARED_FADE: f64 = 0.8;
/// A family that the user named is never starved, whatever was measured.
const DECLARED_RESERVE: f64 = 0.5;
/// With this many steps in all, an ESJD has a standard error of a few percent.
const ESJD_STEPS: usize = 12_000;
/// Each check is nearly a Newton step, so a scale that is still off after these has no such rate.
const MOST_CHECKS: usize = 8;
/// For each kernel.
const LEAST_ESJD_STEPS: usize = 500;

/// Runs until the typical group has had `tries`, and returns the statistics.
fn sample(ensemble: &mut Ensemble, tries: usize, executor: &mut Executor) -> Result<Statistics> {
    ensemble.trace = Trace::default();
    let steps = (tries * ensemble.plan.groups.len()).div_ceil(ensemble.chains.len());
    ensemble.advance(steps, Temperature::POSTERIOR, executor)
}

/// Adapts `plan` on the chains of `posterior_sample`, and measures its ESJD.
pub(super) fn tune(
    plan: Plan,
    n: usize,
    posterior_sample: &Ensemble,
    executor: &mut Executor,
) -> Result<(Plan, Trial)> {
    let mut ensemble = Ensemble::new(plan, posterior_sample.chains.clone(), posterior_sample.scales.clone());
    for (round, tries) in DECLARED_ROUNDS.into_iter().enumerate() {
        let statistics = sample(&mut ensemble, tries, executor)?;
        statistics.adapt_scales(&mut ensemble.plan.groups, executor.added);
        ensemble.memory.absorb(&statistics, DECLARED_FADE);
        if ensemble.plan.weights == Weights::Learned && (2..DECLARED_ROUNDS.len() - 1).contains(&round) {
            ensemble.memory.adapt_shares(&mut ensemble.plan.groups, &ensemble.scales, DECLARED_RESERVE);
            ensemble.memory.adapt_affinities(&mut ensemble.plan.groups);
        }
    }
    let tries = (ESJD_STEPS / ensemble.plan.groups.len()).max(LEAST_ESJD_STEPS);
    sample(&mut ensemble, tries, executor)?;
    let trial = Trial::measured(n, &ensemble.trace.distances, ensemble.trace.steps);
    Ok((ensemble.plan, trial))
}

/// Adapts until every Gaussian kernel is measured well inside the band. Returns the plan as it was
/// last measured, with that measurement.
pub(super) fn polish(
    plan: Plan,
    posterior_sample: &Ensemble,
    executor: &mut Executor,
) -> Result<(Plan, Statistics)> {
    let mut ensemble = Ensemble::new(plan, posterior_sample.chains.clone(), posterior_sample.scales.clone());
    let added = executor.added;
    let is_off = |(group, statistics): (&Group, &GroupStatistics)| {
        let (least, most) = group.scale_range(added);
        group.is_declared()
            && (least < group.scale && group.scale < most)
            && !(-BAND..=BAND).contains(&(statistics.acceptance_rate() - WANTED_ACCEPTANCE))
    };
    for _ in 1..MOST_CHECKS {
        let statistics = sample(&mut ensemble, MEASURING_TRIES, executor)?;
        if !ensemble.plan.groups.iter().zip(&statistics.0).any(is_off) {
            return Ok((ensemble.plan, statistics));
        }
        statistics.adapt_scales(&mut ensemble.plan.groups, executor.added);
    }
    let statistics = sample(&mut ensemble, MEASURING_TRIES, executor)?;
    Ok((ensemble.plan, statistics))
}

//! How well the other groups predict each one, with its own parameters integrated out.
//!
//! To leave a group out, each draw of the parent is weighted by one over that group's evidence under it. If a
//! group's own draw is one of those that estimate its evidence, then one over the estimate is unbiased.

use std::slice;

use super::draws::Draws;
use super::group_fit::Method;
use super::tasks::Tasks;
use crate::diagnostics::{LooPoint, psis_loo};
use crate::error::Result;
use crate::evaluate::Ledger;
use crate::frozen::Options;
use crate::kernel::Chance;
use crate::math::log_sum_exp;
use crate::moves::Executor;
use crate::random::{Purpose, Random};
use crate::sweep::Sweeper;
use crate::warmup::Limits;
use crate::workers::Workers;

/// The draws of the parent that are used.
const MOST_DRAWS: usize = 2_000;
/// Of a group, under each of those. Their noise is then small beside the parent's own spread.
const GROUP_DRAWS: usize = 8;

/// One point for each group, with the number of draws behind it. The parent's draws are worth `ess` independent ones.
pub(crate) fn leave_groups_out(
    draws: Draws,
    ess: f64,
    options: Options,
    executor: &mut Executor,
) -> Result<(Vec<LooPoint>, usize)> {
    let mut remainder = 0;
    let tasks = &mut Tasks::new(executor, &mut remainder)?;
    let whole = tasks.whole;
    let members = &tasks.population.members;
    let has_data =
        |&at: &usize| !members[at].posterior.terms.is_empty() || members[at].posterior.has_own_likelihood();
    let groups = Vec::from_iter((0..members.len()).filter(has_data));
    let limits = Limits { effort: 1.0, max_evaluations: None, ess: 0.0, seeks_small_basins: false };
    let plans = draws.fit(&groups, Method::warmup(options, limits, None), tasks)?;
    let kept = Vec::from_iter((0..draws.len()).step_by(draws.len().div_ceil(MOST_DRAWS)));
    let seed = tasks.seed();
    let found = tasks.parts(groups.len(), |task| {
        let group = groups[task];
        let sweepers = plans.iter().map(|own| Sweeper::new(whole, slice::from_ref(&own[group])));
        let mut sweepers = sweepers.collect::<Result<Vec<_>>>()?;
        let mut chance = Chance::from(Random::stream(seed, Purpose::Prediction, &[group as u64]));
        let mut with_own = Vec::new();
        let mut fresh = Vec::new();
        for &draw in &kept {
            let sweeper = &mut sweepers[draws.mode(draw)];
            let state = draws.state(draw, whole, group, chance.random());
            if sweeper.place(&state, Workers::serial())? {
                sweeper.marginal_here(GROUP_DRAWS, &mut chance, Workers::serial())?;
                with_own.extend(sweeper.weights().map(|it| it.log_sum() - (GROUP_DRAWS as f64).ln()));
                fresh.extend(sweeper.weights().map(|it| it.log_fresh - (GROUP_DRAWS as f64 - 1.0).ln()));
            }
        }
        let LooPoint { elpd, pareto_k, .. } = psis_loo(&with_own, (ess / kept.len() as f64).min(1.0));
        let lppd = log_sum_exp(&fresh) - (fresh.len() as f64).ln();
        let varies = with_own.iter().any(|&term| term != with_own[0]);
        Ok(([elpd, lppd, if varies { pareto_k } else { 0.0 }], Ledger::default()))
    })?;
    let mut points = vec![LooPoint { elpd: 0.0, lppd: 0.0, pareto_k: 0.0 }; members.len()];
    for (group, [elpd, lppd, pareto_k]) in groups.into_iter().zip(found) {
        points[group] = LooPoint { elpd, lppd, pareto_k };
    }
    Ok((points, kept.len()))
}

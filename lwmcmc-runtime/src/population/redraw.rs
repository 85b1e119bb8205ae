//! Draws a few groups again, under each of a run's draws of the parent.
//!
//! Among a thousand groups, nearly every run meets a region that one of their atlases lacks, and a fresh run
//! would meet another. Groups are independent given the parent, so further steps of one group from a draw of
//! the posterior give another draw of it, and those steps can use a new atlas.

use std::slice;

use super::candidate::Candidate;
use super::group_fit::Method;
use super::schedule::{MOST_EARLIER, MOST_REDRAWN, REDRAW_STEPS, ROUNDS};
use super::tasks::Tasks;
use crate::error::{Error, Result};
use crate::frozen::Options;
use crate::kernel::Chance;
use crate::moves::Executor;
use crate::sweep::{GroupPlan, MOST_EXTRA_STEPS, SweepPlan, Sweeper};
use crate::warmup::Limits;
use crate::workers::Workers;

/// Whether this share of the groups, by mixing badly, could have spoilt the parent's draws.
pub(crate) fn sway_the_parent(share: f64) -> bool {
    share > MOST_REDRAWN
}

/// The most evaluations that [`redraw`] takes, for this `share` of the groups. Their warm-ups get half.
pub(crate) fn most_evaluations_of_a_redraw(share: f64, draws: usize) -> f64 {
    2.0 * share * (draws * (REDRAW_STEPS + MOST_EXTRA_STEPS + 2)) as f64
}

/// `scalars` has a column of draws for each of the model's scalars. For each of `groups`, the result has a row
/// for each draw: the change in the log density, and then that group's scalars.
pub(crate) fn redraw(
    plan: &SweepPlan,
    groups: &[usize],
    scalars: &[Vec<f64>],
    (options, limits): (Options, Limits),
    executor: &mut Executor,
) -> Result<Vec<Vec<Vec<f64>>>> {
    let whole = executor.posterior;
    let layout = executor.layout();
    let draws = scalars[0].len();
    let population = whole.population().ok_or_else(|| Error::model("the model has no groups"))?;
    let values = |columns: &[Vec<f64>], draw: usize| Vec::from_iter(columns.iter().map(|it| it[draw]));
    let mut random = executor.random();
    let positions: Vec<Vec<f64>> = (0..draws)
        .step_by(draws.div_ceil(MOST_EARLIER))
        .map(|draw| layout.position(&values(&scalars[..layout.parameter_count()], draw), Some(&mut random)))
        .collect();
    let mut candidate = Candidate::resuming(plan.clone(), &positions, layout, ROUNDS.0);
    candidate.pending = groups.to_vec();
    let tasks = &mut Tasks { executor, whole, population, remainder: &mut 0 };
    let max_evaluations = limits.max_evaluations.map(|_| most_evaluations_of_a_redraw(0.5, draws) as u64);
    let method =
        Method::Warmup(options, Limits { max_evaluations, ess: 0.0, seeks_small_basins: false, ..limits });
    while !candidate.pending.is_empty() {
        candidate.fit_batch(method, &positions, tasks)?;
    }

    tasks.parts(groups.len(), |task, random| {
        let plan = GroupPlan { steps: REDRAW_STEPS, ..candidate.plan.groups[groups[task]].clone() };
        let span = &layout.groups[plan.index];
        let parent = &population.parent.layout;
        let own = &population.members[plan.index].posterior.layout;
        let mut sweeper = Sweeper::new(whole, slice::from_ref(&plan), Workers::serial())?;
        let mut chance = Chance::from(random);
        let mut row = vec![0.0; layout.names.len()];
        let mut rows = Vec::new();
        for draw in 0..draws {
            let parts = [(parent, 0..parent.parameter_count()), (own, span.values.clone())];
            let state = parts
                .map(|(part, at)| part.position(&values(&scalars[at], draw), Some(chance.random())))
                .concat();
            span.scalars().for_each(|at| row[at] = scalars[at][draw]);
            let mut change = 0.0;
            // A value that has rounded to an end of its range has no position, and stays.
            if sweeper.place(&state)? {
                change -= sweeper.evaluation().declared();
                sweeper.sweep(&mut [], &mut chance, None, &mut |_, _, _| ())?;
                change += sweeper.evaluation().declared();
                sweeper.write_row(&mut row);
            }
            rows.push([change].into_iter().chain(span.scalars().map(|at| row[at])).collect());
        }
        Ok((rows, std::mem::take(&mut sweeper.ledger)))
    })
}

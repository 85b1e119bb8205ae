//! Draws a few groups again, under each of a run's draws of the parent.
//!
//! Among a thousand groups, nearly every run meets a region that one of their atlases lacks, and a fresh run
//! would meet another. Groups are independent given the parent, so further steps of one group from a draw of
//! the posterior give another draw of it, and those steps can use a new atlas.

use std::slice;

use super::draws::Draws;
use super::group_fit::Method;
use super::tasks::Tasks;
use crate::error::Result;
use crate::evaluate::Ledger;
use crate::frozen::Options;
use crate::kernel::Chance;
use crate::moves::Executor;
use crate::random::{Purpose, Random};
use crate::sweep::{GroupPlan, MOST_EXTRA_STEPS, Sweeper};
use crate::warmup::Limits;
use crate::workers::Workers;

/// The share of the groups that may be drawn again. If each of them lay four of the population's spreads
/// astray in a tenth of the draws, the parent would be off by 0.06 of its own.
const MOST_REDRAWN: f64 = 0.02;
/// The steps from each draw. A group that mixes as well as most forgets its start in under ten.
const REDRAW_STEPS: usize = 32;

/// Whether this share of the groups, by mixing badly, could have spoilt the parent's draws.
pub(crate) fn sway_the_parent(share: f64) -> bool {
    share > MOST_REDRAWN
}

/// The most evaluations that [`redraw`] takes, for this `share` of the groups. Their warm-ups get half.
pub(crate) fn most_evaluations_of_a_redraw(share: f64, draws: usize) -> f64 {
    2.0 * share * (draws * (REDRAW_STEPS + MOST_EXTRA_STEPS + 2)) as f64
}

/// For each of `groups`, the result has a row for each draw: the change in the log density, and then that group's
/// scalars.
pub(crate) fn redraw(
    groups: &[usize],
    draws: Draws,
    options: Options,
    limits: Limits,
    executor: &mut Executor,
) -> Result<Vec<Vec<Vec<f64>>>> {
    let mut remainder = 0;
    let tasks = &mut Tasks::new(executor, &mut remainder)?;
    let whole = tasks.whole;
    let modes = (0..draws.len()).map(|draw| draws.mode(draw) + 1).max().unwrap_or(1);
    let most = most_evaluations_of_a_redraw(0.5, draws.len()) as u64 / modes as u64;
    let plans =
        draws.fit(groups, Method::warmup(options, limits, limits.max_evaluations.map(|_| most)), tasks)?;
    let seed = tasks.seed();
    tasks.parts(groups.len(), |task| {
        let group = groups[task];
        let span = &whole.layout.groups[group];
        let plans =
            Vec::from_iter(plans.iter().map(|own| GroupPlan { steps: REDRAW_STEPS, ..own[group].clone() }));
        let sweepers = plans.iter().map(|plan| Sweeper::new(whole, slice::from_ref(plan)));
        let mut sweepers = sweepers.collect::<Result<Vec<_>>>()?;
        let mut chance = Chance::from(Random::stream(seed, Purpose::Redraw, &[group as u64]));
        let mut row = vec![0.0; whole.layout.names.len()];
        let mut rows = Vec::new();
        for draw in 0..draws.len() {
            let sweeper = &mut sweepers[draws.mode(draw)];
            let state = draws.state(draw, whole, group, chance.random());
            span.scalars().for_each(|at| row[at] = draws.scalars[at][draw]);
            let mut change = 0.0;
            // A value that has rounded to an end of its range has no position, and stays.
            if sweeper.place(&state, Workers::serial())? {
                change -= sweeper.evaluation().declared();
                sweeper.sweep(&[], &mut chance, None, Workers::serial())?;
                change += sweeper.evaluation().declared();
                sweeper.write_row(&mut row);
            }
            rows.push([change].into_iter().chain(span.scalars().map(|at| row[at])).collect());
        }
        let mut ledger = Ledger::default();
        sweepers.iter().for_each(|sweeper| ledger.absorb(&sweeper.ledger));
        Ok((rows, ledger))
    })
}

//! The evidence of a population, by bridge sampling of its parent. The groups are integrated out by importance
//! sampling from their atlases. On the posterior's side a group's own draw is one of those, and the bridge is then
//! exact for any number of them.

use serde::{Deserialize, Serialize};

use super::draws::Draws;
use super::tasks::Tasks;
use crate::diagnostics::{Ratio, bridge};
use crate::ensemble::fit_atlas;
use crate::error::Result;
use crate::evaluate::Ledger;
use crate::frozen::Evidence;
use crate::kernel::Chance;
use crate::moves::Executor;
use crate::random::Random;
use crate::sweep::{ModePlan, Regions, SweepPlan, Sweeper};

/// The evaluations that it gets: some in any run, and a share of a long one.
const LEAST_EVALUATIONS: f64 = 1_200.0;
const SHARE_OF_THE_RUN: f64 = 0.04;
/// Many groups need more draws each, and may have this many times as much for that.
const MOST_STRETCH: f64 = 4.0;
/// The draws of each group from which the variance of its weights is judged.
const PILOT_DRAWS: usize = 32;
/// Each has as many points on either side of the bridge.
const TASKS: usize = 8;
/// The variance of the log of one estimate, up to which the two sides of the bridge overlap.
const OVERLAP: f64 = 4.0;
/// The parent's draws that its atlas is fitted to.
const MOST_FITTED: usize = 1_000;

/// The mass of one mode, or of all.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Mass {
    pub evidence: Evidence,
    /// That of the log of the parent's marginal density, were it estimated from one draw of each group.
    pub variance: f64,
}

/// The evaluations that the evidence usually takes after a run of so many, and the most.
pub(crate) fn evidence_budget(evaluations: f64) -> (f64, f64) {
    let usual = LEAST_EVALUATIONS.max(SHARE_OF_THE_RUN * evaluations);
    (usual, MOST_STRETCH * usual)
}

/// Positions of the whole model from its posterior.
pub(super) struct States<'s> {
    pub count: usize,
    pub position: &'s (dyn Fn(usize, &mut Random) -> Vec<f64> + Sync),
}

/// From `draws` whose parent is worth `ess` independent ones. It takes about `usual` evaluations, and at `most` those.
pub(crate) fn evidence(
    plan: &SweepPlan,
    draws: Draws,
    ess: f64,
    (usual, most): (f64, f64),
    executor: &mut Executor,
) -> Result<Option<Evidence>> {
    let mut remainder = 0;
    let tasks = &mut Tasks::new(executor, &mut remainder)?;
    let layout = &tasks.whole.layout;
    let parent = &tasks.population.parent.layout;
    // An atlas looks too good at the points that it was fitted to, so each has half of every chain.
    let per_chain = draws.len() / draws.chains;
    let (early, late): (Vec<usize>, Vec<usize>) =
        (0..draws.len()).partition(|draw| 2 * (draw % per_chain) < per_chain);
    if late.len() < TASKS {
        return Ok(None);
    }
    let regions = plan.crossing.as_ref().map(|crossing| crossing.regions.clone()).unwrap_or_else(|| {
        let mut random = tasks.executor.random();
        let spaced = early.iter().step_by(early.len().div_ceil(MOST_FITTED));
        let sample = Vec::from_iter(spaced.map(|&draw| draws.position(draw, parent, 0, &mut random)));
        let positions = Vec::from_iter(sample.iter().map(Vec::as_slice));
        let independent = (0.5 * ess).max(1.0).min(sample.len() as f64);
        let fit = || fit_atlas(&positions, independent, parent, tasks.executor.workers, &mut random);
        Regions::single((parent.dimension() > 0).then(fit))
    });
    let position = |at: usize, random: &mut Random| draws.position(late[at], layout, 0, random);
    let states = States { count: late.len(), position: &position };
    Ok(mass(&plan.modes, &regions, states, (usual, most), tasks)?.map(|it| it.evidence))
}

/// Of the `modes` that `regions` cover. There is none if the evaluations do not suffice.
pub(super) fn mass(
    modes: &[ModePlan],
    regions: &Regions,
    states: States,
    (usual, most): (f64, f64),
    tasks: &mut Tasks,
) -> Result<Option<Mass>> {
    let whole = tasks.whole;
    let dimension = tasks.population.parent.layout.dimension();
    let pairs_cost = |draws: f64| TASKS as f64 * 2.0 * (draws + 1.0);
    let most = most - 2.0 * (PILOT_DRAWS + 2) as f64;
    if most < pairs_cost(2.0) {
        return Ok(None);
    }
    let variances = tasks.chains(2, |task, workers, mut random| {
        let state = (states.position)(task * (states.count - 1), &mut random);
        let mut sweeper = Sweeper::new(whole, &modes[regions.nearest(&state[..dimension])].groups)?;
        if sweeper.place(&state, workers)? {
            sweeper.marginal_here(PILOT_DRAWS, &mut random.into(), workers)?;
        }
        Ok((sweeper.weights().map(|it| it.variance).sum::<f64>(), sweeper.ledger))
    })?;
    let variance = 0.5 * variances.iter().sum::<f64>();
    let budget = usual.max(pairs_cost(variance / OVERLAP)).min(most);
    let draws = variance.ceil().min(budget / pairs_cost(0.0) - 1.0).max(2.0) as usize;
    let turns = ((budget / pairs_cost(draws as f64)) as usize).max(1);
    let points = TASKS * turns;
    let used = points.min(states.count);

    let sides = tasks.chains(TASKS, |task, workers, random| {
        let sweepers = modes.iter().map(|mode| Sweeper::new(whole, &mode.groups));
        let mut sweepers = sweepers.collect::<Result<Vec<_>>>()?;
        let mut chance = Chance::from(random);
        let mut proposed = Vec::new();
        let mut sampled = Vec::new();
        for point in (task..points).step_by(TASKS) {
            if point < used {
                let state = (states.position)(point * states.count / used, chance.random());
                let parent = &state[..dimension];
                let sweeper = &mut sweepers[regions.nearest(parent)];
                if sweeper.place(&state, workers)? {
                    sampled.push((
                        point,
                        sweeper.marginal_here(draws, &mut chance, workers)? - regions.log_density(parent),
                    ));
                }
            }
            let mut parent = vec![0.0; dimension];
            let mode = chance.random().choose(&regions.shares, 1.0);
            let log_density = match regions.draw(mode, &mut parent, chance.random()) {
                true => {
                    sweepers[regions.nearest(&parent)].marginal_at(&parent, draws, &mut chance, workers)?
                }
                false => f64::NEG_INFINITY,
            };
            proposed.push((point, log_density - regions.log_density(&parent)));
        }
        let mut ledger = Ledger::default();
        sweepers.iter().for_each(|sweeper| ledger.absorb(&sweeper.ledger));
        Ok(([proposed, sampled], ledger))
    })?;
    let [proposed, sampled] = [0, 1].map(|side| {
        let ratio = |&(point, log_ratio): &(usize, f64)| Ratio { replicate: point, weight: 1.0, log_ratio };
        Vec::from_iter(sides.iter().flat_map(|own| &own[side]).map(ratio))
    });
    if sampled.is_empty() {
        return Ok(None);
    }
    let sampled_share = sampled.len() as f64 / (sampled.len() + points) as f64;
    let (value, error) = bridge(&proposed, &sampled, sampled_share, points);
    // The scatter of a few points can be small by chance, and says nothing of a gap between the sides.
    let noise = variance / draws as f64;
    let error =
        error.max((noise / (sampled.len() + points) as f64).sqrt()).hypot((noise / OVERLAP - 1.0).max(0.0));
    Ok((value + error).is_finite().then_some(Mass { evidence: Evidence { value, error }, variance }))
}

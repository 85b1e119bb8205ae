//! The pooled model, in which every group stands at the centre of its prior. Its maxima show the modes of the
//! parent that come from the groups' likelihoods.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use serde::{Deserialize, Serialize};

use super::candidate::Guess;
use super::schedule::NEGLIGIBLE;
use super::tasks::Tasks;
use crate::error::Result;
use crate::moves::Executor;
use crate::optimise::find_start;
use crate::search::{Summit, Survey};
use crate::target::Posterior;

/// The groups that it has. More would cost time and seldom change which maxima there are.
const GROUPS: usize = 24;
/// For each group, how far below the highest a maximum may lie. Groups that differ fit badly at any of them.
const DEPTH: f64 = 10.0;
/// The highest maxima, which are followed up however low they are. So is any that nearly ties with the first.
const FOLLOWED: f64 = 3.0;
/// Its evaluations: some for any parent, and some for each coordinate.
const LEAST_EVALUATIONS: f64 = 2_000.0;
const FOR_A_COORDINATE: f64 = 100.0;
/// The points of an earlier run from which it climbs.
const EARLIER_STARTS: usize = 8;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct PooledSearch {
    /// At random, since a trial's arms often take turns.
    groups: Vec<usize>,
    survey: Survey,
    effort: f64,
}

impl PooledSearch {
    /// `earlier` are positions of the whole model.
    pub fn new(earlier: &[Vec<f64>], effort: f64, tasks: &mut Tasks) -> Result<Self> {
        let parent = &tasks.population.parent;
        let dimension = parent.layout.dimension();
        let count = tasks.population.members.len();
        let mut groups =
            rand::seq::index::sample(&mut tasks.executor.random(), count, count.min(GROUPS)).into_vec();
        groups.sort_unstable();
        // The centre of a vague prior is a far better start than its draws.
        let centre = parent.centre()?.map(|values| parent.layout.position(&values, None));
        let earlier = earlier.iter().step_by(earlier.len().div_ceil(EARLIER_STARTS).max(1));
        let starts = centre.into_iter().chain(earlier.map(|it| it[..dimension].to_vec())).collect();
        let most_evaluations = effort * (LEAST_EVALUATIONS + FOR_A_COORDINATE * dimension as f64);
        let survey = Survey::new(starts, DEPTH * groups.len() as f64, effort, most_evaluations);
        Ok(Self { groups, survey, effort })
    }

    /// Does one step. The last gives at least one guess.
    pub fn advance(&mut self, tasks: &mut Tasks) -> Result<Option<Vec<Guess>>> {
        let parent = &tasks.population.parent;
        if parent.layout.dimension() == 0 {
            return Ok(Some(vec![Guess::default()]));
        }
        let size = self.groups.len();
        let mut pooled = tasks.whole.pooled(self.groups.clone())?;
        let allowance = tasks.whole.halt.allowance.as_ref();
        pooled.halt.allowance =
            allowance.map(|left| Arc::new(AtomicU64::new(left.load(Ordering::Relaxed) / size as u64)));
        match tasks.on_parent(&pooled, size, |executor| self.survey.advance(executor)) {
            Ok(true) => Ok(None),
            Ok(false) => tasks.on_parent(&pooled, size, |executor| self.guesses(executor)).map(Some),
            // The groups may have a density though their centres have none.
            Err(_) if !self.survey.has_begun() && tasks.executor.ledger.interruption.is_none() => {
                let centre = tasks.on_parent(parent, 0, find_start)?.0.position;
                let spreads = centre.iter().map(|x| 0.1 * (1.0 + x.abs())).collect();
                Ok(Some(vec![Guess { centre, spreads }]))
            }
            Err(error) => Err(error),
        }
    }

    fn guesses(&self, executor: &mut Executor) -> Result<Vec<Guess>> {
        let summits = self.survey.summits();
        let first_start = self.survey.first_start();
        let mut guesses: Vec<Guess> = Vec::new();
        for summit in &summits {
            let is_followed = (guesses.len() as f64) < FOLLOWED * self.effort.max(1.0);
            if !is_followed && summit.site.height < summits[0].site.height - NEGLIGIBLE {
                break;
            }
            let guess = without_runaways(summit, first_start, executor)?;
            if !guesses.iter().any(|it| it.is_like(&guess)) {
                guesses.push(guess);
            }
        }
        Ok(guesses)
    }
}

/// Groups at their centres say nothing of their spread, which then runs away if its prior is flat. So each
/// flat coordinate that the data does not feel goes back to its `init`, to one, or to the `first_start`.
fn without_runaways(summit: &Summit, first_start: &[f64], executor: &mut Executor) -> Result<Guess> {
    let pooled: &Posterior = executor.posterior;
    let layout = &pooled.layout;
    let home = layout.position(&Vec::from_iter(pooled.inits().iter().map(|init| init.unwrap_or(1.0))), None);
    let mut guess = Guess { centre: summit.site.position.clone(), spreads: summit.spreads() };
    for at in layout.coordinates_where(|block| block.is_flat) {
        let mut positions = vec![guess.centre.clone(); 3];
        positions[1][at] = home[at];
        positions[2][at] = first_start[at];
        let evaluations = executor.evaluate_all(&positions)?;
        let is_unfelt = |&other: &usize| {
            evaluations[other].total().is_finite()
                && evaluations[other].log_likelihood == evaluations[0].log_likelihood
        };
        if let Some(other) = (1..3).find(is_unfelt) {
            guess.centre = positions.swap_remove(other);
            guess.spreads[at] = 1.0 + guess.centre[at].abs();
        }
    }
    Ok(guess)
}

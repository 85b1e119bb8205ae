//! Evaluates thousands of draws of the prior, and offers the few that hint at another mode. One draw in a
//! basin is enough, so this finds basins that are far too small for the restarts.

use serde::{Deserialize, Serialize};

use super::source::{Context, Exploration, Moment, Round, Source, Start};
use crate::ablation::is_on;
use crate::ensemble::{Particle, WORTH_WORK, deepest_holes};
use crate::error::Result;
use crate::moves::Executor;
use crate::optimise::Aim;
use crate::search::budget::{Budget, Quota};
use crate::search::outliers::{MOST_SCREENED_DIMENSIONS, outliers};
use crate::search::peaks::peaks;
use crate::search::prior::Prior;

/// A basin is hit most often by a stand-in for a flat prior that is about as wide as the way to it is long.
const FLAT_STRETCHES: [f64; 3] = [1.0, 0.5, 0.25];
/// Such a stand-in is wider than a prior that somebody chose, and gets this many times the draws.
const FLAT_FACTOR: f64 = 5.0;
/// A draw that stands for this share of the posterior is held against the atlas. A few are worth work.
const WEIGHTY: f64 = WORTH_WORK / 3.0;
/// About this many draws fall in the smallest basin that is sought, and each that is climbed vouches for its mode.
const MOST_OUTLIERS: usize = 6;
/// So that a checkpoint is never far away.
const DRAWS_IN_A_STEP: usize = 1_024;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(in crate::search) struct PriorDraws {
    /// So far, with those that had no density.
    pub count: usize,
    /// Those that each stand for a noticeable share of the posterior, by their importance weights.
    weighty: Vec<Particle>,
    /// Of the exploration that is under way: the samples that are done, and the tries and draws of the present one.
    samples: usize,
    tried: usize,
    drawn: Vec<Particle>,
}

/// A basin of a given width takes a share of the prior that falls with the dimension. Beyond a few, no
/// affordable number of draws helps, and nothing tells which of them lies in one.
fn usual_draws(budget: &Budget) -> f64 {
    budget.effort * (150.0 * (budget.dimension as f64).powi(2)).min(1_000.0)
}

impl PriorDraws {
    fn draws_at_once(&Context { budget, has_flat_prior, .. }: &Context) -> f64 {
        let for_small_basins =
            if budget.dimension <= MOST_SCREENED_DIMENSIONS { budget.for_small_basins } else { 0.0 };
        usual_draws(budget) * if has_flat_prior { FLAT_FACTOR } else { 1.0 } + for_small_basins
    }

    fn drop_light_draws(&mut self, log_mass: f64) {
        let least = log_mass + (WEIGHTY * self.count as f64).ln();
        self.weighty.retain(|draw| draw.log_likelihood > least);
    }
}

impl Source for PriorDraws {
    fn quota(&self, context: &Context) -> Option<Quota> {
        let most = 10.0 * usual_draws(context.budget);
        Some(Quota { share: 0.35, least: Self::draws_at_once(context), is_urgent: true, most })
    }

    /// An exploration takes one sample for each stretch. The screening is made for samples of one size.
    fn explore(&mut self, _: f64, context: &Context, executor: &mut Executor) -> Result<Exploration> {
        let stretches = if context.has_flat_prior { &FLAT_STRETCHES[..] } else { &[1.0] };
        let wanted = (Self::draws_at_once(context) as usize / stretches.len()).max(1);
        let count = wanted.saturating_sub(self.tried).min(DRAWS_IN_A_STEP);
        let prior = Prior::around(context.first_site, context.known.atlas(), executor.layout());
        self.drawn.extend(prior.stretched(stretches[self.samples]).draws(count, executor)?);
        self.tried += count;
        self.count += count;
        if self.tried < wanted {
            return Ok(Exploration { goes_on: true, ..Exploration::default() });
        }
        let starts = starts_among(&self.drawn, context, executor)?;
        self.weighty.append(&mut self.drawn);
        self.drop_light_draws(context.known.log_mass());
        self.tried = 0;
        self.samples = (self.samples + 1) % stretches.len();
        Ok(Exploration { starts, regions: Vec::new(), goes_on: self.samples > 0 })
    }

    /// Offers, once each, the weighty draws that the atlas leaves out. A whole arm of a ridge can be
    /// missed by the climbs, since it has no maximum of its own.
    fn react(
        &mut self,
        moment: Moment,
        round: &Round,
        _: &Context,
        executor: &mut Executor,
    ) -> Result<Vec<Start>> {
        if moment != Moment::RoundEnded || !is_on("weighty_draws") {
            return Ok(Vec::new());
        }
        self.drop_light_draws(round.log_mass);
        let holes = deepest_holes(&self.weighty, round.atlas, round.log_mass, &mut executor.random());
        self.weighty.retain(|draw| holes.iter().all(|hole| hole.position != draw.position));
        Ok(holes.into_iter().map(|site| Start::from_prior(site, Aim::Ridge)).collect())
    }
}

fn starts_among(draws: &[Particle], context: &Context, executor: &mut Executor) -> Result<Vec<Start>> {
    let mut sites = if is_on("peaks") { peaks(draws, executor)? } else { Vec::new() };
    if is_on("outliers") {
        let unexplained = outliers(draws).into_iter().map(|at| draws[at].site());
        let new = unexplained.filter(|site| !context.known.is_near(site) && !sites.contains(site));
        sites.extend(Vec::from_iter(new.take(MOST_OUTLIERS)));
    }
    Ok(sites.into_iter().map(|site| Start::from_prior(site, Aim::Mode)).collect())
}

//! Starts at random draws of the prior. Climbs from them find narrow modes, which have almost no mass until
//! the last steps of a tempering.
//!
//! Among many parameters, a draw seldom lies in a good basin of every part of the model at once. So some
//! starts are a known mode, with only a few coordinates drawn afresh (iterated local search).

use serde::{Deserialize, Serialize};

use super::source::{Context, Exploration, Origin, Source, Start};
use crate::ablation::is_on;
use crate::atlas::{Atlas, Chart};
use crate::error::Result;
use crate::evaluate::Probe;
use crate::moves::Executor;
use crate::optimise::{Aim, Site};
use crate::order::Order;
use crate::random::Random;
use crate::search::prior::Prior;

/// Once the known modes are established, this share of the starts redraw only a part of one. The rest still
/// look everywhere.
const PARTIAL_SHARE: f64 = 0.6;
/// The tries for each draw, enough where a quarter of the prior has a density.
const TRIES: usize = 8;
/// Nothing says how wide a flat prior should be taken, so some starts lie far within or beyond its stand-in.
const FLAT_STRETCHES: [f64; 5] = [1.0, 0.03, 1.0, 30.0, 0.2];

struct Recipe {
    aim: Aim,
    /// The start is the best of this many draws. The best of several is less often lost on a plateau, and
    /// a single one is more often somewhere new.
    best_of: usize,
}

/// The starts take these in turn.
const RECIPES: [Recipe; 4] = [
    Recipe { aim: Aim::Mode, best_of: 6 },
    Recipe { aim: Aim::Ridge, best_of: 1 },
    Recipe { aim: Aim::DataFirst, best_of: 2 },
    Recipe { aim: Aim::Ridge, best_of: 3 },
];

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(in crate::search) struct Restarts {
    /// The starts so far.
    pub count: usize,
}

impl Source for Restarts {
    /// Its `size` counts starts, since the other sources' sizes are reckoned by what these cost.
    fn explore(&mut self, size: f64, context: &Context, executor: &mut Executor) -> Result<Exploration> {
        let count = size.ceil() as usize;
        let prior = Prior::around(context.first_site, context.known.atlas(), executor.layout());
        let established =
            context.known.atlas().filter(|_| context.is_established && is_on("partial_restarts"));
        let starts = executor.probing(count, |at, probe, random| {
            let number = self.count + at;
            let stretch = FLAT_STRETCHES[number % FLAT_STRETCHES.len()];
            let recipe = &RECIPES[number % RECIPES.len()];
            let start = match established.filter(|_| random.uniform() < PARTIAL_SHARE) {
                Some(atlas) => partial_start(atlas, &prior, stretch, probe, random)?,
                None => whole_start(recipe, &prior, stretch, probe, random)?,
            };
            Ok(start.unwrap_or_else(|| Start::from_prior(context.first_site.clone(), recipe.aim)))
        })?;
        self.count += count;
        Ok(Exploration { starts, ..Exploration::default() })
    }
}

fn whole_start(
    recipe: &Recipe,
    prior: &Prior,
    stretch: f64,
    probe: &mut Probe,
    random: &mut Random,
) -> Result<Option<Start>> {
    let mut draws = Vec::new();
    for _ in 0..TRIES {
        draws.extend(prior.try_draws(recipe.best_of - draws.len(), stretch, probe, random)?);
        if draws.len() == recipe.best_of {
            break;
        }
    }
    let best = draws.iter().max_by(|a, b| a.log_posterior().total_cmp(&b.log_posterior()));
    Ok(best.map(|draw| Start::from_prior(draw.site(), recipe.aim)))
}

fn partial_start(
    atlas: &Atlas,
    prior: &Prior,
    stretch: f64,
    probe: &mut Probe,
    random: &mut Random,
) -> Result<Option<Start>> {
    let shares = Vec::from_iter(atlas.parts().map(|(share, _)| share));
    let chart = &atlas.charts()[random.choose(&shares, 1.0)];
    let redrawn = tied_coordinates(chart, random);
    for _ in 0..TRIES {
        let Some(draw) = prior.try_position(stretch, probe, random)? else { continue };
        let mut position = chart.centre().to_vec();
        redrawn.iter().for_each(|&at| position[at] = draw[at]);
        let height = probe.evaluate(&position)?.total();
        if height.is_finite() {
            let redrawn = redrawn.len() as f64 / position.len() as f64;
            let origin = Origin::Known { position: chart.centre().to_vec(), redrawn };
            return Ok(Some(Start { site: Site { position, height }, aim: Aim::Mode, origin }));
        }
    }
    Ok(None)
}

/// Up to half the coordinates: any one, and those most tied to it by partial correlation.
fn tied_coordinates(chart: &Chart, random: &mut Random) -> Vec<usize> {
    let jacobian = chart.jacobian();
    let dimension = chart.centre().len();
    let first = jacobian.column(random.below(dimension));
    let ties = Vec::from_iter(jacobian.column_iter().map(|column| column.dot(&first).abs() / column.norm()));
    let mut coordinates = Vec::from_iter(0..dimension);
    coordinates.sort_descending(|&it| ties[it]);
    coordinates.truncate((0.5 * dimension as f64).powf(random.uniform()).ceil() as usize);
    coordinates
}

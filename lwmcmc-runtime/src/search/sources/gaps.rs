//! Starts that are made of two known modes: the point between them, and those that take one coordinate from
//! the other mode. A third mode there can have too small a basin for any draw of the prior, as when two parts
//! of a model each have a narrow mode.

use serde::{Deserialize, Serialize};

use super::source::{Context, Moment, Round, Source, Start};
use crate::atlas::Chart;
use crate::error::Result;
use crate::frozen::MINOR;
use crate::moves::Executor;
use crate::optimise::{Aim, Site};
use crate::order::Order;
use crate::search::margins::Margins;

/// A start lies this far along. The very middle of two mirror images is a saddle, where a climb would stay and
/// pass for a maximum.
const PART_OF_A_GAP: f64 = 0.4;
/// Those of the heaviest charts are evaluated, and the highest few of them are climbed from.
const MOST_CROSSOVERS: usize = 32;
const MOST_CROSSOVER_STARTS: usize = 2;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(in crate::search) struct Gaps;

impl Source for Gaps {
    fn react(
        &mut self,
        moment: Moment,
        round: &Round,
        context: &Context,
        executor: &mut Executor,
    ) -> Result<Vec<Start>> {
        if moment != Moment::AboutToStop {
            return Ok(Vec::new());
        }
        let between = |pair: [&Chart; 2]| {
            let [from, to] = pair.map(Chart::centre);
            from.iter().zip(to).map(|(a, b)| a + PART_OF_A_GAP * (b - a)).collect()
        };
        let pairs = round.modes.nearest_charts(round.atlas, MINOR, round.spreads);
        let positions: Vec<Vec<f64>> = pairs.into_iter().map(between).collect();
        let sites = Site::each(executor.evaluate_all(&positions)?, positions);
        let crossed = crossovers(&parents(round));
        let mut crossed = Site::each(executor.evaluate_all(&crossed)?, crossed);
        // Where the parts are independent, such a point is at once on its mode.
        let floor = context.known.floor(Margins::of(context.budget.dimension));
        crossed.retain(|site| site.height > floor && !context.known.covers(site));
        crossed.sort_descending(|it| it.height);
        crossed.truncate(MOST_CROSSOVER_STARTS);
        let possible = sites.into_iter().chain(crossed).filter(|site| site.height.is_finite());
        Ok(possible.map(|site| Start::from_known(site, Aim::Mode)).collect())
    }
}

/// The heaviest chart of each mode, and then the other heavy ones. Two thin sheets that cross count as one mode.
fn parents<'a>(round: &Round<'a>) -> Vec<&'a Chart> {
    let mut parents = round.modes.heaviest_charts(round.atlas, MINOR);
    let mut others = Vec::from_iter(round.atlas.parts().filter(|(share, _)| *share >= MINOR));
    others.retain(|(_, chart)| !parents.iter().any(|parent| std::ptr::eq(*parent, *chart)));
    others.sort_descending(|(share, _)| *share);
    parents.extend(others.into_iter().map(|(_, chart)| chart));
    parents
}

/// The centre of each chart, with one coordinate from another whose centre lies well apart in that.
fn crossovers(charts: &[&Chart]) -> Vec<Vec<f64>> {
    let mut crossed = Vec::new();
    let pairs = (0..charts.len())
        .flat_map(|later| (0..later).flat_map(move |earlier| [[earlier, later], [later, earlier]]));
    for [own, other] in pairs.map(|pair| pair.map(|at| charts[at])) {
        for (axis, &value) in other.centre().iter().enumerate() {
            let narrower = own.marginal(axis).1.min(other.marginal(axis).1);
            if crossed.len() < MOST_CROSSOVERS && (value - own.centre()[axis]).abs() > 3.0 * narrower {
                let mut position = own.centre().to_vec();
                position[axis] = value;
                crossed.push(position);
            }
        }
    }
    crossed
}

//! Climbs from draws of the prior. They find narrow modes, which have almost no mass until the last
//! steps of a tempering, and each ends with a chart.
//!
//! Among many parameters, a draw seldom lies in a good basin of every part of the model at once. So some climbs
//! start from a known mode, with only a few coordinates drawn afresh (iterated local search).

use super::prior::Prior;
use crate::atlas::{Atlas, Chart};
use crate::error::Result;
use crate::moves::Executor;
use crate::optimise::{Aim, Climber, Site};
use crate::random::Random;
use crate::warmup::approximation::{Approximation, Find};
use crate::warmup::schedule::{FLAT_STRETCHES, Schedule, TRIES, TURNS};

#[derive(serde::Serialize, serde::Deserialize)]
pub(in crate::warmup) struct End {
    pub find: Find,
    /// Whether the climb sought a local maximum.
    pub is_top: bool,
    pub evaluations: u64,
    pub origin: Option<Origin>,
}

/// The known point that a climb began from.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(in crate::warmup) struct Origin {
    pub position: Vec<f64>,
    /// The share of its coordinates that were first drawn afresh.
    pub redrawn: f64,
}

/// One climb from each of `seeds`, and then climbs number `drawn` from draws, or from `start` where
/// those have no density. A share `partial` of the draws keep most coordinates of a known point.
pub(in crate::warmup) fn climb_batch(
    (seeds, drawn, partial): (&[(Site, Aim)], std::ops::Range<usize>, f64),
    (climber, prior, start): (&Climber, &Prior, &Site),
    known: &Approximation,
    schedule: &Schedule,
    executor: &mut Executor,
) -> Result<Vec<End>> {
    let (posterior, floor) = (executor.posterior, known.floor(schedule));
    executor.probing(seeds.len() + drawn.len(), |task, probe, random| {
        let (mut from, mut aim) =
            seeds.get(task).map_or((None, Aim::Mode), |(site, aim)| (Some(site.clone()), *aim));
        let mut kept = None;
        if let Some(number) = task.checked_sub(seeds.len()).map(|turn| drawn.start + turn) {
            let mut left;
            (aim, left) = TURNS[number % TURNS.len()];
            let atlas = known.atlas().filter(|_| random.uniform() < partial);
            kept = atlas.map(|atlas| part_to_redraw(atlas, random));
            (aim, left) = if kept.is_some() { (Aim::Mode, 1) } else { (aim, left) };
            let stretch = FLAT_STRETCHES[number % FLAT_STRETCHES.len()];
            let wanted = left;
            for tried in 0..TRIES * wanted {
                probe.lookahead().expect(f64::from(tried < wanted && kept.is_none()));
                let Some(particle) = prior.draw(stretch, posterior, probe, random)? else { continue };
                let mut site = particle.site();
                if let Some((origin, redrawn)) = &kept {
                    site.position.clone_from(origin);
                    redrawn.iter().for_each(|&at| site.position[at] = particle.position[at]);
                    site.height = probe.evaluate(&site.position)?.total();
                }
                if !site.height.is_finite() {
                    continue;
                }
                from = from.filter(|best: &Site| best.height > site.height).or(Some(site));
                left -= 1;
                if left == 0 {
                    break;
                }
            }
        }
        let is_known = |site: &Site| known.covers(site, schedule);
        let top =
            climber.climb(from.as_ref().unwrap_or(start), aim, floor, &is_known, &posterior.layout, probe)?;
        let is_top = kept.is_none() && (aim != Aim::Ridge || !climber.is_scored);
        let origin = kept
            .map(|(position, own)| Origin { redrawn: own.len() as f64 / position.len() as f64, position });
        Ok(End {
            find: Find::at_top(top.site, top.chart),
            is_top,
            evaluations: probe.failures.evaluations,
            origin,
        })
    })
}

/// The centre of a chart, and a part of its coordinates.
fn part_to_redraw(atlas: &Atlas, random: &mut Random) -> (Vec<f64>, Vec<usize>) {
    let chart = &atlas.charts()[random.choose(&Vec::from_iter(atlas.parts().map(|(share, _)| share)), 1.0)];
    (chart.centre().to_vec(), tied_coordinates(chart, random))
}

/// Up to half the coordinates: any one, and those most tied to it by partial correlation.
fn tied_coordinates(chart: &Chart, random: &mut Random) -> Vec<usize> {
    let (jacobian, dimension) = (chart.jacobian(), chart.centre().len());
    let first = jacobian.column(random.below(dimension));
    let ties = Vec::from_iter(jacobian.column_iter().map(|column| column.dot(&first).abs() / column.norm()));
    let mut coordinates = Vec::from_iter(0..dimension);
    coordinates.sort_by(|&a, &b| ties[b].total_cmp(&ties[a]));
    coordinates.truncate((0.5 * dimension as f64).powf(random.uniform()).ceil() as usize);
    coordinates
}

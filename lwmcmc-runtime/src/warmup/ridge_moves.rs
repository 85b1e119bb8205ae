//! The moves for ridges that one atlas does not follow. They are dear to fit or to make, so they come in
//! only while it falls short.

use super::archive::Archive;
use crate::atlas::{Atlas, Chart, Sample};
use crate::ensemble::{FIRST_REVISIONS, Particle, weighted};
use crate::error::Result;
use crate::moves::{Combination, Executor, Group, Shape, Slide};
use crate::optimise::{Aim, Climber};
use crate::target::Move;

/// The places at which a slide learns which way the ridge runs. Between them it solves its way back.
const SLIDE_REGIONS: usize = 24;
/// The first share of slides, which is small since one costs tens of evaluations.
const SLIDE_SHARE: f64 = 0.02;
/// The first share of a move in a combination, which costs one.
const COMBINATION_SHARE: f64 = 0.1;
/// Of both kinds of move.
const FIRST_SCALE: f64 = 0.5;

/// A slide along the ridges through `sample`, if the model shows its residuals and some ridge is thin. The
/// tangents come from the Fisher information, since charts of chains that hardly move are thin every way.
pub(super) fn slide(
    climber: &Climber,
    sample: &[Particle],
    units: &[f64],
    executor: &mut Executor,
) -> Result<Option<Group>> {
    let layout = executor.layout();
    let count = if climber.is_scored { SLIDE_REGIONS } else { 0 };
    let tops = executor.probing(count, |at, probe, _| {
        let from = sample[at * sample.len() / count].site();
        climber.climb(&from, Aim::Ridge, f64::NEG_INFINITY, &|_| false, layout, probe)
    })?;
    let charts: Vec<(f64, Chart)> = tops.into_iter().filter_map(|top| Some((1.0, top.chart?))).collect();
    let floor = sample.iter().map(Particle::log_posterior).fold(f64::INFINITY, f64::min);
    let continuous = layout.coordinates_where(|block| !block.is_discrete());
    let slide = (!charts.is_empty()).then(|| Slide::along(&Atlas::new(charts), units, &continuous, floor));
    let group = |slide: Slide| Group::new(Move::Slide, slide, FIRST_SCALE);
    Ok(slide.flatten().map(|slide| Group { share: SLIDE_SHARE, ..group(slide) }))
}

/// A [move with its own atlas](combination_move) for each of the `sets` that has at most half of the coordinates.
pub(super) fn combination_moves(
    sets: Vec<Vec<usize>>,
    archive: &Archive,
    units: &[f64],
    before: &[Group],
    executor: &mut Executor,
) -> Vec<Group> {
    let small = sets.into_iter().filter(|set| 2 * set.len() <= units.len());
    small.map(|set| combination_move(set, archive, units, before, executor)).collect()
}

/// It goes on from the atlas that those `coordinates` had `before`.
pub(super) fn combination_move(
    coordinates: Vec<usize>,
    archive: &Archive,
    units: &[f64],
    before: &[Group],
    executor: &mut Executor,
) -> Group {
    let own = |all: &[f64]| Vec::from_iter(coordinates.iter().map(|&at| all[at]));
    let marginal = |state: &Particle| Particle { position: own(&state.position), ..*state };
    let states = Vec::from_iter(archive.states.iter().map(marginal));
    let units = own(units);
    let earlier = before.iter().find_map(|group| match &group.shape {
        Shape::Combination(it) if it.coordinates == coordinates => Some(it.atlas.clone()),
        _ => None,
    });
    let start = earlier.unwrap_or_else(|| Atlas::diagonal(&states[0].position, &units));
    let sample = Sample::new(&weighted(&states), &units, archive.independent, false, executor.workers);
    let atlas = sample.follow(&start, FIRST_REVISIONS, false, &mut executor.random());
    let label = Move::Combination { index: coordinates[0] };
    let shape = Combination { coordinates, atlas };
    Group { share: COMBINATION_SHARE, ..Group::new(label, shape, FIRST_SCALE) }
}

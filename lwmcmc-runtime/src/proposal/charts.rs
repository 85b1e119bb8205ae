//! The moves that use an atlas. Each returns its Hastings term. A chart's Jacobian is the same
//! everywhere, so it never appears in one.

use super::point::Point;
use crate::atlas::Atlas;
use crate::random::Random;

/// A draw from the whole atlas, whatever the state.
#[inline]
pub(super) fn jump(atlas: &Atlas, from: &Point, to: &mut Point, random: &mut Random) -> f64 {
    let (position, scratch) = to.rewrite();
    atlas.draw(position, scratch, random);
    if !atlas.reaches(position) {
        return f64::NEG_INFINITY;
    }
    from.location(atlas).log_density - to.location(atlas).log_density
}

/// A Crank–Nicolson step that is reversible for the chart's Student core. `scale` is at most 1,
/// where the step forgets its start.
pub(super) fn pull(
    atlas: &Atlas,
    chart: usize,
    scale: f64,
    from: &Point,
    to: &mut Point,
    random: &mut Random,
) -> f64 {
    let (chart, core) = (&atlas.charts()[chart], atlas.core());
    let (position, scratch) = to.rewrite();
    let before = chart.standardise(from.position(), scratch);
    let (kept, noise) = ((1.0 - scale * scale).sqrt(), scale * core.draw_scale_at(before, random));
    let mut after = 0.0;
    for z in &mut scratch.standard {
        *z = kept * *z + noise * random.normal();
        after += *z * *z;
    }
    chart.restore(scratch, position);
    if atlas.reaches(position) {
        core.log_density(before) - core.log_density(after)
    } else {
        f64::NEG_INFINITY
    }
}

/// A random walk in the chart's standard coordinates, which follows its bend.
pub(super) fn walk(
    atlas: &Atlas,
    chart: usize,
    scale: f64,
    from: &Point,
    to: &mut Point,
    random: &mut Random,
) -> f64 {
    let chart = &atlas.charts()[chart];
    let (position, scratch) = to.rewrite();
    // So far from the chart, the way back would be lost to rounding.
    if chart.standardise(from.position(), scratch) > FARTHEST_START {
        return f64::NEG_INFINITY;
    }
    scratch.standard.iter_mut().for_each(|z| *z += scale * random.normal());
    let is_in_reach = scratch.standard.iter().map(|z| z * z).sum::<f64>() <= FARTHEST_START;
    chart.restore(scratch, position);
    if is_in_reach && atlas.reaches(position) { 0.0 } else { f64::NEG_INFINITY }
}

const FARTHEST_START: f64 = 1e12;

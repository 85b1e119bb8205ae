//! A random walk in one chart's standard coordinates, which follows its bend.

use std::ops::RangeInclusive;

use super::point::Point;
use super::proposer::{ANY_SCALE, Proposer, Setting};
use crate::random::Random;

/// From beyond this squared radius, the way back would be lost to rounding.
const FARTHEST_START: f64 = 1e12;

pub(super) struct Walk;

impl Proposer for Walk {
    #[inline]
    fn propose(&self, from: &Point, to: &mut Point, setting: Setting, random: &mut Random) -> f64 {
        let (atlas, scale) = (setting.atlas, setting.jittered(random));
        let (chart, (position, scratch)) = (&atlas.charts()[setting.chart], to.rewrite());
        if chart.standardise(from.position(), scratch) > FARTHEST_START {
            return f64::NEG_INFINITY;
        }
        scratch.standard.iter_mut().for_each(|z| *z += scale * random.normal());
        let is_in_reach = scratch.standard.iter().map(|z| z * z).sum::<f64>() <= FARTHEST_START;
        chart.restore(scratch, position);
        if is_in_reach && atlas.reaches(position) { 0.0 } else { f64::NEG_INFINITY }
    }

    fn scale_range(&self) -> RangeInclusive<f64> {
        ANY_SCALE
    }
}

//! A random walk in one chart's standard coordinates, which follows its bend.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::built_in::{BuiltIn, Setup, Traits, Untuned};
use super::point::Point;
use super::proposer::{ANY_SCALE, Proposer, Setting};
use crate::random::Random;
use crate::target::Move;

/// From beyond this squared radius, the way back would be lost to rounding.
const FARTHEST_START: f64 = 1e12;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Walk;

impl BuiltIn for Walk {
    const NAME: &str = "walk";
    const TRAITS: Traits = Traits { is_per_chart: true, ..Traits::PLAIN };

    fn for_round(setup: &Setup) -> Option<Untuned<Self>> {
        Some(Untuned {
            proposer: Self,
            label: Move::ChartWalk { index: 0 },
            scale: setup.walk_scale(),
            share: 1.0,
        })
    }
}

impl Proposer for Walk {
    #[inline]
    fn propose(&self, from: &Point, to: &mut Point, setting: Setting, random: &mut Random) -> f64 {
        let atlas = setting.atlas;
        let scale = setting.jittered(random);
        let chart = &atlas.charts()[setting.kernel];
        let (position, scratch) = to.rewrite();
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

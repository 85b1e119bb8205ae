//! A Crank–Nicolson step that is reversible for one chart's Student core. A chart's Jacobian is the
//! same everywhere, so it is not in the Hastings term.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::built_in::{BuiltIn, Setup, Traits, Untuned};
use super::point::Point;
use super::proposer::{Proposer, Setting};
use crate::random::Random;
use crate::target::Move;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Pull;

impl BuiltIn for Pull {
    const NAME: &str = "pull";
    const TRAITS: Traits = Traits { is_per_chart: true, is_attracted: true, ..Traits::PLAIN };

    fn for_round(_: &Setup) -> Option<Untuned<Self>> {
        Some(Untuned { proposer: Self, label: Move::ChartPull { index: 0 }, scale: 0.7, share: 1.0 })
    }
}

impl Proposer for Pull {
    #[inline]
    fn propose(&self, from: &Point, to: &mut Point, setting: Setting, random: &mut Random) -> f64 {
        let atlas = setting.atlas;
        let scale = setting.jittered(random);
        let chart = &atlas.charts()[setting.kernel];
        let core = &atlas.tails().core;
        let (position, scratch) = to.rewrite();
        let before = chart.standardise(from.position(), scratch);
        let kept = (1.0 - scale * scale).sqrt();
        let noise = scale * core.draw_scale_at(before, random);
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

    fn scale_range(&self) -> RangeInclusive<f64> {
        // At 1 the step forgets its start.
        1e-4..=1.0
    }
}

//! A Crank–Nicolson step that is reversible for one chart's Student core. A chart's Jacobian is the
//! same everywhere, so it is not in the Hastings term.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::built_in::{BuiltIn, Setup, Traits, Untuned};
use super::point::Point;
use super::proposer::{Proposer, Setting};
use crate::atlas::Atlas;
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

/// Writes to `to` a step from `from` within the chart with this `number`, and returns its Hastings term. `shake`
/// changes the standard coordinates by a step that is reversible for normal numbers of the spread that it is given.
#[inline]
pub(crate) fn pull_within(
    atlas: &Atlas,
    number: usize,
    from: &Point,
    to: &mut Point,
    random: &mut Random,
    shake: impl FnOnce(&mut [f64], f64, &mut Random),
) -> f64 {
    let chart = &atlas.charts()[number];
    let core = &atlas.tails().core;
    let (position, scratch) = to.rewrite();
    let before = chart.standardise(from.position(), scratch);
    let spread = core.draw_scale_at(before, random);
    shake(&mut scratch.standard, spread, random);
    let after = scratch.standard.iter().map(|z| z * z).sum();
    chart.restore(scratch, position);
    if atlas.reaches(position) {
        core.log_density(before) - core.log_density(after)
    } else {
        f64::NEG_INFINITY
    }
}

impl Proposer for Pull {
    #[inline]
    fn propose(&self, from: &Point, to: &mut Point, setting: Setting, random: &mut Random) -> f64 {
        let scale = setting.jittered(random);
        let kept = (1.0 - scale * scale).sqrt();
        pull_within(setting.atlas, setting.kernel, from, to, random, |standard, spread, random| {
            standard.iter_mut().for_each(|z| *z = kept * *z + scale * spread * random.normal());
        })
    }

    fn scale_range(&self) -> RangeInclusive<f64> {
        // At 1 the step forgets its start.
        1e-4..=1.0
    }
}

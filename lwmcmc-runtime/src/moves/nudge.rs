//! A step in one scalar chosen at random, which crosses flat directions whatever the charts say.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::built_in::{BuiltIn, Setup, Traits, Untuned};
use super::point::Point;
use super::proposer::{ANY_SCALE, Proposer, Setting};
use crate::random::Random;
use crate::target::Move;

/// The choices, each a coordinate and a spread.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Nudge(pub Vec<(usize, f64)>);

impl Nudge {
    /// Some steps are much longer than `spreads`, since the charts say nothing of an arm that they lack.
    pub fn of(spreads: impl Iterator<Item = (usize, f64)>) -> Self {
        const STRETCHES: [f64; 12] = [1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 2.0, 6.0, 18.0];
        Self(spreads.flat_map(|(at, spread)| STRETCHES.map(|stretch| (at, stretch * spread))).collect())
    }
}

impl BuiltIn for Nudge {
    const NAME: &str = "nudge";
    const TRAITS: Traits = Traits { wraps: true, ..Traits::PLAIN };

    fn for_round(setup: &Setup) -> Option<Untuned<Self>> {
        let continuous = setup.layout.coordinates_where(|block| !block.is_discrete());
        let spreads = continuous.iter().map(|&at| (at, setup.widths.along(&[(at, 1.0)])));
        (!continuous.is_empty()).then(|| Untuned {
            proposer: Self::of(spreads),
            label: Move::Nudge,
            scale: 3.0,
            share: 1.0,
        })
    }
}

impl Proposer for Nudge {
    #[inline]
    fn propose(&self, from: &Point, to: &mut Point, setting: Setting, random: &mut Random) -> f64 {
        let (coordinate, spread) = self.0[random.below(self.0.len())];
        to.copy_of(from.position())[coordinate] += setting.jittered(random) * spread * random.normal();
        0.0
    }

    fn scale_range(&self) -> RangeInclusive<f64> {
        ANY_SCALE
    }
}

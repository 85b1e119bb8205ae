//! A step along the difference of two stored points (ter Braak and Vrugt, 2008). It needs no fit, and
//! so works where the charts do not.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::built_in::{BuiltIn, Setup, Traits, Untuned};
use super::point::Point;
use super::proposer::{Proposer, Setting};
use crate::random::Random;
use crate::target::Move;

/// At least one position. The two are drawn alike, so a step and its reverse are as likely.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Difference(pub Vec<Vec<f64>>);

impl BuiltIn for Difference {
    const NAME: &str = "difference";
    const TRAITS: Traits = Traits { wraps: true, ..Traits::PLAIN };

    fn for_round(setup: &Setup) -> Option<Untuned<Self>> {
        Some(Untuned {
            proposer: Self(setup.positions.to_vec()),
            label: Move::Difference,
            scale: 0.25 * setup.walk_scale(),
            share: 1.0,
        })
    }
}

impl Proposer for Difference {
    #[inline]
    fn propose(&self, from: &Point, to: &mut Point, setting: Setting, random: &mut Random) -> f64 {
        let [a, b] = [(); 2].map(|()| &self.0[random.below(self.0.len())]);
        if a == b {
            return f64::NEG_INFINITY;
        }
        // The whole difference leads from one mode to the like place in another.
        let factor =
            if random.uniform() < 0.1 { 1.0 } else { setting.jittered(random) * (0.5 + random.uniform()) };
        to.copy_of(from.position()).iter_mut().zip(a).zip(b).for_each(|((x, a), b)| *x += factor * (a - b));
        0.0
    }

    fn scale_range(&self) -> RangeInclusive<f64> {
        1e-6..=1.0
    }
}

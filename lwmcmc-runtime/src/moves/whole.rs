//! A whole step in one discrete scalar.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::built_in::{BuiltIn, Traits};
use super::point::Point;
use super::proposer::{Proposer, Setting};
use crate::random::Random;
use crate::target::{Layout, Move};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Whole {
    pub coordinate: usize,
    /// With none, it flips between 0 and 1.
    pub spread: Option<f64>,
}

impl BuiltIn for Whole {
    const NAME: &str = "whole";
    const TRAITS: Traits = Traits { is_partial: true, ..Traits::PLAIN };

    fn title(&self, label: Move, layout: &Layout) -> String {
        format!("{label} ({})", layout.coordinate_name(self.coordinate))
    }
}

impl Proposer for Whole {
    #[inline]
    fn propose(&self, from: &Point, to: &mut Point, setting: Setting, random: &mut Random) -> f64 {
        let x = &mut to.copy_of(from.position())[self.coordinate];
        *x += match self.spread {
            None if *x < 0.5 => 1.0,
            None => -1.0,
            Some(spread) => {
                let step = setting.jittered(random) * spread * random.normal();
                step.abs().ceil().copysign(step)
            }
        };
        0.0
    }

    fn scale_range(&self) -> RangeInclusive<f64> {
        if self.spread.is_some() { 1e-3..=10.0 } else { 1.0..=1.0 }
    }
}

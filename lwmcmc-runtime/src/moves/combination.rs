//! A jump or a pull in a few coordinates alone, from an atlas of their own. Where a model has several
//! unrelated ridges, an atlas of the whole would need a chart for every choice of a place on each.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::built_in::{BuiltIn, Traits};
use super::jump::Jump;
use super::point::Point;
use super::proposer::{Proposer, Setting};
use super::pull::Pull;
use crate::atlas::Atlas;
use crate::random::Random;
use crate::target::{Layout, Move};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Combination {
    pub coordinates: Vec<usize>,
    /// Of the marginal posterior of those.
    pub atlas: Atlas,
}

impl Combination {
    /// Changes `position` to a proposal, and returns the Hastings term.
    pub fn step(&self, position: &mut [f64], scale: f64, random: &mut Random) -> f64 {
        let atlas = &self.atlas;
        let own = Vec::from_iter(self.coordinates.iter().map(|&at| position[at]));
        if !atlas.reaches(&own) {
            return f64::NEG_INFINITY;
        }
        let start = Point::new(&own, atlas);
        let mut end = Point::new(&own, atlas);
        let chart = start.location(atlas).choose(random);
        let setting = Setting { atlas, kernel: chart, beta: 1.0, scale, model: &() };
        let log_hastings = if random.uniform() < 0.5 {
            Jump.propose(&start, &mut end, setting, random)
        } else {
            Pull.propose(&start, &mut end, setting, random)
                + (end.location(atlas).responsibility(chart) / start.location(atlas).responsibility(chart))
                    .ln()
        };

        self.coordinates.iter().zip(end.position()).for_each(|(&at, &x)| position[at] = x);
        log_hastings
    }
}

impl BuiltIn for Combination {
    const NAME: &str = "combination";
    const TRAITS: Traits = Traits { is_partial: true, is_for_ridges: true, ..Traits::PLAIN };

    fn title(&self, _: Move, layout: &Layout) -> String {
        let names: Vec<&str> = self.coordinates.iter().map(|&at| layout.coordinate_name(at)).collect();
        format!("jump or pull in {}", names.join(", "))
    }
}

impl Proposer for Combination {
    fn propose(&self, from: &Point, to: &mut Point, setting: Setting, random: &mut Random) -> f64 {
        self.step(to.copy_of(from.position()), setting.scale, random)
    }

    fn scale_range(&self) -> RangeInclusive<f64> {
        Pull.scale_range()
    }
}

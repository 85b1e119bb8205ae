//! A Gaussian step along the directions of a declared family.

use std::ops::RangeInclusive;

use super::built_in::{BuiltIn, Traits};
use super::point::Point;
use super::proposer::{ANY_SCALE, Proposer, Setting};
use crate::proposal::GaussianStep;
use crate::random::Random;
use crate::target::{Layout, Move};

impl BuiltIn for GaussianStep {
    const NAME: &str = "gaussian";
    const TRAITS: Traits = Traits { wraps: true, has_affinities: true, ..Traits::PLAIN };

    fn title(&self, label: Move, layout: &Layout) -> String {
        let mut continuous = layout.blocks.iter().filter(|block| !block.is_discrete());
        let subject = match label {
            Move::Block { index } => continuous.nth(index).map(|block| block.name.as_str()),
            Move::Axis { index } => continuous
                .flat_map(|block| block.coordinates.clone())
                .nth(index)
                .map(|at| layout.coordinate_name(at)),
            _ => None,
        };
        subject.map_or(label.to_string(), |subject| format!("{label} ({subject})"))
    }
}

impl Proposer for GaussianStep {
    #[inline]
    fn propose(&self, from: &Point, to: &mut Point, setting: Setting, random: &mut Random) -> f64 {
        self.displace(to.copy_of(from.position()), setting.scale, random);
        0.0
    }

    fn scale_range(&self) -> RangeInclusive<f64> {
        ANY_SCALE
    }
}

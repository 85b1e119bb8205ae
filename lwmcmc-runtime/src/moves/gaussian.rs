//! A Gaussian step along the directions of a declared family.

use std::ops::RangeInclusive;

use super::point::Point;
use super::proposer::{ANY_SCALE, Proposer, Setting};
use crate::proposal::GaussianStep;
use crate::random::Random;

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

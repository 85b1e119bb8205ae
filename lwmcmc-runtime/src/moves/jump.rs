//! A draw from the whole atlas, whatever the state.

use super::point::Point;
use super::proposer::{Proposer, Setting};
use crate::random::Random;

pub(super) struct Jump;

impl Proposer for Jump {
    #[inline]
    fn propose(&self, from: &Point, to: &mut Point, setting: Setting, random: &mut Random) -> f64 {
        let (atlas, (position, scratch)) = (setting.atlas, to.rewrite());
        atlas.draw(position, scratch, random);
        if !atlas.reaches(position) {
            return f64::NEG_INFINITY;
        }
        from.location(atlas).log_density - to.location(atlas).log_density
    }
}

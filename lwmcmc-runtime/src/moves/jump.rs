//! A draw from the whole atlas, whatever the state.

use serde::{Deserialize, Serialize};

use super::built_in::{BuiltIn, Setup, Traits, Untuned};
use super::point::Point;
use super::proposer::{Proposer, Setting};
use crate::random::Random;
use crate::target::Move;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Jump;

impl BuiltIn for Jump {
    const NAME: &str = "jump";
    const TRAITS: Traits = Traits { is_attracted: true, ..Traits::PLAIN };

    fn for_round(_: &Setup) -> Option<Untuned<Self>> {
        Some(Untuned { proposer: Self, label: Move::Jump, scale: 1.0, share: 10.0 })
    }
}

impl Proposer for Jump {
    #[inline]
    fn propose(&self, from: &Point, to: &mut Point, setting: Setting, random: &mut Random) -> f64 {
        let atlas = setting.atlas;
        let (position, scratch) = to.rewrite();
        atlas.draw(position, scratch, random);
        if !atlas.reaches(position) {
            return f64::NEG_INFINITY;
        }
        from.location(atlas).log_density - to.location(atlas).log_density
    }
}

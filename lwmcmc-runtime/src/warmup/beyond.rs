//! The mass that lies beyond an atlas. It is sought along ridges and in tails.

use crate::atlas::Atlas;
use crate::ensemble::{BEYOND, OUTSIDE, Particle};

#[derive(Default)]
pub(super) struct Beyond {
    /// Each is weighted by its share of the posterior.
    pub points: Vec<Particle>,
    /// The share of those that a frozen run would not visit in their proportion.
    pub missed: f64,
}

/// What a point is held against.
#[derive(Clone, Copy)]
pub(super) struct Yardstick<'a> {
    pub atlas: &'a Atlas,
    /// ln of the mass that the chains know of.
    pub log_mass: f64,
    pub steps_for_a_draw: f64,
}

impl Yardstick<'_> {
    /// The coverage above which a frozen run does not visit a point in its proportion. A run that takes more steps
    /// for a draw is longer, and gets into deeper holes.
    pub fn unreached(&self) -> f64 {
        (BEYOND + (self.steps_for_a_draw / 4.0).ln()).clamp(BEYOND, OUTSIDE)
    }
}

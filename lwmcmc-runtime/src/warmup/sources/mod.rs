//! The ways in which the warm-up comes by points that its chains would not reach.

mod climbs;
mod earlier;
mod gaps;
mod peaks;
mod prior;
mod ridge;
mod tempering;

pub(super) use climbs::{End, Origin, climb_batch};
pub(crate) use earlier::Handover;
pub(super) use gaps::{beside_modes, between_modes};
pub(super) use peaks::find_peaks;
pub(super) use prior::Prior;
pub(super) use ridge::beyond_the_charts;
pub(super) use tempering::Tempering;

//! Families of moves.

mod charts;
mod families;
mod gaussian;
mod group;
mod neighbour;
mod point;

pub(crate) use families::{Widths, candidates, chart_groups, discrete_groups};
pub use gaussian::GaussianStep;
pub(crate) use group::{Group, Member, Shape, members};
pub use neighbour::Neighbour;
pub(crate) use point::Point;

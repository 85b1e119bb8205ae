//! The sampler's moves, a file each, and the engine that mixes them by Algorithm 2.

mod built_in;
mod combination;
mod declared_weights;
mod difference;
mod engine;
mod families;
mod gaussian;
mod group;
mod jump;
mod learned_weights;
mod non_centred;
mod nudge;
mod plan;
mod point;
mod proposer;
mod pull;
mod redraw;
mod shape;
mod shared_probe;
mod slide;
#[cfg(test)]
mod tests;
mod walk;
mod whole;
mod widths;

pub(crate) use built_in::BuiltIn;
pub(crate) use combination::Combination;
pub(crate) use engine::{Engine, Mixed, Temperature, mix};
pub(crate) use families::{added_groups, candidates, chart_groups, discrete_groups};
pub(crate) use group::{Executor, Group};
pub(crate) use non_centred::NonCentred;
pub(crate) use plan::Plan;
pub use point::Point;
pub use proposer::{Proposer, Setting};
pub(crate) use shape::{Added, Shape};
pub(crate) use slide::{Slide, Tangent};
pub(crate) use widths::Widths;

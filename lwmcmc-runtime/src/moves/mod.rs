//! The sampler's moves, a file each, and the engine that mixes them by Algorithm 2.

mod built_in;
mod combination;
mod compensation;
mod declared_weights;
mod difference;
mod dynamics;
mod engine;
mod exchange;
mod families;
mod gaussian;
mod group;
mod jump;
mod learned_weights;
mod lines;
mod member;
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
pub(crate) use dynamics::{Dynamics, Scored};
pub(crate) use engine::{Engine, Mixed, Temperature, mix};
pub(crate) use exchange::{Exchange, Exchanges};
pub(crate) use families::{added_groups, candidates, chart_groups, discrete_groups};
pub(crate) use group::{Executor, Group};
pub(crate) use lines::{Anchor, Lines};
pub(crate) use non_centred::NonCentred;
pub(crate) use plan::Plan;
pub use point::Point;
pub use proposer::{Proposer, Setting};
pub(crate) use shape::{Added, Shape};
pub(crate) use slide::{Slide, Tangent};
pub(crate) use widths::Widths;

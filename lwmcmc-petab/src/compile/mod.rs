//! From a model and the tables that use it to a [`Simulator`](crate::simulate::Simulator).

mod assemble;
mod courses;
mod dynamics;
mod link;
mod powers;
mod switches;

pub use assemble::compile;

//! From a model and the tables that use it to a [`Simulator`](crate::simulate::Simulator).

mod assemble;
mod courses;
mod dynamics;
mod landmarks;
mod link;
mod needs;
mod observe;
mod powers;
mod strays;
mod switches;

pub use assemble::compile;
pub use strays::check as check_parameter_ids;

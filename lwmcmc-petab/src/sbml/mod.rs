//! SBML: reading a model, and turning it into equations.

mod assign;
mod element;
mod events;
mod initial;
mod meaning;
mod model;
mod reactions;
mod read;

pub use assign::{Preserve, Update};
pub use meaning::{Meaning, Moment};
pub use model::{Event, Kind, Model, Rule, Symbol};
pub use read::read;

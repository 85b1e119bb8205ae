//! Runs a compiled model through its experiments.

mod agenda;
mod failure;
mod run;
mod simulator;
mod system;

pub use failure::Failure;
pub use run::Tolerance;
pub use simulator::Simulator;
pub use system::{Assignment, Event, FIRST_STATE, Layout, Reading, Stage, System};

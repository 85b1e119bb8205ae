//! Runs a compiled model through its experiments.

mod agenda;
mod failure;
mod idle;
mod linear;
mod run;
mod simulator;
mod solver;
mod system;

pub use failure::Failure;
pub use simulator::Simulator;
pub use solver::Tolerance;
pub use system::{Assignment, Event, FIRST_STATE, Layout, Reading, Stage, System};

//! Runs a compiled model through its experiments.

mod agenda;
mod failure;
mod idle;
mod kept;
mod lanes;
mod linear;
mod observer;
mod run;
mod simulator;
mod solver;
mod system;

pub use failure::Failure;
pub use kept::Workspace;
pub use observer::{Measured, Observer, Predicted, Sighting, prediction};
pub use simulator::Simulator;
pub use solver::{DEFAULT_TOLERANCE, Tolerances};
pub use system::{Assignment, Event, FIRST_STATE, Layout, Reading, Stage, System};

//! The builder, the run loop, stopping, progress and checkpoints.

mod builder;
mod chain;
mod checkpoint;
#[cfg(feature = "mpi")]
mod cluster;
mod derived;
mod earlier;
mod effort;
mod finish;
mod identity;
mod kernel;
mod learner;
mod learning;
mod loo_groups;
mod model;
mod prepared;
mod progress;
mod reserve;
mod rough;
mod run;
mod schemes;
mod seams;
mod settings;
mod simulation;
mod store;
mod tuned;
mod tuning;

pub use builder::Sampler;
#[cfg(feature = "mpi")]
pub use cluster::Cluster;
pub use model::{LogDensities, Model};
pub use progress::Progress;
pub use simulation::{DataSet, FromData, PriorPredictive};
pub use tuned::Tuned;

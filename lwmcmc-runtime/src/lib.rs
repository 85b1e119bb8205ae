//! The runtime of lwmcmc. Only what the `lwmcmc` crate re-exports is a stable interface.

mod ablation;
pub mod analysis;
pub mod atlas;
mod audit;
mod diagnose;
pub mod diagnostics;
mod ensemble;
pub mod evaluate;
pub mod fit;
pub mod frozen;
pub mod kernel;
pub mod moves;
mod optimise;
mod output;
mod population;
pub mod proposal;
pub mod sampler;
mod search;
mod stored;
mod sweep;
pub mod target;
mod warmup;
pub mod weights;
mod workers;

pub use lwmcmc_base::{error, random};
use lwmcmc_base::{lanes, order};
pub use lwmcmc_dist::{self as dist, math};
use lwmcmc_formats::codec;
pub use {nalgebra, rand};

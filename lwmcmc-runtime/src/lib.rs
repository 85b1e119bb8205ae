//! The runtime of lwmcmc. Only what the `lwmcmc` crate re-exports is a stable interface.

pub mod analysis;
pub mod atlas;
mod audit;
mod codec;
mod diagnose;
pub mod diagnostics;
pub mod dist;
pub mod fit;
pub mod frozen;
pub mod kernel;
pub mod math;
pub mod moves;
mod optimise;
mod output;
mod population;
pub mod proposal;
pub mod sampler;
mod stored;
mod sweep;
pub mod target;
mod warmup;
pub mod weights;
mod workers;

use lwmcmc_base::lanes;
pub use lwmcmc_base::{error, random};
pub use {nalgebra, rand};

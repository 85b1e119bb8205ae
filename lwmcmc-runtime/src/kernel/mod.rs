//! Markov kernels over any state type, and the acceptance rules of locally-weighted MCMC.

mod chance;
mod selection;
mod traits;
mod weighted;

pub use chance::Chance;
pub use selection::RandomScan;
pub(crate) use selection::{check_floor, invalid_weights, valid_total};
pub use traits::{Density, Kernel, LocalWeights, Proposal, Step};
pub use weighted::Weighted;

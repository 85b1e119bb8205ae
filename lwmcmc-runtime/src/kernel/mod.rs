//! Markov kernels over any state type, and the acceptance rules of locally-weighted MCMC.

mod aggregate;
mod chance;
mod gibbs;
mod lazy;
mod selection;
mod traits;
mod weighted;

pub use aggregate::Aggregate;
pub use chance::Chance;
pub use gibbs::{FiniteGibbs, Gibbs};
pub use lazy::Lazy;
pub use selection::RandomScan;
pub(crate) use selection::{check_floor, invalid_weights, valid_total};
pub use traits::{Density, Kernel, LocalWeights, Proposal, Step};
pub(crate) use weighted::Offer;
pub use weighted::Weighted;

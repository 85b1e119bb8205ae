//! Convergence diagnostics of stored draws.
//!
//! The definitions are those of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), as ArviZ
//! computes them. Draws come as equal-length chains, one after another. What cannot be computed
//! is NaN.

mod autocovariance;
mod bridge;
mod circular;
mod compare;
mod halves;
mod indicator;
mod loo;
mod normal_scores;
mod pareto;
mod quantiles;
mod ranks;
mod running_bridge;
mod summary;
mod variances;

pub(crate) use bridge::{Ratio, bridge};
pub(crate) use circular::Circle;
pub use compare::{ks_distance, odd_chain};
pub use loo::{LooPoint, psis_loo};
pub use quantiles::quantile;
pub(crate) use quantiles::{median, robust_spread};
pub(crate) use running_bridge::{BridgeSums, RunningBridge};
pub use summary::{Summariser, Summary, ess_mean, summarise};

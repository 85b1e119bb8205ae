//! The runtime of lwmcmc. Only what the `lwmcmc` crate re-exports is a stable interface.

pub mod diagnostics;
pub mod dist;
pub mod error;
pub mod lanes;
pub mod ode;
pub mod random;
pub mod table;

//! What the crates of lwmcmc share. Only what the `lwmcmc` crate re-exports is a stable interface.

pub mod error;
#[doc(hidden)]
pub mod lanes;
pub mod order;
pub mod random;
pub mod text;

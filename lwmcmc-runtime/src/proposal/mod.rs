//! Proposals over states of any type.

mod gaussian;
mod neighbour;

pub use gaussian::GaussianStep;
pub use neighbour::Neighbour;

//! Probability distributions, with their arguments in Stan's order.

mod groups;
mod traits;

#[doc(hidden)]
pub use groups::Groups;
pub use traits::{Distribution, Multivariate, Support};

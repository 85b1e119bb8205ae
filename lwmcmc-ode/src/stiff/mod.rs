//! The stiff method, and its linear algebra.

mod dense;
mod jacobian;
mod rosenbrock;
mod sparse;
mod sparsity;
mod stepping;
pub(crate) mod tableau;

pub(super) use dense::{Dense, DenseFormula};
pub(super) use sparse::{Sparse, SparseFormula};
pub use sparsity::Sparsity;
pub(super) use stepping::advance;

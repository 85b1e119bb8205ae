//! Convergence diagnostics of stored draws.

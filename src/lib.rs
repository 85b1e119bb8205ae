//! Bayesian inference without gradients, by locally-weighted MCMC.

pub use lwmcmc_macros::model;
pub use lwmcmc_runtime::diagnostics::Summary;
pub use lwmcmc_runtime::error::{Error, ErrorKind};
pub use lwmcmc_runtime::fit::{Comparison, Fit, Loo};
pub use lwmcmc_runtime::random::Random;
#[cfg(feature = "mpi")]
pub use lwmcmc_runtime::sampler::Cluster;
pub use lwmcmc_runtime::sampler::{DataSet, FromData, LogDensities, Model, PriorPredictive, Sampler, Tuned};
pub use lwmcmc_runtime::table::{Series, Table, TableOptions};
#[doc(hidden)]
pub use lwmcmc_runtime::target::glue as __glue;
pub use lwmcmc_runtime::target::{Declaration, Move, Params, Target, Weights};
pub use lwmcmc_runtime::tune::{Evidence, Trial};
pub use lwmcmc_runtime::{analysis, dist, ode};

/// Kernels over any state type, to mix by yourself.
pub mod kernel {
    pub use lwmcmc_runtime::kernel::*;
    pub use lwmcmc_runtime::proposal::{GaussianStep, Neighbour};
    pub use lwmcmc_runtime::weights::{Balanced, Particles};
}

/// What a program that declares and samples a model needs.
pub mod prelude {
    pub use crate::dist::*;
    pub use crate::ode::{self, Ode};
    // Unnamed as well, so that its methods stay in reach beside a struct that is called `Model`.
    pub use crate::Model as _;
    pub use crate::{Fit, Model, Move, Random, Sampler, Table, Weights, model};
}

//! Bayesian inference without gradients, for mechanistic models whose posteriors are thin, curved
//! or many-moded. The method is locally-weighted MCMC, with kernels and weights that are learned.
//!
//! Declare a [`model`], hand it to a [`Sampler`], and read the [`Fit`]:
//!
//! ```
//! use lwmcmc::prelude::*;
//!
//! #[model]
//! struct Decay {
//!     #[prior(LogNormal(0.0, 1.0))]
//!     rate: f64,
//!     hours: Vec<f64>,
//!     #[observe(|j| Normal((-rate * hours[j]).exp(), 0.05))]
//!     level: Vec<f64>,
//! }
//!
//! let model = Decay { hours: vec![1.0, 2.0, 4.0], level: vec![0.62, 0.35, 0.15] };
//! let fit = Sampler::new(&model).seed(1).run()?;
//! assert!(fit.converged());
//! println!("{fit}");
//! # Ok::<(), lwmcmc::Error>(())
//! ```
//!
//! The [`manual`] begins with a [tutorial](manual::tutorial), and has a page for people
//! [coming from Stan, PyMC or emcee](manual::translating). The features are `xlsx` and `report`, which
//! are on by default, and `mpi`, which adds `Cluster`.

#[cfg(any(doc, doctest))]
pub mod manual;

#[doc(inline)]
pub use lwmcmc_dist::{distributions as dist, math};
/// Declares a model: a struct whose attributes say which fields are parameters and which are data.
///
/// The data stays in the struct, and the parameters move to a generated `NameParams`.
///
/// | On a field | Meaning |
/// |---|---|
/// | `#[prior(D)]` | A parameter. Options: `len`, `lower`, `upper`, `ordered`, `periodic`, `init`, `names` |
/// | `#[observe(D)]` | Data that enters the likelihood. `D` may be a closure of the indices. Options: `len`, `against` |
/// | `#[derived(expr)]` | Computed from earlier fields, and saved with each draw |
/// | `#[local(expr)]` | The same, but not saved |
/// | `#[given]` | A value from the parent, in a group of a [population](manual::populations) |
/// | `#[each(a, b = expr)]` | The groups of a population, with the values that they are given |
/// | `#[label]` | Plain data that names a group |
/// | none, or `#[len(n)]` | Plain data |
///
/// | On the struct | Meaning |
/// |---|---|
/// | `log_likelihood = f` | Adds `f(&self, &params)` to the likelihood |
/// | `log_prior = f` | Adds `f(&self, &params)` to the prior |
/// | `proposals(...)` | Any of `charts` (the default), `walk`, `axes`, `blocks`, `planes(...)`, `directions(...)` |
/// | `weights = ...` | `learned` (the default), `uniform`, `particles(L)`, or `f(&self, &params, Move)` |
///
/// The [crate's front page](crate) has an example, and [the manual](manual::models) has the whole language.
pub use lwmcmc_macros::model;
#[doc(inline)]
pub use lwmcmc_ode as ode;
pub use lwmcmc_ode::{Covariate, Dose, Regimen};
pub use lwmcmc_runtime::diagnostics::Summary;
pub use lwmcmc_runtime::error::{Error, ErrorKind};
pub use lwmcmc_runtime::fit::{Best, Comparison, Fit, Loo, Mode, Predictions, WarningKind};
pub use lwmcmc_runtime::frozen::{Evidence, Trial};
pub use lwmcmc_runtime::random::Random;
#[cfg(feature = "mpi")]
pub use lwmcmc_runtime::sampler::Cluster;
pub use lwmcmc_runtime::sampler::{
    DataSet, FromData, LogDensities, Model, PriorPredictive, Progress, Sampler, Tuned,
};
#[doc(hidden)]
pub use lwmcmc_runtime::target::glue as __glue;
#[doc(hidden)]
pub use lwmcmc_runtime::target::{Asked, Need};
pub use lwmcmc_runtime::target::{
    Declaration, Distributions, FnModel, Move, Observed, Params, Target, Weights,
};
pub use lwmcmc_runtime::{analysis, nalgebra, rand};
pub use lwmcmc_table::{CensoredColumn, DoseColumns, Series, StanData, Table, TableOptions};

/// Kernels over any state type, to mix by yourself.
pub mod kernel {
    pub use lwmcmc_runtime::kernel::*;
    pub use lwmcmc_runtime::proposal::{GaussianStep, Neighbour};
    pub use lwmcmc_runtime::weights::{Balanced, Particles};
}

/// Moves of your own, to add to a [`Sampler`].
pub mod moves {
    pub use lwmcmc_runtime::moves::{Point, Proposer, Setting};
}

/// What a program that declares and samples a model needs.
pub mod prelude {
    pub use crate::dist::*;
    pub use crate::ode::{self, Covariate, Dose, Ode, Regimen};
    // Unnamed as well, so that its methods stay in reach beside a struct that is called `Model`.
    pub use crate::Model as _;
    pub use crate::{DoseColumns, Fit, FnModel, Model, Move, Random, Sampler, Table, Weights, model};
}

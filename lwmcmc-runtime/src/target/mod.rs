//! What the sampler knows of a model: names, scales, and prior and likelihood kept apart.

mod block;
mod choices;
mod custom;
mod declaration;
mod declared;
mod density;
mod evaluation;
mod factor;
mod fixed;
mod fn_batch;
mod fn_model;
pub mod glue;
mod group_glue;
mod halt;
mod held;
mod labels;
mod law;
mod layout;
mod numbers;
mod observations;
mod outline;
mod params;
mod periodic;
mod population;
mod population_body;
mod posterior;
mod prior_gaussian;
mod prior_pass;
mod prior_sample;
mod prior_terms;
mod replay;
mod scale;
mod shared;

pub(crate) use block::Block;
pub(crate) use choices::{Family, Place};
pub use choices::{Move, Weights};
pub use custom::Target;
pub(crate) use custom::check_names;
pub(crate) use declaration::Likelihoods;
pub(crate) use declaration::{Body, Given, Rejection, Visit};
pub use declaration::{Declaration, Distributions};
pub(crate) use evaluation::Evaluation;
pub(crate) use factor::{Factor, LogFactor};
#[doc(hidden)]
pub use fn_batch::{Asked, Need};
pub use fn_model::{FnModel, Observed};
pub(crate) use halt::{Halt, Interruption};
pub(crate) use held::HeldModel;
pub(crate) use labels::Labels;
pub(crate) use layout::{GroupSpan, Layout};
pub(crate) use numbers::{label, stem};
pub(crate) use observations::Observations;
pub use params::Params;
pub(crate) use periodic::Periodic;
pub(crate) use posterior::{Forecast, Member, Population, Posterior};
pub(crate) use prior_gaussian::PriorGaussian;
pub(crate) use prior_sample::PriorSample;
pub(crate) use scale::{ALMOST_ONE, Scale};
pub(crate) use {
    declared::LastDeclared,
    density::DensityPass,
    prior_pass::PriorPass,
    replay::{Replay, Source, Task},
};

//! The distributions of lwmcmc. Only what the `lwmcmc` crate re-exports is a stable interface.

mod arguments;
mod bounded;
mod censored;
mod chunks;
mod counts;
mod dirichlet;
#[doc(hidden)]
pub mod ends;
mod finite;
mod formulas;
mod forward;
mod gaussian_scores;
mod groups;
mod half;
#[cfg(test)]
mod likelihood_tests;
mod limits;
mod linked;
mod lkj;
pub mod math;
mod mixture;
mod multinomial;
mod mv_normal;
mod overdispersed;
mod positive;
mod real;
mod reductions;
mod scores;
mod single_normals;
#[doc(hidden)]
pub mod special;
mod special_incomplete;
mod tail;
#[doc(hidden)]
pub mod terms;
mod traits;
mod truncated;
mod validity;
mod variates;
mod von_mises;

use lwmcmc_base::{lanes, random};

pub use self::distributions::*;

/// Probability distributions, with their arguments in Stan's order.
pub mod distributions {
    pub use crate::bounded::{Beta, LogUniform, Uniform};
    pub use crate::censored::Censored;
    pub use crate::counts::{Binomial, NegativeBinomial, Poisson};
    pub use crate::dirichlet::Dirichlet;
    pub use crate::finite::{Bernoulli, Categorical, DiscreteUniform};
    #[doc(hidden)]
    pub use crate::groups::Groups;
    pub use crate::half::{HalfCauchy, HalfNormal, HalfStudentT};
    pub use crate::linked::{BernoulliLogit, BinomialLogit, OrderedLogistic, PoissonLog};
    pub use crate::lkj::LkjCholesky;
    pub use crate::mixture::Mixture;
    pub use crate::multinomial::Multinomial;
    pub use crate::mv_normal::{MvNormal, MvNormalCholesky};
    pub use crate::overdispersed::{BetaBinomial, NegativeBinomial2};
    pub use crate::positive::{Exponential, Gamma, InverseGamma, LogNormal, Weibull};
    pub use crate::real::{Cauchy, Flat, Laplace, Logistic, Normal, StudentT};
    pub use crate::traits::{Distribution, Multivariate, Support};
    pub use crate::truncated::Truncated;
    pub use crate::von_mises::VonMises;
}

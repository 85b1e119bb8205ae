//! Probability distributions, with their arguments in Stan's order.

mod arguments;
mod bounded;
mod censored;
mod chunks;
mod counts;
mod dirichlet;
pub(crate) mod ends;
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
mod mixture;
mod multinomial;
mod mv_normal;
mod overdispersed;
mod positive;
mod real;
mod reductions;
mod scores;
mod single_normals;
pub(crate) mod special;
mod special_incomplete;
pub(crate) mod terms;
mod traits;
mod truncated;
mod variates;
mod von_mises;

pub use bounded::{Beta, LogUniform, Uniform};
pub use censored::Censored;
pub use counts::{Binomial, NegativeBinomial, Poisson};
pub use dirichlet::Dirichlet;
pub use finite::{Bernoulli, Categorical, DiscreteUniform};
#[doc(hidden)]
pub use groups::Groups;
pub use half::{HalfCauchy, HalfNormal, HalfStudentT};
pub use linked::{BernoulliLogit, BinomialLogit, OrderedLogistic, PoissonLog};
pub use lkj::LkjCholesky;
pub use mixture::Mixture;
pub use multinomial::Multinomial;
pub use mv_normal::{MvNormal, MvNormalCholesky};
pub use overdispersed::{BetaBinomial, NegativeBinomial2};
pub use positive::{Exponential, Gamma, InverseGamma, LogNormal, Weibull};
pub use real::{Cauchy, Flat, Laplace, Logistic, Normal, StudentT};
pub use traits::{Distribution, Multivariate, Support};
pub use truncated::Truncated;
pub use von_mises::VonMises;

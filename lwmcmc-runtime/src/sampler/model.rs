//! What any model can do besides being sampled.

use super::simulation::{DataSet, PriorPredictive};
use crate::error::{Error, Result, guarded};
use crate::evaluate::Executor;
use crate::fit::{Fit, Predictions};
use crate::optimise::find_mode;
use crate::target::{Declaration, Posterior};
use crate::workers::Workers;

/// The two parts of a log posterior, on the declared scale.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LogDensities {
    /// The log prior.
    pub prior: f64,
    /// The log-likelihood.
    pub likelihood: f64,
}

/// Every `#[model]` struct and every [`Target`](crate::target::Target) has these methods.
///
/// ```
/// use lwmcmc::prelude::*;
///
/// #[model]
/// struct Level {
///     #[prior(Normal(0.0, 10.0))]
///     mean: f64,
///     #[observe(Normal(mean, 1.0))]
///     y: Vec<f64>,
/// }
///
/// let design = Level { y: vec![0.0; 100] };
/// let simulated = Level { y: design.simulate(&LevelParams { mean: 3.0 }, 1)?.field("y")? };
/// assert!((simulated.posterior_mode(1)?.mean - 3.0).abs() < 0.5);
/// # Ok::<(), lwmcmc::Error>(())
/// ```
pub trait Model: Declaration + Sized {
    /// The log prior and log-likelihood at `params`. Where either is not finite, the error says why.
    fn log_densities(&self, params: &Self::Params) -> Result<LogDensities> {
        let posterior = Posterior::new(self)?;
        log_densities(&posterior, &posterior.layout.values_of(params)?)
    }

    /// A data set drawn at `params`, in the shape of the model's own observed fields.
    fn simulate(&self, params: &Self::Params, seed: u64) -> Result<DataSet> {
        let posterior = Posterior::new(self)?;
        DataSet::simulate(&posterior, &posterior.layout.values_of(params)?, seed)
    }

    /// `count` draws from the prior, each with a data set drawn at it. Draws that a `?` rejects
    /// are left out, as they are from the posterior.
    fn prior_predictive(&self, count: usize, seed: u64) -> Result<Vec<PriorPredictive<Self::Params>>> {
        let posterior = Posterior::new(self)?;
        let typed = |(values, data): (Vec<f64>, DataSet)| PriorPredictive {
            params: posterior.layout.params(&values),
            data,
        };
        Ok(DataSet::from_prior(&posterior, count, seed)?.into_iter().map(typed).collect())
    }

    /// What this model gives at each draw of `fit`: its derived values, new observations, and those without their
    /// noise. Its data may differ from the fitted model's. An observed field may be empty, and then has an element for
    /// each place of its `against`.
    ///
    /// Each group of a population has the parameters of the fitted one with its `#[label]`, or else with its place.
    fn predict(&self, fit: &Fit) -> Result<Predictions> {
        Predictions::of_fitted(&Posterior::for_predictions(self)?, fit)
    }

    /// The same for a population whose groups `fit` has not seen. Their parameters are drawn from their priors, under
    /// each draw of the parent.
    fn predict_new(&self, fit: &Fit) -> Result<Predictions> {
        Predictions::of_new_groups(&Posterior::for_predictions(self)?, fit)
    }

    /// For a population: `count` predictions for its groups, as new ones that `fit` has not seen. Each has the
    /// parent from a draw of `fit`, the groups' parameters from their priors under it, and a data set. The groups
    /// may differ in number and design from those that were fitted, and their observed values are not used.
    fn predict_new_groups(
        &self,
        fit: &Fit,
        count: usize,
        seed: u64,
    ) -> Result<Vec<PriorPredictive<Self::Params>>> {
        let posterior = Posterior::for_predictions(self)?;
        let typed = |(values, data): (Vec<f64>, DataSet)| PriorPredictive {
            params: posterior.layout.params(&values),
            data,
        };
        Ok(DataSet::of_new_groups(&posterior, fit, count, seed)?.into_iter().map(typed).collect())
    }

    /// The highest point of the posterior density on the declared scale: the best end of 16 climbs,
    /// by Fisher scoring where the likelihood is in observed fields, and by Nelder–Mead.
    fn posterior_mode(&self, seed: u64) -> Result<Self::Params> {
        let posterior = Posterior::new(self)?;
        let values = find_mode(&mut Executor::new(&posterior, &Workers::ambient(), seed))?;
        Ok(posterior.layout.params(&values))
    }
}

impl<M: Declaration> Model for M {}

fn log_densities(posterior: &Posterior, values: &[f64]) -> Result<LogDensities> {
    guarded(|| match posterior.inspect(values)? {
        evaluation if evaluation.declared().is_finite() => {
            Ok(LogDensities { prior: evaluation.log_prior, likelihood: evaluation.log_likelihood })
        }
        _ => Err(Error::argument(format!(
            "at {}, {}",
            posterior.layout.describe(values),
            posterior.explain(values)?
        ))),
    })
}

//! The separate modes of a fit, and its best point.

use std::sync::Arc;

use crate::diagnostics::Summary;
use crate::error::{Error, Result, suggestion};
use crate::target::Labels;

/// One of the separate modes of a posterior.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Mode {
    /// Its share of the draws.
    pub share: f64,
    /// The parameter scalars at its highest point that the warm-up saw.
    pub peak: Vec<f64>,
    pub(super) names: Arc<Names>,
    pub(super) summaries: Vec<Summary>,
}

/// The point of highest posterior density, on the declared scale, that a run saw. In a PEtab problem that is each
/// parameter's `parameterScale`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Best {
    /// The parameter scalars, in the order of [`Fit::names`](super::Fit::names).
    pub values: Vec<f64>,
    /// The log prior plus the log-likelihood.
    pub log_posterior: f64,
    /// NaN in a fit that the first release saved, or that was made from your own chains.
    pub log_likelihood: f64,
    pub(super) names: Names,
}

/// The names of some scalars, with their labels.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Names {
    pub names: Vec<String>,
    pub labels: Labels,
}

impl Names {
    pub fn place_of(&self, name: &str) -> Result<usize> {
        let names = || self.names.iter().map(String::as_str);
        let unknown = || Error::argument(format!("there is no scalar `{name}`{}", suggestion(name, names())));
        self.labels.place_of(name, names).ok_or_else(unknown)
    }
}

impl Mode {
    /// One parameter or derived scalar within this mode. The draws of all chains count as one.
    pub fn summary(&self, name: &str) -> Result<Summary> {
        Ok(self.summaries[self.names.place_of(name)?])
    }
}

impl Best {
    /// One parameter scalar, such as `"z[0]"`.
    pub fn value(&self, name: &str) -> Result<f64> {
        Ok(self.values[self.names.place_of(name)?])
    }
}

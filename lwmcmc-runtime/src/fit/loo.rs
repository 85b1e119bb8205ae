//! Leave-one-out cross-validation of a fit, and the comparison of two.

use std::fmt;

use super::result::Fit;
use super::warnings::listed;
use crate::diagnostics::{ess_mean, psis_loo};
use crate::error::{Error, Result};
use crate::target::Declaration;
use crate::workers::Workers;

/// Draws are thinned so that the pointwise terms take no more than 200 MB, but not below enough.
const MOST_VALUES: usize = 25_000_000;
const ENOUGH_DRAWS: usize = 2_000;
const FEWEST_DRAWS: usize = 100;

/// How well a model predicts each observation from the others, by Pareto-smoothed importance
/// sampling (Vehtari, Gelman and Gabry).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Loo {
    /// The expected log predictive density, summed over observations. Higher is better.
    pub elpd: f64,
    /// Its standard error.
    pub error: f64,
    /// The effective number of parameters.
    pub effective_parameters: f64,
    /// Each observation's part of `elpd`.
    pub pointwise: Vec<f64>,
    /// Each observation's Pareto k. Above about 0.7 its estimate is unreliable.
    pub pareto_k: Vec<f64>,
    /// Names the observations whose k is too high.
    pub warnings: Vec<String>,
    data: u32,
}

/// The difference between two models' [`Loo`] on the same data.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// The first model's `elpd` less the second's.
    pub difference: f64,
    /// Its standard error, from the paired observations.
    pub error: f64,
    /// Those of both.
    pub warnings: Vec<String>,
}

/// The sum of `terms` and its standard error, from their variance with n − 1 as in R's loo.
fn sum_with_error(terms: &[f64]) -> (f64, f64) {
    let sum = terms.iter().sum::<f64>();
    let count = terms.len() as f64;
    let squares: f64 = terms.iter().map(|term| (term - sum / count).powi(2)).sum();
    (sum, (count * squares / (count - 1.0)).sqrt())
}

impl Fit {
    /// PSIS-LOO over the observed fields of `model`, which must be the one that was fitted.
    pub fn loo(&self, model: &impl Declaration) -> Result<Loo> {
        let posterior = self.rebind(model)?;
        let workers = Workers::ambient();
        let draws = self.columns.len();
        if draws < FEWEST_DRAWS {
            return Err(Error::argument(format!(
                "LOO needs at least {FEWEST_DRAWS} draws, and the fit has {draws}"
            )));
        }
        // A draw that was rounded to the end of a support has lost the place at which its prior was taken.
        let is_as_fitted = |draw: usize| {
            let values = self.columns.draw(draw, self.record.layout.parameter_count());
            let now = posterior.inspect(&values)?.declared();
            let then = self.columns.log_density()[draw];
            Ok((now - then).abs() <= 1e-8 * (1.0 + then.abs()) || self.record.layout.is_rounded(&values))
        };
        if !(0..draws)
            .step_by(draws / 4)
            .map(is_as_fitted)
            .collect::<Result<Vec<bool>>>()?
            .iter()
            .all(|&same| same)
        {
            return Err(Error::argument("this model's data or priors differ from those that were fitted"));
        }
        let stride = (draws * posterior.terms.len()).div_ceil(MOST_VALUES).min(draws / ENOUGH_DRAWS).max(1);
        let terms = self.pointwise(&posterior, stride, &workers)?;
        let kept = terms.first().map_or(draws, Vec::len) as f64;
        let scalars = &self.columns.scalars()[..self.record.layout.names.len()];
        let sizes: Vec<f64> = scalars
            .iter()
            .map(|column| ess_mean(column, self.chains()))
            .filter(|ess| ess.is_finite())
            .collect();
        let efficiency =
            Some(sizes.iter().sum::<f64>() / sizes.len() as f64 / kept).filter(|it| it.is_finite());
        let efficiency =
            efficiency.map_or(1.0, |efficiency| if stride > 1 { efficiency.min(1.0) } else { efficiency });
        let points = workers.map_here(terms.len(), |term| Ok(psis_loo(&terms[term], efficiency)))?;

        let pointwise: Vec<f64> = points.iter().map(|point| point.elpd).collect();
        let (elpd, error) = sum_with_error(&pointwise);
        let limit = (1.0 - 1.0 / kept.log10()).min(0.7);
        let varies = |term: usize| terms[term].iter().any(|&value| value != terms[term][0]);
        let doubtful: Vec<&String> = (0..terms.len())
            .filter(|&term| points[term].pareto_k > limit && varies(term))
            .map(|term| &posterior.terms[term])
            .collect();
        let mut warnings = Vec::new();
        if !doubtful.is_empty() {
            warnings.push(format!(
                "Pareto k is above {limit:.2} for {}: the fit leans on each so much that its estimate is unreliable. \
                 Refit without it, or use heavier-tailed noise.",
                listed(&doubtful)
            ));
        }
        warnings.extend(
            (!self.converged()).then(|| "The fit has not converged, so neither has its LOO.".to_owned()),
        );
        Ok(Loo {
            elpd,
            error,
            effective_parameters: points.iter().map(|point| point.lppd).sum::<f64>() - elpd,
            pointwise,
            pareto_k: points.iter().map(|point| point.pareto_k).collect(),
            warnings,
            data: posterior.data_checksum(),
        })
    }
}

impl Loo {
    /// This model against `other`. Both must observe the same values in the same order.
    pub fn compare(&self, other: &Self) -> Result<Comparison> {
        if self.data != other.data || self.pointwise.len() != other.pointwise.len() {
            return Err(Error::argument(
                "the two fits do not observe the same values, so LOO cannot compare them",
            ));
        }
        let differences: Vec<f64> =
            self.pointwise.iter().zip(&other.pointwise).map(|(own, other)| own - other).collect();
        let (difference, error) = sum_with_error(&differences);
        Ok(Comparison {
            difference,
            error,
            warnings: [self.warnings.clone(), other.warnings.clone()].concat(),
        })
    }
}

impl fmt::Display for Loo {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { elpd, error, effective_parameters, .. } = self;
        write!(
            out,
            "LOO: elpd {elpd:.2} ± {error:.2}, with {effective_parameters:.1} effective parameters."
        )?;
        self.warnings.iter().try_for_each(|warning| write!(out, "\nWarning: {warning}"))
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { difference, error, .. } = *self;
        // Below 4 the standard error is itself unreliable, and the difference is too small to matter.
        let reading = match difference.abs() > (2.0 * error).max(4.0) {
            true if difference > 0.0 => "the first model predicts better",
            true => "the second model predicts better",
            false => "the data does not tell them apart",
        };
        write!(out, "The elpd differs by {difference:.2} ± {error:.2}: {reading}.")?;
        self.warnings.iter().try_for_each(|warning| write!(out, "\nWarning: {warning}"))
    }
}

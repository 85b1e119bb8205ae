//! Leave-one-out cross-validation of a fit, and the comparison of two.

use std::fmt;

use super::result::Fit;
use super::warnings::listed;
use crate::diagnostics::{LooPoint, ess_mean, psis_loo};
use crate::error::{Error, Result};
use crate::target::{Declaration, Posterior};
use crate::workers::Workers;

/// Draws are thinned so that the pointwise terms take no more than 200 MB, but not below enough.
const MOST_VALUES: usize = 25_000_000;
const ENOUGH_DRAWS: usize = 2_000;
const FEWEST_DRAWS: usize = 100;

/// How well a model predicts each observation from the others, by Pareto-smoothed importance
/// sampling (Vehtari, Gelman and Gabry). In one from [`Fit::loo_groups`], a whole group counts as one observation.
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
    pub(crate) is_of_groups: bool,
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
    /// PSIS-LOO over the observed fields of `model`, which must be the one that was fitted. To compare models of a
    /// population, use [`loo_groups`](Self::loo_groups).
    pub fn loo(&self, model: &impl Declaration) -> Result<Loo> {
        let posterior = self.rebind(model)?;
        self.check_for_loo(&posterior)?;
        let workers = Workers::ambient();
        let draws = self.columns.len();
        let stride = (draws * posterior.terms.len()).div_ceil(MOST_VALUES).min(draws / ENOUGH_DRAWS).max(1);
        let terms = self.pointwise(&posterior, stride, &workers)?;
        let kept = terms.first().map_or(draws, Vec::len);
        let efficiency =
            Some(self.mean_ess(self.record.layout.names.len()) / kept as f64).filter(|it| it.is_finite());
        let efficiency =
            efficiency.map_or(1.0, |efficiency| if stride > 1 { efficiency.min(1.0) } else { efficiency });
        let points = workers.map_here(terms.len(), |term| Ok(psis_loo(&terms[term], efficiency)))?;
        let name = |term: usize| {
            let varies = terms[term].iter().any(|&value| value != terms[term][0]);
            varies.then(|| posterior.terms[term].clone())
        };
        Ok(self.loo_of(&points, kept, &name, &posterior))
    }

    /// Over the first `count` scalars.
    pub(crate) fn mean_ess(&self, count: usize) -> f64 {
        let sizes = self.columns.scalars()[..count].iter().map(|column| ess_mean(column, self.chains()));
        let sizes: Vec<f64> = sizes.filter(|ess| ess.is_finite()).collect();
        sizes.iter().sum::<f64>() / sizes.len() as f64
    }

    /// Fails unless it has enough draws, and those are of `posterior`.
    pub(crate) fn check_for_loo(&self, posterior: &Posterior) -> Result<()> {
        let draws = self.columns.len();
        if draws < FEWEST_DRAWS {
            return Err(Error::argument(format!(
                "LOO needs at least {FEWEST_DRAWS} draws, and the fit has {draws}"
            )));
        }
        for draw in (0..draws).step_by(draws / 4) {
            let values = self.columns.draw(draw, self.record.layout.parameter_count());
            let now = posterior.inspect(&values)?.declared();
            let then = self.columns.log_density()[draw];
            // A draw that was rounded to the end of a support has lost the place at which its prior was taken.
            let is_as_fitted =
                (now - then).abs() <= 1e-8 * (1.0 + then.abs()) || self.record.layout.is_rounded(&values);
            if !is_as_fitted {
                return Err(Error::argument(
                    "this model's data or priors differ from those that were fitted",
                ));
            }
        }
        Ok(())
    }

    /// From `points` that had so many `draws`. `name` has none for a point whose Pareto k means nothing.
    pub(crate) fn loo_of(
        &self,
        points: &[LooPoint],
        draws: usize,
        name: &dyn Fn(usize) -> Option<String>,
        posterior: &Posterior,
    ) -> Loo {
        let pointwise: Vec<f64> = points.iter().map(|point| point.elpd).collect();
        let (elpd, error) = sum_with_error(&pointwise);
        let limit = (1.0 - 1.0 / (draws as f64).log10()).min(0.7);
        let doubtful: Vec<String> =
            (0..points.len()).filter(|&at| points[at].pareto_k > limit).filter_map(name).collect();
        let mut warnings = Vec::new();
        if !doubtful.is_empty() {
            warnings.push(posterior.outline.labels.readable(&format!(
                "Pareto k is above {limit:.2} for {}: the fit leans on each so much that its estimate is unreliable. \
                 Refit without it, or use heavier-tailed noise.",
                listed(&doubtful)
            )));
        }
        warnings.extend(
            (!self.converged()).then(|| "The fit has not converged, so neither has its LOO.".to_owned()),
        );
        Loo {
            elpd,
            error,
            effective_parameters: points.iter().map(|point| point.lppd).sum::<f64>() - elpd,
            pointwise,
            pareto_k: points.iter().map(|point| point.pareto_k).collect(),
            warnings,
            data: posterior.data_checksum(),
            is_of_groups: false,
        }
    }
}

impl Loo {
    /// This model against `other`. Both must observe the same values in the same order.
    pub fn compare(&self, other: &Self) -> Result<Comparison> {
        if self.is_of_groups != other.is_of_groups {
            return Err(Error::argument("a result of `loo_groups` cannot be compared with one of `loo`"));
        }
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

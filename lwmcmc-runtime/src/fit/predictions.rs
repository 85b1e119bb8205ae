//! What a model gives at the draws of a fit, under its own data.

use std::collections::HashMap;
use std::fmt;
use std::ops::Range;

use super::modes::Names;
use super::result::Fit;
use super::warnings::counted;
use crate::diagnostics::{Summary, quantile, summarise};
use crate::error::{Error, Result, suggestion};
use crate::random::{Purpose, Random};
use crate::target::{Forecast, GroupSpan, Labels, Layout, Posterior, label};
use crate::workers::Workers;

const DRAWS_IN_A_TASK: usize = 64;
const TASKS_AT_ONCE: usize = 64;
/// Draws are thinned so that their values take no more than 400 MB, but not below enough.
const MOST_VALUES: usize = 50_000_000;
const ENOUGH_DRAWS: usize = 500;

/// The draws of all that a model gives. Each scalar has a name: that of a parameter or a derived value, `y_rep[j]`
/// for a new observation of `y[j]`, and `y_mean[j]` for its value [without noise](crate::dist::Distribution::noise_free).
#[derive(Clone)]
pub struct Predictions {
    names: Names,
    columns: Vec<Vec<f64>>,
    failures: usize,
    warnings: Vec<String>,
}

impl Fit {
    /// Fails unless it has draws of the parameters of `posterior`, apart from those of any groups.
    pub(crate) fn check_parent_of(&self, posterior: &Posterior) -> Result<()> {
        let fitted = &self.record.layout;
        let outer = Layout { blocks: fitted.outer_blocks().to_vec(), ..Layout::default() };
        if !posterior.outer().layout.has_parameters_of(&outer) || self.columns.len() == 0 {
            return Err(Error::argument(format!(
                "the fit of `{}` has no draws of the parameters of this `{}`",
                fitted.model, posterior.layout.model
            )));
        }
        Ok(())
    }

    /// For each group of `whole`, the scalars of the fitted one that it stands for.
    fn scalars_of_groups(&self, whole: &Posterior) -> Result<Vec<Range<usize>>> {
        let fitted = &self.record.layout;
        let key = |span: &GroupSpan, labels: &Labels| {
            let label = labels.get(&span.field, span.index);
            (span.field.clone(), label.map(str::to_owned).ok_or(span.index))
        };
        let known: HashMap<_, &GroupSpan> =
            fitted.groups.iter().map(|it| (key(it, &self.record.labels), it)).collect();
        let mut sizes = HashMap::<&str, isize>::new();
        fitted.groups.iter().for_each(|it| *sizes.entry(&it.field).or_default() += 1);
        whole.layout.groups.iter().for_each(|it| *sizes.entry(&it.field).or_default() -= 1);
        let scalars = |span: &GroupSpan| {
            let (field, label) = key(span, &whole.outline.labels);
            let advice = "For groups that were not fitted, use `predict_new`";
            let found = known
                .get(&(field.clone(), label.clone()))
                .filter(|_| label.is_ok() || sizes[field.as_str()] == 0);
            let found = found.ok_or_else(|| match &label {
                Ok(label) => {
                    let labels = self.record.labels.fields.get(&field).into_iter().flatten().map(String::as_str);
                    Error::argument(format!("the fit has no group `{label}` in `{field}`{}. {advice}", suggestion(label, labels)))
                }
                Err(_) => Error::argument(format!(
                    "`{field}` differs from the fitted groups, and has no `#[label]` to say which is which. {advice}"
                )),
            })?;
            let own_names = |layout: &Layout, span: &GroupSpan| {
                Vec::from_iter(
                    layout.names[span.values.clone()].iter().map(|name| name[span.name().len()..].to_owned()),
                )
            };
            if own_names(fitted, found) != own_names(&whole.layout, span) {
                let name = whole.outline.labels.readable(&span.name());
                return Err(Error::argument(format!(
                    "`{name}` does not have the parameters of the group that was fitted"
                )));
            }
            Ok(found.values.clone())
        };
        whole.layout.groups.iter().map(scalars).collect()
    }
}

impl Predictions {
    pub(crate) fn of_fitted(posterior: &Posterior, fit: &Fit) -> Result<Self> {
        fit.check_parent_of(posterior)?;
        let groups = fit.scalars_of_groups(posterior)?;
        let scalars = Vec::from_iter(
            (0..posterior.outer().layout.parameter_count()).chain(groups.into_iter().flatten()),
        );
        Self::of(posterior, fit, |draw, _| {
            Ok(Some(scalars.iter().map(|&at| fit.columns.scalars()[at][draw]).collect()))
        })
    }

    pub(crate) fn of_new_groups(whole: &Posterior, fit: &Fit) -> Result<Self> {
        whole.check_new_groups()?;
        fit.check_parent_of(whole)?;
        let count = whole.outer().layout.parameter_count();
        Self::of(whole, fit, |draw, random| whole.with_new_groups(fit.columns.draw(draw, count), random))
    }

    /// `point` gives the parameters for a draw of `fit`, if it has any.
    fn of(
        posterior: &Posterior,
        fit: &Fit,
        point: impl Fn(usize, &mut Random) -> Result<Option<Vec<f64>>> + Sync,
    ) -> Result<Self> {
        let mut names = posterior.layout.names.clone();
        for (suffix, field) in
            ["rep", "mean"].iter().flat_map(|suffix| posterior.observed().iter().map(move |it| (suffix, it)))
        {
            let name = format!("{}_{suffix}", field.name);
            names.extend(field.indices.iter().map(|index| label(&name, index, field.depth)));
        }
        let count = fit.columns.len();
        let stride = (count * names.len()).div_ceil(MOST_VALUES).min(count / ENOUGH_DRAWS).max(1);
        let draws = Vec::from_iter((0..count).step_by(stride));
        let rows_of = |draws: &[usize]| {
            let mut points = Vec::new();
            let mut streams = Vec::new();
            let mut rows = Vec::new();
            for &draw in draws {
                let mut random = Random::stream(fit.record.seed, Purpose::Prediction, &[draw as u64]);
                match point(draw, &mut random)? {
                    Some(values) => points.push(values),
                    None => rows.push(Err("the groups' priors have no draws".to_owned())),
                }
                streams.resize(points.len(), random);
            }
            let forecasts = posterior.forecast_all(&points, streams)?;
            rows.extend(forecasts.into_iter().zip(points).map(|(forecast, values)| match forecast {
                Ok(it) if it.drawn.iter().any(|value| value.is_nan()) => {
                    Err("an observation's distribution has an invalid argument".to_owned())
                }
                Ok(Forecast { derived, drawn, noise_free }) => {
                    Ok([values, derived, drawn, noise_free].concat())
                }
                Err(reason) => Err(reason),
            }));
            Ok(rows)
        };
        let workers = Workers::ambient();
        let mut columns = vec![Vec::with_capacity(draws.len()); names.len()];
        let mut reasons = Vec::new();
        // A batch at a time, so that the rows are never all held beside the columns.
        for batch in draws.chunks(TASKS_AT_ONCE * DRAWS_IN_A_TASK) {
            let tasks = Vec::from_iter(batch.chunks(DRAWS_IN_A_TASK));
            for row in workers.map_here(tasks.len(), |task| rows_of(tasks[task]))?.into_iter().flatten() {
                match row {
                    Ok(row) => columns.iter_mut().zip(row).for_each(|(column, value)| column.push(value)),
                    Err(reason) => reasons.push(reason),
                }
            }
        }
        let labels = posterior.outline.labels.clone();
        let failure = reasons.first().map(|reason| {
            labels.readable(&format!(
                "failed at {} of {}. At the first, {reason}",
                reasons.len(),
                counted(draws.len(), "draw")
            ))
        });
        if let (Some(failure), true) = (&failure, reasons.len() == draws.len()) {
            return Err(Error::model(format!("the model {failure}")));
        }
        let warnings = failure.map(|failure| format!("The model {failure}. Those draws are left out."));
        let unconverged = (!fit.converged())
            .then(|| "The fit has not converged, so neither have its predictions.".to_owned());
        let warnings = warnings.into_iter().chain(unconverged).collect();
        Ok(Self { names: Names { names, labels }, columns, failures: reasons.len(), warnings })
    }

    /// The names of its scalars.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.names.names.iter().map(String::as_str)
    }

    /// The draws of one scalar, such as `"subjects[0].auc"`. All scalars have theirs in the same order.
    pub fn draws(&self, name: &str) -> Result<&[f64]> {
        Ok(&self.columns[self.names.place_of(name)?])
    }

    /// The mean and quantiles of one scalar. The draws of all chains count as one.
    pub fn summary(&self, name: &str) -> Result<Summary> {
        Ok(summarise(self.draws(name)?, 1))
    }

    /// The 5%, 50% and 95% quantiles of each element of a `field`, such as `"subjects[0].conc_mean"`.
    pub fn band(&self, field: &str) -> Result<Vec<[f64; 3]>> {
        let Names { names, labels } = &self.names;
        let is_element = |name: &str| {
            name.strip_prefix(field).is_some_and(|rest| rest.is_empty() || rest.starts_with('['))
        };
        let elements = names
            .iter()
            .zip(&self.columns)
            .filter(|(name, _)| is_element(name) || is_element(&labels.readable(name)));
        let quantiles = |(_, column): (&String, &Vec<f64>)| {
            let mut sorted = column.clone();
            sorted.sort_unstable_by(f64::total_cmp);
            [0.05, 0.5, 0.95].map(|level| quantile(&sorted, level))
        };
        let band = Vec::from_iter(elements.map(quantiles));
        if band.is_empty() {
            let fields = self
                .names()
                .map(|name| name.rsplit_once('[').filter(|_| name.ends_with(']')).map_or(name, |it| it.0));
            return Err(Error::argument(format!(
                "nothing called `{field}` was predicted{}",
                suggestion(field, fields)
            )));
        }
        Ok(band)
    }

    /// The draws of the fit at which the model failed, and which are left out.
    pub fn failures(&self) -> usize {
        self.failures
    }

    /// Why they may mislead, if they may.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl fmt::Display for Predictions {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let draws = counted(self.columns.first().map_or(0, Vec::len), "draw");
        write!(out, "Predictions of {}, at {draws}.", counted(self.columns.len(), "scalar"))?;
        self.warnings.iter().try_for_each(|warning| write!(out, "\nWarning: {warning}"))
    }
}

impl fmt::Debug for Predictions {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

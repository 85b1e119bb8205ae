//! Models that are put together at run time.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::fmt;

use super::custom::check_names;
use super::declaration::{
    Batch, Declaration, Distributions, Likelihoods, Rejection, Returned, Visit, Visitor,
};
use super::density::DensityPass;
use super::fn_batch::{Asked, BatchFunction, Output};
use super::glue::OWN_LIKELIHOOD;
use super::observations::Axis;
use super::outline::Outline;
use super::replay::Replay;
use crate::dist::Distribution;
use crate::error::{Error, suggestion};

/// The name under which failures of the closure that gives the distributions are reported.
const PREDICTION: &str = "prediction";

/// Each takes a point, and the numbers that its batch function gave for that.
type Likelihood<'a> = Box<dyn Fn(&[f64], &[f64]) -> Result<f64, Rejection> + Send + Sync + 'a>;
type Prediction<'a> = Box<dyn Fn(&[f64], &[f64], &mut Distributions) -> Visit + Send + Sync + 'a>;

/// A closure for one point, after any batch function that it depends on.
struct Stage<'a, F> {
    batch: Option<BatchFunction<'a>>,
    finish: F,
}

impl<F> Stage<'_, F> {
    #[inline]
    fn numbers<'r>(&self, point: &[f64], ready: Option<&'r Output>) -> Result<Cow<'r, [f64]>, Rejection> {
        self.batch.as_ref().map_or(Ok(Cow::default()), |batch| batch.numbers(point, ready))
    }
}

/// A model whose parameters and data are known only at run time. Its closures take the parameters
/// in the order in which they were added.
///
/// ```
/// use lwmcmc::prelude::*;
/// use lwmcmc::Observed;
///
/// let hours = [1.0, 2.0, 4.0];
/// let model = FnModel::new()
///     .parameter("rate", Gamma(2.0, 1.0))
///     .observe(Observed::new("level", [0.62, 0.35, 0.15]).against("hours", hours))
///     .distributions(|x, each| hours.iter().for_each(|t| each.push(Normal((-x[0] * t).exp(), 0.05))));
/// let fit = Sampler::new(&model).seed(1).quiet().run()?;
/// assert!((fit.summary("rate")?.mean - 0.5).abs() < 0.05);
/// # Ok::<(), lwmcmc::Error>(())
/// ```
#[derive(Default)]
#[must_use = "a model does nothing until it is sampled"]
pub struct FnModel<'a> {
    name: Option<String>,
    parameters: Vec<(String, Box<dyn Distribution + Send + Sync + 'a>)>,
    inits: Vec<(String, f64)>,
    observed: Vec<Observed>,
    prediction: Option<Stage<'a, Prediction<'a>>>,
    likelihoods: Vec<Stage<'a, Likelihood<'a>>>,
    ranks_as_walked: bool,
    logarithms: Vec<usize>,
    is_in_lanes: bool,
    is_tolerance_free: bool,
}

/// A series of measurements of an [`FnModel`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Observed {
    name: String,
    values: Vec<f64>,
    title: Option<String>,
    against: Option<Axis>,
}

impl Observed {
    /// `name` is written like a field's, and names the series in messages and saved predictions.
    pub fn new(name: impl Into<String>, values: impl AsRef<[f64]>) -> Self {
        Self { name: name.into(), values: values.as_ref().to_vec(), title: None, against: None }
    }

    /// Any text, to head the series in the report.
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.title = Some(title.into());
        self
    }

    /// What the report plots it against, such as the time of each measurement.
    pub fn against(mut self, label: impl Into<String>, places: impl AsRef<[f64]>) -> Self {
        self.against = Some(Axis { label: label.into(), places: places.as_ref().to_vec() });
        self
    }
}

impl<'a> FnModel<'a> {
    /// A model with no parameters yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Names the model in summaries and files.
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// Adds a parameter. It is a whole number if its prior is discrete.
    pub fn parameter(mut self, name: impl Into<String>, prior: impl Distribution + Send + Sync + 'a) -> Self {
        self.parameters.push((name.into(), Box::new(prior)));
        self
    }

    /// A value of one parameter to search from. The warm-up still looks everywhere else.
    pub fn init(mut self, name: impl Into<String>, value: f64) -> Self {
        self.inits.push((name.into(), value));
        self
    }

    /// Adds a term to the log-likelihood. Where the data has distributions, prefer
    /// [`observe`](Self::observe), which also gives predictions and LOO.
    pub fn log_likelihood<R: Returned<f64>>(mut self, term: impl Fn(&[f64]) -> R + Send + Sync + 'a) -> Self {
        self.likelihoods.push(Stage { batch: None, finish: Box::new(move |x, _| term(x).outcome()) });
        self
    }

    /// The same for a closure that takes many points at once, and returns a term for each.
    ///
    /// A term that is an `Err` rejects its point. An `Err` in place of the whole vector stops the run.
    /// A point's term must not depend on the other points.
    pub fn batch_log_likelihood<R: Returned<f64>, B: Returned<Vec<R>>>(
        mut self,
        terms: impl Fn(&[Vec<f64>]) -> B + Send + Sync + 'a,
    ) -> Self {
        let batch = Some(BatchFunction::new(move |asked| terms(asked.points), |term: f64| vec![term]));
        self.likelihoods.push(Stage { batch, finish: Box::new(|_, numbers| Ok(numbers[0])) });
        self
    }

    /// Adds measurements, whose distributions come from [`distributions`](Self::distributions).
    pub fn observe(mut self, series: Observed) -> Self {
        self.observed.push(series);
        self
    }

    /// Sets the closure that pushes the distribution of every measurement, series after series.
    pub fn distributions<R: Returned<()>>(
        mut self,
        predict: impl Fn(&[f64], &mut Distributions) -> R + Send + Sync + 'a,
    ) -> Self {
        let finish: Prediction = Box::new(move |x, _, each| predict(x, each).outcome());
        self.prediction = Some(Stage { batch: None, finish });
        self
    }

    /// The same in two parts. `simulate` takes many points at once, and returns a vector of numbers for each,
    /// with errors as in [`batch_log_likelihood`](Self::batch_log_likelihood). `predict` then takes one point
    /// with its numbers, and pushes the distributions.
    pub fn batch_distributions<S: Returned<Vec<f64>>, B: Returned<Vec<S>>, R: Returned<()>>(
        self,
        simulate: impl Fn(&[Vec<f64>]) -> B + Send + Sync + 'a,
        predict: impl Fn(&[f64], &[f64], &mut Distributions) -> R + Send + Sync + 'a,
    ) -> Self {
        self.asked_distributions(move |asked| simulate(asked.points), predict)
    }

    /// For PEtab. The same, where `simulate` is told what is wanted of the points.
    #[doc(hidden)]
    pub fn asked_distributions<S: Returned<Vec<f64>>, B: Returned<Vec<S>>, R: Returned<()>>(
        mut self,
        simulate: impl Fn(Asked) -> B + Send + Sync + 'a,
        predict: impl Fn(&[f64], &[f64], &mut Distributions) -> R + Send + Sync + 'a,
    ) -> Self {
        let batch = Some(BatchFunction::new(simulate, |numbers: Vec<f64>| numbers));
        let finish: Prediction = Box::new(move |x, numbers, each| predict(x, numbers, each).outcome());
        self.prediction = Some(Stage { batch, finish });
        self
    }

    /// For PEtab, whose parameters have scales of their own: a fit's best point is the highest on those, and its
    /// tables show the parameters at the places `logarithms` as such.
    #[doc(hidden)]
    pub fn on_own_scales(mut self, logarithms: Vec<usize>) -> Self {
        self.logarithms = logarithms;
        self.ranks_as_walked = true;
        self
    }

    /// For PEtab. Its batch function may run on several threads at once, and the first of its numbers is the
    /// log-likelihood. No numbers mean no density. If the tolerance `is_free`, the fit may loosen it.
    #[doc(hidden)]
    pub fn solved_in_lanes(mut self, is_free: bool) -> Self {
        self.is_in_lanes = true;
        self.is_tolerance_free = is_free;
        self
    }

    /// `ready` has what a batch gave for each stage, in the order of [`batch_functions`](Self::batch_functions).
    fn visit_likelihood<'r, V: Visitor>(
        &self,
        x: &[f64],
        mut ready: impl Iterator<Item = Option<&'r Output>>,
        visitor: &mut V,
    ) -> Visit {
        let mut field = self.parameters.len();
        if let Some(predict) = &self.prediction {
            visitor.enter(field);
            let ready = ready.next().flatten();
            let numbers = OnceCell::new();
            let numbers =
                || numbers.get_or_init(|| predict.numbers(x, ready)).as_deref().map_err(Rejection::clone);
            visitor.observe_summed(
                || match self.is_in_lanes {
                    true => numbers()?.first().copied().ok_or(Rejection::Impossible),
                    false => Ok(f64::NAN),
                },
                &mut |each| (predict.finish)(x, numbers()?, each),
            )?;
            field += 1 + self.observed.len();
        }
        for (field, term) in (field..).zip(&self.likelihoods) {
            visitor.enter(field);
            let ready = ready.next().flatten();
            visitor.factor(|| (term.finish)(x, &term.numbers(x, ready)?))?;
        }
        Ok(())
    }

    /// That of each stage, if it has one.
    fn batch_functions(&self) -> impl Iterator<Item = Option<&BatchFunction<'a>>> {
        let prediction = self.prediction.iter().map(|stage| stage.batch.as_ref());
        prediction.chain(self.likelihoods.iter().map(|stage| stage.batch.as_ref()))
    }

    fn faults(&self) -> impl Iterator<Item = Error> {
        let names = || self.parameters.iter().map(|(name, _)| name.as_str());
        let unknown = self.inits.iter().filter(move |(name, _)| names().all(|known| known != name));
        let unknown = unknown.map(move |(name, _)| {
            format!("`init` names no parameter: `{name}`{}", suggestion(name, names()))
        });
        let uneven = self.observed.iter().filter_map(|Observed { name, values, against, .. }| {
            let len = values.len();
            let places = against.as_ref()?.places.len();
            (len != places)
                .then(|| format!("`{name}` has {len} values, but {places} places to plot them against"))
        });
        let unpaired = (self.observed.is_empty() != self.prediction.is_none())
            .then(|| "a model that has one of `observe` and `distributions` needs the other too".to_owned());
        let all_names = names().chain(self.observed.iter().map(|series| series.name.as_str()));
        check_names(all_names)
            .err()
            .into_iter()
            .chain(unknown.chain(uneven).chain(unpaired).map(Error::model))
    }
}

impl Declaration for FnModel<'_> {
    type Params = Vec<f64>;

    fn declare(&self, outline: &mut Outline) {
        outline.faults.extend(self.faults());
        outline.ranks_as_walked = self.ranks_as_walked;
        outline.logarithms.clone_from(&self.logarithms);
        outline.is_in_lanes = self.is_in_lanes;
        outline.is_tolerance_free = self.is_tolerance_free;
        outline.takes_batches = self.batch_functions().any(|function| function.is_some());
        // A line break would end the comment that holds the name in a CSV file.
        outline.name(&self.name.as_deref().unwrap_or("FnModel").replace(char::is_control, " "));
        for (name, prior) in &self.parameters {
            let init = self.inits.iter().rfind(|(own, _)| own == name).map(|(_, value)| vec![*value]);
            match prior.support().is_whole() {
                true => outline.parameter::<i64>(name, &[], false, init),
                false => outline.parameter::<f64>(name, &[], false, init),
            }
        }
        if self.prediction.is_some() {
            outline.computed(PREDICTION);
        }
        for (at, series) in self.observed.iter().enumerate() {
            outline.observed(&series.name, &series.values, None);
            if let Some(own) = outline.observed.get_mut(at) {
                (own.title, own.against) = (series.title.clone(), series.against.clone());
            }
        }
        self.likelihoods.iter().for_each(|_| outline.computed(OWN_LIKELIHOOD));
    }

    fn visit<V: Visitor>(&self, x: &mut Vec<f64>, visitor: &mut V) -> Visit {
        x.resize(self.parameters.len(), 0.0);
        for (field, ((_, prior), value)) in self.parameters.iter().zip(x.iter_mut()).enumerate() {
            visitor.enter(field);
            visitor.parameter(value, None, 0, |_, _| &**prior)?;
        }
        self.visit_likelihood(x, std::iter::empty(), visitor)
    }

    fn batch<'b>(&'b self, asked: Asked<'b>) -> Result<Batch<'b>, Error> {
        let call = |function: Option<&BatchFunction>| function.map_or(Ok(Vec::new()), |it| it.call(asked));
        let outputs = self.batch_functions().map(call).collect::<Result<_, _>>()?;
        Ok(Batch(Box::new(Computed { model: self, points: asked.points, outputs })))
    }
}

struct Computed<'m, 'a> {
    model: &'m FnModel<'a>,
    points: &'m [Vec<f64>],
    /// For each stage, those of all points, or none if it has no batch function.
    outputs: Vec<Vec<Output>>,
}

impl Computed<'_, '_> {
    fn visit(&self, point: usize, visitor: &mut impl Visitor) -> Visit {
        let ready = self.outputs.iter().map(|outputs| outputs.get(point));
        self.model.visit_likelihood(&self.points[point], ready, visitor)
    }
}

impl Likelihoods for Computed<'_, '_> {
    fn density(&self, point: usize, pass: &mut DensityPass) -> Visit {
        self.visit(point, pass)
    }

    fn replay(&self, point: usize, pass: &mut Replay) -> Visit {
        self.visit(point, pass)
    }
}

impl fmt::Debug for FnModel<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<&String> = self.parameters.iter().map(|(name, _)| name).collect();
        out.debug_struct("FnModel")
            .field("name", &self.name)
            .field("parameters", &names)
            .finish_non_exhaustive()
    }
}

//! A model bound to its data: checked once, and shared by every thread.

mod draws;
mod new_groups;
mod predictions;

pub(crate) use predictions::Forecast;

use std::sync::{Arc, OnceLock};

use lwmcmc_ode::rigour::with_rigour;

use super::block::Block;
use super::choices::{Family, Weights};
use super::declaration::{Body, Declaration, Given, Likelihoods, Rejection, Visit};
use super::factor::{Factor, Factored};
use super::fixed;
use super::fn_batch::Asked;
use super::glue::OWN_LIKELIHOOD;
use super::halt::Halt;
use super::held::{HeldGroup, HeldModel};
use super::layout::Layout;
use super::observations::Observations;
use super::outline::Outline;
use super::periodic::Periodic;
use super::prior_terms::PriorShape;
use super::replay::{Replay, Source, Task};
use super::shared::Shared;
use crate::codec::encode;
use crate::error::{Error, Result, guarded};
use crate::random::Random;

/// Draws from the prior that may fail before a model is given up on.
const MOST_TRIES: usize = 2_000;

/// What gives a posterior its density.
#[derive(Clone)]
pub(super) enum Definition<'a> {
    /// For a model with groups, its own fields alone.
    Model(HeldModel<'a>),
    Group(HeldGroup<'a>),
    Whole(Arc<Population<'a>>),
    /// The parent, with the likelihoods of these groups at the centres of their priors.
    Pooled(Arc<Population<'a>>, Vec<usize>),
    /// The parent, with a factor that stands for all its groups.
    Marginal(Arc<Population<'a>>, &'a dyn Factor),
}

#[derive(Clone)]
pub(crate) struct Population<'a> {
    pub parent: Posterior<'a>,
    /// In the order of the whole layout's groups.
    pub members: Vec<Member<'a>>,
    /// For each of the parent's coordinates, whether a group's likelihood may depend on it, and its prior.
    pub enters_likelihood: Vec<bool>,
    pub enters_prior: Vec<bool>,
    /// Whether a group's derived values may depend on a coordinate that its likelihood does not.
    pub has_derived_of_priors: bool,
}

#[derive(Clone)]
pub(crate) struct Member<'a> {
    /// It has no density until it is given its parent's values.
    pub posterior: Posterior<'a>,
    pub name: String,
    /// The same with its label, for people.
    pub title: String,
    /// The place of its field among the parent's fields of groups.
    pub kind: usize,
    /// The place of its first field in the whole outline.
    pub(super) first_field: usize,
}

#[derive(Clone)]
pub(crate) struct Posterior<'a> {
    pub(super) definition: Definition<'a>,
    /// What a group has from its parent.
    pub given: Option<Given>,
    pub outline: Outline,
    pub layout: Layout,
    /// The name of each term of the pointwise log-likelihood.
    pub terms: Vec<String>,
    /// Whether a density of NaN or +∞ is an error.
    pub strict: bool,
    pub halt: Halt,
    pub shared: Arc<Shared>,
    /// The first declared values that had a density, with what a group was given there.
    pub first_success: Arc<OnceLock<(Vec<f64>, Option<Given>)>>,
    /// The evaluations that it took to learn the model's shape.
    pub setup_evaluations: u64,
    /// The `lower` and `upper` of each flat prior, at one point that depends on the model alone.
    pub flat_bounds: Vec<(f64, f64)>,
    /// False if a fixed scalar shares a multivariate or an ordered prior with free ones.
    pub(super) has_draws: bool,
    /// The terms whose observed value would be the last category if those counted from 1.
    pub past_the_end: Vec<String>,
}

impl<'a> Posterior<'a> {
    pub fn new(model: &'a impl Declaration) -> Result<Self> {
        Self::bind(HeldModel::Borrowed(model), &[])
    }

    /// With each of the `fixed` scalars held at its value.
    pub fn bind(model: HeldModel<'a>, fixed: &[(String, f64)]) -> Result<Self> {
        Self::bind_onto(Outline::default(), model, fixed)
    }

    /// One in which an observed field that is empty has a missing element for each place that it is plotted against.
    pub fn for_predictions(model: &'a impl Declaration) -> Result<Self> {
        let outline = Outline { fills_empty_fields: true, ..Outline::default() };
        Self::bind_onto(outline, HeldModel::Borrowed(model), &[])
    }

    fn bind_onto(mut outline: Outline, model: HeldModel<'a>, fixed: &[(String, f64)]) -> Result<Self> {
        guarded(|| {
            model.get().outline(&mut outline);
            if !outline.populations.is_empty() {
                return Self::bind_population(model, outline, fixed);
            }
            let posterior =
                Self::of_part(Definition::Model(model), outline, fixed, Arc::default(), &mut |_| Ok(None))?;
            posterior.check_dimension().map(|()| posterior)
        })
    }

    /// `given` has a group's given values for each try at running its body.
    pub(super) fn of_part(
        definition: Definition<'a>,
        mut outline: Outline,
        fixed: &[(String, f64)],
        shared: Arc<Shared>,
        given: &mut dyn FnMut(usize) -> Result<Option<Given>>,
    ) -> Result<Self> {
        if let Some(fault) = outline.faults.first() {
            return Err(fault.clone());
        }
        fixed::hold(&mut outline, fixed)?;
        let mut posterior = Self {
            definition,
            given: None,
            outline,
            layout: Layout::default(),
            terms: Vec::new(),
            strict: false,
            halt: Halt::default(),
            shared,
            first_success: Arc::default(),
            setup_evaluations: 0,
            flat_bounds: Vec::new(),
            has_draws: true,
            past_the_end: Vec::new(),
        };
        posterior.learn_shape(given)?;
        Ok(posterior)
    }

    /// Whether its prior is all in its own fields. That of a hand-written target is not.
    pub fn has_prior_pass(&self) -> bool {
        matches!(self.definition, Definition::Model(_) | Definition::Group(_)) && !self.has_own_likelihood()
    }

    pub(super) fn check_dimension(&self) -> Result<()> {
        if self.layout.dimension() > 0 {
            return Ok(());
        }
        let why = if self.layout.fixed().is_empty() {
            ""
        } else {
            ", since all are fixed; use `log_densities` or `simulate`"
        };
        Err(Error::model(format!("`{}` has no parameter to sample{why}", self.layout.model)))
    }

    /// Supports and derived sizes show only when the body runs, so it is run until it gets through.
    fn learn_shape(&mut self, given: &mut dyn FnMut(usize) -> Result<Option<Given>>) -> Result<()> {
        let mut random = Random::new(0);
        let mut last = String::new();
        let mut refusal = None;
        for attempt in 0..MOST_TRIES {
            self.given = given(attempt)?.or(self.given.take());
            let inits = self.inits();
            let scale = 10f64.powi(attempt as i32 % 8 - 2);
            let flat = |value: usize| (inits[value].unwrap_or(0.0), scale);
            let source = Source::Drawn { flat: &flat, init: attempt % 2 == 0, sort: true };
            let mut pass = Replay::new(&self.outline, source, Task::Check, &mut random);
            let outcome = self.run(&mut pass)?;
            let Replay { field, priors, derived, terms, past_the_end, .. } = pass;
            let name = self.outline.fields.get(field).map_or("", |field| &field.name);
            // This pass calls no `log_likelihood`, and one that ends in a prior has computed nothing.
            let is_in_prior =
                outcome.is_err() && self.outline.fields.get(field).is_some_and(|it| it.parameter.is_some());
            self.setup_evaluations += u64::from(!is_in_prior && !self.outline.observed.is_empty());
            refusal = matches!(outcome, Err(Rejection::Impossible | Rejection::Undefined)).then_some(field);
            last = match outcome {
                Ok(()) | Err(Rejection::Done) => {
                    (self.terms, self.past_the_end) = (terms, past_the_end);
                    let flat = priors.iter().filter(|prior| prior.is_flat);
                    self.flat_bounds = flat
                        .map(|prior| prior.bounds.unwrap_or((f64::NEG_INFINITY, f64::INFINITY)))
                        .collect();
                    return self.lay_out(&priors, derived);
                }
                Err(Rejection::Fatal(error)) => return Err(*error),
                Err(Rejection::Failed(message)) => format!("`{name}` failed: {message}"),
                Err(Rejection::Impossible) if self.outline.reweighting == Some(field) => {
                    "`log_prior` is -inf".to_owned()
                }
                Err(Rejection::Undefined) if self.outline.reweighting == Some(field) => {
                    "`log_prior` is NaN or +inf".to_owned()
                }
                Err(Rejection::Impossible) => format!("the prior of `{name}` allows no value"),
                Err(Rejection::Undefined) => format!(
                    "the prior of `{name}` cannot be drawn from: check its arguments and bounds \
                     (truncation needs a CDF)"
                ),
            };
        }
        Err(refusal.and_then(|field| fixed::outside_the_prior(&self.outline, field)).unwrap_or_else(|| {
            Error::model(format!(
                "no start was found in {MOST_TRIES} draws from the prior. At the last, {last}"
            ))
        }))
    }

    fn lay_out(&mut self, priors: &[PriorShape], derived: Vec<(usize, Vec<String>)>) -> Result<()> {
        let mut layout = Layout { model: self.outline.name.clone(), ..Layout::default() };
        for ((field, parameter), prior) in self.outline.parameters().zip(priors) {
            let mut block = Block {
                name: field.name.to_owned(),
                values: field.values.clone(),
                coordinates: layout.dimension()..layout.dimension(),
                scale: prior.scale,
                is_flat: prior.is_flat && parameter.fixed.len() < field.values.len(),
                is_binary: parameter.whole_range == Some((0.0, 1.0)),
                matrix: (parameter.levels == 2).then(|| parameter.shape.into()),
                fixed: parameter.fixed.clone(),
            };
            block.coordinates.end += block.walked_elements().count();
            layout.periodic.extend(prior.circles.iter().filter_map(|&(element, circle)| {
                let value = block.values.start + element;
                let coordinate = block.coordinate_of(element)?;
                Some(Periodic { value, coordinate, circle, seam: circle.low })
            }));
            layout.blocks.push(block);
            self.has_draws &= prior.has_draws;
        }
        layout.names = self.outline.parameter_names();
        for (field, names) in derived {
            let start = layout.names.len() - self.outline.parameter_count;
            self.outline.fields[field].values = start..start + names.len();
            layout.names.extend(names);
        }
        self.layout = layout;
        Ok(())
    }

    pub fn body(&self) -> Box<dyn Body + '_> {
        match &self.definition {
            Definition::Model(model) => self.shared.tightened(model.get().body()),
            Definition::Group(group) => self.shared.tightened(group.get().body()),
            Definition::Whole(population) => population.whole_body(&self.layout),
            Definition::Pooled(population, chosen) => population.pooled_body(chosen),
            Definition::Marginal(population, factor) => {
                Box::new(Factored { body: population.parent.body(), factor: *factor, function: None })
            }
        }
    }

    /// Whether the model has a function that takes many points at once.
    pub fn takes_batches(&self) -> bool {
        self.outline.takes_batches
    }

    /// Calls that function on the points that are `asked`, which are declared values, and hands `work` what it gave.
    pub fn with_batch<T>(&self, asked: Asked, work: impl FnOnce(&dyn Likelihoods) -> T) -> Result<T> {
        let Definition::Model(model) = &self.definition else {
            return Err(Error::model("a population takes no batches"));
        };
        with_rigour(self.shared.rigour(), || Ok(work(&*guarded(|| model.get().batch(asked))?.0)))
    }

    /// Its parts, if it is of a whole population.
    pub fn population(&self) -> Option<&Population<'a>> {
        if let Definition::Whole(population) = &self.definition { Some(population) } else { None }
    }

    /// The parent of a population, and otherwise itself.
    pub fn outer(&self) -> &Self {
        self.population().map_or(self, |population| &population.parent)
    }

    /// The fields whose priors may depend on other parameters, each with the fields of those.
    pub fn dependent_priors(&self) -> Vec<(usize, Vec<usize>)> {
        let place = |name: &&str| self.layout.blocks.iter().position(|block| block.name == *name);
        let sources =
            self.outline.parameters().map(|(_, it)| Vec::from_iter(it.reads.iter().filter_map(place)));
        sources.enumerate().filter(|(_, sources)| !sources.is_empty()).collect()
    }

    /// Declared values at the centre of the prior, if it has one.
    pub fn centre(&self) -> Result<Option<Vec<f64>>> {
        Ok(self
            .replay(Source::Central, Task::Parameters, &mut Random::new(0))?
            .ok()
            .map(|pass| pass.parameters))
    }

    pub fn families(&self) -> &[Family] {
        &self.outline.families
    }

    pub fn weights(&self) -> Weights {
        self.outline.weights
    }

    pub fn observed(&self) -> &[Observations] {
        &self.outline.observed
    }

    pub fn has_own_likelihood(&self) -> bool {
        self.outline.fields.iter().any(|field| field.name.rsplit('.').next() == Some(OWN_LIKELIHOOD))
    }

    pub fn check_predictions(&self) -> Result<()> {
        match self.observed() {
            [] => Err(Error::model(
                "there is nothing to predict: the model has no field with `#[observe(...)]`",
            )),
            _ => Ok(()),
        }
    }

    pub fn check_pointwise(&self) -> Result<()> {
        if self.terms.is_empty() || self.has_own_likelihood() {
            return Err(Error::model(
                "pointwise terms need the whole likelihood in fields with `#[observe(...)]`; a `log_likelihood` \
                 function has none",
            ));
        }
        Ok(())
    }

    /// A checksum of the observed values that are present.
    pub fn data_checksum(&self) -> u32 {
        let mut checksum = crc32fast::Hasher::new();
        let values = self.observed().iter().flat_map(|field| &field.values);
        values.filter(|value| !value.is_nan()).for_each(|value| checksum.update(&value.to_le_bytes()));
        checksum.finalize()
    }

    pub fn families_checksum(&self) -> Result<u32> {
        Ok(crc32fast::hash(&encode(&self.families())?))
    }

    /// The `init` of each parameter scalar.
    pub fn inits(&self) -> Vec<Option<f64>> {
        let mut inits = Vec::new();
        for field in &self.outline.fields {
            if let Some(parameter) = &field.parameter {
                inits.extend(
                    (0..field.values.len()).map(|index| parameter.init.as_ref().map(|init| init[index])),
                );
            }
        }
        inits
    }

    /// One pass, in which a panic is an error that names the parameters so far.
    pub(super) fn run<'r>(&'r self, pass: &mut Replay<'r>) -> Result<Visit> {
        pass.given = pass.given.or(self.given.as_ref());
        guarded(|| Ok(self.body().replay(pass))).map_err(|error| {
            let names = Layout { names: self.outline.parameter_names(), ..Layout::default() };
            error.at(&names.describe_exactly(&pass.parameters))
        })
    }

    fn replay<'r>(
        &'r self,
        source: Source<'r>,
        task: Task,
        random: &'r mut Random,
    ) -> Result<std::result::Result<Replay<'r>, String>> {
        let mut pass = Replay::new(&self.outline, source, task, random);
        self.worded(self.run(&mut pass)?, pass)
    }

    /// The `pass`, or why its `outcome` rejects the point.
    fn worded<'r>(
        &self,
        outcome: Visit,
        pass: Replay<'r>,
    ) -> Result<std::result::Result<Replay<'r>, String>> {
        let name = self.outline.fields.get(pass.field).map_or("", |field| &field.name);
        match outcome {
            Ok(()) | Err(Rejection::Done) => Ok(Ok(pass)),
            Err(Rejection::Fatal(error)) => Err(*error),
            Err(Rejection::Failed(message)) => Ok(Err(format!("`{name}` failed: {message}"))),
            Err(_) => Ok(Err(format!("`{name}` has no valid value"))),
        }
    }
}

//! The part of a model that does not depend on its parameters, as the model itself lists it.

use std::fmt::Display;
use std::ops::Range;
use std::sync::OnceLock;

use super::choices::{Family, Weights};
use super::labels::Labels;
use super::numbers::{Element, Numbers, Parameter, Shape, label};
use super::observations::Observations;
use crate::error::Error;

/// One step of a model's body: a parameter, a computed or observed field, or the own likelihood.
#[derive(Clone, Debug, Default)]
pub(crate) struct Field {
    pub name: String,
    /// Its place among the parameter values, or among the derived ones. Empty for other fields.
    pub values: Range<usize>,
    pub parameter: Option<ParameterField>,
}

#[derive(Clone, Debug)]
pub(crate) struct ParameterField {
    /// Of nesting: 0 for a number, 1 for a vector and 2 for a matrix.
    pub levels: usize,
    pub shape: Shape,
    pub whole_range: Option<(f64, f64)>,
    /// ln n!, if it is ordered.
    pub log_orderings: Option<f64>,
    pub init: Option<Vec<f64>>,
    /// If it is declared periodic, whether its prior is free of other parameters.
    pub periodic: Option<bool>,
    /// The elements that are held at a value, in order.
    pub fixed: Vec<(usize, f64)>,
    /// The parameters and given fields that its distribution may depend on.
    pub reads: &'static [&'static str],
    /// Only if it is known to depend on none.
    pub kept_mass: Option<KeptMass>,
}

/// The first bounds that a prior was given, and ln of its mass between them.
pub type KeptMass = OnceLock<((f64, f64), f64)>;

/// A field that a group takes from its parent.
#[derive(Clone, Debug)]
pub(crate) struct GivenField {
    pub name: &'static str,
    pub enters_likelihood: bool,
    pub enters_derived: bool,
}

/// For each given field of some groups, the parameters that its value may depend on.
pub type GivenSources = &'static [(&'static str, &'static [&'static str])];

/// A model's fields, data and sampling choices.
#[derive(Clone, Debug, Default)]
pub struct Outline {
    pub(crate) name: String,
    pub(crate) fields: Vec<Field>,
    pub(crate) observed: Vec<Observations>,
    pub(crate) families: Vec<Family>,
    pub(crate) weights: Weights,
    /// Names for the parameter values, in place of the fields' own.
    pub(crate) value_names: Option<Vec<String>>,
    pub(crate) labels: Labels,
    /// What people call it, if it is a group.
    pub(crate) label: String,
    /// The data fields that are single numbers, if it is a group.
    pub(crate) covariates: Vec<(&'static str, f64)>,
    /// Whether an observed field that is empty takes the shape of what it is plotted against.
    pub(crate) fills_empty_fields: bool,
    /// Whether a hand-written target can draw from its prior.
    pub(crate) has_prior_draws: bool,
    /// Whether a term of the prior follows the last parameter.
    pub(crate) has_prior_factor: bool,
    /// Whether the best point is the highest on the sampler's scales, and not on the declared ones.
    pub(crate) ranks_as_walked: bool,
    /// Whether it has a function that takes many points at once.
    pub(crate) takes_batches: bool,
    /// Whether that solves ODEs in lanes, on any number of threads at once, and whether the fit chooses how tightly.
    pub(crate) is_in_lanes: bool,
    pub(crate) is_tolerance_free: bool,
    /// The scalars that are declared on a log scale.
    pub(crate) logarithms: Vec<usize>,
    /// The field of the prior's last term, if it reweights priors that can be drawn from.
    pub(crate) reweighting: Option<usize>,
    pub(crate) given: Vec<GivenField>,
    /// The fields that hold groups.
    pub(crate) populations: Vec<(&'static str, GivenSources)>,
    pub(crate) parameter_count: usize,
    pub(crate) faults: Vec<Error>,
}

impl Outline {
    pub(super) fn parameters(&self) -> impl Iterator<Item = (&Field, &ParameterField)> {
        self.fields.iter().filter_map(|field| Some((field, field.parameter.as_ref()?)))
    }

    /// The name of each parameter scalar.
    pub(super) fn parameter_names(&self) -> Vec<String> {
        let names =
            self.parameters().flat_map(|(field, &ParameterField { levels, shape: [_, columns], .. })| {
                let index = move |at: usize| [(at / columns) as u32, (at % columns) as u32, 0, 0];
                (0..field.values.len()).map(move |at| label(&field.name, &index(at), levels))
            });
        self.value_names.clone().unwrap_or_else(|| names.collect())
    }

    /// Names the model.
    pub fn name(&mut self, name: &str) {
        name.clone_into(&mut self.name);
    }

    /// The next field is a parameter. `len` has the rows and then the columns, as far as they are stated.
    pub fn parameter<T: Parameter>(
        &mut self,
        name: &str,
        len: &[usize],
        ordered: bool,
        init: Option<Vec<f64>>,
    ) {
        let shape = [0, 1].map(|level| T::SHAPE[level].or(len.get(level).copied()));
        let fault = match (T::LEVELS, shape) {
            (3.., _) => Some("is nested too deep: a parameter is a number, a vector or a matrix"),
            (2, [_, None]) => Some("is a matrix: add `len = (rows, columns)` to its prior"),
            (2, _) if ordered => Some("is a matrix, and only a vector can be `ordered`"),
            (_, [None, _]) => Some("is a vector: add `len = ...` to its prior"),
            (..2, _) if len.len() == 2 => Some("is not a matrix, so its `len` is one number"),
            _ => None,
        };
        self.faults.extend(fault.map(|fault| Error::model(format!("`{name}` {fault}"))));
        let shape = shape.map(|size| size.unwrap_or(0));
        for (level, &stated) in len.iter().enumerate() {
            self.stated_len(&(name.to_owned() + &"[0]".repeat(level)), shape[level], stated);
        }
        let actual = shape[0] * shape[1];
        let init = init.map(|init| if init.len() == 1 { vec![init[0]; actual] } else { init });
        if init
            .as_ref()
            .is_some_and(|init| init.len() != actual || !init.iter().all(|value| value.is_finite()))
        {
            let fault = format!("the `init` of `{name}` must be one finite number, or {actual} of them");
            self.faults.push(Error::model(fault));
        }
        let values = self.parameter_count..self.parameter_count + actual;
        self.parameter_count = values.end;
        let parameter = ParameterField {
            levels: T::LEVELS,
            shape,
            periodic: None,
            reads: &[],
            kept_mass: None,
            fixed: Vec::new(),
            whole_range: T::Element::WHOLE_RANGE,
            log_orderings: ordered.then(|| libm::lgamma(actual as f64 + 1.0)),
            init,
        };
        self.fields.push(Field { name: name.to_owned(), values, parameter: Some(parameter) });
    }

    /// People call the elements of the last parameter by these `names`, or the rows of a matrix.
    pub fn element_names(&mut self, names: impl Iterator<Item = impl Display>) {
        let Some(Field { name, parameter: Some(parameter), .. }) = self.fields.last() else { return };
        let names = Vec::from_iter(names.map(|name| name.to_string()));
        let count = parameter.shape[0];
        if names.len() != count {
            self.faults
                .push(Error::model(format!("`{name}` has {count} elements, but {} `names`", names.len())));
        }
        self.labels.set(name, names);
    }

    /// The model is a group, which people call this.
    pub fn label(&mut self, label: &impl Display) {
        self.label = label.to_string();
    }

    /// The model is a group, with this number among its data.
    pub fn covariate(&mut self, name: &'static str, value: &impl Numbers) {
        self.covariates.extend(value.listed().first().map(|(_, number)| (name, number.unwrap_or(f64::NAN))));
    }

    /// The distribution of the last parameter may depend on these fields.
    pub fn prior_reads(&mut self, fields: &'static [&'static str]) {
        if let Some(parameter) = self.fields.last_mut().and_then(|field| field.parameter.as_mut()) {
            (parameter.reads, parameter.kept_mass) = (fields, fields.is_empty().then(OnceLock::new));
        }
    }

    /// The model is a group, and takes this field from its parent.
    pub fn given(&mut self, name: &'static str, enters_likelihood: bool, enters_derived: bool) {
        self.given.push(GivenField { name, enters_likelihood, enters_derived });
    }

    /// The next field holds groups.
    pub fn each(&mut self, name: &'static str, sources: GivenSources) {
        self.populations.push((name, sources));
        self.computed(name);
    }

    /// The last parameter is periodic. `is_constant` says that its prior uses only data.
    pub fn periodic(&mut self, is_constant: bool) {
        if let Some(parameter) = self.fields.last_mut().and_then(|field| field.parameter.as_mut()) {
            parameter.periodic = Some(is_constant);
        }
    }

    /// The next field is the model's own term of the log prior. It follows the last parameter.
    pub fn log_prior(&mut self) {
        (self.has_prior_factor, self.reweighting) = (true, Some(self.fields.len()));
        self.computed("log_prior");
    }

    /// The next field is computed, or is the model's own likelihood.
    pub fn computed(&mut self, name: &str) {
        self.fields.push(Field { name: name.to_owned(), ..Field::default() });
    }

    /// The next field is observed. `reads` says which indices of its closure the body uses.
    pub fn observed<T: Numbers>(&mut self, name: &str, data: &T, reads: Option<&[bool]>) {
        self.computed(name);
        match Observations::new(name, T::depth(), data.listed(), reads) {
            Ok(observations) => self.observed.push(observations),
            Err(fault) => self.faults.push(fault),
        }
    }

    /// The last observed field is plotted against `places`.
    pub fn against<T: Numbers>(&mut self, label: &str, places: &T) {
        if let (Some(field), true) = (self.observed.last_mut(), self.faults.is_empty()) {
            if self.fills_empty_fields && field.values.is_empty() && field.depth == T::depth() {
                let missing = places.listed().into_iter().map(|(index, _)| (index, None)).collect();
                let reads = field.arity.map(|arity| vec![true; arity]);
                Observations::new(&field.name, field.depth, missing, reads.as_deref())
                    .into_iter()
                    .for_each(|it| *field = it);
            }
            self.faults.extend(field.place_against(label, T::depth(), places.listed()).err());
        }
    }

    /// Holds a field against its `len`.
    pub fn stated_len(&mut self, name: &str, actual: usize, stated: usize) {
        if actual != stated {
            self.faults
                .push(Error::data(format!("`{name}` has {actual} elements, but its `len` is {stated}")));
        }
    }

    /// Adds an entry of `proposals(...)`.
    pub fn family(&mut self, family: Family) {
        self.families.push(family);
    }

    /// Notes `weights = ...`.
    pub fn weights(&mut self, weights: Weights) {
        self.weights = weights;
    }
}

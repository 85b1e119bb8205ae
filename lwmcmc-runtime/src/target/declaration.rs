//! The traits that `#[model]` implements. A model's body is expanded once, generic over a visitor.

use std::any::Any;
use std::fmt::Display;
use std::sync::Arc;

use super::choices::Move;
use super::density::DensityPass;
use super::fn_batch::Asked;
use super::law::{Bounds, Law};
use super::layout::Layout;
use super::numbers::{Index, Numbers, Parameter};
use super::observations::Observations;
use super::outline::Outline;
use super::params::Params;
use super::prior_pass::PriorPass;
use super::replay::Replay;
use crate::dist::Distribution;
use crate::error::Error;

/// Why a pass through a model's body stopped early.
#[derive(Clone, Debug)]
pub enum Rejection {
    /// The density is zero.
    Impossible,
    /// A log density is NaN or +∞.
    Undefined,
    /// A `?` met an error.
    Failed(Box<str>),
    /// The run cannot go on.
    Fatal(Box<Error>),
    /// The pass has what it came for.
    Done,
}

impl<E: Display> From<E> for Rejection {
    fn from(cause: E) -> Self {
        Self::Failed(cause.to_string().into())
    }
}

/// The outcome of one field.
pub type Visit = Result<(), Rejection>;

/// What a closure of an [`FnModel`](super::FnModel) returns: a `T`, or a `Result` of one. An error rejects the
/// point, and is counted by cause.
pub trait Returned<T> {
    #[doc(hidden)]
    fn outcome(self) -> Result<T, Rejection>;
}

impl Returned<f64> for f64 {
    fn outcome(self) -> Result<f64, Rejection> {
        Ok(self)
    }
}

impl<T> Returned<Vec<T>> for Vec<T> {
    fn outcome(self) -> Result<Vec<T>, Rejection> {
        Ok(self)
    }
}

impl Returned<()> for () {
    fn outcome(self) -> Visit {
        Ok(())
    }
}

impl<T, E: Display> Returned<T> for Result<T, E> {
    fn outcome(self) -> Result<T, Rejection> {
        Ok(self?)
    }
}

/// Takes the distribution of each measurement of an [`FnModel`](super::FnModel), in order.
pub struct Distributions<'a>(&'a mut dyn FnMut(&dyn Distribution));

impl Distributions<'_> {
    /// Gives the next measurement this distribution.
    #[inline]
    pub fn push(&mut self, distribution: impl Distribution) {
        (self.0)(&distribution);
    }

    /// Hands `found` each distribution that `predict` pushes, with its field's place among
    /// `observed` and its element.
    pub(super) fn pair(
        observed: &[Observations],
        predict: &mut dyn FnMut(&mut Distributions) -> Visit,
        mut found: impl FnMut(usize, usize, &dyn Distribution),
    ) -> Visit {
        let mut series = 0;
        let mut element = 0;
        let mut pushed = 0;
        predict(&mut Distributions(&mut |law| {
            while observed.get(series).is_some_and(|field| element == field.values.len()) {
                (series, element) = (series + 1, 0);
            }
            if series < observed.len() {
                found(series, element, law);
            }
            (element, pushed) = (element + 1, pushed + 1);
        }))?;
        match observed.iter().map(|field| field.values.len()).sum::<usize>() {
            wanted if wanted == pushed => Ok(()),
            wanted => Err(Rejection::Fatal(Box::new(Error::model(format!(
                "the model observes {wanted} values, but gave {pushed} distributions"
            ))))),
        }
    }
}

/// What is done with each field of a model, in order. Fields are numbered as in the [`Outline`].
pub trait Visitor {
    /// The outline of the model that is visited.
    fn outline(&self) -> &Outline;

    /// What follows belongs to `field`, until the next call.
    fn enter(&mut self, field: usize);

    /// Sets a parameter. `law` takes a row and a column, of which it reads the first `indices`.
    fn parameter<T: Parameter, Kind, L: Law<Kind>>(
        &mut self,
        value: &mut T,
        bounds: Bounds,
        indices: usize,
        law: impl Fn(usize, usize) -> L,
    ) -> Visit;

    /// Notes a value that is saved with each draw.
    fn derived<T: Numbers>(&mut self, value: &T) -> Visit;

    /// Handles the model's observed field number `observed`.
    fn observe<Kind, L: Law<Kind>>(&mut self, observed: usize, law: impl Fn(&Index) -> L) -> Visit;

    /// Handles every observed field at once, by the distributions that `predict` pushes. The fields
    /// follow the present one.
    fn observe_all(&mut self, predict: &mut dyn FnMut(&mut Distributions) -> Visit) -> Visit;

    /// The same, where `sum` may give their log-likelihood more cheaply. One that is not finite says nothing.
    #[inline]
    fn observe_summed(
        &mut self,
        _sum: impl FnOnce() -> Result<f64, Rejection>,
        predict: &mut dyn FnMut(&mut Distributions) -> Visit,
    ) -> Visit {
        self.observe_all(predict)
    }

    /// Handles the model's own log-likelihood.
    fn factor(&mut self, log_likelihood: impl FnOnce() -> Result<f64, Rejection>) -> Visit;

    /// Handles a term of the log prior that belongs to no one field.
    fn prior_factor(&mut self, log_prior: impl FnOnce() -> Result<f64, Rejection>) -> Visit;

    /// Takes the given values of the groups of one `#[each]` field.
    fn give(&mut self, given: impl Any + Send + Sync);
}

/// A model as `#[model]` or [`Target`](super::Target) declares it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a model",
    note = "put `#[model]` on the struct, or implement `Target`",
    note = "a struct with `#[given]` fields is a group, which is sampled through a model that has it under `#[each]`"
)]
pub trait Declaration: Sync {
    /// Its parameters.
    type Params: Params;

    /// Lists what does not depend on the parameters.
    #[doc(hidden)]
    fn declare(&self, outline: &mut Outline);

    /// Goes through the fields.
    #[doc(hidden)]
    fn visit<V: Visitor>(&self, params: &mut Self::Params, visitor: &mut V) -> Visit;

    /// Those of each `#[each]` field.
    #[doc(hidden)]
    fn groups(&self) -> Vec<Groups<'_>> {
        Vec::new()
    }

    /// For a model that takes batches: computes all that is `asked` at once.
    #[doc(hidden)]
    fn batch<'a>(&'a self, asked: Asked<'a>) -> Result<Batch<'a>, Error> {
        let _ = asked;
        Err(Error::model("the model takes no batches"))
    }

    /// The declared weight function.
    #[doc(hidden)]
    fn kernel_weight(&self, params: &Self::Params, kernel: Move) -> f64 {
        let _ = (params, kernel);
        1.0
    }
}

/// A model that is one group of a population.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a group",
    note = "a group is a `#[model]` struct with at least one `#[given]` field"
)]
pub trait GroupDeclaration: Sync {
    /// Its parameters.
    type Params: Params;
    /// Its given fields.
    type Given: Any + Send + Sync;

    /// Lists what does not depend on the parameters.
    fn declare(&self, outline: &mut Outline);

    /// Goes through the fields.
    fn visit<V: Visitor>(&self, params: &mut Self::Params, given: &Self::Given, visitor: &mut V) -> Visit;
}

/// The values of a group's given fields, with their type erased.
pub(crate) type Given = Arc<dyn Any + Send + Sync>;

/// What a model's batch functions have computed for some points.
pub struct Batch<'a>(pub(crate) Box<dyn Likelihoods + 'a>);

/// Passes through the fields after the priors, for the point of a batch with this number.
pub(crate) trait Likelihoods {
    fn density(&self, point: usize, pass: &mut DensityPass) -> Visit;
    fn replay(&self, point: usize, pass: &mut Replay) -> Visit;
}

/// The groups of one field, with their type erased.
pub struct Groups<'a>(pub(super) Vec<&'a dyn AnyGroup>);

impl<'a> Groups<'a> {
    /// All of `groups`.
    pub fn of(groups: &'a [impl GroupDeclaration]) -> Self {
        Self(groups.iter().map(|group| group as &dyn AnyGroup).collect())
    }
}

pub(super) trait AnyGroup: Sync {
    fn outline(&self, outline: &mut Outline);
    fn body(&self) -> Box<dyn Body + '_>;
}

impl<G: GroupDeclaration> AnyGroup for G {
    fn outline(&self, outline: &mut Outline) {
        self.declare(outline);
    }

    fn body(&self) -> Box<dyn Body + '_> {
        Box::new(GroupBody(self, G::Params::blank()))
    }
}

struct GroupBody<'a, G: GroupDeclaration>(&'a G, G::Params);

impl<G: GroupDeclaration> GroupBody<'_, G> {
    #[inline(always)]
    fn visit(&mut self, given: Option<&Given>, visitor: &mut impl Visitor) -> Visit {
        match given.and_then(|given| given.downcast_ref()) {
            Some(given) => self.0.visit(&mut self.1, given, visitor),
            None => Err(Rejection::Fatal(Box::new(Error::model("a group has no given values")))),
        }
    }
}

impl<G: GroupDeclaration> Body for GroupBody<'_, G> {
    fn density(&mut self, pass: &mut DensityPass) -> Visit {
        self.visit(pass.given, pass)
    }

    fn prior(&mut self, pass: &mut PriorPass) -> Visit {
        self.visit(pass.density.given, pass)
    }

    fn replay(&mut self, pass: &mut Replay) -> Visit {
        self.visit(pass.given, pass)
    }
}

/// A declaration with its type erased, so that the sampler is compiled once for all models.
pub(crate) trait AnyModel: Sync {
    fn batch<'a>(&'a self, asked: Asked<'a>) -> Result<Batch<'a>, Error>;
    fn groups(&self) -> Vec<Groups<'_>>;
    fn outline(&self, outline: &mut Outline);
    fn body(&self) -> Box<dyn Body + '_>;
}

/// A model together with one thread's parameter struct, which is reused.
pub(crate) trait Body: Send {
    fn density(&mut self, pass: &mut DensityPass) -> Visit;
    fn replay(&mut self, pass: &mut Replay) -> Visit;
    fn prior(&mut self, pass: &mut PriorPass) -> Visit;

    fn weigh(&mut self, _values: &[f64], _: &Layout, _kernels: &[Move], weights: &mut [f64]) {
        weights.fill(1.0);
    }
}

impl<M: Declaration> AnyModel for M {
    fn batch<'a>(&'a self, asked: Asked<'a>) -> Result<Batch<'a>, Error> {
        Declaration::batch(self, asked)
    }

    fn groups(&self) -> Vec<Groups<'_>> {
        Declaration::groups(self)
    }
    fn outline(&self, outline: &mut Outline) {
        self.declare(outline);
    }

    fn body(&self) -> Box<dyn Body + '_> {
        Box::new((self, M::Params::blank()))
    }
}

impl<M: Declaration> Body for (&M, M::Params) {
    fn prior(&mut self, pass: &mut PriorPass) -> Visit {
        self.0.visit(&mut self.1, pass)
    }
    fn density(&mut self, pass: &mut DensityPass) -> Visit {
        self.0.visit(&mut self.1, pass)
    }

    fn replay(&mut self, pass: &mut Replay) -> Visit {
        self.0.visit(&mut self.1, pass)
    }

    fn weigh(&mut self, values: &[f64], layout: &Layout, kernels: &[Move], weights: &mut [f64]) {
        layout.read(values, &mut self.1);
        for (weight, &kernel) in weights.iter_mut().zip(kernels) {
            *weight = self.0.kernel_weight(&self.1, kernel);
        }
    }
}

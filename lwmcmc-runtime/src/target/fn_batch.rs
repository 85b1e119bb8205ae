//! The closures of an [`FnModel`](super::FnModel) that take many points at once.

use std::borrow::Cow;

use super::declaration::{Rejection, Returned};
use crate::error::{Error, Result};

/// What a batch function gave for one point: its numbers, or why it rejects the point.
pub(super) type Output = std::result::Result<Vec<f64>, Box<str>>;

/// How badly one point of a batch is needed.
#[derive(Clone, Copy)]
pub struct Need {
    /// The log-likelihood below which it will be rejected.
    pub floor: f64,
    /// Whether it may be passed over if it is very costly. That holds in a search for modes, and for a point that only
    /// serves to propose another.
    pub is_dispensable: bool,
}

impl Need {
    /// In full, whatever it costs.
    pub const WHOLE: Self = Self { floor: f64::NEG_INFINITY, is_dispensable: false };
}

/// The points of a batch, with what is wanted of them.
#[derive(Clone, Copy)]
pub struct Asked<'a> {
    /// The parameters of each.
    pub points: &'a [Vec<f64>],
    /// One for each, or none if all are needed whole.
    pub needs: &'a [Need],
}

impl<'a> Asked<'a> {
    /// Every one of `points` in full.
    pub fn whole(points: &'a [Vec<f64>]) -> Self {
        Self { points, needs: &[] }
    }

    /// That of one point.
    pub fn need(&self, point: usize) -> Need {
        self.needs.get(point).copied().unwrap_or(Need::WHOLE)
    }
}

type Closure<'a> = Box<dyn Fn(Asked) -> Result<Vec<Output>> + Send + Sync + 'a>;

pub(super) struct BatchFunction<'a>(Closure<'a>);

impl<'a> BatchFunction<'a> {
    /// `numbers` turns what `function` gives for a point into numbers.
    pub fn new<T: 'a, R: Returned<T>, B: Returned<Vec<R>>>(
        function: impl Fn(Asked) -> B + Send + Sync + 'a,
        numbers: fn(T) -> Vec<f64>,
    ) -> Self {
        Self(Box::new(move |asked| {
            let points = asked.points;
            // No point can be rejected for that, since its result would depend on the others in its batch.
            let results = function(asked)
                .outcome()
                .map_err(|cause| Error::model(format!("the batch function failed: {}", message(cause))))?;
            if results.len() != points.len() {
                return Err(Error::model(format!(
                    "the batch function was given {} points, but returned {} results",
                    points.len(),
                    results.len()
                )));
            }
            Ok(results.into_iter().map(|result| result.outcome().map(numbers).map_err(message)).collect())
        }))
    }

    /// One output for each point. The user's function never sees an empty batch.
    pub fn call(&self, asked: Asked) -> Result<Vec<Output>> {
        if asked.points.is_empty() { Ok(Vec::new()) } else { (self.0)(asked) }
    }

    /// The numbers for `point`: those that are `ready` from a batch, or else those from a batch of one.
    pub fn numbers<'r>(
        &self,
        point: &[f64],
        ready: Option<&'r Output>,
    ) -> std::result::Result<Cow<'r, [f64]>, Rejection> {
        match ready {
            Some(output) => {
                output.as_deref().map(Cow::Borrowed).map_err(|cause| Rejection::Failed(cause.clone()))
            }
            None => {
                let mut outputs = self
                    .call(Asked::whole(&[point.to_vec()]))
                    .map_err(|error| Rejection::Fatal(Box::new(error)))?;
                outputs.swap_remove(0).map(Cow::Owned).map_err(Rejection::Failed)
            }
        }
    }
}

fn message(rejection: Rejection) -> Box<str> {
    match rejection {
        Rejection::Failed(message) => message,
        other => format!("{other:?}").into(),
    }
}

//! The closures of an [`FnModel`](super::FnModel) that take many points at once.

use std::borrow::Cow;

use super::declaration::{Rejection, Returned};
use crate::error::{Error, Result};

/// What a batch function gave for one point: its numbers, or why it rejects the point.
pub(super) type Output = std::result::Result<Vec<f64>, Box<str>>;

type Closure<'a> = Box<dyn Fn(&[Vec<f64>]) -> Result<Vec<Output>> + Send + Sync + 'a>;

pub(super) struct BatchFunction<'a>(Closure<'a>);

impl<'a> BatchFunction<'a> {
    /// `numbers` turns what `function` gives for a point into numbers.
    pub fn new<T: 'a, R: Returned<T>, B: Returned<Vec<R>>>(
        function: impl Fn(&[Vec<f64>]) -> B + Send + Sync + 'a,
        numbers: fn(T) -> Vec<f64>,
    ) -> Self {
        Self(Box::new(move |points| {
            // No point can be rejected for that, since its result would depend on the others in its batch.
            let results = function(points)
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
    pub fn call(&self, points: &[Vec<f64>]) -> Result<Vec<Output>> {
        if points.is_empty() { Ok(Vec::new()) } else { (self.0)(points) }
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
                let mut outputs =
                    self.call(&[point.to_vec()]).map_err(|error| Rejection::Fatal(Box::new(error)))?;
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

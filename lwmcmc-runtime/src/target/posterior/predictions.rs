//! What a model says of each observation at given parameters: a prediction, or its log density.

use super::Posterior;
use crate::error::{Result, guarded};
use crate::random::Random;
use crate::target::declaration::Likelihoods;
use crate::target::fn_batch::Asked;
use crate::target::replay::{Replay, Source, Task};

/// A number for each element or term, or why the model rejects the point.
pub(crate) type Output = std::result::Result<Vec<f64>, String>;

impl Posterior<'_> {
    /// A draw of every observed element at `values`, or why the model rejects them.
    pub fn predict(&self, values: &[f64], random: &mut Random) -> Result<Output> {
        Ok(self.replay(Source::Given(values), Task::Predict, random)?.map(|pass| pass.output))
    }

    /// The same at all of `points`, each with one of `streams`, and in one batch if the model takes those. An element
    /// that `is_wanted` marks as false may be NaN.
    pub fn predict_all(
        &self,
        points: &[Vec<f64>],
        is_wanted: &[bool],
        streams: Vec<Random>,
    ) -> Result<Vec<Output>> {
        self.replay_all(points, Task::Predict, is_wanted, streams)
    }

    /// [`pointwise`](Self::pointwise) at all of `points`.
    pub fn pointwise_all(&self, points: &[Vec<f64>]) -> Result<Vec<Output>> {
        self.replay_all(points, Task::Pointwise, &[], vec![Random::new(0); points.len()])
    }

    fn replay_all(
        &self,
        points: &[Vec<f64>],
        task: Task,
        is_wanted: &[bool],
        streams: Vec<Random>,
    ) -> Result<Vec<Output>> {
        let each = |batch: Option<&dyn Likelihoods>| {
            let output = |(point, mut random): (usize, Random)| {
                let mut pass = Replay::new(&self.outline, Source::Given(&points[point]), task, &mut random);
                pass.is_wanted = is_wanted;
                let outcome = match batch {
                    Some(batch) => guarded(|| Ok(batch.replay(point, &mut pass)))
                        .map_err(|error| error.at(&self.layout.describe_exactly(&points[point])))?,
                    None => self.run(&mut pass)?,
                };
                Ok(self.worded(outcome, pass)?.map(|pass| pass.output))
            };
            streams.into_iter().enumerate().map(output).collect()
        };
        if self.takes_batches() {
            self.with_batch(Asked::whole(points), |batch| each(Some(batch)))?
        } else {
            each(None)
        }
    }

    /// The log-likelihood of each of [`terms`](Self::terms) at `values`, or why the model rejects them.
    pub fn pointwise(&self, values: &[f64]) -> Result<Output> {
        Ok(self.replay(Source::Given(values), Task::Pointwise, &mut Random::new(0))?.map(|pass| pass.output))
    }
}

//! What a model says of each observation at given parameters: a prediction, or its log density.

use super::Posterior;
use crate::error::{Result, guarded};
use crate::random::Random;
use crate::target::declaration::Likelihoods;
use crate::target::fn_batch::Asked;
use crate::target::replay::{Replay, Source, Task};

/// A number for each element or term, or why the model rejects the point.
pub(crate) type Output = std::result::Result<Vec<f64>, String>;

pub(crate) struct Forecast {
    pub derived: Vec<f64>,
    /// For each element of each observed field.
    pub drawn: Vec<f64>,
    pub noise_free: Vec<f64>,
}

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

    /// The same with all that a model gives beside its density.
    pub fn forecast_all(
        &self,
        points: &[Vec<f64>],
        streams: Vec<Random>,
    ) -> Result<Vec<std::result::Result<Forecast, String>>> {
        let derived = self.layout.names.len() - self.layout.parameter_count();
        let elements: usize = self.observed().iter().map(|field| field.values.len()).sum();
        let forecast = |mut output: Vec<f64>| {
            if output.len() != derived + 2 * elements {
                return Err("a derived field has changed its size".to_owned());
            }
            let (drawn, noise_free) =
                output.split_off(derived).chunks_exact(2).map(|pair| (pair[0], pair[1])).unzip();
            Ok(Forecast { derived: output, drawn, noise_free })
        };
        Ok(self
            .replay_all(points, Task::Forecast, &[], streams)?
            .into_iter()
            .map(|it| it.and_then(forecast))
            .collect())
    }

    /// The same at one point.
    pub fn forecast(&self, values: Vec<f64>, random: &mut Random) -> Result<Option<Forecast>> {
        Ok(self.forecast_all(&[values], vec![random.fork()])?.into_iter().flatten().next())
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
                Ok(self.worded(outcome, pass)?.map(|pass| [pass.derived_values, pass.output].concat()))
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

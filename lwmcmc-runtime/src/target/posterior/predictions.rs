//! What a model says of each observation at given parameters: a prediction, or its log density.

use super::Posterior;
use crate::error::Result;
use crate::random::Random;
use crate::target::replay::{Replay, Source, Task};

impl Posterior<'_> {
    /// A draw of every observed element at `values`, or why the model rejects them.
    pub fn predict(
        &self,
        values: &[f64],
        random: &mut Random,
    ) -> Result<std::result::Result<Vec<f64>, String>> {
        self.predict_some(values, &[], random)
    }

    /// The same, where an element that `is_wanted` marks as false may be NaN.
    pub fn predict_some(
        &self,
        values: &[f64],
        is_wanted: &[bool],
        random: &mut Random,
    ) -> Result<std::result::Result<Vec<f64>, String>> {
        let mut pass = Replay::new(&self.outline, Source::Given(values), Task::Predict, random);
        pass.is_wanted = is_wanted;
        Ok(self.complete(pass)?.map(|pass| pass.output))
    }

    /// The log-likelihood of each of [`terms`](Self::terms) at `values`, or why the model rejects them.
    pub fn pointwise(&self, values: &[f64]) -> Result<std::result::Result<Vec<f64>, String>> {
        Ok(self.replay(Source::Given(values), Task::Pointwise, &mut Random::new(0))?.map(|pass| pass.output))
    }
}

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

    /// Why the density at `values` is not finite, naming the field and the index where it can.
    pub fn explain(&self, values: &[f64]) -> Result<String> {
        let terms = match self.pointwise(values)? {
            Ok(terms) => terms,
            Err(reason) => return Ok(reason),
        };
        if let Some((name, term)) = self.terms.iter().zip(terms).find(|(_, term)| !term.is_finite()) {
            let hint = match (term.is_nan(), self.past_the_end.contains(name)) {
                (true, _) => " (an argument of its distribution is NaN or out of range)",
                (_, true) => {
                    " (it is one past the last value; if it is a category, does the data count from 1?)"
                }
                _ => "",
            };
            return Ok(format!("`{name}` has log density {term}{hint}"));
        }
        let mut probe = self.probe().inspecting();
        probe.evaluate_declared(values)?;
        Ok(match (probe.failures.causes.first(), probe.impossible_field) {
            (Some(failure), _) => match &failure.message {
                Some(message) => format!("`{}` failed: {message}", failure.field),
                None => format!("the log density of `{}` is NaN or +inf", failure.field),
            },
            (None, Some(field)) => {
                format!("the log density of `{}` is -inf", self.outline.fields[field].name)
            }
            (None, None) => "a parameter lies on the edge of its support".to_owned(),
        })
    }
}

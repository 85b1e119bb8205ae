//! Single evaluations outside a run, which are neither counted, nor refused, nor strict.

use crate::error::Result;
use crate::target::{Evaluation, Posterior};

impl Posterior<'_> {
    pub fn inspect(&self, values: &[f64]) -> Result<Evaluation> {
        self.probe().inspecting().evaluate_declared(values)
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
        Ok(match (probe.ledger.causes.first(), probe.impossible_field) {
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

//! A number with its error bar.

use std::fmt;

/// A Monte Carlo estimate. It prints as `value ± error`, to the precision asked for or else 3 places.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The estimate.
    pub value: f64,
    /// Its standard error.
    pub error: f64,
}

impl Estimate {
    /// The mean of at least two independent `terms`.
    pub(super) fn mean_of(terms: &[f64]) -> Self {
        let count = terms.len() as f64;
        let value = terms.iter().sum::<f64>() / count;
        let variance = terms.iter().map(|term| (term - value).powi(2)).sum::<f64>() / (count - 1.0);
        Self { value, error: (variance / count).sqrt() }
    }

    pub(super) fn times(self, factor: f64) -> Self {
        Self { value: self.value * factor, error: self.error * factor }
    }

    /// The ratio to an independent estimate, with its error to first order.
    pub(super) fn over(self, other: Self) -> Self {
        let value = self.value / other.value;
        Self { value, error: self.error.hypot(value * other.error) / other.value }
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let places = out.precision().unwrap_or(3);
        write!(out, "{:.places$} ± {:.places$}", self.value, self.error)
    }
}

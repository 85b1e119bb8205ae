//! The parameters that a model declares on a log scale. Their means say little on the linear one, so the tables
//! show their logarithms.

use super::result::Fit;
use crate::diagnostics::{Summary, summarise};

impl Fit {
    /// What people call a scalar.
    pub(crate) fn readable_name(&self, scalar: usize) -> String {
        self.record.labels.readable(&self.record.layout.names[scalar])
    }

    /// What a table calls a scalar.
    pub(crate) fn shown_name(&self, scalar: usize) -> String {
        let name = self.readable_name(scalar);
        if self.record.logarithms.contains(&scalar) { format!("log10({name})") } else { name }
    }

    /// `summaries`, of all draws or of those in the mode with this number, as the tables show them.
    pub(crate) fn shown(&self, summaries: &[Summary], mode: Option<usize>) -> Vec<Summary> {
        let mut shown = summaries.to_vec();
        for &scalar in &self.record.logarithms {
            let draws = self.columns.scalars()[scalar].iter().zip(self.columns.modes());
            let chosen = draws.filter(|(_, own)| mode.is_none_or(|mode| mode as f64 == **own));
            let chains = if mode.is_some() { 1 } else { self.chains() };
            shown[scalar] = summarise(&Vec::from_iter(chosen.map(|(value, _)| value.log10())), chains);
        }
        shown
    }
}

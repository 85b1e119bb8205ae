//! Observations grouped by the distribution that they share, prepared once for many evaluations.

/// Groups of observations. The members of a group follow one distribution.
#[derive(Clone, Debug, Default)]
pub struct Groups {
    values: Vec<f64>,
    ends: Vec<usize>,
}

impl Groups {
    /// Each group holds at least one value, and no NaN.
    pub(crate) fn new(groups: &[Vec<f64>]) -> Self {
        let mut prepared = Self::default();
        for group in groups {
            prepared.values.extend(group);
            prepared.ends.push(prepared.values.len());
        }
        prepared
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub(crate) fn values(&self, group: usize) -> &[f64] {
        let start = if group == 0 { 0 } else { self.ends[group - 1] };
        &self.values[start..self.ends[group]]
    }
}

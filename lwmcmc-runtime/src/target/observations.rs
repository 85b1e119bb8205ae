//! One observed field, checked and prepared once for many evaluations.

use std::collections::HashMap;
use std::ops::Range;

use super::numbers::{DEEPEST, Index, label};
use crate::dist::Groups;
use crate::error::{Error, Result};

/// What a field is plotted against.
#[derive(Clone, Debug)]
pub(crate) struct Axis {
    pub label: String,
    /// One for each element.
    pub places: Vec<f64>,
}

/// The elements of an observed field, last index fastest.
#[derive(Clone, Debug)]
pub struct Observations {
    pub(crate) name: String,
    /// What the report calls it, if not by its name.
    pub(crate) title: Option<String>,
    pub(crate) against: Option<Axis>,
    pub(crate) depth: usize,
    /// How many indices the field's closure takes; `None` if it is not a closure.
    pub(crate) arity: Option<usize>,
    pub(crate) indices: Vec<Index>,
    /// NaN where missing.
    pub(crate) values: Vec<f64>,
    /// The present values, grouped by the indices that the closure reads.
    pub(crate) groups: Groups,
    pub(crate) group_indices: Vec<Index>,
    /// The innermost vectors, which a multivariate distribution sees whole.
    pub(crate) vectors: Vec<Range<usize>>,
}

impl Observations {
    /// `reads` says, for each index of the closure, whether its body uses it.
    pub(super) fn new(
        name: &str,
        depth: usize,
        elements: Vec<(Index, Option<f64>)>,
        reads: Option<&[bool]>,
    ) -> Result<Self> {
        if depth > DEEPEST {
            return Err(Error::model(format!("`{name}` is nested {depth} deep, and the most is {DEEPEST}")));
        }
        let (mut groups, mut group_indices) = (Vec::<Vec<f64>>::new(), Vec::new());
        let mut group_of = HashMap::new();
        for (index, value) in &elements {
            let Some(value) = *value else { continue };
            if !value.is_finite() {
                return Err(Error::data(format!(
                    "`{}` is {value}; observed data must be finite (write `None` in an `Option` for a missing value)",
                    label(name, index, depth)
                )));
            }
            let is_read = |level: usize| reads.is_some_and(|reads| reads.get(level) == Some(&true));
            let key: Index = std::array::from_fn(|level| if is_read(level) { index[level] } else { 0 });
            let group = *group_of.entry(key).or_insert_with(|| {
                groups.push(Vec::new());
                group_indices.push(key);
                groups.len() - 1
            });
            groups[group].push(value);
        }
        let (indices, values): (Vec<Index>, Vec<f64>) =
            elements.into_iter().map(|(index, value)| (index, value.unwrap_or(f64::NAN))).unzip();
        let outer = depth.saturating_sub(1);
        let mut vectors = Vec::<Range<usize>>::new();
        for run in indices.chunk_by(|a, b| a[..outer] == b[..outer]) {
            let start = vectors.last().map_or(0, |last| last.end);
            vectors.push(start..start + run.len());
        }
        let (arity, groups) = (reads.map(<[bool]>::len), Groups::new(&groups));
        Ok(Self {
            name: name.to_owned(),
            title: None,
            against: None,
            depth,
            arity,
            indices,
            values,
            groups,
            group_indices,
            vectors,
        })
    }

    pub(crate) fn label(&self, element: usize) -> String {
        label(&self.name, &self.indices[element], self.depth)
    }
}

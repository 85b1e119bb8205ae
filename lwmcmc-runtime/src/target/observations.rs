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
    /// Empty if every index that the closure reads is the group's own number.
    group_indices: Vec<Index>,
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
        let mut groups = Vec::<Vec<f64>>::new();
        let mut group_indices = Vec::new();
        let mut group_of = HashMap::new();
        let is_read = |level: usize| reads.is_some_and(|reads| reads.get(level) == Some(&true));
        for (index, value) in &elements {
            let Some(value) = *value else { continue };
            if !value.is_finite() {
                return Err(Error::data(format!(
                    "`{}` is {value}; observed data must be finite (write `None` in an `Option` for a missing value)",
                    label(name, index, depth)
                )));
            }
            let key: Index = std::array::from_fn(|level| if is_read(level) { index[level] } else { 0 });
            // A closure that reads every index has a group for each element.
            let group = if (0..depth).all(is_read) {
                groups.len()
            } else {
                *group_of.entry(key).or_insert(groups.len())
            };
            if group == groups.len() {
                groups.push(Vec::new());
                group_indices.push(key);
            }
            groups[group].push(value);
        }
        let is_own =
            |(group, key): (u32, &Index)| (0..depth).all(|level| !is_read(level) || key[level] == group);
        if (0..).zip(&group_indices).all(is_own) {
            group_indices = Vec::new();
        }
        let (indices, values): (Vec<Index>, Vec<f64>) =
            elements.into_iter().map(|(index, value)| (index, value.unwrap_or(f64::NAN))).unzip();
        let outer = depth.saturating_sub(1);
        let mut vectors = Vec::<Range<usize>>::new();
        for run in indices.chunk_by(|a, b| a[..outer] == b[..outer]) {
            let start = vectors.last().map_or(0, |last| last.end);
            vectors.push(start..start + run.len());
        }
        let arity = reads.map(<[bool]>::len);
        let groups = Groups::new(&groups);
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

    /// Gives each element its place. An axis with fewer levels than the field runs along the innermost
    /// levels whose lengths it has, and is repeated along the others.
    pub(super) fn place_against(
        &mut self,
        label: &str,
        depth: usize,
        axis: Vec<(Index, Option<f64>)>,
    ) -> Result<()> {
        let longest = axis.iter().filter_map(|(index, _)| index.get(depth.checked_sub(1)?)).max().copied();
        let axis: HashMap<Index, Option<f64>> = axis.into_iter().collect();
        let along = |levels: Vec<usize>| {
            let last = *levels.last()?;
            let fits =
                self.indices.iter().map(|index| index[last]).max().is_none_or(|it| Some(it) == longest);
            let place = |index: &Index| {
                let key = std::array::from_fn(|at| levels.get(at).map_or(0, |&level| index[level]));
                axis.get(&key).map(|place| place.unwrap_or(f64::NAN))
            };
            self.indices.iter().map(place).collect::<Option<Vec<f64>>>().filter(|_| fits)
        };
        let choices = (0..1_u32 << self.depth).rev().filter(|levels| levels.count_ones() as usize == depth);
        let places = choices
            .map(|levels| (0..self.depth).filter(|level| levels >> level & 1 == 1).collect())
            .find_map(along)
            .ok_or_else(|| {
                Error::data(format!(
                    "`{}` has {} elements, and cannot be plotted against the {} of `{label}`: `against` needs the \
                     field's own shape, or the length of one of its levels",
                    self.name,
                    self.values.len(),
                    axis.len()
                ))
            })?;
        self.against = Some(Axis { label: label.to_owned(), places });
        Ok(())
    }

    /// As a field of `group`, for naming and showing. Only the group's own copy gives a likelihood.
    pub(super) fn within(&self, group: &str) -> Self {
        Self {
            name: format!("{group}.{}", self.name),
            groups: Groups::new(&Vec::<Vec<f64>>::new()),
            group_indices: Vec::new(),
            ..self.clone()
        }
    }

    /// Calls the closure `at` for a group. Where the groups simply count up, no index is read from memory.
    #[inline(always)]
    pub(super) fn of_group<L>(&self, at: impl Fn(&Index) -> L) -> impl Fn(usize) -> L {
        let listed = self.group_indices.as_slice();
        move |group| at(&if listed.is_empty() { [group as u32; DEEPEST] } else { listed[group] })
    }

    /// Each innermost vector that is not missing, with the index of its first element.
    pub(super) fn present_vectors(&self) -> impl Iterator<Item = (&Index, &[f64])> {
        let present = self.vectors.iter().filter(|vector| !self.values[vector.start].is_nan());
        present.map(|vector| (&self.indices[vector.start], &self.values[vector.clone()]))
    }

    pub(crate) fn label(&self, element: usize) -> String {
        label(&self.name, &self.indices[element], self.depth)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::target::numbers::Numbers;

    fn places<Y: Numbers, X: Numbers>(field: Y, axis: X) -> Result<Vec<f64>> {
        let mut field = Observations::new("y", Y::depth(), field.listed(), None)?;
        field.place_against("hours", X::depth(), axis.listed())?;
        Ok(field.against.unwrap().places)
    }

    #[test]
    fn an_axis_runs_along_the_level_that_has_its_length() {
        assert_eq!(places([0; 3], [5, 6, 8]).unwrap(), [5.0, 6.0, 8.0]);
        assert_eq!(places([[0; 3]; 2], [5, 6, 8]).unwrap(), [5.0, 6.0, 8.0, 5.0, 6.0, 8.0]);
        assert_eq!(places([[0; 2]; 3], [5, 6, 8]).unwrap(), [5.0, 5.0, 6.0, 6.0, 8.0, 8.0]);
        assert_eq!(places([[0; 2]; 2], [5, 6]).unwrap(), [5.0, 6.0, 5.0, 6.0]);
        assert_eq!(places([vec![0], vec![0; 2]], [vec![1], vec![2, 3]]).unwrap(), [1.0, 2.0, 3.0]);
        assert_eq!(places([None, Some([0; 2])], [[1, 2], [3, 4]]).unwrap(), [3.0, 4.0]);
    }

    #[test]
    fn an_axis_of_another_length_is_refused() {
        for refused in [places([0; 3], [5, 6]), places([0; 3], [5, 6, 7, 8]), places([0; 3], 1.0)] {
            assert!(refused.unwrap_err().to_string().contains("cannot be plotted against"));
        }
    }
}

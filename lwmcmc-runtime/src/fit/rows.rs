//! Which scalars a table shows when it has no room for all, and in what order.

use std::collections::{HashMap, HashSet};

use super::result::Fit;
use crate::target::stem;

/// A field with more elements than this stands after the others.
const LONGEST_SHORT: usize = 10;

impl Fit {
    /// The scalars whose names stand in a warning.
    pub(crate) fn named_in_warnings(&self) -> Vec<usize> {
        let quoted: HashSet<&str> = self.warnings().iter().flat_map(|text| text.split('`').skip(1)).collect();
        let scalars = (0..self.record.layout.names.len()).filter(|_| !quoted.is_empty());
        scalars.filter(|&at| quoted.contains(self.readable_name(at).as_str())).collect()
    }

    /// For each scalar, its place in its field and that field's size.
    fn places_in_fields(&self) -> Vec<(usize, usize)> {
        let fields = || self.record.layout.names.iter().map(|name| stem(name));
        let mut sizes = HashMap::new();
        let count = |field| *sizes.entry(field).and_modify(|size| *size += 1).or_insert(1) - 1;
        let places: Vec<usize> = fields().map(count).collect();
        places.into_iter().zip(fields().map(|field| sizes[&field])).collect()
    }

    /// Every scalar that a warning names, and others up to `most`: first those that stand alone, then
    /// short vectors, and then the elements of long ones, lowest `rank` first. `rank` is given the
    /// scalar and its place in its field. The parent of a population comes before all that, and in full.
    pub(crate) fn rows<R: Ord>(&self, most: usize, rank: impl Fn(usize, usize) -> R) -> Vec<usize> {
        let places = self.places_in_fields();
        let named = self.named_in_warnings();
        let layout = &self.record.layout;
        let is_long = |at: usize| places[at].1 > LONGEST_SHORT;
        let is_due = |at: usize| {
            named.binary_search(&at).is_ok() || (!layout.groups.is_empty() && layout.group_of(at).is_none())
        };
        let mut rows: Vec<usize> = (0..places.len()).collect();
        rows.sort_by_cached_key(|&at| {
            (!is_due(at), places[at].1 > 1, is_long(at).then(|| rank(at, places[at].0)))
        });
        rows.truncate(most.max(rows.partition_point(|&at| is_due(at))));
        self.in_reading_order(rows)
    }

    /// Long vectors and then groups come last, led by any scalar that a warning names. Otherwise the model's
    /// order holds.
    pub(crate) fn in_reading_order(&self, mut scalars: Vec<usize>) -> Vec<usize> {
        let places = self.places_in_fields();
        let named = self.named_in_warnings();
        let key = |at: usize| {
            let is_in_a_group = self.record.layout.group_of(at).is_some();
            (
                is_in_a_group,
                (is_in_a_group || places[at].1 > LONGEST_SHORT).then(|| named.binary_search(&at).is_err()),
                at,
            )
        };
        scalars.sort_by_cached_key(|&at| key(at));
        scalars
    }
}

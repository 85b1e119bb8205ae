//! Chooses what to plot when there is too much: the worst diagnostics and the strongest dependence.

use std::collections::HashSet;

use super::axis::sorted;
use super::series::evenly;
use crate::fit::Fit;
use crate::order::Order;
use crate::target::stem;

/// The search for dependence is quadratic, so it looks at this many parameters and draws.
const MOST_SEARCHED: usize = 250;
const SEARCHED_DRAWS: usize = 400;
const BINS: usize = 4;

/// Above 1 if a scalar fails a check.
pub(super) fn badness(fit: &Fit, scalar: usize) -> f64 {
    let summary = &fit.summaries[scalar];
    let limits = fit.record.limits_of(scalar);
    let ess = summary.ess_bulk.min(summary.ess_tail);
    let badness = ((summary.r_hat - 1.0) / (limits.most_r_hat - 1.0)).max(limits.least_ess / ess);
    // A constant has no diagnostics, and is a fault only in a continuous parameter.
    match badness.is_nan() {
        true if fit.record.layout.must_move(scalar) => f64::MAX,
        true => 0.0,
        false => badness,
    }
}

fn worst_first(fit: &Fit, count: usize) -> Vec<usize> {
    let mut scored: Vec<(f64, usize)> = (0..count).map(|scalar| (badness(fit, scalar), scalar)).collect();
    scored.sort_descending(|it| it.0);
    scored.into_iter().map(|(_, scalar)| scalar).collect()
}

/// The first `most` different ones, in the model's order.
fn first_few(candidates: impl Iterator<Item = usize>, most: usize) -> Vec<usize> {
    let mut seen = HashSet::new();
    let mut chosen: Vec<usize> = candidates.filter(|&scalar| seen.insert(scalar)).take(most).collect();
    chosen.sort_unstable();
    chosen
}

/// At most `most` of the first `count` scalars. Those that a warning names come first, and then the
/// worst of all, for half of the room. Then comes the worst of each field, so that one long vector does
/// not crowd out the rest. In a population, its parent has the place of the worst of all.
pub(super) fn worst(fit: &Fit, count: usize, most: usize) -> Vec<usize> {
    let order = worst_first(fit, count);
    let mut fields = HashSet::new();
    let field = |scalar: usize| stem(&fit.record.layout.names[scalar]);
    let of_each_field = order.iter().filter(|&&scalar| fields.insert(field(scalar)));
    let named = fit.named_in_warnings();
    let named = order.iter().filter(|scalar| named.binary_search(scalar).is_ok());
    let outer = order.iter().filter(|&&scalar| fit.record.layout.group_of(scalar).is_none());
    let candidates = named.chain(outer.take(most / 2)).chain(of_each_field).chain(&order);
    fit.in_reading_order(first_few(candidates.copied(), most))
}

/// At most `most` parameters: the worst one, and then those of the most dependent pairs.
pub(super) fn dependent(fit: &Fit, most: usize) -> Vec<usize> {
    let layout = &fit.record.layout;
    // The parent of a population, unless it has no pair.
    let count = layout
        .groups
        .first()
        .map(|group| group.values.start)
        .filter(|own| *own > 1)
        .unwrap_or(layout.parameter_count());
    if count <= most {
        return (0..count).collect();
    }
    let searched = worst(fit, count, MOST_SEARCHED);
    let quarters_of = |&scalar: &usize| {
        let draws = &fit.columns.scalars()[scalar];
        quarters(evenly(draws.len(), SEARCHED_DRAWS).map(|at| draws[at]))
    };
    let classes: Vec<Classes> = searched.iter().map(quarters_of).collect();
    let mut pairs: Vec<(f64, [usize; 2])> = Vec::new();
    for (a, first) in classes.iter().enumerate() {
        let with_earlier = classes[..a].iter().enumerate();
        pairs.extend(with_earlier.map(|(b, second)| (first.dependence(second), [searched[a], searched[b]])));
    }
    pairs.sort_descending(|it| it.0);
    first_few(worst_first(fit, count).into_iter().take(1).chain(pairs.iter().flat_map(|pair| pair.1)), most)
}

/// A split of points into classes, with a bit for each point in each class.
pub(super) struct Classes(Vec<(f64, Vec<u64>)>);

impl Classes {
    pub fn new(labels: &[usize], count: usize) -> Self {
        let mut classes = vec![(0.0, vec![0; labels.len().div_ceil(64)]); count];
        for (point, &label) in labels.iter().enumerate() {
            classes[label].0 += 1.0;
            classes[label].1[point / 64] |= 1 << (point % 64);
        }
        classes.retain(|(size, _)| *size > 0.0);
        Self(classes)
    }

    /// Pearson's mean square contingency. Unlike a correlation, it sees rings and bent ridges.
    pub fn dependence(&self, other: &Self) -> f64 {
        let mut sum = 0.0;
        for (size, bits) in &self.0 {
            for (other_size, other_bits) in &other.0 {
                let shared: u32 = bits.iter().zip(other_bits).map(|(a, b)| (a & b).count_ones()).sum();
                sum += f64::from(shared).powi(2) / (size * other_size);
            }
        }
        sum - 1.0
    }
}

/// Splits values at their quartiles.
pub(super) fn quarters(values: impl Iterator<Item = f64> + Clone) -> Classes {
    let sorted = sorted(values.clone());
    let cuts: Vec<f64> = (1..BINS).filter_map(|bin| sorted.get(bin * sorted.len() / BINS).copied()).collect();
    // A value on a cut goes down, unless that leaves nothing above, as for a mostly true `bool`.
    let is_above = |value: f64, cut: f64| value > cut || (value == cut && Some(&cut) == sorted.last());
    let labels: Vec<usize> =
        values.map(|value| cuts.iter().filter(|&&cut| is_above(value, cut)).count()).collect();
    Classes::new(&labels, BINS)
}

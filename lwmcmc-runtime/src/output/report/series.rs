//! One scalar's draws, made ready to plot.

use std::borrow::Cow;

use super::axis::{Axis, Spacing, bulk, is_drawable, sorted};
use crate::diagnostics::Circle;
use crate::fit::Fit;

/// More draws would change no plot visibly.
const MOST_DRAWS: usize = 4_000;

/// At most `most` evenly spaced indices below `len`.
pub(super) fn evenly(len: usize, most: usize) -> impl Iterator<Item = usize> + Clone {
    let count = len.min(most);
    (0..count).map(move |at| (at as u64 * len as u64 / count as u64) as usize)
}

pub(super) struct Series<'a> {
    pub name: String,
    pub draws: Cow<'a, [f64]>,
    /// For periodic draws that lie across their ends, the period around their mean in which they are shown.
    pub circle: Option<Circle>,
    /// An even part of the draws that are drawable.
    pub sorted: Vec<f64>,
    pub axis: Axis,
}

impl<'a> Series<'a> {
    pub fn of(fit: &'a Fit, scalar: usize) -> Self {
        let draws = &fit.columns.scalars()[scalar];
        let circle = (fit.record.layout.circle_of(scalar))
            .map(|circle| circle.starting_at(fit.summaries[scalar].mean - 0.5 * circle.period()))
            .filter(|circle| draws.iter().any(|&x| x < circle.low || x > circle.high));
        let draws = circle.map_or(Cow::from(draws), |circle| draws.iter().map(|&x| circle.wrap(x)).collect());
        let sorted = sorted(evenly(draws.len(), MOST_DRAWS).map(|at| draws[at]));
        let spacing = Spacing::of(&sorted);
        let axis = Axis::around(bulk(&sorted, spacing), spacing);
        Self { name: fit.readable_name(scalar), draws, circle, sorted, axis }
    }

    /// What a plot on its axis cannot show, in a sentence that follows another.
    pub fn omission(&self) -> String {
        let count = self.draws.len().min(MOST_DRAWS);
        let beyond = self.sorted.iter().filter(|&&value| !self.axis.holds(value)).count();
        let name = &self.name;
        let percent = |part: usize| 100.0 * part as f64 / count as f64;
        let mut words = String::new();
        if self.circle.is_some() {
            words += &format!(" `{name}` is periodic, so its axis runs on past an end of its range.");
        }
        if beyond > 0 {
            words += &format!(" A long tail puts {:.1}% of `{name}` beyond its axis.", percent(beyond));
        }
        if self.sorted.len() < count {
            words += &format!(
                " {:.1}% of `{name}` is NaN, infinite or beyond 1e300.",
                percent(count - self.sorted.len())
            );
        }
        words
    }
}

/// About `bins` bars over the bulk of `sorted`, each as its left, right and height. The tallest is 1.
pub(super) fn histogram(sorted: &[f64], spacing: Spacing, bins: usize) -> Vec<[f64; 3]> {
    let (low, high) = bulk(sorted, spacing);
    if !is_drawable(low) {
        return Vec::new();
    }
    let (range, bins) = if spacing == Spacing::Whole {
        // Bins that held unequal numbers of whole values would show a false comb.
        let (low, values) = (low.floor() - 0.5, high.ceil() - low.floor() + 1.0);
        let width = (values / bins as f64).ceil();
        let bins = (values / width).ceil();
        (Axis::linear(low, low + bins * width), bins as usize)
    } else if low == high {
        return vec![[low, high, 1.0]];
    } else {
        (Axis::exact((low, high), spacing), bins)
    };
    let mut counts = vec![0.0; bins];
    for &value in sorted.iter().filter(|value| (low..=high).contains(value)) {
        counts[((range.place(value) * bins as f64) as usize).min(bins - 1)] += 1.0;
    }
    let tallest = counts.iter().copied().fold(1.0, f64::max);
    let edge = |bin: usize| range.value_at(bin as f64 / bins as f64);
    counts.iter().enumerate().map(|(bin, count)| [edge(bin), edge(bin + 1), count / tallest]).collect()
}

//! Longer charts for each coordinate that has a heavy tail. A fit ends where its points do, and a power law
//! holds mass far beyond them.

use super::chart::Chart;
use super::mixture::Atlas;
use super::revise::most_charts;
use super::sample::LIFT;

/// A tail is heavy where its 99% quantile lies this many interquartile ranges out. A normal's lies 1.7.
const HEAVY: f64 = 4.0;
/// The lengths of the charts for such a tail, in that distance. Their own tails carry on from there.
const STRETCHES: [f64; 2] = [2.0, 12.0];

/// For each heavy tail among `positions`, charts that lie along it, with their centres `offsets` spreads out.
fn tail_charts(positions: &[Vec<f64>], units: &[f64], offsets: &[f64]) -> Vec<Chart> {
    let levels = |axis: usize| {
        let mut values: Vec<f64> = positions.iter().map(|position| position[axis]).collect();
        let count = values.len() as f64;
        [0.01, 0.25, 0.5, 0.75, 0.99]
            .map(|level| *values.select_nth_unstable_by((level * count) as usize, f64::total_cmp).1)
    };
    let levels: Vec<[f64; 5]> = (0..units.len()).filter(|_| !positions.is_empty()).map(levels).collect();
    let mut charts = Vec::new();
    let each_axis =
        |&offset: &f64| levels.iter().enumerate().map(move |(axis, levels)| (offset, axis, *levels));
    for (offset, axis, [least, low, middle, high, most]) in offsets.iter().flat_map(each_axis) {
        let reach = (most - middle).max(middle - least);
        for stretch in STRETCHES.into_iter().filter(|_| reach > HEAVY * (high - low) && reach < 1e100) {
            let mut centre = Vec::from_iter(levels.iter().map(|it| it[2]));
            let mut spreads = units.to_vec();
            (centre[axis], spreads[axis]) = (middle + offset * stretch * reach, stretch * reach);
            charts.push(Chart::diagonal(&centre, &spreads));
        }
    }
    charts
}

impl Atlas {
    /// `positions` have equal weights, and `units` are their spreads.
    pub(crate) fn with_tails(self, mut positions: Vec<Vec<f64>>, units: &[f64]) -> Self {
        let straightening = self.straightening();
        let mut tails = Vec::new();
        if !straightening.0.is_empty() {
            // Hinges turn the two ends of a coordinate their own ways, so each needs the tangent far out on it.
            let ends = tail_charts(&positions, units, &[-1.0, 1.0]).into_iter();
            tails.extend(ends.map(|chart| chart.within(straightening).behind(straightening)));
            positions.iter_mut().for_each(|position| straightening.apply(position));
        }
        tails.extend(
            tail_charts(&positions, units, &[0.0]).into_iter().map(|chart| chart.behind(straightening)),
        );
        tails.truncate(most_charts(units.len()).saturating_sub(self.charts().len()));
        if tails.is_empty() {
            return self;
        }
        let share = (0.3 * LIFT).min(2.0 * LIFT / tails.len() as f64);
        Self::new(self.to_parts().into_iter().chain(tails.into_iter().map(|chart| (share, chart))).collect())
    }
}

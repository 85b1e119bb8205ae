//! Groups an atlas's charts into separate modes.
//!
//! Overlap alone would not do, since one wide chart in the tails can touch two modes. So groups are
//! joined from their highest meeting point downward, as in persistence clustering (Chazal and others,
//! 2013), unless they meet only far below their own states.

use std::collections::BTreeMap;

use crate::atlas::{Atlas, Chart};
use crate::frozen::MINOR;
use crate::order::Order;
use crate::target::Layout;

/// Groups that share this much of the smaller one's mass are one, as are Gaussians four standard
/// deviations apart.
const JOINED: f64 = 0.04;
/// So are groups that meet no further than this below the lower one's typical log density.
const SHALLOW: f64 = 0.5;

/// Joins the sets of `a` and `b`, where `leaders` names each member's set.
pub(super) fn join(leaders: &mut [usize], a: usize, b: usize) {
    let kept = leaders[a].min(leaders[b]);
    let lost = leaders[a].max(leaders[b]);
    leaders.iter_mut().filter(|leader| **leader == lost).for_each(|leader| *leader = kept);
}

pub(crate) struct Modes {
    /// The mode of each chart. Modes are numbered from the heaviest.
    pub of_chart: Vec<usize>,
    pub of_state: Vec<usize>,
    pub shares: Vec<f64>,
}

impl Modes {
    /// Of those that are heavy enough to show in a run.
    pub fn count(&self) -> usize {
        self.shares.iter().filter(|&&share| share >= MINOR).count()
    }

    /// The heaviest chart of each mode that has at least the share `least`.
    pub fn heaviest_charts<'a>(&self, atlas: &'a Atlas, least: f64) -> Vec<&'a Chart> {
        let heaviest = |mode: usize| {
            let own = atlas.parts().zip(&self.of_chart).filter(|it| *it.1 == mode).map(|it| it.0);
            own.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, chart)| chart)
        };
        (0..self.shares.len()).filter(|&mode| self.shares[mode] >= least).filter_map(heaviest).collect()
    }

    /// For each mode, the two charts at which it comes nearest to another, with no pair twice. Distances are in
    /// `units`, and only charts with at least the share `least` count.
    pub fn nearest_charts<'a>(&self, atlas: &'a Atlas, least: f64, units: &[f64]) -> Vec<[&'a Chart; 2]> {
        let heavy = atlas.parts().zip(&self.of_chart).filter(|((share, _), _)| *share >= least);
        let charts: Vec<(&Chart, usize)> = heavy.map(|((_, chart), &mode)| (chart, mode)).collect();
        let gap = |pair: &[usize; 2]| {
            let [from, to] = pair.map(|at| charts[at].0.centre());
            from.iter().zip(to).zip(units).map(|((a, b), unit)| ((a - b) / unit).powi(2)).sum::<f64>()
        };
        let pairs = Vec::from_iter((0..charts.len()).flat_map(|a| (0..a).map(move |b| [a, b])));
        let nearest = |mode: usize| {
            let leaving =
                pairs.iter().filter(|pair| (charts[pair[0]].1 == mode) != (charts[pair[1]].1 == mode));
            leaving.min_by(|a, b| gap(a).total_cmp(&gap(b))).copied()
        };
        let mut pairs: Vec<[usize; 2]> = (0..self.shares.len()).filter_map(nearest).collect();
        pairs.sort_unstable();
        pairs.dedup();
        pairs.into_iter().map(|pair| pair.map(|at| charts[at].0)).collect()
    }

    /// `states` are a sample of the posterior: positions, each with its log density and its weight.
    pub fn find(atlas: &Atlas, layout: &Layout, states: &[(&[f64], f64, f64)]) -> Self {
        let charts = atlas.charts().len();
        let mut location = atlas.location();
        let mut masses = vec![0.0; charts];
        let mut heights = vec![0.0; charts];
        let mut nearest = Vec::new();
        // For each pair of charts: the mass that they share, and the highest state that is much in both.
        let mut overlaps = BTreeMap::<(usize, usize), (f64, f64)>::new();
        atlas.locate_each(&Vec::from_iter(states.iter().map(|state| state.0)), |at, place| {
            let (position, height, weight) = states[at];
            let own = place.nearest;
            (masses[own], heights[own]) = (masses[own] + weight, heights[own] + weight * height);
            nearest.push(own);
            let mut overlap = |other: usize, responsibility: f64| {
                if other != own && responsibility > 0.02 {
                    let (shared, saddle) =
                        overlaps.entry((own.min(other), own.max(other))).or_insert((0.0, f64::MIN));
                    *shared += weight * responsibility;
                    *saddle = if responsibility > 0.2 { saddle.max(height) } else { *saddle };
                }
            };
            place.responsibilities().enumerate().for_each(|(other, share)| overlap(other, share));
            // Charts also meet across the seam of a periodic parameter.
            for periodic in &layout.periodic {
                let mut image = position.to_vec();
                image[periodic.coordinate] = periodic.across_the_seam(position[periodic.coordinate]);
                atlas.locate(&image, &mut location);
                overlap(location.nearest(), 1.0 / (1.0 + (place.log_density - location.log_density).exp()));
            }
        });
        let mut overlaps = Vec::from_iter(overlaps);
        overlaps.sort_descending(|it| it.1.1);
        let mut leaders: Vec<usize> = (0..charts).collect();
        let sum = |of: &[f64], leader: usize, leaders: &[usize]| -> f64 {
            (0..charts).filter(|&chart| leaders[chart] == leader).map(|chart| of[chart]).sum()
        };
        for &((a, b), (_, saddle)) in &overlaps {
            let pair = [leaders[a], leaders[b]];
            if pair[0] == pair[1] {
                continue;
            }
            let between = overlaps.iter().filter(|((a, b), _)| {
                leaders[*a] != leaders[*b] && pair.contains(&leaders[*a]) && pair.contains(&leaders[*b])
            });
            let shared: f64 = between.map(|(_, (shared, _))| shared).sum();
            let [(mass_a, height_a), (mass_b, height_b)] =
                pair.map(|it| (sum(&masses, it, &leaders), sum(&heights, it, &leaders)));
            if shared > JOINED * mass_a.min(mass_b)
                || saddle > (height_a / mass_a).min(height_b / mass_b) - SHALLOW
            {
                join(&mut leaders, a, b);
            }
        }
        let total: f64 = masses.iter().sum();
        let unsorted = Self {
            of_chart: (0..charts).collect(),
            of_state: nearest,
            shares: masses.iter().map(|mass| mass / total).collect(),
        };
        unsorted.regrouped(&leaders)
    }

    /// With each mode merged into its leader, and all numbered afresh.
    fn regrouped(&self, leaders: &[usize]) -> Self {
        let mut shares = vec![0.0; leaders.len()];
        leaders.iter().zip(&self.shares).for_each(|(&leader, share)| shares[leader] += share);
        let mut order: Vec<usize> = (0..leaders.len()).filter(|&mode| leaders[mode] == mode).collect();
        order.sort_descending(|&it| shares[it]);
        let renumbered = |modes: &[usize]| {
            modes.iter().map(|&mode| order.iter().position(|&it| it == leaders[mode]).unwrap_or(0)).collect()
        };
        Self {
            of_chart: renumbered(&self.of_chart),
            of_state: renumbered(&self.of_state),
            shares: order.iter().map(|&mode| shares[mode]).collect(),
        }
    }

    /// For each mode but the highest, its highest state and the nearest that is higher still. A chart
    /// in a tail can overlap no other, and only the density between those two shows that it is no mode.
    pub fn doubtful_pairs(&self, states: &[(&[f64], f64, f64)], units: &[f64]) -> Vec<(usize, usize)> {
        let pair = |mode: usize| {
            let top = (0..states.len())
                .filter(|&at| self.of_state[at] == mode)
                .max_by(|&a, &b| states[a].1.total_cmp(&states[b].1))?;
            let distance = |at: usize| {
                states[at]
                    .0
                    .iter()
                    .zip(states[top].0)
                    .zip(units)
                    .map(|((a, b), unit)| ((a - b) / unit).powi(2))
                    .sum::<f64>()
            };
            let higher =
                (0..states.len()).filter(|&at| states[at].1 > states[top].1).map(|at| (distance(at), at));
            Some((top, higher.min_by(|a, b| a.0.total_cmp(&b.0))?.1))
        };
        (0..self.shares.len()).filter_map(pair).collect()
    }

    /// Joins the modes of each pair of states.
    pub fn join_states(&mut self, pairs: impl Iterator<Item = (usize, usize)>) {
        let mut leaders: Vec<usize> = (0..self.shares.len()).collect();
        pairs.for_each(|(a, b)| join(&mut leaders, self.of_state[a], self.of_state[b]));
        *self = self.regrouped(&leaders);
    }
}

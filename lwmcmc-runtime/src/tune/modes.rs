//! Groups an atlas's charts into separate modes.

use super::ensemble::Particle;
use crate::atlas::Atlas;

/// Two charts are joined when they share this much of the smaller one's mass. Two Gaussians six
/// standard deviations apart share a little less.
const JOINED: f64 = 0.003;

/// Joins the sets of `a` and `b`, where `leaders` names each member's set.
pub(super) fn join(leaders: &mut [usize], a: usize, b: usize) {
    let (kept, lost) = (leaders[a].min(leaders[b]), leaders[a].max(leaders[b]));
    leaders.iter_mut().filter(|leader| **leader == lost).for_each(|leader| *leader = kept);
}

pub(super) struct Modes {
    /// The mode of each chart. Modes are numbered from the heaviest.
    pub of_chart: Vec<usize>,
    /// The mode of each state of the trail.
    pub of_state: Vec<usize>,
    pub chart_of_state: Vec<usize>,
    pub shares: Vec<f64>,
}

impl Modes {
    /// `trail` is a weighted sample of the posterior. `earlier` states help to show where charts meet.
    pub fn find(atlas: &Atlas, trail: &[Particle], earlier: &[Particle]) -> Self {
        let (charts, mut location) = (atlas.charts().len(), atlas.location());
        let (mut shared, mut masses, mut nearest) =
            (vec![0.0; charts * charts], vec![0.0; charts], Vec::new());
        let mut visits = vec![0.0; charts];
        for (number, state) in trail.iter().chain(earlier).enumerate() {
            atlas.locate(&state.position, &mut location);
            let own = location.nearest();
            visits[own] += state.weight;
            if number < trail.len() {
                nearest.push(own);
                masses[own] += state.weight;
            }
            for other in (0..charts).filter(|&other| location.responsibility(other) > 0.05) {
                shared[own.max(other) * charts + own.min(other)] +=
                    state.weight * location.responsibility(other);
            }
        }
        let mut leaders: Vec<usize> = (0..charts).collect();
        for a in 0..charts {
            for b in (0..a).filter(|&b| shared[a * charts + b] > JOINED * f64::min(visits[a], visits[b])) {
                join(&mut leaders, a, b);
            }
        }
        let mass = |leader: usize| {
            (0..charts).filter(|&chart| leaders[chart] == leader).map(|chart| masses[chart]).sum::<f64>()
        };
        let mut modes: Vec<usize> = (0..charts).filter(|&chart| leaders[chart] == chart).collect();
        modes.sort_by(|&a, &b| mass(b).total_cmp(&mass(a)));
        let of_chart: Vec<usize> =
            leaders.iter().map(|leader| modes.iter().position(|it| it == leader).unwrap_or(0)).collect();
        let total: f64 = masses.iter().sum();
        Self {
            of_state: nearest.iter().map(|&chart| of_chart[chart]).collect(),
            chart_of_state: nearest,
            shares: modes.into_iter().map(|leader| mass(leader) / total).collect(),
            of_chart,
        }
    }
}

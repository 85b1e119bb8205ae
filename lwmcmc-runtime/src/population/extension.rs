//! More charts for a group's atlas: along its ridges, and where other parents take it. One fit can leave out a
//! hundredth of its mass and seldom meet it, but among a thousand groups some chain always does.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use crate::atlas::Atlas;
use crate::ensemble::fit_atlas;
use crate::error::Result;
use crate::evaluate::Probe;
use crate::optimise::profile;
use crate::order::Order;
use crate::random::Random;
use crate::sweep::GroupTally;
use crate::target::Layout;
use crate::workers::Workers;

/// A coordinate runs along a ridge if its spread is this many times that with the others held.
const RIDGE_LENGTH: f64 = 4.0;
/// The coordinates that are followed through each mode. A ridge may turn back in one.
const PROFILES: usize = 2;
/// A stretch of a ridge this far below its mode holds too little for a chart.
const PROFILE_DEPTH: f64 = 12.0;
/// The ln π/q on a crest above which the atlas needs another chart.
const UNCOVERED: f64 = 1.0;
/// The least share that gets a chart. A run of a thousand groups seldom stays long in any region that is lighter.
const WORTH_A_CHART: f64 = 1e-5;
/// The least that such a chart gets.
const LEAST_SHARE: f64 = 2e-3;

/// The extra steps in a sweep from which the holes of an atlas get charts.
const COSTLY: f64 = 0.5;
/// The places that those need for each coordinate, and the most that are kept.
const HOLES_FOR_A_COORDINATE: usize = 5;
const MOST_HOLES: usize = 800;
/// The most that they get.
const MOST_SHARE: f64 = 0.4;

/// Where a group's atlas has fallen short under other parents than its own.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Holes {
    places: Vec<Vec<f64>>,
    /// The sweeps in which they were met.
    sweeps: f64,
    /// The last charts of the atlas, which were fitted to them.
    charts: usize,
}

impl Holes {
    /// Takes in a round of so many `sweeps`, and returns whether its holes call for new charts.
    pub fn add(&mut self, tally: &GroupTally, sweeps: f64) -> bool {
        let is_costly = tally.extra_steps > COSTLY * sweeps;
        if is_costly || !self.places.is_empty() {
            let room = MOST_HOLES / 2;
            self.places.drain(..self.places.len().saturating_sub(room));
            self.places.extend(tally.holes.iter().step_by(tally.holes.len().div_ceil(room).max(1)).cloned());
            self.sweeps += sweeps;
        }
        is_costly
            && self.places.first().is_some_and(|it| self.places.len() >= HOLES_FOR_A_COORDINATE * it.len())
    }

    /// `atlas` with charts for all of them, in place of any earlier ones.
    pub fn cover(&mut self, atlas: &Atlas, layout: &Layout, random: &mut Random) -> Atlas {
        let places = Vec::from_iter(self.places.iter().map(Vec::as_slice));
        let count = places.len() as f64;
        let added = fit_atlas(&places, count, layout, Workers::serial(), random).to_parts();
        let mut parts = atlas.to_parts();
        parts.truncate(parts.len() - self.charts);
        let own: f64 = parts.iter().map(|(share, _)| share).sum();
        let share = (2.0 * count / self.sweeps).min(MOST_SHARE);
        self.charts = added.len();
        parts.extend(added.into_iter().map(|(part, chart)| (part * own * share / (1.0 - share), chart)));
        Atlas::new(parts)
    }
}

/// `atlas` with more charts wherever the profiles through `peaks` leave it. `log_mass` is the posterior's.
pub(super) fn extended(
    mut atlas: Atlas,
    log_mass: f64,
    peaks: &[Vec<f64>],
    layout: &Layout,
    probe: &mut Probe,
) -> Result<Atlas> {
    let continuous = layout.coordinates_where(|block| !block.is_discrete());
    for peak in peaks {
        let floor = probe.evaluate(peak)?.total() - PROFILE_DEPTH;
        if !(floor.is_finite() && probe.is_scored(peak)?) {
            break;
        }
        let chart = &atlas.charts()[atlas.place(peak).nearest()];
        let spreads = Vec::from_iter((0..peak.len()).map(|at| chart.marginal(at).1));
        let jacobian = chart.jacobian();
        let length = |axis: usize| spreads[axis] * jacobian.column(axis).norm();
        let mut axes: Vec<usize> =
            continuous.iter().copied().filter(|&at| length(at) > RIDGE_LENGTH).collect();
        axes.sort_descending(|it| length(*it));
        for &axis in axes.iter().take(PROFILES) {
            let solved: Vec<usize> = continuous.iter().copied().filter(|&at| at != axis).collect();
            let mut parts = atlas.to_parts();
            for (site, chart) in profile(peak, (axis, &solved), &spreads, floor, probe)? {
                let height = site.height - log_mass;
                let share = (height + chart.log_volume() + 0.5 * peak.len() as f64 * TAU.ln()).exp();
                if share > WORTH_A_CHART
                    && height - atlas.log_density_as_gaussians(&site.position).0 > UNCOVERED
                {
                    parts.push((share.clamp(LEAST_SHARE, 0.1), chart));
                }
            }
            atlas = Atlas::new(parts);
        }
    }
    Ok(atlas)
}

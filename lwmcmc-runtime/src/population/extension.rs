//! Carries a group's atlas on along its ridges. One fit can leave out a hundredth of its mass and seldom
//! meet it, but among a thousand groups some chain always does.

use std::f64::consts::TAU;

use super::schedule::{PROFILE_DEPTH, PROFILES, RIDGE_LENGTH, UNCOVERED, WORTH_A_CHART};
use crate::atlas::Atlas;
use crate::error::Result;
use crate::evaluate::Probe;
use crate::optimise::profile;
use crate::order::Order;
use crate::target::Layout;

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
                if share > WORTH_A_CHART.0
                    && height - atlas.log_density_as_gaussians(&site.position).0 > UNCOVERED
                {
                    parts.push((share.clamp(WORTH_A_CHART.1, 0.1), chart));
                }
            }
            atlas = Atlas::new(parts);
        }
    }
    Ok(atlas)
}

//! Finds where the density's fall from a top stops being smooth. Another top may lie behind such a place, as
//! when a switching time crosses the time of an observation.

use std::iter::successors;

use super::climber::Climber;
use super::simplex::Site;
use crate::atlas::Chart;
use crate::error::Result;
use crate::evaluate::{Executor, Probe};
use crate::order::Order;

/// The points that are tried along one coordinate, in standard deviations from a chart's centre.
#[derive(Clone, Copy)]
pub(crate) struct Ray {
    pub first: f64,
    /// Of each distance to the one before.
    pub ratio: f64,
    pub end: f64,
}

/// The sites on rays from `charts`, each with how sharply the fall turns there, the sharpest first. There are at
/// most `count` rays, along the coordinates that the data fixes best. None is longer than the prior's spread.
pub(crate) fn kinks<Move>(
    charts: &[&Chart],
    ray: Ray,
    count: usize,
    climber: &Climber,
    executor: &mut Executor<Move>,
) -> Result<Vec<(f64, Site)>> {
    let centres: Vec<Vec<f64>> = charts.iter().map(|chart| chart.centre().to_vec()).collect();
    let tops = Site::each(executor.evaluate_all(&centres)?, centres);
    let mut rays = Vec::new();
    for (chart, top) in charts.iter().zip(&tops) {
        for axis in 0..top.position.len() {
            let width = chart.marginal(axis).1 / climber.spread(axis);
            rays.extend([-1.0, 1.0].map(|side| (width, top, axis, side * climber.spread(axis))));
        }
    }
    rays.sort_ascending(|it| it.0);
    let found = executor.probing(rays.len().min(count), |at, probe, _| {
        let (width, top, axis, longest) = rays[at];
        let parts = successors(Some(ray.first), |distance| Some(ray.ratio * distance))
            .take_while(|&distance| distance < ray.end && distance * width < 1.0);
        turns(top, axis, &Vec::from_iter(parts.map(|distance| distance * width * longest)), probe)
    })?;
    let mut found = found.concat();
    found.sort_descending(|it| it.0);
    Ok(found)
}

/// A turn is the second difference of the fall's logarithm. The `steps` are in geometric progression, so it is
/// zero for any power law.
fn turns(top: &Site, axis: usize, steps: &[f64], probe: &mut Probe) -> Result<Vec<(f64, Site)>> {
    if steps.len() < 3 {
        return Ok(Vec::new());
    }
    let after = |step: &f64| {
        let mut position = top.position.clone();
        position[axis] += step;
        position
    };
    let positions: Vec<Vec<f64>> = steps.iter().map(after).collect();
    let sites = Site::each(probe.evaluate_all(&positions)?, positions);
    let log_fall = |site: &Site| (top.height - site.height).max(0.0).ln_1p();
    let turn = |near: &[Site]| (log_fall(&near[0]) - 2.0 * log_fall(&near[1]) + log_fall(&near[2])).abs();
    let turns = sites.windows(3).map(|near| (turn(near), near[1].clone()));
    Ok(turns.filter(|(turn, site)| turn.is_finite() && site.height.is_finite()).collect())
}

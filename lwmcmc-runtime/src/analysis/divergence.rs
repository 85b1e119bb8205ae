//! The Kullback–Leibler divergence from a sample to a density, through nearest neighbours.

use std::f64::consts::PI;

use super::Estimate;
use crate::error::{Error, Result};
use crate::order::Order;

const EULER: f64 = 0.577_215_664_901_532_9;

/// Estimates KL(p ‖ π) from independent `points` of p, with Kozachenko and Leonenko's entropy.
///
/// `log_density` is ln π. If it is not normalised, the result is too low by the log of its integral.
/// The result is +∞ if two points coincide, or if one lies where π is zero.
///
/// The estimate is biased when p is thinner than the spacing of the points, so hold it against the
/// value for as many draws of π itself. The error bar leaves out that bias, and takes the points'
/// terms as independent, which makes it somewhat small.
///
/// ```
/// let mut random = lwmcmc::Random::new(1);
/// let points: Vec<[f64; 1]> = (0..5000).map(|_| [1.0 + random.normal()]).collect();
/// let standard_normal = |x: &[f64; 1]| -0.5 * (x[0] * x[0] + std::f64::consts::TAU.ln());
/// let estimate = lwmcmc::analysis::divergence(&points, standard_normal)?;
/// assert!((estimate.value - 0.5).abs() < 5.0 * estimate.error);
/// # Ok::<(), lwmcmc::Error>(())
/// ```
pub fn divergence<S: AsRef<[f64]>>(points: &[S], mut log_density: impl FnMut(&S) -> f64) -> Result<Estimate> {
    let coordinates: Vec<&[f64]> = points.iter().map(AsRef::as_ref).collect();
    let dimension = check(&coordinates)? as f64;
    let log_ball = 0.5 * dimension * PI.ln() - libm::lgamma(0.5 * dimension + 1.0);
    let offset = log_ball + ((points.len() - 1) as f64).ln() + EULER;
    let mut terms = Vec::with_capacity(points.len());
    for (point, squared) in points.iter().zip(nearest_squared_distances(&coordinates)) {
        let log_target = log_density(point);
        if log_target.is_nan() || log_target == f64::INFINITY {
            return Err(Error::model(format!("the log density is {log_target} at {:?}", point.as_ref())));
        }
        if squared == f64::INFINITY {
            return Err(Error::data(format!("the distance from {:?} to the rest overflows", point.as_ref())));
        }
        terms.push(-(0.5 * dimension * squared.ln() + offset) - log_target);
    }
    Ok(match terms.contains(&f64::INFINITY) {
        true => Estimate { value: f64::INFINITY, error: 0.0 },
        false => Estimate::mean_of(&terms),
    })
}

/// Returns the dimension.
fn check(points: &[&[f64]]) -> Result<usize> {
    if points.len() < 2 || points[0].is_empty() {
        return Err(Error::argument("a divergence needs at least 2 points, of at least 1 coordinate"));
    }
    let dimension = points[0].len();
    let is_bad = |point: &&[f64]| point.len() != dimension || point.iter().any(|x| !x.is_finite());
    match points.iter().position(is_bad) {
        None => Ok(dimension),
        Some(at) => Err(Error::data(format!(
            "every point must be {dimension} finite numbers, but point {at} is {:?}",
            points[at]
        ))),
    }
}

/// Sweeps outward along the widest axis, until that axis alone is farther than the best so far.
fn nearest_squared_distances(points: &[&[f64]]) -> Vec<f64> {
    let spread =
        |axis: usize| points.windows(2).map(|pair| (pair[0][axis] - pair[1][axis]).abs()).sum::<f64>();
    let axis = (0..points[0].len()).max_by(|&a, &b| spread(a).total_cmp(&spread(b))).unwrap_or(0);
    let mut order: Vec<usize> = (0..points.len()).collect();
    order.sort_ascending(|&it| points[it][axis]);
    let mut nearest = vec![f64::INFINITY; points.len()];
    for (rank, &own) in order.iter().enumerate() {
        let mut is_in_reach = |&other: &usize| {
            let squared = points[own].iter().zip(points[other]).map(|(a, b)| (a - b).powi(2)).sum();
            nearest[own] = nearest[own].min(squared);
            (points[own][axis] - points[other][axis]).powi(2) < nearest[own]
        };
        _ = order[rank + 1..].iter().all(&mut is_in_reach);
        _ = order[..rank].iter().rev().all(&mut is_in_reach);
    }
    nearest
}

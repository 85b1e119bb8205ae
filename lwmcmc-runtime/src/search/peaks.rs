//! Picks out, among scattered points, those that may stand on the slopes of separate modes: the ones
//! whose nearest higher point is far away and across a valley (nearest-better clustering; Preuss, 2010).

use crate::diagnose::{has_valley, nearest_higher};
use crate::ensemble::{Particle, Scales};
use crate::error::Result;
use crate::moves::Executor;
use crate::optimise::Site;
use crate::order::Order;

/// Only the highest points are compared, since that takes quadratic time.
const MOST_POINTS: usize = 1_000;
/// One point in this many is tried for a valley.
const POINTS_FOR_A_TRY: usize = 50;
/// Further peaks are mostly sampling noise.
const MOST_PEAKS: usize = 3;

/// The highest of `particles`, and then the most prominent peaks.
pub(super) fn peaks(particles: &[Particle], executor: &mut Executor) -> Result<Vec<Site>> {
    if particles.is_empty() {
        return Ok(Vec::new());
    }
    let units = Scales::of(&particles[..particles.len().min(MOST_POINTS)], executor.layout(), |_| 1.0).units;
    let mut points: Vec<&Particle> = particles.iter().collect();
    radsort::sort_by_key(&mut points, |point| -point.log_posterior());
    points.truncate(MOST_POINTS);
    let mut isolated = nearest_higher(&Vec::from_iter(points.iter().map(|it| &it.position[..])), &units);
    isolated.sort_descending(|&(_, _, nearer)| nearer as f64);
    isolated.truncate(points.len() / POINTS_FOR_A_TRY);
    let mut peaks = vec![points[0].site()];
    for some in isolated.chunks(2 * MOST_PEAKS + 1) {
        let are_apart = executor.probing(some.len(), |at, probe, _| {
            let (own, higher, _) = some[at];
            has_valley(&points[own].site(), &points[higher].position, probe)
        })?;
        let apart = some.iter().zip(are_apart).filter(|(_, is_apart)| *is_apart);
        peaks.extend(apart.map(|(&(own, _, _), _)| points[own].site()));
        if peaks.len() > MOST_PEAKS {
            break;
        }
    }
    peaks.truncate(1 + MOST_PEAKS);
    Ok(peaks)
}

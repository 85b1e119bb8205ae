//! Picks out, among scattered points, those that may stand on the slopes of separate modes: the ones
//! whose nearest higher point is far away and across a valley (nearest-better clustering; Preuss, 2010).

use crate::diagnose::{has_valley, nearest_higher};
use crate::error::Result;
use crate::optimise::Site;
use crate::target::Probe;
use crate::warmup::particle::Particle;
use crate::warmup::schedule::{DRAWS_IN_A_BATCH, PEAKS_IN_A_BATCH};

/// The highest of `particles`, and then the most prominent peaks.
pub(in crate::warmup) fn find_peaks(
    particles: &[Particle],
    units: &[f64],
    probe: &mut Probe,
) -> Result<Vec<Site>> {
    let mut points: Vec<&Particle> =
        particles.iter().step_by(particles.len().div_ceil(2 * DRAWS_IN_A_BATCH).max(1)).collect();
    points.sort_by(|a, b| b.log_posterior().total_cmp(&a.log_posterior()));
    let mut candidates = nearest_higher(&Vec::from_iter(points.iter().map(|it| &it.position[..])), units);
    candidates.sort_by_key(|candidate| std::cmp::Reverse(candidate.2));
    let mut peaks = Vec::from_iter(points.first().map(|point| point.site()));
    for (peak, higher, _) in candidates.into_iter().take(points.len() / 50) {
        let site = points[peak].site();
        if peaks.len() <= PEAKS_IN_A_BATCH && has_valley(&site, &points[higher].position, probe)? {
            peaks.push(site);
        }
    }
    Ok(peaks)
}

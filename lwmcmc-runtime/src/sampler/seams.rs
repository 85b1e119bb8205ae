//! Moves the seams of periodic parameters out of the posterior's way.

use super::learner::Learner;
use crate::search::Handover;
use crate::target::Layout;

const SAMPLE: usize = 400;

/// If `warmup` has found much mass at a seam: a layout with better ones, and a warm-up that starts
/// again from its points. Seams are moved only once, so that the warm-up ends.
pub(super) fn recut(layout: &Layout, warmup: &Learner) -> Option<(Layout, Learner)> {
    let is_searching = matches!(warmup, Learner::Population(warmup) if !warmup.has_settled());
    if layout.periodic.is_empty() || is_searching || layout.periodic.iter().any(|it| it.seam != it.circle.low)
    {
        return None;
    }
    let mut positions: Vec<Vec<f64>> =
        warmup.rough_sample(SAMPLE).into_iter().map(|site| site.position).collect();
    let mut moved = layout.clone();
    for periodic in &mut moved.periodic {
        let at = periodic.coordinate;
        let sample: Vec<f64> = positions.iter().map(|position| position[at]).collect();
        periodic.seam = periodic.better_seam(&sample).unwrap_or(periodic.seam);
        positions.iter_mut().for_each(|position| position[at] = periodic.wrap(position[at]));
    }
    (moved != *layout)
        .then(|| (moved, Learner::following(Handover { positions, ..Handover::default() }, false, layout)))
}

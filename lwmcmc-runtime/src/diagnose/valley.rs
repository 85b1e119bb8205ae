//! Whether two points lie on separate hills.

use crate::error::Result;
use crate::evaluate::{Probe, Wanted};
use crate::optimise::Site;

/// Whether the density dips on the straight way from `low` to a higher position.
pub(crate) fn has_valley(low: &Site, high: &[f64], probe: &mut Probe) -> Result<bool> {
    let between = |part: f64| Vec::from_iter(low.position.iter().zip(high).map(|(a, b)| a + part * (b - a)));
    let points = [0.5, 0.2, 0.8, 0.05].map(between);
    probe.foresee(points.iter().cloned(), Wanted::Density);
    for point in &points {
        if probe.evaluate(point)?.total() < low.height - 1.0 {
            return Ok(true);
        }
    }
    Ok(false)
}

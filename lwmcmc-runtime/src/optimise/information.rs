//! The Fisher information at one point, by differences.

use nalgebra::DMatrix;

use super::linearisation::{Curvature, Linearisation};
use crate::error::Result;
use crate::evaluate::{Probe, Wanted};

/// In the units of its coordinate.
const DIFFERENCE: f64 = 1e-5;

/// The information along `coordinates`, each measured in its entry of `units`. It is `None` where there is no
/// density.
pub(crate) fn information(
    position: &[f64],
    coordinates: &[usize],
    units: &[f64],
    probe: &mut Probe,
) -> Result<Option<DMatrix<f64>>> {
    let moved = |coordinate: usize, step: f64| {
        let mut moved = position.to_vec();
        moved[coordinate] += step * units[coordinate];
        moved
    };
    let ahead = coordinates.iter().map(|&coordinate| moved(coordinate, DIFFERENCE));
    probe.request_all([position.to_vec()].into_iter().chain(ahead), Wanted::Terms)?;
    let mut likelihood = Linearisation::new(coordinates.len());
    if !probe.score(position, &mut likelihood.trial)?.total().is_finite() {
        return Ok(None);
    }
    likelihood.move_to_trial();
    for (axis, &coordinate) in coordinates.iter().enumerate() {
        let mut taken = None;
        for step in [DIFFERENCE, -DIFFERENCE] {
            let there = probe.score(&moved(coordinate, step), &mut likelihood.trial)?;
            if there.total().is_finite() && likelihood.trial_length().is_eq() {
                taken = Some(step);
                break;
            }
        }
        likelihood.set_slopes(axis, taken);
    }
    let information = likelihood.parabola(Curvature::Expected).1;
    Ok(information.iter().all(|entry| entry.is_finite()).then_some(information))
}

//! A group's likelihood as Gaussians about its modes, which stand for it under any parent.

use serde::{Deserialize, Serialize};

use super::stencil::{Stencil, axes_at, gaussian, heavy_charts, stencil};
use crate::atlas::Atlas;
use crate::error::Result;
use crate::evaluate::Probe;
use crate::sweep::Frame;
use crate::target::Given;

/// The charts that give a peak each, and the peaks that differ from those in one whole number.
const MOST_PEAKS: usize = 3;
const MOST_NEIGHBOURS: usize = 8;

/// A group's likelihood near one of its modes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Peak {
    pub frame: Frame,
    /// At the frame's anchor.
    pub log_likelihood: f64,
    /// About the most by which it exceeds that.
    pub most_gain: f64,
}

/// Those of the heaviest charts of a group's `atlas`, if it has one, under a parent that gives it `given`.
pub(super) fn peaks(atlas: Option<&Atlas>, probe: &mut Probe, given: &Given) -> Result<Vec<Peak>> {
    let layout = &probe.posterior().layout;
    probe.given = Some(given.clone());
    let mut peaks = Vec::new();
    for (number, (_, chart, centre)) in atlas.into_iter().flat_map(heavy_charts).take(MOST_PEAKS).enumerate()
    {
        let mut centres = vec![centre.clone()];
        // A label that is wrong under this parent is right under one whose components have changed places.
        let discrete = layout.coordinates_where(|block| block.is_discrete() && number == 0);
        let steps =
            [1.0, -1.0, 2.0, -2.0].into_iter().flat_map(|step| discrete.iter().map(move |&at| (at, step)));
        for (at, step) in steps.take(MOST_NEIGHBOURS) {
            let mut neighbour = centre.clone();
            neighbour[at] += step;
            centres.push(neighbour);
        }
        for centre in centres {
            let axes = axes_at(&centre, probe, given)?;
            peaks.extend(peak(&stencil(chart, centre, &axes), probe, given)?);
        }
    }
    Ok(peaks)
}

fn peak(stencil: &Stencil, probe: &mut Probe, given: &Given) -> Result<Option<Peak>> {
    let derivatives = stencil.derivatives(probe)?;
    let mut frame = stencil.frame(&derivatives);
    let home = gaussian(&frame, probe, given, &[])?;
    if derivatives.height.is_nan() || home.mean.len() != frame.axes.len() {
        return Ok(None);
    }
    frame.home = home;
    // Where the curvature is weak, the Gaussian would rise without end.
    let mut gain: f64 = 0.0;
    for length in (0..6).map(|power| 4f64.powi(power)) {
        let mut position = stencil.centre.clone();
        let steps = stencil.steps.iter().zip(&derivatives.slope).map(|(step, slope)| length * step * slope);
        stencil.axes.iter().zip(steps).for_each(|(&axis, step)| position[axis] += step);
        let there = probe.evaluate(&position)?;
        if !there.total().is_finite() || there.log_likelihood - derivatives.height <= gain {
            break;
        }
        gain = there.log_likelihood - derivatives.height;
    }
    Ok(Some(Peak { frame, log_likelihood: derivatives.height, most_gain: 2.0 * (1.0 + gain) }))
}

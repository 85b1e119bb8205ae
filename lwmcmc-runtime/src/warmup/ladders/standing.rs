//! How each ladder stood among the others in a round.

use serde::{Deserialize, Serialize};

use crate::diagnostics::median;
use crate::ensemble::Particle;
use crate::error::Result;
use crate::evaluate::Probe;
use crate::moves::Executor;
use crate::optimise::information;

/// The states of a ladder, from the later half of a round, at which its surroundings are weighed.
const WEIGHED_STATES: usize = 8;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Standing {
    /// ln of the mass around its states by the Gaussian approximation, up to a constant. Their heights alone would
    /// count against a region that is low and wide.
    pub log_mass: f64,
    /// The most by which its mean in a coordinate departs from those of the others, in their usual departures.
    pub oddness: f64,
}

/// `ladders` has the states of each, and `units` are the posterior's spreads.
pub(super) fn standings(
    ladders: &[&[Particle]],
    units: &[f64],
    executor: &mut Executor,
) -> Result<Vec<Standing>> {
    let mut oddness = vec![0.0_f64; ladders.len()];
    for coordinate in 0..units.len() {
        let mean = |states: &&[Particle]| {
            states.iter().map(|it| it.position[coordinate]).sum::<f64>() / states.len() as f64
        };
        let means = Vec::from_iter(ladders.iter().map(mean));
        let centre = median(means.clone());
        let departures = Vec::from_iter(means.iter().map(|mean| (mean - centre).abs()));
        let usual = median(departures.clone());
        oddness.iter_mut().zip(departures).for_each(|(most, departure)| *most = most.max(departure / usual));
    }
    let later = |at: usize| &ladders[at][ladders[at].len() / 2..];
    let log_volumes = executor.probing(ladders.len(), |at, probe, _| log_volume(later(at), units, probe))?;
    // A ladder among points that are too costly for their slopes must not be dropped for that.
    let widest = log_volumes.iter().flatten().copied().reduce(f64::max).unwrap_or(0.0);
    let standing = |at: usize| {
        let height = later(at).iter().map(Particle::log_posterior).sum::<f64>() / later(at).len() as f64;
        Standing { log_mass: height + log_volumes[at].unwrap_or(widest), oddness: oddness[at] }
    };
    Ok((0..ladders.len()).map(standing).collect())
}

/// The mean over some of `states`, as far as it can be measured.
fn log_volume(states: &[Particle], units: &[f64], probe: &mut Probe) -> Result<Option<f64>> {
    let coordinates = probe.posterior().layout.coordinates_where(|block| !block.is_discrete());
    let log_unit: f64 = coordinates.iter().map(|&at| units[at].ln()).sum();
    let mut log_volumes = Vec::new();
    for state in states.iter().step_by(states.len() / WEIGHED_STATES) {
        let precision =
            information(&state.position, &coordinates, units, probe)?.and_then(|mut information| {
                information.set_diagonal(&information.diagonal().add_scalar(1.0));
                information.cholesky()
            });
        log_volumes.extend(precision.map(|precision| log_unit - 0.5 * precision.ln_determinant()));
    }
    Ok(Some(log_volumes.iter().sum::<f64>() / log_volumes.len() as f64).filter(|mean| mean.is_finite()))
}

//! Joins what the populations and the scouts found into one ensemble at the posterior.

use super::crew::Crew;
use super::engine::{Heat, Plan};
use super::ensemble::{Ensemble, Leg, Particle, Yardstick, resample};
use super::population::{LIFT, POOR, Population, RESERVE, most_steps};
use super::refit::{Sample, default_groups};
use super::scout::Landmark;
use crate::atlas::Atlas;
use crate::error::Result;
use crate::proposal::Widths;

/// A population whose mass is e to this power below the best ended somewhere that does not matter.
const NEGLIGIBLE: f64 = 12.0;
/// The most fits that a newly discovered mode gets before anything is kept.
const SETTLING_FITS: usize = 8;

/// Takes the charts and the chains of all, and lets the jumps settle how the modes share them.
pub(super) fn pool(populations: &[Population], landmarks: &[Landmark], crew: &mut Crew) -> Result<Ensemble> {
    let (layout, mut random) = (crew.layout(), crew.random());
    let discoveries =
        || landmarks.iter().filter_map(|landmark| Some((&landmark.summit, landmark.discovery.as_ref()?)));
    let masses: Vec<f64> = populations.iter().map(Population::log_mass).collect();
    let best = masses
        .iter()
        .copied()
        .chain(discoveries().map(|(_, (_, mass))| *mass))
        .fold(f64::NEG_INFINITY, f64::max);
    let least = best - NEGLIGIBLE - 0.5 * layout.dimension() as f64;
    let kept: Vec<&Ensemble> = populations
        .iter()
        .zip(&masses)
        .filter(|(_, mass)| **mass >= least)
        .map(|(it, _)| &it.ensemble)
        .collect();
    let discoveries: Vec<_> = discoveries().filter(|(_, (_, mass))| *mass >= least).collect();

    // Where the chains mix slowly, more of them keep more of what the populations know.
    let is_slow = !kept.is_empty() && kept.iter().all(|ensemble| ensemble.jump_acceptance() < POOR);
    let size = (224 + 8 * layout.dimension().min(32))
        * if is_slow && (3..=20).contains(&layout.dimension()) { 2 } else { 1 };
    let (mut chains, mut parts) = (Vec::new(), Vec::new());
    for ensemble in &kept {
        let mut trail = ensemble.leg.trail.clone();
        trail.sort_by_key(|particle| particle.chain);
        chains.extend(resample(&trail, size / kept.len(), &mut random));
        parts.extend(
            ensemble.plan.atlas.parts().map(|(share, chart)| (share / kept.len() as f64, chart.clone())),
        );
    }
    for (summit, (chart, _)) in &discoveries {
        parts.push((0.5 / discoveries.len() as f64, chart.clone()));
        let particle = Particle {
            position: summit.position.clone(),
            base: summit.height,
            gap: 0.0,
            weight: 1.0,
            chain: 0,
        };
        for _ in 0..(if kept.is_empty() { size } else { size / 8 }).div_ceil(discoveries.len()) {
            chains.insert(random.below(chains.len() + 1), particle.clone());
        }
    }
    let (atlas, like) = (Atlas::new(parts), &kept.first().copied().unwrap_or(&populations[0].ensemble).plan);
    let (chains, widths) = (without_reference(&chains, crew)?, Widths::of(&atlas));
    let yardstick = Yardstick::of(&chains, layout, |axis| widths.along(&[(axis, 1.0)]));
    let plan = Plan { groups: default_groups(&atlas, layout, &like.groups), atlas, ..like.clone() };
    let mut ensemble = Ensemble::new(plan, 1.0, chains, yardstick);

    // A Gaussian at a summit is a rough guess, and the chains that start there have yet to spread.
    for fits_left in (0..=if discoveries.is_empty() { 0 } else { SETTLING_FITS }).rev() {
        ensemble.run_toward(2.0, most_steps(layout) / 2, RESERVE, crew)?;
        ensemble.yardstick = Yardstick::of(&ensemble.chains, layout, |axis| ensemble.yardstick.units[axis]);
        if fits_left + 2 <= SETTLING_FITS && ensemble.jump_acceptance() > 1.3 * POOR {
            break;
        }
        if fits_left > 0 {
            let sample =
                Sample::new(&ensemble.leg.trail, &ensemble.yardstick.units, ensemble.chains.len() as f64);
            ensemble.plan.atlas =
                sample.follow(&ensemble.plan.atlas, 1, false, &mut random).lifted(2.0 * LIFT);
            ensemble.plan.groups = default_groups(&ensemble.plan.atlas, layout, &ensemble.plan.groups);
            ensemble.leg = Leg::default();
        }
    }
    Ok(ensemble)
}

/// Splits each chain's log density into prior and likelihood, with no reference in either.
fn without_reference(chains: &[Particle], crew: &mut Crew) -> Result<Vec<Particle>> {
    let chunks: Vec<&[Particle]> = chains.chunks(16).collect();
    let exact = crew.probing(chunks.len(), |chunk, probe, _| {
        let again = |chain: &Particle| {
            let (base, gap) = Heat::POSTERIOR.parts(&chain.position, probe.evaluate(&chain.position)?);
            Ok(if (base + gap).is_finite() { Particle { base, gap, ..chain.clone() } } else { chain.clone() })
        };
        chunks[chunk].iter().map(again).collect::<Result<Vec<_>>>()
    })?;
    Ok(exact.concat())
}

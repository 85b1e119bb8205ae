//! A trial run of the finished atlas, on states that it was not fitted to. It gives the evidence
//! and the modes, and says whether the warm-up may stop.

use super::crew::Crew;
use super::ensemble::{Ensemble, Leg, Particle};
use super::evidence::{Evidence, bridge, log_ratios};
use super::frozen::{Findings, Mode};
use super::identify::combinations;
use super::modes::Modes;
use super::population::{Population, RESERVE, most_steps};
use super::scout::Landmark;
use crate::diagnostics::quantile;
use crate::error::Result;
use crate::proposal::Shape;
use crate::target::Layout;

/// Modes with a smaller share than this are not held against anything.
pub(crate) const MINOR: f64 = 0.02;
/// Below this acceptance of jumps, the atlas is no guide to where the mass is.
const ATLAS_PAYS: f64 = 0.1;
/// A point lies outside the atlas when π/q is e to this power times the evidence.
const OUTSIDE: f64 = 7.0;
const WANTED_ERROR: f64 = 0.025;
const MOST_EVALUATIONS: usize = 40_000;

pub(super) struct Pilot {
    pub findings: Findings,
    /// The share of the states that lie outside an atlas that otherwise fits.
    pub outside: f64,
    /// The least number of populations that found a mode which matters, with that mode's share.
    pub fewest_finders: (usize, f64),
    /// The chains, ordered so that the first few are in different modes and of different descent.
    pub starts: Vec<Particle>,
}

pub(super) fn fly(
    ensemble: &mut Ensemble,
    populations: &[Population],
    landmarks: &[Landmark],
    crew: &mut Crew,
) -> Result<Pilot> {
    let (layout, chains) = (crew.layout(), ensemble.chains.len());
    ensemble.leg = Leg::default();
    ensemble.run_toward(1.5, 2 * most_steps(layout), RESERVE, crew)?;
    let mut steps =
        ((5.0 / ensemble.efficiency().max(1e-9)) as usize).clamp(4, MOST_EVALUATIONS / chains / 2);
    // The bridge needs draws from the atlas even where they are seldom accepted.
    for group in ensemble.plan.groups.iter_mut().filter(|group| group.shape == Shape::Jump) {
        group.share = group.share.max(0.4);
    }
    ensemble.leg = Leg::default();
    let (ratios, bridged) = loop {
        ensemble.advance(steps, crew)?;
        let ratios = log_ratios(ensemble);
        let bridged = bridge(ensemble, &ratios);
        steps = ensemble.leg.steps.min((MOST_EVALUATIONS / chains).saturating_sub(ensemble.leg.steps));
        if bridged.error < WANTED_ERROR || steps == 0 || !layout.is_proper() {
            break (ratios, bridged);
        }
    };

    let (atlas, trail) = (&ensemble.plan.atlas, &ensemble.leg.trail);
    let modes = Modes::find(atlas, trail);
    let outside_above = (ensemble.jump_acceptance() > ATLAS_PAYS).then_some(bridged.value + OUTSIDE);
    let is_outside = |ratio: f64| outside_above.is_some_and(|limit| ratio > limit);
    let outside = trail
        .iter()
        .zip(&ratios)
        .filter(|(_, ratio)| is_outside(**ratio))
        .map(|(state, _)| state.weight)
        .sum::<f64>()
        / trail.iter().map(|state| state.weight).sum::<f64>();

    let members = |mode: usize| {
        trail.iter().zip(&modes.of_state).filter(move |(_, own)| **own == mode).map(|(state, _)| state)
    };
    let mut location = atlas.location();
    let mut mode_at = |position: &[f64]| {
        atlas.locate(position, &mut location);
        modes.of_chart[location.nearest()]
    };
    let mut fewest_finders = (populations.len(), 1.0);
    for (mode, &share) in modes.shares.iter().enumerate().filter(|(_, share)| **share >= MINOR) {
        let mut heights: Vec<f64> = members(mode).map(Particle::log_posterior).collect();
        let rank = heights.len() / 10;
        let low = *heights.select_nth_unstable_by(rank, f64::total_cmp).1;
        let mut is_in = |position: &[f64], height: f64| height >= low && mode_at(position) == mode;
        let finders = populations.iter().enumerate().filter(|(number, population)| {
            population.ensemble.leg.trail.iter().any(|state| is_in(&state.position, state.log_posterior()))
                || landmarks
                    .iter()
                    .any(|mark| mark.finder == *number && is_in(&mark.summit.position, mark.summit.height))
        });
        let finders = finders.count();
        fewest_finders = if finders < fewest_finders.0 { (finders, share) } else { fewest_finders };
    }

    let mut starts: Vec<(usize, usize, &Particle)> = Vec::new();
    let mut taken = vec![0; modes.shares.len()];
    // The golden ratio's multiples spread any first few evenly over the chains.
    for turn in 0..chains {
        let chain = &ensemble.chains[((turn as f64 * 0.618_033_988_75).fract() * chains as f64) as usize];
        let mode = mode_at(&chain.position);
        starts.push((if modes.shares[mode] >= MINOR { taken[mode] } else { chains }, mode, chain));
        taken[mode] += 1;
    }
    starts.sort_by_key(|(turn, mode, _)| (*turn, *mode));

    let tempered =
        Evidence::pooled(&populations.iter().map(|population| population.log_evidence).collect::<Vec<_>>());
    let described = |(mode, &share): (usize, &f64)| {
        let peak = members(mode).max_by(|a, b| a.log_posterior().total_cmp(&b.log_posterior()));
        Mode { share, peak: peak.map_or(Vec::new(), |peak| layout.declared(&peak.position)) }
    };
    let findings = Findings {
        evidence: best_evidence(bridged, tempered, ensemble.jump_acceptance()).filter(|_| layout.is_proper()),
        modes: modes.shares.iter().enumerate().map(described).collect(),
        combinations: combinations(atlas, trail, &modes, layout),
        mode_of_chart: modes.of_chart.clone(),
        outside_above,
        spreads: spreads(&ensemble.chains, layout),
        concerns: Vec::new(),
    };
    Ok(Pilot {
        findings,
        outside,
        fewest_finders,
        starts: starts.into_iter().take(64).map(|(_, _, chain)| chain.clone()).collect(),
    })
}

/// The interquartile range of each parameter scalar.
fn spreads(chains: &[Particle], layout: &Layout) -> Vec<f64> {
    let declared: Vec<Vec<f64>> = chains.iter().map(|chain| layout.declared(&chain.position)).collect();
    let spread = |at: usize| {
        let mut values: Vec<f64> = declared.iter().map(|values| values[at]).collect();
        values.sort_unstable_by(f64::total_cmp);
        quantile(&values, 0.75) - quantile(&values, 0.25)
    };
    (0..layout.parameter_count()).map(spread).collect()
}

/// Where the atlas hardly overlaps the posterior, the bridge's own error cannot be trusted, and it
/// is held against the tempering's estimate.
fn best_evidence(bridged: Evidence, tempered: Option<Evidence>, jump_acceptance: f64) -> Option<Evidence> {
    let best = match tempered {
        Some(tempered) if bridged.error >= 1.0 => tempered,
        Some(tempered) if jump_acceptance < 0.02 => {
            let unexplained = ((bridged.value - tempered.value).powi(2) - tempered.error.powi(2)).max(0.0);
            Evidence { error: (bridged.error.powi(2) + unexplained).sqrt(), ..bridged }
        }
        _ => bridged,
    };
    (best.value.is_finite() && best.error.is_finite()).then_some(best)
}

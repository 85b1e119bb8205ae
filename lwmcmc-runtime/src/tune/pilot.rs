//! A trial run of the finished atlas, on states that it was not fitted to. It gives the evidence
//! and the modes, and says whether the warm-up may stop.

use super::crew::Crew;
use super::ensemble::{Ensemble, Leg, Particle};
use super::evidence::{Evidence, bridge};
use super::frozen::{Findings, Mode};
use super::holes::log_ratios;
use super::identify::combinations;
use super::modes::Modes;
use super::outreach::Outskirts;
use super::population::{Population, RESERVE, most_steps};
use super::scout::{Landmark, within};
use crate::atlas::Atlas;
use crate::diagnostics::quantile;
use crate::error::Result;
use crate::proposal::Shape;
use crate::target::Layout;

/// Modes with a smaller share than this are not held against anything.
pub(crate) const MINOR: f64 = 0.02;
/// Below this acceptance of jumps, the atlas is no guide to where the mass is.
pub(super) const ATLAS_PAYS: f64 = 0.1;
/// A point lies outside the atlas when π/q is e to this power times the evidence.
const OUTSIDE: f64 = 7.0;
const WANTED_ERROR: f64 = 0.025;
const MOST_EVALUATIONS: usize = 40_000;

pub(super) struct Pilot {
    pub findings: Findings,
    /// The share of the states that lie outside an atlas that otherwise fits.
    pub outside: f64,
    pub outskirts: Outskirts,
    /// The least number of populations that found a mode which matters, with that mode's share.
    pub fewest_finders: (usize, f64),
    /// The chains, ordered so that the first few are in different modes and of different descent.
    pub starts: Vec<Particle>,
}

pub(super) fn fly(
    ensemble: &mut Ensemble,
    earlier: &[Particle],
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
        let ratios = log_ratios(&ensemble.plan.atlas, &ensemble.leg.trail);
        let bridged = bridge(ensemble, &ratios);
        steps = ensemble.leg.steps.min((MOST_EVALUATIONS / chains).saturating_sub(ensemble.leg.steps));
        if bridged.error < WANTED_ERROR || steps == 0 || !layout.is_proper() {
            break (ratios, bridged);
        }
    };

    let outskirts = Outskirts::of(ensemble, bridged.value, crew)?;
    // The bridge knows only the mass that the chains reach.
    let bridged = Evidence { error: bridged.error.hypot(outskirts.share()), ..bridged };

    let (atlas, trail) = (&ensemble.plan.atlas, &ensemble.leg.trail);
    let modes = Modes::find(atlas, trail, earlier);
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
    let fewest_finders = fewest_finders(atlas, trail, &modes, populations, landmarks);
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
        solves_odes: false,
    };
    Ok(Pilot {
        findings,
        outside,
        outskirts,
        fewest_finders,
        starts: starts.into_iter().take(64).map(|(_, _, chain)| chain.clone()).collect(),
    })
}

/// The least number of populations that reached a region which matters, with that region's share.
/// The regions are the modes, and also the larger charts: part of a long ridge can be lost too.
fn fewest_finders(
    atlas: &Atlas,
    trail: &[Particle],
    modes: &Modes,
    populations: &[Population],
    landmarks: &[Landmark],
) -> (usize, f64) {
    let (charts, mut location) = (atlas.charts().len(), atlas.location());
    let mut chart_at = |position: &[f64]| {
        atlas.locate(position, &mut location);
        location.nearest()
    };
    let (mut heights, mut shares) = (vec![Vec::new(); charts], vec![0.0; charts]);
    let total: f64 = trail.iter().map(|state| state.weight).sum();
    for (state, &chart) in trail.iter().zip(&modes.chart_of_state) {
        heights[chart].push(state.log_posterior());
        shares[chart] += state.weight / total;
    }
    // Every point has a nearest chart, but only one that is about as high as its states lies in it.
    let low = |heights: &mut Vec<f64>| match heights.len() {
        0 => f64::INFINITY,
        len => *heights.select_nth_unstable_by(len / 20, f64::total_cmp).1,
    };
    let lows: Vec<f64> = heights.iter_mut().map(low).collect();
    let mut reached = vec![vec![false; charts]; populations.len()];
    for (population, reached) in populations.iter().zip(&mut reached) {
        for state in &population.ensemble.leg.trail {
            let chart = chart_at(&state.position);
            reached[chart] |= state.log_posterior() >= lows[chart];
        }
    }
    for Landmark { summit, finder, .. } in landmarks {
        let chart = chart_at(&summit.position);
        if summit.height >= lows[chart] || within(atlas, &summit.position).is_some() {
            (0..charts)
                .for_each(|other| reached[*finder][other] |= modes.of_chart[other] == modes.of_chart[chart]);
        }
    }
    let finders = |is_in: &dyn Fn(usize) -> bool| {
        reached.iter().filter(|reached| (0..charts).any(|chart| reached[chart] && is_in(chart))).count()
    };
    let of_modes = modes
        .shares
        .iter()
        .enumerate()
        .map(|(mode, &share)| (finders(&|chart| modes.of_chart[chart] == mode), share));
    let of_charts = shares.iter().enumerate().map(|(own, &share)| (finders(&|chart| chart == own), share));
    let regions = of_modes
        .filter(|(_, share)| *share >= MINOR)
        .chain(of_charts.filter(|(_, share)| *share >= 2.0 * MINOR));
    regions.min_by_key(|(finders, _)| *finders).unwrap_or((populations.len(), 1.0))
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

//! Fits an atlas to weighted states.
//!
//! Chains seldom go where the atlas proposes nothing, so a fit to their states would only confirm
//! it. The rounds therefore tilt the density toward such holes, and new charts are started there.

use super::archive::Archive;
use super::assessment::Assessment;
use super::particle::{Particle, Scales, locate, number_chains, total_weight};
use super::schedule::{
    ASTRAY, BEYOND, EASY, FIRST_REVISIONS, HANDICAP, HOLE, HOLES_IN_A_ROUND, LEAN, LONGEST_WAIT, MOST_BIRTHS,
    OUTSIDE, POOR, REVISIONS, STEEPEST_TILT, TILTED_MASS,
};
use crate::atlas::{Atlas, LIFT, Needy, Sample, Weighted, straighter};
use crate::diagnose::Modes;
use crate::frozen::MINOR;
use crate::moves::Plan;
use crate::optimise::Site;
use crate::random::Random;
use crate::target::Layout;
use crate::workers::Workers;

/// Resampled copies would make any fit look good on each other, so whole runs of relatives are held
/// out: every third of twelve.
fn is_held_out(state: &Particle, chains: usize) -> bool {
    state.chain * 12 / chains % 3 == 1
}

fn chains_in(states: &[Particle]) -> usize {
    states.iter().map(|state| state.chain + 1).max().unwrap_or(1)
}

pub(super) fn weighted(states: &[Particle]) -> Vec<Weighted<'_>> {
    let chains = chains_in(states);
    let held = states.iter().map(|it| (&it.position, it.weight, is_held_out(it, chains)));
    held.map(|(position, weight, is_held_out)| Weighted { position, weight, is_held_out }).collect()
}

/// A first atlas of `positions`, which are worth about `independent` draws. Neighbours count as relatives.
pub(crate) fn fit_atlas(
    positions: &[&[f64]],
    independent: f64,
    layout: &Layout,
    workers: &Workers,
    random: &mut Random,
) -> Atlas {
    let mut states = Vec::from_iter(positions.iter().map(|it| Particle::new(it.to_vec(), (0.0, 0.0))));
    number_chains(&mut states);
    let units = Scales::of(&states, layout, |_| 1.0).units;
    let sample = Sample::new(&weighted(&states), &units, independent, false, workers);
    sample.follow(&Atlas::diagonal(positions[0], &units), FIRST_REVISIONS, false, random)
}

/// Sets the plan's tilt as steep as it can be while the holes of its atlas do not starve the rest.
/// An atlas that is no guide is all holes.
pub(super) fn set_tilt(plan: &mut Plan, states: &[Particle], log_ratios: &[f64], is_guide: bool) {
    plan.tilt = if is_guide { STEEPEST_TILT } else { 0.0 };
    let (total, pairs) = (total_weight(states), states.iter().zip(log_ratios));
    let raised = Vec::from_iter(pairs.filter(|(_, ratio)| plan.log_tilt(**ratio) > 0.0));
    let added =
        |plan: &Plan| raised.iter().map(|(it, ratio)| it.weight * (plan.log_tilt(**ratio).exp() - 1.0)).sum();
    while plan.tilt > 0.01 && (TILTED_MASS - 1.0) * total < added(plan) {
        plan.tilt *= 0.8;
    }
}

/// Some of `points` that lie far beyond the atlas, each nearest to another chart.
pub(super) fn deepest_holes(
    points: &[Particle],
    atlas: &Atlas,
    log_mass: f64,
    random: &mut Random,
) -> Vec<Site> {
    let (ratios, owners) = locate(atlas, points);
    let mut depths: Vec<f64> =
        ratios.iter().map(|ratio| (ratio - log_mass - BEYOND).clamp(0.0, OUTSIDE).powi(2)).collect();
    let mut holes = Vec::new();
    while holes.len() < HOLES_IN_A_ROUND && depths.iter().any(|&depth| depth > 0.0) {
        let chosen = random.choose(&depths, depths.iter().sum());
        holes.push(points[chosen].site());
        let neighbours = depths.iter_mut().zip(&owners).filter(|(_, owner)| **owner == owners[chosen]);
        neighbours.for_each(|(depth, _)| *depth *= 0.01);
        depths[chosen] = 0.0;
    }
    holes
}

/// The steps for an effective draw, were a chain to jump alone, from the coverages and weights of states. A jump from
/// x is accepted at the rate of the posterior mean over y of min(q/π at x, q/π at y), so this needs no evaluation.
fn cost_of_jumps(mut states: Vec<(f64, f64)>) -> f64 {
    states.sort_by(|a, b| b.0.total_cmp(&a.0));
    let (total, mut below, mut above, mut cost) = (states.iter().map(|it| it.1).sum::<f64>(), 0.0, 1.0, -1.0);
    for (cover, weight) in states.into_iter().map(|it| ((-it.0).min(HOLE).exp(), it.1 / total)) {
        cost += 2.0 * weight / (below + above * cover + 1.0 / LONGEST_WAIT);
        (below, above) = (below + weight * cover, above - weight);
    }
    cost
}

/// The next atlas, which is the best of those fitted in plain and in straightened coordinates.
pub(super) fn refit(
    plan: &Plan,
    (archive, modes): (&Archive, &Modes),
    round: &Assessment,
    workers: &Workers,
    random: &mut Random,
) -> Atlas {
    let (states, (ratios, _)) = (&archive.states, locate(&plan.atlas, &archive.states));
    let plan = &mut Plan { log_mass: round.is_guide().then_some(round.log_mass), ..plan.clone() };
    set_tilt(plan, states, &ratios, round.is_guide());
    let (mut points, acceptance) = (weighted(states), round.jump_acceptance);
    points.iter_mut().zip(ratios).for_each(|(it, ratio)| it.weight *= (LEAN * plan.log_tilt(ratio)).exp());
    let better =
        (acceptance < EASY.0).then(|| straighter(&plan.atlas, &points, &modes.of_state, random)).flatten();
    let sample = Sample::new(&points, &round.spreads, archive.independent, true, workers);
    let fit = |(sample, atlas): (Sample, Atlas)| {
        best_fit(&Plan { atlas, ..plan.clone() }, archive, &sample, round, random)
    };
    let fits = sample.in_coordinates(&plan.atlas, better, acceptance < POOR).into_iter().map(fit);
    fits.min_by(|a, b| a.0.total_cmp(&b.0)).map_or_else(|| plan.atlas.clone(), |(_, atlas)| atlas)
}

/// The best of the plan's atlas and some new fits, with its cost on those fresh states that none has seen.
/// The plan's is in the sample's coordinates, and the result in the plain ones.
fn best_fit(
    plan: &Plan,
    Archive { states, fresh, .. }: &Archive,
    sample: &Sample,
    round: &Assessment,
    random: &mut Random,
) -> (f64, Atlas) {
    let (chains, units, is_poor) = (chains_in(states), &round.spreads, round.jump_acceptance < POOR);
    let seen = Vec::from_iter(states.iter().filter(|it| !is_held_out(it, chains)));
    let unseen = Vec::from_iter(states[states.len() - fresh..].iter().filter(|it| is_held_out(it, chains)));
    let mut fits = vec![sample.grow(&with_births(plan, &seen, sample, random), REVISIONS.0, is_poor, random)];
    if is_poor {
        // Many small charts that each fit their own few points are no way to a good fit.
        let single = Atlas::diagonal(&sample.straight(&states[0].position), units);
        fits.push(sample.grow(&single, REVISIONS.1, !round.is_guide(), random));
    }
    fits.extend(round.is_guide().then(|| sample.fitting.settle(&plan.atlas, &sample.train, 2)));
    let old = fits.len();
    fits.push(sample.fitting.reshare(&plan.atlas, &sample.all));
    let cost = |at: usize| {
        let coverages =
            locate(&sample.plain(&fits[at]), &unseen).0.into_iter().map(|ratio| ratio - round.log_mass);
        let weights = unseen.iter().map(|state| state.weight);
        let cost = match round.is_guide() {
            true => cost_of_jumps(coverages.zip(weights).collect()).ln(),
            false => {
                coverages.zip(weights).map(|(it, weight)| it.min(ASTRAY) * weight).sum::<f64>()
                    / total_weight(&unseen)
            }
        };
        (cost + if at == old { HANDICAP.ln() } else { 0.0 }, at)
    };
    let (cost, best) = (0..fits.len()).map(cost).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((0.0, old));
    let chosen = sample.fitting.restore_lost(&fits[best], &plan.atlas, &sample.all);
    let settled = if best == old { chosen } else { sample.fitting.settle(&chosen, &sample.all, 1) };
    (cost, sample.plain(&settled.lifted(LIFT)))
}

/// The plan's atlas, with a new chart in each of its worst holes.
fn with_births(plan: &Plan, states: &[&Particle], sample: &Sample, random: &mut Random) -> Atlas {
    let Some(log_mass) = plan.log_mass.filter(|_| !states.is_empty()) else { return plan.atlas.clone() };
    let (total, (ratios, owners)) = (total_weight(states), locate(&sample.plain(&plan.atlas), states));
    let points = states.iter().zip(ratios).zip(owners).map(|((state, ratio), chart)| {
        let share = state.weight / total;
        let need = if ratio - log_mass > HOLE { share * plan.log_tilt(ratio).exp() } else { 0.0 };
        Needy { position: &state.position, share, need, chart }
    });
    sample.with_births(&plan.atlas, &Vec::from_iter(points), (MOST_BIRTHS, MINOR), random)
}

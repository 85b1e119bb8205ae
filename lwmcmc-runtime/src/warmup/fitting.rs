//! Fits an atlas to weighted states.
//!
//! Chains seldom go where the atlas proposes nothing, so a fit to their states would only confirm
//! it. The rounds therefore tilt the density toward such holes, and new charts are started there.

use super::archive::Archive;
use super::assessment::{Assessment, EASY_ACCEPTANCE};
use crate::atlas::{Atlas, LIFT, Needy, Sample, straighter};
use crate::diagnose::Modes;
use crate::ensemble::{HOLE, POOR, Particle, chains_in, is_held_out, locate, total_weight, weighted};
use crate::frozen::MINOR;
use crate::moves::Plan;
use crate::order::Order;
use crate::random::Random;
use crate::workers::Workers;

/// The tilt multiplies the mass by at most this, or holes would starve the rest.
const TILTED_MASS: f64 = 1.8;
/// The part of the tilt that the fit keeps. Too much mass in a tail costs a few refusals, and too
/// little costs a long wait.
const LEAN: f64 = 0.6;
/// New charts in holes for each fit. More would be fitted to the same few points.
const MOST_BIRTHS: usize = 8;
/// An old atlas has seen more of the states than a new one that is judged on a third of them, so the new
/// one may cost this many times as much and still be taken.
const HANDICAP: f64 = 1.1;
/// Local moves end a wait for a jump after about this many steps.
const LONGEST_WAIT: f64 = 100.0;
/// Where nearly all jumps are refused, a coverage counts for at most this, so that a few stray states do not decide.
const ASTRAY: f64 = 30.0;
/// How often the last atlas may double in one fit.
const DOUBLINGS_OF_AN_ATLAS: usize = 3;
/// The same for a single chart that starts afresh.
const DOUBLINGS_OF_A_CHART: usize = 6;
/// The power of π/q that draws chains into holes. At 1 they would only have their chance of being
/// proposed there.
const TILT_POWER: f64 = 2.0;

/// Sets the plan's tilt as steep as it can be while the holes of its atlas do not starve the rest.
/// An atlas whose coverage means little is all holes.
pub(super) fn set_tilt(
    plan: &mut Plan,
    states: &[Particle],
    log_ratios: &[f64],
    has_meaningful_coverage: bool,
) {
    plan.tilt = if has_meaningful_coverage { TILT_POWER } else { 0.0 };
    let total = total_weight(states);
    let pairs = states.iter().zip(log_ratios);
    let raised = Vec::from_iter(pairs.filter(|(_, ratio)| plan.log_tilt(**ratio) > 0.0));
    let added =
        |plan: &Plan| raised.iter().map(|(it, ratio)| it.weight * (plan.log_tilt(**ratio).exp() - 1.0)).sum();
    while plan.tilt > 0.01 && (TILTED_MASS - 1.0) * total < added(plan) {
        plan.tilt *= 0.8;
    }
}

/// The steps for an effective draw, were a chain to jump alone, from the coverages and weights of states. A jump from
/// x is accepted at the rate of the posterior mean over y of min(q/π at x, q/π at y), so this needs no evaluation.
fn cost_of_jumps(mut states: Vec<(f64, f64)>) -> f64 {
    states.sort_descending(|it| it.0);
    let total = states.iter().map(|it| it.1).sum::<f64>();
    let mut below = 0.0;
    let mut above = 1.0;
    let mut cost = -1.0;
    for (cover, weight) in states.into_iter().map(|it| ((-it.0).min(HOLE).exp(), it.1 / total)) {
        cost += 2.0 * weight / (below + above * cover + 1.0 / LONGEST_WAIT);
        (below, above) = (below + weight * cover, above - weight);
    }
    cost
}

/// The next atlas, which is the best of those fitted in plain and in straightened coordinates.
pub(super) fn refit(
    plan: &Plan,
    archive: &Archive,
    modes: &Modes,
    round: &Assessment,
    workers: &Workers,
    random: &mut Random,
) -> Atlas {
    let states = &archive.states;
    let (ratios, _) = locate(&plan.atlas, &archive.states);
    let plan =
        &mut Plan { log_mass: round.has_meaningful_coverage().then_some(round.log_mass), ..plan.clone() };
    set_tilt(plan, states, &ratios, round.has_meaningful_coverage());
    let mut points = weighted(states);
    let acceptance = round.jump_acceptance;
    points.iter_mut().zip(ratios).for_each(|(it, ratio)| it.weight *= (LEAN * plan.log_tilt(ratio)).exp());
    let better = (acceptance < EASY_ACCEPTANCE)
        .then(|| straighter(&plan.atlas, &points, &modes.of_state, random))
        .flatten();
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
    let chains = chains_in(states);
    let units = &round.spreads;
    let is_poor = round.jump_acceptance < POOR;
    let seen = Vec::from_iter(states.iter().filter(|it| !is_held_out(it, chains)));
    let unseen = Vec::from_iter(states[states.len() - fresh..].iter().filter(|it| is_held_out(it, chains)));
    let mut fits =
        vec![sample.grow(&with_births(plan, &seen, sample, random), DOUBLINGS_OF_AN_ATLAS, is_poor, random)];
    if is_poor {
        // Many small charts that each fit their own few points are no way to a good fit.
        let single = Atlas::diagonal(&sample.straight(&states[0].position), units);
        fits.push(sample.grow(&single, DOUBLINGS_OF_A_CHART, !round.has_meaningful_coverage(), random));
    }
    fits.extend(
        round.has_meaningful_coverage().then(|| sample.fitting.settle(&plan.atlas, &sample.train, 2)),
    );
    let old = fits.len();
    fits.push(sample.fitting.reshare(&plan.atlas, &sample.all));
    let cost = |at: usize| {
        let coverages =
            locate(&sample.plain(&fits[at]), &unseen).0.into_iter().map(|ratio| ratio - round.log_mass);
        let weights = unseen.iter().map(|state| state.weight);
        let cost = match round.has_meaningful_coverage() {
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
    let total = total_weight(states);
    let (ratios, owners) = locate(&sample.plain(&plan.atlas), states);
    let points = states.iter().zip(ratios).zip(owners).map(|((state, ratio), chart)| {
        let share = state.weight / total;
        let need = if ratio - log_mass > HOLE { share * plan.log_tilt(ratio).exp() } else { 0.0 };
        Needy { position: &state.position, share, need, chart }
    });
    sample.with_births(&plan.atlas, &Vec::from_iter(points), (MOST_BIRTHS, MINOR), random)
}

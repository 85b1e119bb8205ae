//! Finds the places where an atlas falls short of the posterior, and starts charts there.
//!
//! Chains seldom go where the atlas proposes nothing, so a fit to their states would only confirm
//! the atlas. The rounds of refinement therefore tilt the density toward such holes.

use super::engine::Plan;
use super::ensemble::Particle;
use crate::atlas::{Atlas, Cloud, Fitting, most_charts};
use crate::random::Random;

/// A point is in a hole when π/q is e to this power times its mean.
const HOLE: f64 = 1.8;
const MOST_BIRTHS: usize = 8;

/// ln π/q at each of `states`.
pub(super) fn log_ratios(atlas: &Atlas, states: &[Particle]) -> Vec<f64> {
    let mut location = atlas.location();
    let ratio = |state: &Particle| {
        atlas.locate(&state.position, &mut location);
        state.log_posterior() - location.log_density
    };
    states.iter().map(ratio).collect()
}

/// The steps that a chain loses in holes, for each step that it takes: a chain waits about π/q
/// steps for a jump to be accepted.
pub(super) fn stickiness(states: &[Particle], log_ratios: &[f64], log_mass: f64) -> f64 {
    let wait = |(state, ratio): (&Particle, &f64)| {
        if ratio - log_mass > 1.5 { state.weight * (ratio - log_mass).min(8.0).exp() } else { 0.0 }
    };
    states.iter().zip(log_ratios).map(wait).sum::<f64>()
        / states.iter().map(|state| state.weight).sum::<f64>()
}

/// `states` with their weights multiplied by the tilt to the given `power`.
pub(super) fn tilted(states: &[Particle], log_ratios: &[f64], plan: &Plan, power: f64) -> Vec<Particle> {
    let tilt = |(state, &ratio): (&Particle, &f64)| Particle {
        weight: state.weight * (power * plan.log_tilt(ratio)).exp(),
        ..state.clone()
    };
    states.iter().zip(log_ratios).map(tilt).collect()
}

/// The plan's atlas, with a new chart in each of its worst holes. Each is fitted to the states
/// nearest to one that lies in the hole.
pub(super) fn with_births(
    plan: &Plan,
    states: &[Particle],
    log_ratios: &[f64],
    units: &[f64],
    random: &mut Random,
) -> Atlas {
    let Some(log_mass) = plan.log_mass else { return plan.atlas.clone() };
    let total: f64 = states.iter().map(|state| state.weight).sum();
    let need = |(state, &ratio): (&Particle, &f64)| {
        if ratio - log_mass > HOLE { state.weight / total * plan.log_tilt(ratio).exp() } else { 0.0 }
    };
    let mut needs: Vec<f64> = states.iter().zip(log_ratios).map(need).collect();
    let mut parts: Vec<_> = plan.atlas.parts().map(|(share, chart)| (share, chart.clone())).collect();
    let (fitting, mut location) = (Fitting::new(units, 1.0), plan.atlas.location());
    for _ in 0..MOST_BIRTHS.min(most_charts(units.len()).saturating_sub(parts.len())) {
        let unmet: f64 = needs.iter().sum();
        if unmet < 0.02 {
            break;
        }
        let seed = &states[random.choose(&needs, unmet)].position;
        plan.atlas.locate(seed, &mut location);
        let like = &plan.atlas.charts()[location.nearest()];
        let distance = |state: &Particle| -> f64 {
            state
                .position
                .iter()
                .zip(seed)
                .zip(units)
                .map(|((x, seed), unit)| ((x - seed) / unit).powi(2))
                .sum()
        };
        let mut nearest: Vec<(f64, usize)> = states.iter().map(distance).zip(0..).collect();
        let count = (2 * fitting.points_for(like)).min(states.len() - 1);
        nearest.select_nth_unstable_by(count, |a, b| a.0.total_cmp(&b.0));
        let (mut cloud, mut mass) = (Cloud::new(units.len()), 0.0);
        for &(_, at) in &nearest[..count] {
            cloud.push(&states[at].position, 1.0);
            mass += states[at].weight / total;
            needs[at] = 0.0;
        }
        parts.extend(fitting.single(&cloud, like).map(|chart| (mass.max(1e-3), chart)));
    }
    Atlas::new(parts)
}

//! From the tuned candidates to a frozen sampler.

use super::candidate::Candidate;
use super::evidence::Mass;
use super::group_fit::GroupFit;
use crate::frozen::{Choices, Concern, Findings, Frozen, KernelUse, MINOR, Mode, RoundReport, Scheme};
use crate::math::log_sum_exp;
use crate::moves::Executor;
use crate::sweep::{Crossing, MoveTally, Regions, SweepPlan};
use crate::target::{Layout, Posterior};

/// The variance of the log of the estimate at each end of a crossing. About half of them are then accepted.
const CROSSING_NOISE: f64 = 0.6;
const MOST_CROSSING_DRAWS: f64 = 4_096.0;
/// The least chance of a crossing in a sweep, however dear it is.
const LEAST_CROSSING_RATE: f64 = 0.1;
/// The share of the crossings that goes evenly to the modes, since their masses are rough.
const LIFT: f64 = 0.05;
/// The crossings that give one independent draw of the mode, at the worst.
const CROSSINGS_FOR_A_DRAW: f64 = 6.0;

pub(super) fn acceptance_rate(tally: &MoveTally) -> f64 {
    tally.accepted / tally.tries.max(1.0)
}

/// `candidates` are heaviest first, and `choices` has what the rounds did. `other_mode` is one that was left out.
pub(super) fn freeze(
    candidates: &[Candidate],
    mut choices: Choices,
    other_mode: Option<Concern>,
    executor: &Executor,
) -> Frozen {
    let layout = executor.layout();
    let log_masses =
        Vec::from_iter(candidates.iter().map(|it| it.mass.map_or(0.0, |mass| mass.evidence.value)));
    let total = log_sum_exp(&log_masses);
    let shares = Vec::from_iter(log_masses.iter().map(|log_mass| (log_mass - total).exp()));
    let states = Vec::from_iter(candidates.iter().map(Candidate::states));
    let started =
        Vec::from_iter(states.iter().zip(&shares).filter(|(_, share)| **share >= MINOR.min(shares[0])));
    let turns = 0..states.iter().map(Vec::len).max().unwrap_or(0);
    let starts =
        turns.flat_map(|turn| started.iter().filter_map(move |(own, _)| own.get(turn).cloned())).collect();

    let crossing = (candidates.len() > 1).then(|| crossing(candidates, &shares));
    if let Some((Crossing { draws, .. }, last)) = crossing.as_ref().zip(choices.rounds.last_mut()) {
        let RoundReport { steps_for_a_draw, .. } = last;
        let slowest = candidates.iter().map(|it| it.last.evaluations / it.last.ess).fold(0.0, f64::max);
        *steps_for_a_draw = 2.0 * slowest + CROSSINGS_FOR_A_DRAW * 2.0 * *draws as f64;
    }
    let mode = |(own, &share): (&Vec<Vec<f64>>, &f64)| Mode { share, peak: layout.declared(&own[0]) };
    let findings = Findings {
        modes: states.iter().zip(&shares).map(mode).collect(),
        concerns: other_mode.into_iter().chain(concerns(candidates, layout)).collect(),
        solves_odes: candidates.iter().flat_map(|it| &it.fits).any(|fit| fit.solves_odes),
        ..Findings::default()
    };
    let plans = || candidates.iter().flat_map(|it| &it.plan.groups).flat_map(|it| &it.plan);
    let charts = || plans().flat_map(|it| it.atlas.charts());
    choices.charts = charts().count();
    choices.bent_charts = charts().filter(|chart| chart.is_bent()).count();
    choices.kernels = kernels(&candidates[0], executor.posterior.outer());
    let plan = SweepPlan { modes: candidates.iter().map(|it| it.plan.clone()).collect(), crossing };
    Frozen { scheme: Scheme::Sweeps(plan), starts, findings, choices, ledger: executor.ledger.clone() }
}

/// It gets as many evaluations as the sweeps do, or fewer if one mode has nearly all the mass.
fn crossing(candidates: &[Candidate], shares: &[f64]) -> Crossing {
    let variances = candidates.iter().filter_map(|it| it.mass).map(|Mass { variance, .. }| variance);
    let draws = (variances.fold(0.0, f64::max) / CROSSING_NOISE).ceil().clamp(2.0, MOST_CROSSING_DRAWS);
    let heaviest = &candidates[0].last;
    let sweep_cost = heaviest.evaluations / heaviest.sweeps() as f64;
    let rate =
        (sweep_cost / draws).clamp(LEAST_CROSSING_RATE, 1.0) * ((1.0 - shares[0]) / MINOR).clamp(0.1, 1.0);
    let regions = Regions {
        shares: shares.iter().map(|share| (1.0 - LIFT) * share + LIFT / shares.len() as f64).collect(),
        atlases: candidates.iter().filter_map(|it| it.atlas.clone()).collect(),
    };
    Crossing { regions, draws: draws as usize, rate }
}

/// What the groups' warm-ups were left in doubt about.
fn concerns(candidates: &[Candidate], layout: &Layout) -> Vec<Concern> {
    let mut doubted = Vec::new();
    let mut improper = Vec::new();
    for (at, span) in layout.groups.iter().enumerate() {
        let fits = || candidates.iter().map(|it| &it.fits[at]);
        match fits().find(|fit| !fit.improper.is_empty()) {
            Some(GroupFit { improper: own, .. }) => {
                improper.extend(own.iter().map(|it| format!("{}.{it}", span.name())))
            }
            None => doubted.extend(fits().any(|fit| fit.has_concerns).then(|| span.name())),
        }
    }
    let improper = (!improper.is_empty()).then_some(Concern::Improper(improper));
    improper.into_iter().chain((!doubted.is_empty()).then_some(Concern::Groups(doubted))).collect()
}

fn kernels(Candidate { plan, last, .. }: &Candidate, parent: &Posterior) -> Vec<KernelUse> {
    let steps = plan.groups.iter().map(|it| it.steps as f64).sum::<f64>() / plan.groups.len() as f64;
    let total = steps + plan.moves.iter().map(|it| it.rate).sum::<f64>();
    let [accepted, tries] = last
        .groups
        .iter()
        .fold([0.0; 2], |[accepted, tries], it| [accepted + it.steps.accepted, tries + it.steps.tries]);
    let of_groups = KernelUse {
        name: "a group's own moves".into(),
        scale: None,
        share: steps / total,
        acceptance_rate: accepted / tries.max(1.0),
    };
    let of_parent = plan.moves.iter().enumerate().map(|(at, it)| KernelUse {
        name: parent.outline.labels.readable(&it.name(&parent.layout)),
        scale: Some(it.scale),
        share: it.rate / total,
        acceptance_rate: last.tally.moves.get(at).map_or(0.0, acceptance_rate),
    });
    [of_groups].into_iter().chain(of_parent).collect()
}

//! From the last round to a frozen sampler, by way of any kernels that the model declares.

use serde::{Deserialize, Serialize};

use super::archive::Archive;
use super::assessment::Assessment;
use super::declared;
use crate::diagnose::{Modes, combinations};
use crate::diagnostics::quantile;
use crate::ensemble::{Ensemble, OUTSIDE, Particle, Statistics, resample};
use crate::error::Result;
use crate::frozen::{Choices, Findings, Frozen, KernelUse, LadderPlan, MINOR, Mode, Options, Scheme, Trial};
use crate::kernel::Chance;
use crate::moves::{
    Engine, Executor, Group, Plan, Temperature, Widths, added_groups, candidates, discrete_groups,
};
use crate::order::Order;
use crate::random::Random;
use crate::target::{Family, Layout, Weights};
use lwmcmc_ode::rigour::with_solves_seen;

/// The starts of a frozen sampler. Further chains share them.
pub(super) const STARTS: usize = 64;
/// The chains on which that is measured, each a replicate.
const DECLARED_CHAINS: usize = 256;
/// The share of a frozen run's steps that is kept for the moves that do not look best.
const FROZEN_RESERVE: f64 = 0.06;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Freezing {
    pub findings: Findings,
    pub choices: Choices,
    /// The last round's plan and statistics, with chains from the posterior.
    sample: Ensemble,
    starts: Vec<Vec<f64>>,
    /// The candidates among the declared kernels that are tuned so far.
    tuned: Vec<(Plan, Trial)>,
    ladders: Option<LadderPlan>,
}

impl Freezing {
    /// `modes` are those of the archive's states, and there is at least one round.
    pub fn new(
        ensemble: &Ensemble,
        archive: &Archive,
        modes: &Modes,
        rounds: &[Assessment],
        layout: &Layout,
        random: &mut Random,
    ) -> Self {
        let last = &rounds[rounds.len() - 1];
        let atlas = &ensemble.plan.atlas;
        let plan = Plan { tilt: 0.0, log_mass: Some(last.log_mass), ..ensemble.plan.clone() };
        let chains = resample(&archive.states, DECLARED_CHAINS, random);
        let describe = |(mode, &share): (usize, &f64)| {
            let own = archive.states.iter().zip(&modes.of_state).filter(|it| *it.1 == mode).map(|it| it.0);
            let peak = own.max_by(|a, b| a.log_posterior().total_cmp(&b.log_posterior()));
            Mode { share, peak: peak.map_or(Vec::new(), |peak| layout.declared(&peak.position)) }
        };
        let names =
            |set: Vec<usize>| set.into_iter().map(|at| layout.coordinate_name(at).to_owned()).collect();
        let sets = combinations(atlas, &archive.weighted(), modes, layout);
        let findings = Findings {
            // The bridge knows only the mass that the chains reach.
            evidence: Some(last.evidence.less(0.0, last.missed))
                .filter(|it| layout.is_proper() && (it.value + it.error).is_finite()),
            missed: last.missed,
            modes: modes.shares.iter().enumerate().map(describe).collect(),
            combinations: sets.into_iter().map(names).collect(),
            mode_of_chart: modes.of_chart.clone(),
            // The moves for ridges are there to go where the atlas does not.
            outside_above: (last.has_meaningful_coverage()
                && !plan.groups.iter().any(Group::is_for_ridges)
                && !ensemble.is_in_a_funnel())
            .then_some(last.evidence.value + OUTSIDE),
            spreads: interquartile_ranges(&chains, layout),
            ..Findings::default()
        };
        let mut trials: Vec<Trial> = rounds.iter().map(|round| round.trial).collect();
        trials[rounds.len() - 1].chosen = true;
        trials.reverse();
        trials.sort_ascending(|trial| trial.n as f64);
        trials.dedup_by_key(|trial| trial.n);
        let starts =
            spread_over_modes(&chains, modes, |position| modes.of_chart[atlas.place(position).nearest()]);
        let mut sample = Ensemble::new(plan, chains, ensemble.scales.clone());
        sample.memory.clone_from(&ensemble.memory);
        let choices = Choices { trials, ..Choices::default() };
        Self { findings, choices, sample, starts, tuned: Vec::new(), ladders: None }
    }

    /// Has the frozen chains be made of `ladders`.
    pub fn put_on_ladders(&mut self, ladders: LadderPlan) {
        self.starts = ladders.starts.iter().map(|walkers| walkers[0].clone()).collect();
        self.findings.outside_above = None;
        self.ladders = Some(ladders);
    }

    /// Tunes one more candidate of the declared kernels, or freezes.
    pub fn advance(&mut self, options: Options, executor: &mut Executor) -> Result<Option<Frozen>> {
        let families = executor.posterior.families();
        let layout = executor.layout();
        let mut plan = Plan { floor: options.floor, weights: options.weights, ..self.sample.plan.clone() };
        if let Some(ladders) = &self.ladders {
            let plan = Plan { floor: ladders.plan.floor, log_mass: None, ..plan };
            return self.freeze(plan, &self.sample.memory, executor).map(Some);
        }
        let only_charts = families.iter().all(|family| *family == Family::Charts);
        if only_charts && options.weights == Weights::Learned {
            let mut statistics = self.sample.memory.clone();
            statistics.adapt_shares(&mut plan.groups, &self.sample.scales, FROZEN_RESERVE);
            self.sample.memory.adapt_affinities(&mut plan.groups);
            for (counts, group) in statistics.0.iter_mut().zip(&plan.groups) {
                (counts.accepted, counts.tries) =
                    (group.share * counts.accepted / counts.tries.max(1.0), group.share);
            }
            return self.freeze(plan, &statistics, executor).map(Some);
        }
        if let Some(candidate) = candidates(families, layout)?.get(self.tuned.len()) {
            let widths = Widths::of(&plan.atlas);
            let rest = match only_charts || families.contains(&Family::Charts) {
                true => plan.groups,
                false => [discrete_groups(layout, &widths), added_groups(executor.added)?].concat(),
            };
            plan.groups = [candidate.groups(&widths), rest].concat();
            plan.groups.iter_mut().for_each(|group| group.share = 1.0);
            self.tuned.push(declared::tune(plan, candidate.planes, &self.sample, executor)?);
            return Ok(None);
        }
        let mut trials: Vec<Trial> = self.tuned.iter().map(|(_, trial)| *trial).collect();
        let (plan, statistics) =
            declared::polish(self.tuned[Trial::choose(&mut trials)].0.clone(), &self.sample, executor)?;
        self.choices.counts_planes = families.iter().any(|family| matches!(family, Family::Planes { .. }));
        if self.choices.counts_planes {
            self.choices.trials = trials;
        } else if !plan.groups.iter().any(|group| group.is_jump()) {
            self.choices.trials.clear();
        }
        self.freeze(plan, &statistics, executor).map(Some)
    }

    fn freeze(&self, plan: Plan, statistics: &Statistics, executor: &mut Executor) -> Result<Frozen> {
        let direct = executor.posterior;
        let layout = executor.layout();
        let added = executor.added;
        let favourites = executor.map(1, |_, posterior, random| {
            let mut engine = Engine::new(posterior, &plan, added, Temperature::POSTERIOR, false)?;
            let mut chance = Chance::from(random);
            let favourite = |chain: &Particle| {
                Ok((layout.declared(&chain.position), engine.favourite(&chain.position, &mut chance)?))
            };
            let favourites: Vec<_> = self.sample.chains.iter().map(favourite).collect::<Result<_>>()?;
            Ok((favourites, engine.finish()))
        })?;
        let solves_odes = executor.map(1, |_, _, _| {
            // Only this thread sees whether there was a solve, so no other may evaluate for it.
            let mut probe = direct.probe();
            let (evaluation, has_solved) = with_solves_seen(|| probe.evaluate(&self.starts[0]));
            (probe.ledger.causes, probe.ledger.best) = (Vec::new(), None);
            evaluation.map(|_| (has_solved, probe.ledger))
        })?[0];
        let steps: f64 = statistics.0.iter().map(|counts| counts.tries).sum();
        let kernels = plan.groups.iter().zip(&statistics.0).map(|(group, counts)| KernelUse {
            name: group.name(layout),
            scale: Some(group.scale).filter(|_| group.scale_range(added) != (1.0, 1.0)),
            share: counts.tries / steps,
            acceptance_rate: if counts.tries > 0.0 { counts.acceptance_rate() } else { 0.0 },
        });
        let choices = Choices {
            charts: plan.atlas.charts().len(),
            bent_charts: plan.atlas.charts().iter().filter(|chart| chart.is_bent()).count(),
            weights: plan.weights,
            kernels: kernels.collect(),
            favourites: favourites.concat(),
            ..self.choices.clone()
        };
        let findings = Findings { solves_odes, ..self.findings.clone() };
        let scheme = match self.ladders.clone() {
            Some(ladders) => Scheme::Ladders(Box::new(LadderPlan { plan, ..ladders })),
            None => Scheme::Steps(Box::new(plan)),
        };
        let starts = self.starts.clone();
        Ok(Frozen { scheme, starts, findings, choices, ledger: executor.ledger.clone() })
    }
}

/// Starts, ordered so that the first few are in different modes and of different descent.
fn spread_over_modes(chains: &[Particle], modes: &Modes, mode_at: impl Fn(&[f64]) -> usize) -> Vec<Vec<f64>> {
    let mut starts = Vec::new();
    let mut taken = vec![0; modes.shares.len()];
    for turn in 0..chains.len() {
        // The golden ratio's multiples spread any first few evenly over the chains.
        let chain = &chains[((turn as f64 * 0.618_033_988_75).fract() * chains.len() as f64) as usize];
        let mode = mode_at(&chain.position);
        starts.push((if modes.shares[mode] >= MINOR { taken[mode] } else { chains.len() }, mode, chain));
        taken[mode] += 1;
    }
    starts.sort_by_key(|(turn, mode, _)| (*turn, *mode));
    starts.into_iter().take(STARTS).map(|(_, _, chain)| chain.position.clone()).collect()
}

/// Of each parameter scalar.
fn interquartile_ranges(chains: &[Particle], layout: &Layout) -> Vec<f64> {
    let declared: Vec<Vec<f64>> = chains.iter().map(|chain| layout.declared(&chain.position)).collect();
    let range = |at: usize| {
        let mut values: Vec<f64> = declared.iter().map(|values| values[at]).collect();
        values.sort_unstable_by(f64::total_cmp);
        quantile(&values, 0.75) - quantile(&values, 0.25)
    };
    (0..layout.parameter_count()).map(range).collect()
}

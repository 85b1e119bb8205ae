//! Takes the candidates for the parent's mode through their rounds, keeps the heaviest, and freezes it. It
//! goes in steps, between which it can be stored.

use serde::{Deserialize, Serialize};

use super::candidate::{Candidate, Phase};
use super::group_fit::Method;
use super::moves::moments;
use super::schedule::{
    GROUP_PACE, LAGS, MOST_EARLIER, NEGLIGIBLE, ROUGH_ERROR, ROUNDS, SEARCHED_GROUPS, SHARE_OF_A_CAP,
};
use super::search::pooled_tops;
use super::tasks::Tasks;
use crate::error::{Error, Result};
use crate::frozen::{Choices, Concern, Findings, Frozen, KernelUse, Mode, Options, RoundReport, Scheme};
use crate::moves::Executor;
use crate::optimise::Site;
use crate::order::Order;
use crate::search::Handover;
use crate::sweep::{MoveTally, ParentStep, SweepPlan};
use crate::target::Layout;
use crate::warmup::Limits;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct PopulationWarmup {
    /// Positions of the whole model from an earlier run.
    earlier: Vec<Vec<f64>>,
    /// Empty before the search.
    candidates: Vec<Candidate>,
    reports: Vec<RoundReport>,
    remainder: u64,
    /// Whether the candidates have all groups, so that their chains are positions of the whole model.
    is_whole: bool,
    /// How often a frozen run has come back, and the other mode that it was told of.
    returns: usize,
    other_mode: Option<Concern>,
}

/// Whether a run in which the groups have these lags should learn again. A fresh run costs about as much as
/// this one has.
pub(crate) fn lags_behind(lags: &[f64]) -> bool {
    lags.iter().any(|&lag| lag > LAGS.1)
}

impl PopulationWarmup {
    pub fn following(Handover { positions, .. }: Handover) -> Self {
        let spacing = positions.len().div_ceil(MOST_EARLIER).max(1);
        Self { earlier: positions.into_iter().step_by(spacing).collect(), ..Self::default() }
    }

    /// Learns on from a frozen run that went badly, with its draws at `positions`. Each group needed its
    /// entry of `lags` times as long as the run had.
    pub fn returning(
        (frozen, plan): (&Frozen, &SweepPlan),
        positions: Vec<Vec<f64>>,
        lags: &[f64],
        layout: &Layout,
    ) -> Self {
        let returns = frozen.choices.returns + 1;
        let concerns = &frozen.findings.concerns;
        let mut candidate = Candidate::resuming(plan.clone(), &positions, layout, ROUNDS.0 + returns);
        for (at, (fit, span)) in candidate.fits.iter_mut().zip(&layout.groups).enumerate() {
            let is_doubted =
                |it: &Concern| matches!(it, Concern::Groups(names) if names.contains(&span.name()));
            (fit.has_concerns, fit.solves_odes) =
                (concerns.iter().any(is_doubted), frozen.findings.solves_odes);
            if lags[at] > LAGS.0 {
                fit.least_steps =
                    (fit.least_steps as f64 * (lags[at] / LAGS.0).max(2.0)).min(GROUP_PACE.1) as usize;
                candidate.pending.push(at);
            }
        }
        Self {
            candidates: vec![candidate],
            reports: frozen.choices.rounds.clone(),
            is_whole: true,
            returns,
            other_mode: concerns.iter().find(|it| matches!(it, Concern::OtherMode(_))).cloned(),
            ..Self::following(Handover { positions, atlases: Vec::new() })
        }
    }

    /// Does one step. After an error it must not be advanced again.
    pub fn advance(
        &mut self,
        options: Options,
        limits: Limits,
        executor: &mut Executor,
    ) -> Result<Option<Frozen>> {
        let whole = executor.posterior;
        let population = whole.population().ok_or_else(|| Error::model("the model has no groups"))?;
        let count = population.members.len();
        let spent = executor.evaluations();
        let room = limits
            .max_evaluations
            .map_or(f64::INFINITY, |cap| (SHARE_OF_A_CAP * cap as f64 - spent).max(0.0));
        let Self { earlier, candidates, remainder, .. } = self;
        let tasks = &mut Tasks { executor, whole, population, remainder };
        let rivals = candidates.len();
        // The one that is furthest behind, so that a hopeless one is soon seen to be.
        let next = candidates.iter_mut().reduce(|a, b| if b.phase < a.phase { b } else { a });
        let Some(candidate) = next else {
            let chosen: Vec<usize> =
                (0..count.min(SEARCHED_GROUPS)).map(|at| at * count / count.min(SEARCHED_GROUPS)).collect();
            let mut tops = pooled_tops(tasks, &chosen, limits.effort * (room / 20_000.0).clamp(0.1, 1.0))?;
            let parents: Vec<Vec<f64>> =
                earlier.iter().map(|it| it[..population.parent.layout.dimension()].to_vec()).collect();
            if let Some(parent) =
                parents.first().filter(|parent| tasks.givens(parent).is_ok_and(|it| it.is_some()))
            {
                let spreads = moments(&parents)
                    .1
                    .diagonal()
                    .iter()
                    .zip(&tops[0].1)
                    .map(|(variance, own)| if *variance > 0.0 { variance.sqrt() } else { *own })
                    .collect();
                tops.insert(0, (parent.clone(), spreads));
            }
            *candidates = tops
                .into_iter()
                .map(|(centre, spreads)| Candidate::new(centre, spreads, &chosen, population))
                .collect();
            self.is_whole = chosen.len() == count;
            return Ok(None);
        };
        let share = candidate.fits.len() as f64 / count as f64;
        match candidate.phase {
            Phase::Rough(round) => candidate.rough_round(round, earlier, tasks)?,
            // Full warm-ups on some groups serve only to tell candidates apart.
            Phase::Tuning(0) | Phase::Done
                if !self.is_whole && (rivals == 1 || candidate.phase == Phase::Done) =>
            {
                candidates.iter_mut().for_each(|candidate| candidate.take_in(0..count, rivals == 1));
                self.is_whole = true;
                return Ok(None);
            }
            Phase::Tuning(_) if !candidate.pending.is_empty() => {
                let waiting = (rivals * candidate.pending.len()) as f64 / count as f64;
                let max_evaluations = room.is_finite().then(|| (room / waiting.max(share)).max(100.0) as u64);
                candidate.fit_batch(
                    Method::Warmup(
                        options,
                        Limits { max_evaluations, ess: 0.0, seeks_small_basins: false, ..limits },
                    ),
                    earlier,
                    tasks,
                )?;
                return Ok(None);
            }
            Phase::Tuning(round) => candidate.tuning_round(round, room, tasks)?,
            Phase::Done => return Ok(Some(self.freeze(executor))),
        }
        let last = &candidate.last;
        let jumps = candidate
            .plan
            .moves
            .iter()
            .zip(&last.tally.moves)
            .find(|(it, _)| matches!(it.step, ParentStep::Charted(_)));
        self.reports.push(RoundReport {
            evaluations: tasks.executor.ledger.evaluations,
            size: last.evaluations as u64,
            climbs: 0,
            modes: rivals,
            jump_acceptance: jumps.map_or(0.0, |(_, tally)| acceptance_rate(tally)),
            steps_for_a_draw: last.evaluations / last.ess,
        });
        self.drop_beaten();
        Ok(None)
    }

    /// Once all candidates have come equally far, keeps those that may matter, heaviest first.
    fn drop_beaten(&mut self) {
        let first = &self.candidates[0];
        let is_done = self.candidates.iter().all(|it| it.phase == Phase::Done);
        let are_rough =
            self.candidates.iter().all(|it| matches!(it.phase, Phase::Rough(2..) | Phase::Tuning(0)));
        let have_settled = self.candidates.iter().all(|it| it.phase == Phase::Tuning(0));
        let error = ROUGH_ERROR * (first.fits.len() as f64).sqrt();
        let margin = match () {
            () if is_done => NEGLIGIBLE,
            () if have_settled => NEGLIGIBLE + error,
            // One that is still on its way may yet gain.
            () if are_rough => 4.0 * (NEGLIGIBLE + error),
            () => return,
        };
        let mut all = std::mem::take(&mut self.candidates);
        let log_mass = |candidate: &Candidate| candidate.log_mass().max(f64::MIN);
        all.sort_descending(|it| log_mass(it));
        let least = log_mass(&all[0]) - margin;
        for candidate in all {
            if log_mass(&candidate) >= least && !self.candidates.iter().any(|kept| kept.is_like(&candidate)) {
                self.candidates.push(candidate);
            }
        }
    }

    fn freeze(&self, executor: &Executor) -> Frozen {
        let Candidate { plan, fits, chains, earlier, last, .. } = &self.candidates[0];
        let layout = executor.layout();
        let parent = &executor.posterior.outer().layout;
        let starts: Vec<Vec<f64>> = chains
            .iter()
            .map(|chain| chain.concat())
            .chain(earlier.iter().map(|state| state.0.clone()))
            .collect();
        let doubted: Vec<String> = layout
            .groups
            .iter()
            .zip(fits)
            .filter(|(_, fit)| fit.has_concerns && fit.improper.is_empty())
            .map(|(span, _)| span.name())
            .collect();
        let improper: Vec<String> = (layout.groups.iter().zip(fits))
            .flat_map(|(span, fit)| fit.improper.iter().map(|name| format!("{}.{name}", span.name())))
            .collect();
        let other = self.candidates.get(1).map(|other| Concern::OtherMode(parent.declared(&other.centre)));
        let findings = Findings {
            modes: vec![Mode { share: 1.0, peak: layout.declared(&starts[0]) }],
            concerns: other
                .or(self.other_mode.clone())
                .into_iter()
                .chain((!improper.is_empty()).then_some(Concern::Improper(improper)))
                .chain((!doubted.is_empty()).then_some(Concern::Groups(doubted)))
                .collect(),
            solves_odes: fits.iter().any(|fit| fit.solves_odes),
            ..Findings::default()
        };
        let steps = plan.groups.iter().map(|it| it.steps as f64).sum::<f64>() / fits.len() as f64;
        let mut of_groups = MoveTally::default();
        last.groups.iter().for_each(|own| of_groups.absorb(own));
        let total = steps + plan.moves.iter().map(|it| it.rate).sum::<f64>();
        let of_groups = KernelUse {
            name: "a group's own moves".into(),
            scale: None,
            share: steps / total,
            acceptance_rate: acceptance_rate(&of_groups),
        };
        let of_parent = plan.moves.iter().enumerate().map(|(at, it)| KernelUse {
            name: it.name(parent),
            scale: Some(it.scale),
            share: it.rate / total,
            acceptance_rate: last.tally.moves.get(at).map_or(0.0, acceptance_rate),
        });
        let charts = || plan.groups.iter().flat_map(|it| &it.plan).flat_map(|it| it.atlas.charts());
        let choices = Choices {
            rounds: self.reports.clone(),
            returns: self.returns,
            charts: charts().count(),
            bent_charts: charts().filter(|chart| chart.is_bent()).count(),
            kernels: [of_groups].into_iter().chain(of_parent).collect(),
            ..Choices::default()
        };
        Frozen {
            scheme: Scheme::Sweeps(plan.clone()),
            starts,
            findings,
            choices,
            ledger: executor.ledger.clone(),
        }
    }

    pub fn reports(&self) -> &[RoundReport] {
        &self.reports
    }

    /// What it is doing, and roughly how much of the warm-up is done.
    pub fn status(&self) -> (&'static str, f64) {
        match self.candidates.first() {
            Some(it) if self.is_whole && it.phase >= Phase::Tuning(0) && it.pending.is_empty() => {
                ("tuning the sweeps", 0.85)
            }
            Some(it) if self.is_whole && it.phase >= Phase::Tuning(0) => {
                ("fitting charts to the groups", 0.85 - 0.6 * it.pending.len() as f64 / it.fits.len() as f64)
            }
            _ => ("searching for the parent's modes", 0.1),
        }
    }

    /// The states of its chains, once they have all groups. Their log densities are not known.
    pub fn rough_sample(&self) -> Vec<Site> {
        let first = self.candidates.first().filter(|it| self.is_whole && it.phase > Phase::Rough(0));
        first
            .iter()
            .flat_map(|it| &it.chains)
            .map(|chain| Site { position: chain.concat(), height: f64::NAN })
            .collect()
    }

    pub fn handover(&self) -> Handover {
        let own = self.rough_sample().into_iter().map(|site| site.position);
        Handover { positions: own.chain(self.earlier.iter().cloned()).collect(), atlases: Vec::new() }
    }
}

fn acceptance_rate(tally: &MoveTally) -> f64 {
    tally.accepted / tally.tries.max(1.0)
}

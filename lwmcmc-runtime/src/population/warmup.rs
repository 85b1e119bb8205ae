//! Finds the candidates for the parent's modes, takes them through their rounds, and keeps those that matter. It
//! goes in short steps, between which it can be stored.

use std::slice;

use serde::{Deserialize, Serialize};

use super::candidate::{Candidate, Guess, Phase};
use super::evidence::{Mass, States, evidence_budget, mass};
use super::freeze::{acceptance_rate, freeze};
use super::group_fit::Method;
use super::marginal::MarginalSearch;
use super::pooled::PooledSearch;
use super::schedule::{
    FEWEST_ROUNDS, FITTED_ERROR, MOST_CANDIDATES, MOST_EARLIER, MOST_STEPS, NEEDS_REFIT, NEGLIGIBLE,
    ROUGH_ERROR, SENDS_BACK, SHARE_OF_A_CAP,
};
use super::tasks::Tasks;
use crate::error::Result;
use crate::frozen::{Choices, Concern, Evidence, Frozen, Options, RoundReport};
use crate::moves::Executor;
use crate::optimise::Site;
use crate::order::Order;
use crate::search::Handover;
use crate::sweep::{ParentStep, Regions, SweepPlan};
use crate::target::Layout;
use crate::warmup::Limits;

/// The search has its full effort if a cap leaves this many evaluations.
const ROOM_FOR_THE_SEARCH: f64 = 20_000.0;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
enum Step {
    #[default]
    Begin,
    SearchPooled(Box<PooledSearch>),
    SearchMarginal(Box<MarginalSearch>),
    Rounds,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct PopulationWarmup {
    step: Step,
    /// Positions of the whole model from an earlier run.
    earlier: Vec<Vec<f64>>,
    candidates: Vec<Candidate>,
    /// Every guess that has been followed up, as it began.
    guesses: Vec<Guess>,
    reports: Vec<RoundReport>,
    remainder: u64,
    /// How often a frozen run has come back.
    returns: usize,
    /// A mode for which there was no room.
    other_mode: Option<Concern>,
}

/// Whether a run in which the groups have these lags should learn again. A fresh run costs about as much as
/// this one has.
pub(crate) fn lags_behind(lags: &[f64]) -> bool {
    lags.iter().any(|&lag| lag > SENDS_BACK)
}

impl PopulationWarmup {
    pub fn following(Handover { positions, .. }: Handover) -> Self {
        let spacing = positions.len().div_ceil(MOST_EARLIER).max(1);
        Self { earlier: positions.into_iter().step_by(spacing).collect(), ..Self::default() }
    }

    /// Learns on from a frozen run that went badly, with its draws at `positions`. Each group needed its
    /// entry of `lags` times as long as the run had.
    pub fn returning(
        frozen: &Frozen,
        plan: &SweepPlan,
        positions: Vec<Vec<f64>>,
        lags: &[f64],
        layout: &Layout,
    ) -> Self {
        let returns = frozen.choices.returns + 1;
        let concerns = &frozen.findings.concerns;
        let dimension = layout.groups[0].coordinates.start;
        let peaks = frozen.findings.modes.iter().map(|mode| layout.position(&mode.peak, None));
        let mut of_modes = vec![Vec::new(); plan.modes.len()];
        positions
            .iter()
            .for_each(|position| of_modes[plan.mode_at(&position[..dimension])].push(position.clone()));
        let mut candidates = Vec::new();
        for ((mode, mut own), peak) in plan.modes.iter().zip(of_modes).zip(peaks) {
            own.extend(own.is_empty().then_some(peak));
            let mut candidate = Candidate::resuming(mode.clone(), &own, layout, FEWEST_ROUNDS + returns);
            for (at, (fit, span)) in candidate.fits.iter_mut().zip(&layout.groups).enumerate() {
                let is_doubted =
                    |it: &Concern| matches!(it, Concern::Groups(names) if names.contains(&span.name()));
                fit.has_concerns = concerns.iter().any(is_doubted);
                fit.solves_odes = frozen.findings.solves_odes;
                if lags[at] > NEEDS_REFIT {
                    let factor = (lags[at] / NEEDS_REFIT).max(2.0);
                    fit.least_steps = (fit.least_steps as f64 * factor).min(MOST_STEPS) as usize;
                    candidate.pass.pending.push(at);
                }
            }
            candidates.push(candidate);
        }
        Self {
            step: Step::Rounds,
            candidates,
            reports: frozen.choices.rounds.clone(),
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
        let left = |cap: u64| (SHARE_OF_A_CAP * cap as f64 - executor.evaluations()).max(0.0);
        let room = limits.max_evaluations.map_or(f64::INFINITY, left);
        let mut remainder = self.remainder;
        let is_done = self.take_step(options, limits, room, &mut Tasks::new(executor, &mut remainder)?)?;
        self.remainder = remainder;
        let choices =
            || Choices { rounds: self.reports.clone(), returns: self.returns, ..Choices::default() };
        Ok(is_done.then(|| freeze(&self.candidates, choices(), self.other_mode.clone(), executor)))
    }

    /// Returns whether nothing was left to do. It may use `room` more evaluations in all.
    fn take_step(&mut self, options: Options, limits: Limits, room: f64, tasks: &mut Tasks) -> Result<bool> {
        let found = match &mut self.step {
            Step::Begin => {
                let effort = limits.effort * (room / ROOM_FOR_THE_SEARCH).clamp(0.1, 1.0);
                self.step = Step::SearchPooled(Box::new(PooledSearch::new(&self.earlier, effort, tasks)?));
                None
            }
            Step::SearchPooled(search) => match search.advance(tasks)? {
                Some(guesses) => {
                    Some(self.earlier_guess(&guesses[0], tasks)?.into_iter().chain(guesses).collect())
                }
                None => None,
            },
            Step::SearchMarginal(search) => search
                .advance(&Vec::from_iter(self.candidates.iter().map(|it| it.place.centre.clone())), tasks)?,
            Step::Rounds => return self.advance_candidates(options, limits, room, tasks),
        };
        if let Some(guesses) = found {
            self.follow_up(guesses, limits.effort, tasks);
            self.step = Step::Rounds;
        }
        Ok(false)
    }

    /// Where the earlier run's parent stood, if there was one. It may have had several modes, so the spreads are
    /// no wider than those of a guess from the `search`.
    fn earlier_guess(&self, search: &Guess, tasks: &Tasks) -> Result<Option<Guess>> {
        let parents = Vec::from_iter(self.earlier.iter().map(|it| it[..search.centre.len()].to_vec()));
        let Some(centre) = parents.first().cloned() else { return Ok(None) };
        let spreads = Guess::of(&parents, &search.spreads).spreads;
        let spreads = spreads.iter().zip(&search.spreads).map(|(own, most)| own.min(*most)).collect();
        Ok(tasks.givens(&centre)?.map(|_| Guess { centre, spreads }))
    }

    fn follow_up(&mut self, guesses: Vec<Guess>, effort: f64, tasks: &Tasks) {
        for guess in guesses {
            let mut known = self.guesses.iter().chain(self.candidates.iter().map(|it| &it.place));
            if known.any(|it| it.is_like(&guess)) {
                continue;
            }
            if self.guesses.len() as f64 >= MOST_CANDIDATES * effort.max(1.0) {
                let values = tasks.population.parent.layout.declared(&guess.centre);
                self.other_mode.get_or_insert(Concern::OtherMode(values));
                continue;
            }
            self.guesses.push(guess.clone());
            self.candidates.push(Candidate::new(guess, tasks.population));
        }
    }

    /// The same, once there are candidates. The one that is furthest behind goes first, so that a hopeless one is soon
    /// seen to be.
    fn advance_candidates(
        &mut self,
        options: Options,
        limits: Limits,
        room: f64,
        tasks: &mut Tasks,
    ) -> Result<bool> {
        let count = tasks.population.members.len() as f64;
        let rivals = self.candidates.len();
        let phases = self.candidates.iter().map(|it| it.phase).enumerate();
        let Some((next, phase)) = phases.reduce(|a, b| if b.1 < a.1 { b } else { a }) else {
            return Ok(true);
        };
        if phase == Phase::Tuned {
            return self.weigh_candidates(room, tasks);
        }
        if let Some(candidate) =
            self.candidates.iter_mut().find(|it| !it.is_searched && phase == Phase::Tuning(0))
        {
            candidate.is_searched = true;
            let search = MarginalSearch::new(
                candidate,
                NEGLIGIBLE + ROUGH_ERROR * count.sqrt(),
                limits.effort,
                tasks,
            )?;
            self.step = search.map_or(Step::Rounds, |search| Step::SearchMarginal(Box::new(search)));
            return Ok(false);
        }
        if !self.candidates[next].pass.pending.is_empty() {
            let distance = |at: usize, position: &[f64]| self.candidates[at].place.squared_distance(position);
            let is_own =
                |position: &&[f64]| (0..rivals).all(|at| distance(next, position) <= distance(at, position));
            let earlier = Vec::from_iter(self.earlier.iter().map(Vec::as_slice).filter(is_own));
            let contested = self.contested(next);
            let candidate = &mut self.candidates[next];
            let pass = &mut candidate.pass;
            let share = (rivals as f64 * pass.pending.len() as f64 / count).max(1.0);
            pass.max_evaluations =
                pass.max_evaluations.or(room.is_finite().then(|| (room / share).max(100.0) as u64));
            let max_evaluations = pass.max_evaluations;
            let method = |group: usize| match phase {
                Phase::Rough(1..) if contested[group] => Method::Search(limits.effort),
                Phase::Rough(_) => Method::Climbs,
                _ => Method::warmup(options, limits, max_evaluations),
            };
            candidate.fit_batch(&method, &earlier, tasks)?;
        } else if self.candidates[next].sweep(room / rivals as f64, tasks)? {
            self.report(next, tasks.executor.ledger.evaluations);
            self.drop_beaten();
        }
        Ok(false)
    }

    /// For each group, whether it has far less mass under this `candidate` than under another. A few climbs may have
    /// missed its best mode, and must not decide the parent's.
    fn contested(&self, candidate: usize) -> Vec<bool> {
        let fitted = || self.candidates.iter().filter(|it| it.phase > Phase::Rough(0));
        let own = self.candidates[candidate].fits.iter().enumerate();
        own.map(|(at, own)| fitted().any(|it| it.fits[at].log_mass > own.log_mass + 2.0 * ROUGH_ERROR))
            .collect()
    }

    fn report(&mut self, candidate: usize, evaluations: u64) {
        let Candidate { plan, last, .. } = &self.candidates[candidate];
        let mut moves = plan.moves.iter().zip(&last.tally.moves);
        let jumps = moves.find(|(it, _)| matches!(it.step, ParentStep::Charted(_)));
        self.reports.push(RoundReport {
            evaluations,
            size: last.evaluations as u64,
            climbs: 0,
            modes: self.candidates.len(),
            jump_acceptance: jumps.map_or(0.0, |(_, tally)| acceptance_rate(tally)),
            steps_for_a_draw: last.evaluations / last.ess,
        });
    }

    /// Once all candidates have come equally far, keeps those that may matter, heaviest first.
    fn drop_beaten(&mut self) {
        let root = (self.candidates[0].fits.len() as f64).sqrt();
        let all = |test: &dyn Fn(Phase) -> bool| self.candidates.iter().all(|it| test(it.phase));
        let margin = match () {
            () if all(&|phase| phase >= Phase::Tuning(2)) => {
                NEGLIGIBLE + 2.0 * ROUGH_ERROR + FITTED_ERROR * root
            }
            () if all(&|phase| phase == Phase::Tuning(0)) || all(&|phase| phase == Phase::Tuning(1)) => {
                NEGLIGIBLE + ROUGH_ERROR * root
            }
            // One that is still on its way may yet gain.
            () if all(&|phase| matches!(phase, Phase::Rough(2..) | Phase::Tuning(0))) => {
                4.0 * (NEGLIGIBLE + ROUGH_ERROR * root)
            }
            () => return,
        };
        let mut all = std::mem::take(&mut self.candidates);
        all.sort_descending(|it| it.log_mass);
        let least = all[0].log_mass - margin;
        for candidate in all.into_iter().filter(|it| it.log_mass >= least) {
            match self.candidates.iter_mut().find(|kept| kept.place.is_like(&candidate.place)) {
                Some(kept) if (kept.phase, kept.is_searched) < (candidate.phase, candidate.is_searched) => {
                    *kept = candidate
                }
                Some(_) => {}
                None => self.candidates.push(candidate),
            }
        }
    }

    /// Measures the mass of one more candidate, if there are several. Returns whether all had theirs.
    fn weigh_candidates(&mut self, room: f64, tasks: &mut Tasks) -> Result<bool> {
        let rivals = self.candidates.len();
        let Some(candidate) = self.candidates.iter_mut().find(|it| it.mass.is_none() && rivals > 1) else {
            let bound = |it: &Candidate, sign: f64| {
                it.mass.map_or(0.0, |it| it.evidence.value + sign * 3.0 * it.evidence.error)
            };
            let least =
                self.candidates.iter().map(|it| bound(it, -1.0)).fold(f64::MIN, f64::max) - NEGLIGIBLE;
            self.candidates.retain(|it| bound(it, 1.0) >= least);
            self.candidates.sort_descending(|it| bound(it, 0.0));
            return Ok(true);
        };
        let positions = candidate.states();
        let states = States { count: positions.len(), position: &|at, _| positions[at].clone() };
        let (usual, most) = evidence_budget(0.0);
        let regions = Regions::single(candidate.atlas.clone());
        let budget = (0.5 * usual, most.min(room / rivals as f64));
        let measured = mass(slice::from_ref(&candidate.plan), &regions, states, budget, tasks)?;
        // The rough mass lacks the constant of the parent's own Gaussian.
        let value =
            candidate.log_mass + 0.5 * candidate.place.centre.len() as f64 * std::f64::consts::TAU.ln();
        let rough = Mass {
            evidence: Evidence { value, error: f64::MAX.sqrt() },
            variance: candidate.fits.len() as f64,
        };
        candidate.mass = measured.or(Some(rough));
        Ok(false)
    }

    pub fn reports(&self) -> &[RoundReport] {
        &self.reports
    }

    /// Whether the search is over, so that the chains stand where the mass is.
    pub fn has_settled(&self) -> bool {
        !self.candidates.is_empty() && self.candidates.iter().all(|it| it.phase > Phase::Tuning(0))
    }

    /// What it is doing, and roughly how much of the warm-up is done.
    pub fn status(&self) -> (&'static str, f64) {
        let pending: usize = self.candidates.iter().map(|it| it.pass.pending.len()).sum();
        let all: usize = self.candidates.iter().map(|it| it.fits.len()).sum();
        match self.has_settled() {
            true if pending == 0 => ("tuning the sweeps", 0.85),
            true => ("fitting charts to the groups", 0.85 - 0.6 * pending as f64 / all as f64),
            false => ("searching for the parent's modes", 0.1),
        }
    }

    /// The states of its chains. Their log densities are not known.
    pub fn rough_sample(&self) -> Vec<Site> {
        let shown = if self.has_settled() { self.candidates.len() } else { 1 };
        let swept = self.candidates.iter().filter(|it| it.phase > Phase::Rough(0)).take(shown);
        swept.flat_map(Candidate::states).map(|position| Site { position, height: f64::NAN }).collect()
    }

    pub fn handover(&self) -> Handover {
        let own = self.rough_sample().into_iter().map(|site| site.position);
        Handover { positions: own.chain(self.earlier.iter().cloned()).collect(), atlases: Vec::new() }
    }
}

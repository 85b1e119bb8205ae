//! The loop. Each round searches for what the atlas lacks, runs chains under it, judges it by them,
//! and fits the next to the archive. It goes in steps, between which it can be stored.

use super::assessment::Assessment;
use super::ensemble::Ensemble;
use super::fitting::{deepest_holes, refit};
use super::freeze::Freezing;
use super::particle::{Particle, Scales, resample};
use super::ridge_moves::{combination_moves, slide};
use super::schedule::{
    BLIND_RIDGE_SEARCH, ENDLESS, HANDED_WORTH, Limits, MOST_UNSEEN, SEARCH_TURN, SPREAD_POINTS, Schedule,
    TAIL_POINTS, unreached,
};
use super::search::Search;
use super::sources::{Handover, beside_modes, between_modes, beyond_the_charts};
use super::state::{Step, Warmup};
use super::stopping::{is_done, unbounded};
use crate::atlas::Atlas;
use crate::diagnose::{Modes, combinations};
use crate::error::Result;
use crate::frozen::{Concern, Frozen, MINOR, Options, RoundReport};
use crate::moves::{Executor, Group};
use crate::optimise::{Site, find_start};
use crate::target::Layout;

impl Warmup {
    /// Does one step. After an error it must not be advanced again.
    pub fn advance(
        &mut self,
        options: Options,
        limits: Limits,
        executor: &mut Executor,
    ) -> Result<Option<Frozen>> {
        let schedule =
            Schedule::new(executor.layout(), limits, *self.earlier.get_or_insert(executor.evaluations()));
        match (&mut self.step, &mut self.search) {
            (_, None) => {
                let (start, dropped_init) = find_start(executor)?;
                let is_given =
                    dropped_init.is_none() && executor.posterior.inits().iter().any(Option::is_some);
                let search = self.search.insert(Search::new(start, is_given, executor)?);
                search.is_sequel = self.returns > 0 && self.is_vouched_for;
                let handover = (&self.handover, self.is_vouched_for);
                let points = search.inherit(handover, &mut self.known, &schedule, executor)?;
                if self.known.has_fit() && !points.is_empty() {
                    let count = points.len();
                    self.archive.add(points, count, HANDED_WORTH * count as f64, Vec::new());
                }
                (self.dropped_init, self.handover) = (dropped_init, Handover::default());
                (self.size, self.began) = (self.size.max(schedule.first_round()), executor.evaluations());
            }
            (Step::Search, Some(search)) => {
                // The first search runs its course. A later one takes turns with the chains, whose fit tells it what is new.
                let [rounds, of_its_own, of_the_rest] = SEARCH_TURN;
                let turn = (rounds * self.size).max(of_its_own * search.evaluations);
                let turn = if self.rounds.is_empty() { f64::INFINITY } else { turn };
                let allowance = turn.min(of_the_rest * (schedule.deadline - self.began));
                let has_room = executor.evaluations() - self.began < allowance;
                match search.due(&self.known, &schedule).filter(|_| has_room) {
                    Some(source) => search.advance(source, &mut self.known, &schedule, executor)?,
                    None => self.start_chains(&schedule, executor)?,
                }
            }
            (&mut Step::Sample(0, _), _) => {
                let Some(mut ensemble) = self.ensemble.take() else { return Ok(None) };
                let outcome = self.end_round(&mut ensemble, &schedule, executor);
                self.ensemble = Some(ensemble);
                outcome?;
            }
            (&mut Step::Sample(left, burn_in), _) => self.sample(left, burn_in, executor)?,
            (Step::Freeze(freezing), _) => return freezing.advance(options, executor),
        }
        Ok(None)
    }

    /// Judges the round's atlas, and then either freezes or fits the next.
    fn end_round(
        &mut self,
        ensemble: &mut Ensemble,
        schedule: &Schedule,
        executor: &mut Executor,
    ) -> Result<()> {
        let (layout, mut random) = (executor.layout(), executor.random());
        let highest = ensemble.trace.states.iter().map(Particle::log_posterior).fold(f64::MIN, f64::max);
        let mut round = self.judge(ensemble, schedule, executor)?;
        let (atlas, units) = (&ensemble.plan.atlas, &ensemble.scales.units);
        let mut modes = self.archive.modes(atlas, units, executor)?;
        let sample = resample(&self.archive.states, ensemble.chains.len().max(SPREAD_POINTS), &mut random);
        round.spreads = Scales::of(&sample, layout, |axis| units[axis]).units;
        let fresh = &self.archive.states[self.archive.states.len() - self.archive.fresh..];
        let holes = deepest_holes(fresh, atlas, round.log_mass, &mut random);
        self.search.iter_mut().for_each(|search| search.offer_draws(atlas, round.log_mass, &mut random));
        let improper = self.review(&mut round, (atlas, &modes, &holes), schedule, executor)?;

        // Affinities are learned chart by chart, and would be lost with a last fit.
        let is_kept = improper.is_some() && ensemble.plan.groups.iter().any(Group::has_affinities);
        let mut fitted = match is_kept || (improper.is_some() && round.is_easy()) {
            true => atlas.clone(),
            false => refit(&ensemble.plan, (&self.archive, &modes), &round, executor.workers, &mut random),
        };
        if !is_kept {
            let even = resample(&self.archive.states, TAIL_POINTS, &mut random).into_iter();
            fitted = fitted.with_tails(even.map(|it| it.position).collect(), &round.spreads);
        }
        let Some(search) = &mut self.search else { return Ok(()) };
        if let Some(improper) = improper {
            if fitted != *atlas {
                modes = self.archive.modes(&fitted, units, executor)?;
            }
            ensemble.plan.atlas = fitted;
            let mut freezing =
                Freezing::new(ensemble, &self.archive, &modes, &self.rounds, layout, &mut random);
            let (findings, choices) = (&mut freezing.findings, &mut freezing.choices);
            (findings.concerns, findings.dropped_init) =
                (concerns(&round, &improper, layout), self.dropped_init.take());
            (choices.populations, choices.temperatures, choices.rounds, choices.returns) =
                (search.temperings, search.most_temperatures, self.reports.clone(), self.returns);
            self.step = Step::Freeze(Box::new(freezing));
            return Ok(());
        }
        holes.into_iter().for_each(|hole| search.offer_hole(hole));
        let before = std::mem::take(&mut self.ridge_moves);
        if round.falls_short
            && (!before.is_empty() || self.rounds.iter().rev().nth(1).is_some_and(|it| it.falls_short))
        {
            let sets = combinations(atlas, &self.archive.weighted(), &modes, layout);
            self.ridge_moves = combination_moves(sets, &self.archive, &round.spreads, &before, executor);
            self.ridge_moves.extend(slide(&search.climber, &sample, &round.spreads, executor)?);
        }
        self.known.replace(fitted, round.log_mass, highest);
        self.known.is_rough = round.falls_short;
        (self.step, self.began) = (Step::Search, executor.evaluations());
        Ok(())
    }

    /// Assesses the round, looks along the ridges for what its chains missed, and archives both.
    fn judge(
        &mut self,
        ensemble: &mut Ensemble,
        schedule: &Schedule,
        executor: &mut Executor,
    ) -> Result<Assessment> {
        let (mut round, atlas) = (Assessment::of(ensemble, self.known.log_mass()), &ensemble.plan.atlas);
        let part = if round.is_guide() { 1.0 } else { BLIND_RIDGE_SEARCH };
        let part = if round.is_sliding || ensemble.is_in_a_funnel() { 0.0 } else { part };
        let room = self.size.min(schedule.deadline - executor.evaluations());
        let levels = (round.log_mass, unreached(round.cost));
        let (beyond, missed) =
            beyond_the_charts(atlas, &ensemble.scales.units, levels, part * room, executor)?;
        (round.missed, round.falls_short) = (missed, round.falls_short || missed > MINOR);
        let independent = ensemble.chains.len() as f64 * ensemble.progress().max(0.5);
        self.archive.add(
            std::mem::take(&mut ensemble.trace.states),
            ensemble.chains.len(),
            independent,
            beyond,
        );
        self.archive.prune(atlas, schedule);
        Ok(round)
    }

    /// Plans the search and reports the round. If that was the last, it returns the coordinates that look improper.
    fn review(
        &mut self,
        round: &mut Assessment,
        (atlas, modes, holes): (&Atlas, &Modes, &[Site]),
        schedule: &Schedule,
        executor: &mut Executor,
    ) -> Result<Option<Vec<usize>>> {
        let (Some(search), layout) = (&mut self.search, executor.layout()) else { return Ok(None) };
        let doubt = search.arrivals.doubt(atlas, modes, &self.known, schedule);
        // Without a good fit, nothing says which climbs ended at the same local maximum.
        round.unseen = doubt.modes + if round.falls_short { 0.0 } else { doubt.tops };
        let (spent, learned) = (executor.evaluations(), executor.evaluations() - self.earlier.unwrap_or(0.0));
        search.offer_best(executor, schedule);
        search.modes = modes.shares.iter().filter(|&&share| share >= MINOR).count();
        let doubt = (round.unseen > MOST_UNSEEN && round.is_guide()).then_some(&doubt);
        let is_searching = search.plan(doubt, learned, &self.known, schedule);
        self.size = schedule.next_round(self.size, round.cost);
        self.reports.push(RoundReport {
            evaluations: spent as u64,
            size: round.size as u64,
            climbs: search.climbs,
            modes: search.modes,
            jump_acceptance: round.jump_acceptance,
            steps_for_a_draw: round.cost,
        });
        self.rounds.push(round.clone());
        let flat = layout.coordinates_where(|block| block.is_flat);
        let spreading = unbounded(&self.rounds, &flat);
        let has_run_out = |at: usize| self.archive.states.iter().any(|it| it.position[at].abs() > ENDLESS);
        let improper =
            Vec::from_iter(flat.into_iter().filter(|&at| spreading.contains(&at) || has_run_out(at)));
        // Rounds that shrank to fit the deadline would only fade the archive.
        let largest = self.rounds.iter().map(|round| round.size).fold(self.size, f64::max);
        let is_last = !improper.is_empty()
            || spent + 0.5 * largest > schedule.deadline
            || (!is_searching
                && is_done(&self.rounds, self.size, schedule.horizon, learned, layout.is_proper())
                && {
                    let gaps = between_modes(&modes.nearest_charts(atlas, MINOR, &round.spreads), executor)?;
                    // Beside a poor fit, every climb seems to end somewhere new.
                    let tops = if round.falls_short { vec![] } else { modes.heaviest_charts(atlas, MINOR) };
                    let kinks = beside_modes((&tops, &search.climber), schedule, executor)?;
                    !search.finds_peak(&[holes, &gaps, &kinks].concat(), &self.known, schedule, executor)?
                });
        Ok(is_last.then_some(improper))
    }
}

/// What the last round leaves in doubt. `improper` are coordinates.
fn concerns(round: &Assessment, improper: &[usize], layout: &Layout) -> Vec<Concern> {
    let names: Vec<String> = improper.iter().map(|&at| layout.coordinate_name(at).to_owned()).collect();
    let unseen = round.unseen;
    let unfinished =
        (names.is_empty() && unseen > 2.0 * MOST_UNSEEN).then_some(Concern::Unfinished(unseen.min(1.0)));
    let unreached = (round.missed > MINOR).then_some(Concern::Unreached(round.missed));
    let improper = (!names.is_empty()).then_some(Concern::Improper(names));
    [improper, unreached, unfinished].into_iter().flatten().collect()
}

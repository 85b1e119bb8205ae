//! The loop. Each round searches for what the atlas lacks, runs chains under it, judges it by them,
//! and fits the next to the archive. It goes in steps, between which it can be stored.

use super::assessment::Assessment;
use super::fitting::refit;
use super::freeze::Freezing;
use super::ladders::{Ladders, allows_ladders};
use super::review::{Next, Review};
use super::ridge_moves::{combination_moves, slide};
use super::schedule::{Limits, Schedule};
use super::state::{Step, Warmup};
use super::stopping::Stop;
use crate::atlas::Atlas;
use crate::diagnose::combinations;
use crate::ensemble::{Ensemble, resample};
use crate::error::Result;
use crate::frozen::{Frozen, MINOR, Options};
use crate::moves::{Executor, Group};
use crate::search::most_handed;

/// What each point of an earlier run counts for, since a run that came back had mixed badly.
const HANDED_WORTH: f64 = 0.25;
/// A fit that converged is a good sample, and a few of its draws show what has changed.
const POINTS_OF_A_GOOD_SAMPLE: usize = 200;
/// With this many points a 99% quantile has twenty beyond it.
const TAIL_POINTS: usize = 2_000;

impl Warmup {
    /// Does one step. After an error it must not be advanced again.
    pub fn advance(
        &mut self,
        options: Options,
        limits: Limits,
        executor: &mut Executor,
    ) -> Result<Option<Frozen>> {
        let spent_before = *self.spent_before.get_or_insert(executor.evaluations());
        let mut schedule = Schedule::new(executor.layout(), limits, spent_before, self.extensions);
        schedule.allows_ladders = allows_ladders(executor.posterior, options, limits);
        match &mut self.step {
            Step::Begin => self.begin(&schedule, executor)?,
            Step::Search => self.search(&schedule, executor)?,
            &mut Step::Sample(remaining) => self.sample(remaining, executor)?,
            Step::Judge => self.with_ensemble(|own, ensemble| own.judge(ensemble, &schedule, executor))?,
            Step::Ladders => self.advance_ladders(&schedule, executor)?,
            Step::Freeze(freezing) => return freezing.advance(options, executor),
        }
        Ok(None)
    }

    fn begin(&mut self, schedule: &Schedule, executor: &mut Executor) -> Result<()> {
        self.search.begin(executor)?;
        let most_points = match self.is_handover_converged && !self.search.known.has_fit() {
            true => POINTS_OF_A_GOOD_SAMPLE,
            false => most_handed(executor.ledger.evaluations) * 6 / 5,
        };
        let inheritance = match self.precedent.take() {
            Some(precedent) => self.adopt(precedent, executor)?,
            None => self.handover.evaluate(most_points, executor)?,
        };
        let points = self.search.inherit(inheritance, self.is_handover_converged, executor)?;
        let suits_ladders = schedule.allows_ladders && self.search.climber.is_scored && !points.is_empty();
        let earlier = self.earlier_ladders.take().filter(|_| suits_ladders);
        self.ladders = earlier.map(|earlier| Ladders::from_draws(&points, earlier, executor.evaluations()));
        if (self.search.known.has_fit() || self.ladders.is_some()) && !points.is_empty() {
            let count = points.len();
            self.archive.add(points, count, HANDED_WORTH * count as f64, Vec::new());
        }
        self.handover = Default::default();
        self.size = self.size.max(schedule.first_round());
        self.begin_round(executor);
        Ok(())
    }

    fn begin_round(&mut self, executor: &Executor) {
        self.step = if self.ladders.is_some() { Step::Ladders } else { Step::Search };
        self.round_began = executor.evaluations();
    }

    /// The first search runs its course. A later one takes turns with the chains, whose fit tells it what is new.
    fn search(&mut self, schedule: &Schedule, executor: &mut Executor) -> Result<()> {
        let usual_turn = (2.0 * self.size).max(0.4 * self.search.evaluations);
        let half_of_the_rest = 0.5 * (schedule.deadline - self.round_began);
        let turn = if self.rounds.is_empty() { half_of_the_rest } else { usual_turn.min(half_of_the_rest) };
        if executor.evaluations() - self.round_began < turn {
            let has_searched = self.search.advance(&schedule.search_budget(), executor)?;
            if has_searched {
                return Ok(());
            }
        }
        self.start_chains(schedule, executor)
    }

    /// Lends the round's ensemble to `work`.
    pub(super) fn with_ensemble(
        &mut self,
        work: impl FnOnce(&mut Self, &mut Ensemble) -> Result<()>,
    ) -> Result<()> {
        let Some(mut ensemble) = self.ensemble.take() else { return Ok(()) };
        let outcome = work(self, &mut ensemble);
        // An interrupted run takes its rough draws from it.
        self.ensemble = Some(ensemble);
        outcome
    }

    /// Judges the round's atlas, and then freezes, fits the next, or gives way to ladders.
    fn judge(&mut self, ensemble: &mut Ensemble, schedule: &Schedule, executor: &mut Executor) -> Result<()> {
        let mut review = self.review(ensemble, schedule, executor)?;
        match self.decide(&ensemble.plan.atlas, &mut review, schedule, executor)? {
            Next::Ladders => {
                self.ladders = Some(Ladders::new(
                    self.search.maxima(),
                    executor.layout().dimension(),
                    executor.evaluations(),
                    &schedule.search_budget(),
                ));
                self.begin_round(executor);
                Ok(())
            }
            Next::Stop(stop) => self.freeze(ensemble, review, stop, executor),
            Next::Round => self.go_on(ensemble, review, executor),
        }
    }

    fn go_on(&mut self, ensemble: &Ensemble, review: Review, executor: &mut Executor) -> Result<()> {
        let Review { assessment, modes, sample } = &review;
        // An earlier fit's atlas has seen far more states than this archive holds.
        let fitted = match assessment.matches(self.earlier_cost) && assessment.missed < MINOR {
            true => ensemble.plan.atlas.clone(),
            false => self.with_tails(self.refitted(ensemble, &review, executor), assessment, executor),
        };
        let before = std::mem::take(&mut self.ridge_moves);
        let was_poor_before =
            !before.is_empty() || self.rounds.iter().rev().nth(1).is_some_and(|it| it.is_fit_poor);
        if assessment.is_fit_poor && was_poor_before {
            let sets = combinations(&ensemble.plan.atlas, &self.archive.weighted(), modes, executor.layout());
            self.ridge_moves = combination_moves(sets, &self.archive, &assessment.spreads, &before, executor);
            self.ridge_moves.extend(slide(&self.search.climber, sample, &assessment.spreads, executor)?);
        }
        self.search.known.replace(fitted, assessment.log_mass, assessment.highest);
        self.search.known.is_fit_poor = assessment.is_fit_poor;
        self.begin_round(executor);
        Ok(())
    }

    fn freeze(
        &mut self,
        ensemble: &mut Ensemble,
        mut review: Review,
        stop: Stop,
        executor: &mut Executor,
    ) -> Result<()> {
        // Affinities are learned chart by chart, and would be lost with a last fit.
        if !ensemble.plan.groups.iter().any(Group::has_affinities) {
            let fitted = match review.assessment.is_easy() || stop == Stop::AsGoodAsEarlier {
                true => ensemble.plan.atlas.clone(),
                false => self.refitted(ensemble, &review, executor),
            };
            let fitted = self.with_tails(fitted, &review.assessment, executor);
            if fitted != ensemble.plan.atlas {
                review.modes = self.archive.modes(&fitted, &ensemble.scales.units, executor)?;
            }
            ensemble.plan.atlas = fitted;
        }
        self.step = Step::Freeze(Box::new(self.freezing(ensemble, &review, &stop, executor)));
        Ok(())
    }

    pub(super) fn freezing(
        &mut self,
        ensemble: &Ensemble,
        review: &Review,
        stop: &Stop,
        executor: &mut Executor,
    ) -> Freezing {
        let layout = executor.layout();
        let mut freezing = Freezing::new(
            ensemble,
            &self.archive,
            &review.modes,
            &self.rounds,
            layout,
            &mut executor.random(),
        );
        freezing.findings.concerns = stop.concerns(&review.assessment, layout);
        freezing.findings.dropped_init = self.search.dropped_init.take();
        freezing.findings.prior_draws = self.prior_draws_before + self.search.prior_draws();
        freezing.choices.stop = Some(stop.reason().to_owned());
        freezing.choices.populations = self.search.temperings();
        freezing.choices.temperatures = self.search.most_temperatures();
        freezing.choices.rounds = self.reports.clone();
        freezing.choices.returns = self.returns;
        freezing
    }

    pub(super) fn refitted(&self, ensemble: &Ensemble, review: &Review, executor: &mut Executor) -> Atlas {
        let mut random = executor.random();
        refit(&ensemble.plan, &self.archive, &review.modes, &review.assessment, executor.workers, &mut random)
    }

    fn with_tails(&self, atlas: Atlas, assessment: &Assessment, executor: &mut Executor) -> Atlas {
        let even = resample(&self.archive.states, TAIL_POINTS, &mut executor.random());
        atlas.with_tails(even.into_iter().map(|it| it.position).collect(), &assessment.spreads)
    }
}

//! Judges the draws so far, and decides what follows.

use std::rc::Rc;

use super::{Run, Setback};
use crate::error::Result;
use crate::evaluate::Ledger;
use crate::fit::{Columns, Ending, OUTSIDE, Verdict};
use crate::population::lags_behind;
use crate::random::Random;
use crate::sampler::schemes::{lags, stepping};
use crate::sampler::tuned::Tuned;
use crate::search::most_handed;
use crate::warmup::should_return;

pub(super) struct Judged {
    pub columns: Rc<Columns>,
    pub verdict: Verdict,
}

pub(super) enum Decision {
    End(Ending),
    DrawMore,
    /// The chains have met something that the warm-up had not.
    LearnAgain,
}

impl Run<'_> {
    /// Judges the draws, and sets the next check if they fall short.
    pub(super) fn check(&mut self) -> Result<(Judged, Decision)> {
        let Tuned { settings, workers, .. } = self.tuned;
        let (judged, of_redraw) = self.judge_and_mend()?;
        if let Some(interruption) = of_redraw.interruption {
            return Ok((judged, Decision::End(Ending::Interrupted(interruption))));
        }
        let verdict = &judged.verdict;
        let wanted_ess = self.record.wanted_ess;
        let spent = (self.counted().evaluations - self.frozen.ledger.evaluations) as f64;
        let ess = if verdict.lacks.is_empty() { verdict.least_ess.max(0.0) } else { verdict.parent_ess };
        let is_lost = verdict.is_lost || lags_behind(&lags(verdict, wanted_ess));
        // Ranks may round differently, and must not part ways.
        let (next_check, returns) = workers.lead(|| {
            let next_check = (!verdict.shortfalls.is_empty()).then(|| self.next_check(verdict));
            Ok((next_check, should_return(self.frozen, spent, ess, wanted_ess, is_lost, settings.limits())))
        })?;
        let Some(next_check) = next_check else { return Ok((judged, Decision::End(Ending::Finished))) };
        // A finished checkpoint does not count them, since it makes them again whenever it is opened.
        self.standing.chains[0].record.ledger.absorb(&of_redraw);
        self.standing.next_check = next_check;
        Ok((judged, if returns { Decision::LearnAgain } else { Decision::DrawMore }))
    }

    pub(super) fn judge(&mut self) -> Result<Judged> {
        let record = &mut self.record;
        record.chains = self.standing.chains.iter().map(|chain| chain.record.clone()).collect();
        record.steps = self.standing.steps;
        record.stride = self.standing.thin * self.store.stride;
        record.thin = record.stride;
        record.choices.redrawn = 0;
        let columns = match self.strands {
            1 => self.store.columns(),
            strands => Rc::new(self.store.columns().unwoven(strands)),
        };
        let verdict = Verdict::of(record, &columns, &self.tuned.workers)?;
        Ok(Judged { columns, verdict })
    }

    /// Where to look again: a little past where the ESS should be reached.
    fn next_check(&self, verdict: &Verdict) -> usize {
        let needed =
            1.1 * verdict.lacks.iter().copied().fold(self.record.wanted_ess / verdict.parent_ess, f64::max);
        // A small ESS is itself too rough to leap on.
        let most = if verdict.least_ess > 300.0 { 12.0 } else { 3.0 };
        // So is the least of a parent's, which one long stay in a tail can halve, and sweeps are dear.
        let most = if verdict.lacks.is_empty() { most } else { 2.0 };
        (self.standing.steps as f64 * if needed > 1.1 { needed.clamp(1.2, most) } else { 1.5 }) as usize
    }

    pub(super) fn counted(&self) -> Ledger {
        let mut all = self.frozen.ledger.clone();
        self.standing.chains.iter().for_each(|chain| all.absorb(&chain.record.ledger));
        all
    }

    /// Hands the next warm-up the draws, those outside the atlas above all, and the best point.
    pub(super) fn setback(&self, Judged { columns, verdict }: &Judged) -> Setback {
        let layout = &self.record.layout;
        let ledger = self.counted();
        let mut random = Random::new(0);
        let outside: Vec<usize> =
            (0..columns.len()).filter(|&draw| columns.modes()[draw] == OUTSIDE).collect();
        let outside = outside
            .iter()
            .step_by(outside.len().div_ceil(50).max(1))
            .map(|&draw| columns.draw(draw, layout.parameter_count()));
        let most_draws =
            if layout.groups.is_empty() { most_handed(ledger.evaluations) } else { most_handed(0) };
        let points = ledger.best.iter().map(|(_, values)| values.clone()).chain(outside).chain(
            (0..columns.len())
                .step_by(columns.len().div_ceil(most_draws))
                .map(|draw| columns.draw(draw, layout.parameter_count())),
        );
        let positions = points.map(|values| layout.position(&values, Some(&mut random))).collect();
        let warmup = stepping(&self.frozen.scheme).relearn(positions, verdict, self.setting());
        Setback { warmup, ledger }
    }

    /// Judges the draws, after drawing again any few groups that fall short. Returns the evaluations of that too.
    fn judge_and_mend(&mut self) -> Result<(Judged, Ledger)> {
        let Judged { mut columns, mut verdict } = self.judge()?;
        let Tuned { settings, workers, .. } = self.tuned;
        let spent = self.counted().evaluations + settings.for_a_draw() * columns.len() as u64;
        let left = settings.working_cap(self.posterior) as f64 - spent as f64;
        // A stream has written its draws for good.
        let redrawn = match settings.stream {
            Some(_) => None,
            None => stepping(&self.frozen.scheme).mend(&mut columns, &mut verdict, left, self.setting())?,
        };
        let Some(redrawn) = redrawn else { return Ok((Judged { columns, verdict }, Ledger::default())) };
        if redrawn.ledger.interruption.is_none() {
            self.record.choices.redrawn = redrawn.groups;
            self.record.chains[0].ledger.absorb(&redrawn.ledger);
            verdict = Verdict::of(&self.record, &columns, workers)?;
        }
        Ok((Judged { columns, verdict }, redrawn.ledger))
    }
}

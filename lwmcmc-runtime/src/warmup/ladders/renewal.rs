//! Where the ladders start, and which of them start again. A ladder that is caught in a minor mode would keep the run
//! from ever converging, and a region that no ladder has reached must get one.

use super::state::{LADDERS, Ladders, Phase, SHARE_WHEN_FINISHED};
use crate::atlas::Atlas;
use crate::ensemble::{Particle, resample, walker_at};
use crate::error::{Error, Result};
use crate::moves::Executor;
use crate::order::Order;
use crate::random::Random;
use crate::search::{Budget, Maximum};

/// The most ladders that restarts can claim in one round.
const MOST_NEWCOMERS: usize = LADDERS / 8;
const MOST_MAXIMA: usize = 1_024;
/// A ladder is dropped if its log mass is this far below another's, and a maximum gets one only within the second
/// of these. A region that shows in the draws is within 4, and the Gaussian approximation can be off by some more.
const DROPPED_BELOW: f64 = 9.0;
const TRIED_WITHIN: f64 = 6.0;
/// Maxima whose log masses differ by less than this count as equally good.
const COMPARABLE: f64 = 3.0;
/// Until enough restarts have ended as well as the best, a better mode is as easily missed.
const SHARE_WHEN_SHORT_OF_SUCCESSES: f64 = 0.5;

/// Its density is still to be evaluated.
fn start_at(maximum: Maximum) -> Particle {
    Particle::new(maximum.site.position, (maximum.site.height, 0.0))
}

impl Ladders {
    /// Keeps those of its maxima and of `more` that may matter. Too many are thinned evenly, since the heaviest alone
    /// could all be of one mode.
    pub(super) fn note_maxima(&mut self, more: Vec<Maximum>) {
        self.maxima.extend(more);
        self.maxima.sort_descending(|it| it.log_mass);
        let floor = self.maxima.first().map_or(0.0, |best| best.log_mass - TRIED_WITHIN);
        self.maxima.retain(|it| it.log_mass >= floor);
        let spacing = self.maxima.len().div_ceil(MOST_MAXIMA).max(1);
        self.maxima = self.maxima.drain(..).step_by(spacing).collect();
    }

    /// The same for the ends of restarts. After one that is far heavier than all before, ladders would be wasted on
    /// what may be only a stage on the way, so the search goes on for as long again.
    pub(super) fn note_restarts(&mut self, ends: Vec<Maximum>, executor: &Executor) {
        for end in &ends {
            let is_discovery = self.note_log_mass(end.log_mass);
            if let (true, Phase::Climb { until }) = (is_discovery, &mut self.phase) {
                *until = until.max(executor.evaluations() + self.size);
            }
            self.successes += usize::from(end.log_mass > self.heaviest - COMPARABLE);
        }
        self.note_maxima(ends);
    }

    /// The evaluations of restarts for each one of the ladders.
    pub(super) fn search_share(&self, budget: &Budget) -> f64 {
        let is_short = (self.successes as f64) < budget.wanted_successes();
        budget.effort * if is_short { SHARE_WHEN_SHORT_OF_SUCCESSES } else { SHARE_WHEN_FINISHED }
    }

    /// Starts the ladders at its maxima, or at the points `fallback` if no climb has ended on one. A lighter maximum
    /// gets more than its share, since a mode without a ladder is lost.
    pub(super) fn start_at_maxima(&mut self, fallback: &[Particle], random: &mut Random) {
        let heaviest = self.maxima.first().map_or(0.0, |best| best.log_mass);
        let weighted =
            |it: Maximum| Particle { weight: (0.5 * (it.log_mass - heaviest)).exp(), ..start_at(it) };
        let starts = Vec::from_iter(self.maxima.drain(..).map(weighted));
        let starts = resample(if starts.is_empty() { fallback } else { &starts }, LADDERS, random);
        self.walkers =
            (0..LADDERS).map(|at| vec![starts[at % starts.len()].clone(); self.heat.betas.len()]).collect();
    }

    /// Replaces each ladder whose surroundings are negligible by a copy of another. Then gives those, or else the most
    /// ordinary, to any of its maxima that may be a new region. `reached` are those that climbs from the ladders have
    /// ended on.
    pub(super) fn renew(&mut self, reached: &[Maximum], atlas: &Atlas, random: &mut Random) {
        let heaviest = self.standings.iter().map(|it| it.log_mass).fold(f64::MIN, f64::max);
        let is_kept = |&ladder: &usize| self.standings[ladder].log_mass >= heaviest - DROPPED_BELOW;
        let (mut kept, dropped): (Vec<usize>, Vec<usize>) = (0..LADDERS).partition(is_kept);
        for &ladder in &dropped {
            self.walkers[ladder] = self.walkers[kept[random.below(kept.len())]].clone();
        }
        kept.sort_ascending(|&ladder| self.standings[ladder].oddness);
        for (ladder, maximum) in dropped.into_iter().chain(kept).zip(self.take_newcomers(reached, atlas)) {
            self.walkers[ladder].fill(start_at(maximum));
        }
    }

    /// The maxima that are as heavy as those `reached`, and that `atlas` covers worse than any of those.
    fn take_newcomers(&mut self, reached: &[Maximum], atlas: &Atlas) -> Vec<Maximum> {
        let novelty =
            |maximum: &Maximum| maximum.site.height - atlas.place(&maximum.site.position).log_density;
        let heaviest = reached.iter().map(|it| it.log_mass).fold(f64::MIN, f64::max);
        let most_novel = reached.iter().map(novelty).fold(f64::MIN, f64::max);
        self.note_log_mass(heaviest);
        let mut newcomers = std::mem::take(&mut self.maxima);
        let floor = newcomers.first().map_or(heaviest, |best| best.log_mass.max(heaviest)) - TRIED_WITHIN;
        newcomers.retain(|it| {
            it.log_mass > floor && (novelty(it) > most_novel || it.log_mass > heaviest + COMPARABLE)
        });
        newcomers.sort_descending(novelty);
        newcomers.truncate(MOST_NEWCOMERS);
        newcomers
    }

    /// Returns whether it is far more than any before.
    fn note_log_mass(&mut self, log_mass: f64) -> bool {
        let is_discovery = log_mass > self.heaviest + COMPARABLE;
        if is_discovery {
            self.successes = 0;
            self.heaviest = log_mass;
        }
        is_discovery
    }

    /// Evaluates every walker again, since the solver's tolerance may have changed. One that has lost its density
    /// takes another's state.
    pub(super) fn refresh(&mut self, executor: &mut Executor) -> Result<()> {
        let all = self.walkers.concat();
        let fresh = executor.probing(all.len(), |at, probe, _| walker_at(&all[at].position, probe))?;
        let lost = || Error::model("no point that had a finite density in the warm-up has one now");
        let spare = fresh.iter().flatten().next().ok_or_else(lost)?.clone();
        let fresh = fresh.into_iter().map(|walker| walker.unwrap_or_else(|| spare.clone()));
        self.walkers.iter_mut().flatten().zip(fresh).for_each(|(walker, fresh)| *walker = fresh);
        Ok(())
    }
}

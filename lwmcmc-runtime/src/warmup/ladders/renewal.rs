//! Where the ladders start, and which of them start again. A ladder that is caught in a minor mode would keep the run
//! from ever converging, and a region that no ladder has reached must get one.

use super::state::{LADDERS, Ladders, Phase, SHARE_WHEN_FINISHED};
use crate::atlas::Atlas;
use crate::ensemble::{Particle, walker_at};
use crate::error::{Error, Result};
use crate::moves::Executor;
use crate::optimise::information;
use crate::order::Order;
use crate::search::{Margins, Maximum};

/// The states of a ladder, from the later half of a round, at which its surroundings are weighed.
const WEIGHED_STATES: usize = 8;
/// The most ladders that restarts can claim in one round.
const MOST_NEWCOMERS: usize = LADDERS / 8;
const MOST_MAXIMA: usize = 512;
/// A ladder is dropped if its log mass is this far below another's, and a maximum gets one only within the second
/// of these. A region that shows in the draws is within 4, and the Gaussian approximation can be off by some more.
const DROPPED_BELOW: f64 = 9.0;
const TRIED_WITHIN: f64 = 6.0;
/// Maxima whose log masses differ by less than this count as equally good.
const COMPARABLE: f64 = 3.0;
/// Until so many restarts have ended as well as the best, a better mode is as easily missed.
const WANTED_SUCCESSES: usize = 16;
const SHARE_WHEN_SHORT_OF_SUCCESSES: f64 = 0.5;

/// For each ladder, ln of the mass around its states by the Gaussian approximation, up to a constant. Their heights
/// alone would count against a region that is low and wide.
pub(super) fn log_masses(states: &[Particle], units: &[f64], executor: &mut Executor) -> Result<Vec<f64>> {
    let coordinates = executor.layout().coordinates_where(|block| !block.is_discrete());
    let log_unit: f64 = coordinates.iter().map(|&at| units[at].ln()).sum();
    executor.probing(LADDERS, |ladder, probe, _| {
        let count = states.len() / LADDERS;
        let later = &states[ladder * count..][count / 2..count];
        let mut log_volumes = Vec::new();
        for state in later.iter().step_by(later.len() / WEIGHED_STATES) {
            let precision =
                information(&state.position, &coordinates, units, probe)?.and_then(|mut information| {
                    information.set_diagonal(&information.diagonal().add_scalar(1.0));
                    information.cholesky()
                });
            log_volumes.extend(precision.map(|precision| log_unit - 0.5 * precision.ln_determinant()));
        }
        let height = later.iter().map(Particle::log_posterior).sum::<f64>() / later.len() as f64;
        Ok((height + log_volumes.iter().sum::<f64>() / log_volumes.len() as f64).max(f64::MIN))
    })
}

impl Ladders {
    /// Keeps the heaviest of its maxima and of `more`.
    pub(super) fn note_maxima(&mut self, more: Vec<Maximum>) {
        self.maxima.extend(more);
        self.maxima.sort_descending(|it| it.log_mass);
        self.maxima.truncate(MOST_MAXIMA);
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
    pub(super) fn search_share(&self) -> f64 {
        if self.successes < WANTED_SUCCESSES { SHARE_WHEN_SHORT_OF_SUCCESSES } else { SHARE_WHEN_FINISHED }
    }

    /// Starts the ladders at the maxima that may matter, or at the points `fallback` if no climb has ended on one.
    pub(super) fn start_at_maxima(&mut self, fallback: &[Particle], executor: &Executor) {
        let margins = Margins::of(executor.layout().dimension());
        let floor = self.maxima.first().map_or(0.0, |best| best.log_mass - margins.negligible);
        let worthy = self.maxima.drain(..).filter(|it| it.log_mass >= floor);
        let mut starts =
            Vec::from_iter(worthy.map(|it| Particle::new(it.site.position, (it.site.height, 0.0))));
        if starts.is_empty() {
            starts = fallback.to_vec();
        }
        self.walkers =
            starts.iter().cycle().take(LADDERS).map(|start| vec![start.clone(); self.betas.len()]).collect();
    }

    /// Replaces each ladder whose surroundings are negligible by a copy of another. Then gives the lightest to any of
    /// its maxima that may be a new region. `reached` are those that climbs from the ladders have ended on.
    pub(super) fn renew(&mut self, reached: &[Maximum], atlas: &Atlas, executor: &mut Executor) {
        let log_masses = self.log_masses.clone();
        let mut order = Vec::from_iter(0..LADDERS);
        order.sort_descending(|&ladder| log_masses[ladder]);
        let kept =
            order.partition_point(|&ladder| log_masses[ladder] >= log_masses[order[0]] - DROPPED_BELOW);
        let mut random = executor.random();
        for &ladder in &order[kept..] {
            self.walkers[ladder] = self.walkers[order[random.below(kept)]].clone();
        }
        let newcomers = self.take_newcomers(reached, atlas);
        for (&ladder, Maximum { site, .. }) in order.iter().rev().zip(newcomers) {
            self.walkers[ladder].fill(Particle::new(site.position, (site.height, 0.0)));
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

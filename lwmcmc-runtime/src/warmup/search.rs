//! Shares the search for modes among the sources.

use serde::{Deserialize, Serialize};

use super::approximation::{Approximation, Find};
use super::arrivals::{Arrival, Arrivals, Doubt};
use super::fitting::deepest_holes;
use super::particle::{Particle, Scales};
use super::schedule::{
    BATCH_STRETCHES, CLIMBS_IN_A_BATCH, DRAWS_IN_A_BATCH, PARTIAL_RESTARTS, SEARCH_GROWTH, SEARCH_SHARES,
    SOURCE_SHARES, Schedule, WEIGHTY, WORTH_WORK,
};
use super::sources::{End, Handover, Origin, Prior, Tempering, climb_batch, find_peaks};
use crate::atlas::Atlas;
use crate::error::Result;
use crate::moves::Executor;
use crate::optimise::{Aim, Climber, Site};
use crate::random::Random;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Source {
    Climbs,
    Prior,
    Tempering,
    /// The user's `init`, or an earlier fit whose own search had finished.
    Given,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Search {
    pub start: Site,
    pub climber: Climber,
    /// Points that wait to be climbed from, each with the source that it came from.
    pub seeds: Vec<((Site, Aim), Source)>,
    /// The draws of the prior that each stand for a noticeable share of the posterior, by their importance weights.
    weighty_draws: Vec<Particle>,
    /// The highest that a climb has begun or ended.
    highest: f64,
    pub tempering: Option<Tempering>,
    /// For each source, in order. A climb from a seed is not charged.
    spent: [f64; 3],
    /// Multiplies a source's share. It doubles with a find that no other had made, and fades.
    credit: [f64; 4],
    /// The climbs from draws, and those that must be made before the search counts as finished.
    pub climbs: usize,
    wanted_climbs: usize,
    /// The climbs at the last find that was new.
    pub last_novelty: usize,
    /// Those that mattered in the last round.
    pub modes: usize,
    pub temperings: usize,
    pub most_temperatures: usize,
    wanted_temperings: usize,
    pub arrivals: Arrivals,
    searches: usize,
    pub evaluations: f64,
    /// Whether an earlier search of the same posterior had finished, so that only its share is due.
    pub is_sequel: bool,
}

impl Search {
    pub fn new(start: Site, is_given: bool, executor: &mut Executor) -> Result<Self> {
        Ok(Self {
            climber: Climber::new(&start, executor)?,
            seeds: vec![((start.clone(), Aim::Mode), if is_given { Source::Given } else { Source::Climbs })],
            highest: start.height,
            start,
            credit: [1.0; 4],
            wanted_temperings: 1,
            ..Self::default()
        })
    }

    /// The source that is furthest behind, or `None` once the search has done what was asked.
    pub fn due(&self, known: &Approximation, schedule: &Schedule) -> Option<Source> {
        let [climbs, prior, tempering] = self.spent;
        let owed = |source: Source| {
            SOURCE_SHARES[source as usize - 1] * climbs * self.credit[source as usize] / self.credit[0]
        };
        let (least_draws, most_draws) = schedule.prior_draws();
        match () {
            () if self.tempering.is_some() => Some(Source::Tempering),
            () if !self.seeds.is_empty() || self.climbs == 0 => Some(Source::Climbs),
            () if self.is_sequel && self.climbs >= self.wanted_climbs => None,
            () if prior < least_draws || prior + 0.5 * least_draws < owed(Source::Prior).min(most_draws) => {
                Some(Source::Prior)
            }
            () if self.climbs < self.wanted_climbs || self.lacks_hits(known, known.has_fit(), schedule) => {
                Some(Source::Climbs)
            }
            // Each tempering is at least as large as all before it, so few are wasted on being too small.
            () if self.temperings < self.wanted_temperings || 2.0 * tempering < owed(Source::Tempering) => {
                Some(Source::Tempering)
            }
            () => None,
        }
    }

    /// `is_patient` allows the misses of a search that has a fit to tell hits by.
    fn lacks_hits(&self, known: &Approximation, is_patient: bool, schedule: &Schedule) -> bool {
        let hits = self.arrivals.hits(known, schedule);
        (hits as f64) < schedule.hits() * (self.modes.max(2) - 1) as f64
            && (self.climbs.saturating_sub(hits) as f64) < schedule.most_misses(hits, is_patient)
    }

    /// Sets what is due after a round, when the warm-up has `spent` evaluations. The search goes on while it
    /// finds, and in any case keeps a share of a long run. With a `doubt`, it asks for more of whichever
    /// source alone has reached what is in doubt. Returns whether work from before is still due.
    pub fn plan(
        &mut self,
        doubt: Option<&Doubt>,
        spent: f64,
        known: &Approximation,
        schedule: &Schedule,
    ) -> bool {
        let is_hard = !self.is_sequel && (self.arrivals.hits(known, schedule) as f64) < schedule.hits();
        let share = SEARCH_SHARES[if 2 * self.last_novelty > self.climbs { 2 } else { usize::from(is_hard) }];
        let mut factor = (share * spent / self.evaluations).min(SEARCH_GROWTH);
        // Climbs that were asked for by a doubt end with it.
        self.wanted_climbs = self.wanted_climbs.min((factor * self.climbs as f64).ceil() as usize);
        // The first round's fit is still to come, and is no reason to make do with fewer hits.
        let is_searching = self.due(known, schedule).is_some()
            || (!self.is_sequel && self.lacks_hits(known, true, schedule));
        match doubt {
            Some(doubt) if doubt.is_from_tempering => self.wanted_temperings = self.temperings + 1,
            Some(_) => factor = SEARCH_GROWTH,
            None => {}
        }
        self.wanted_climbs = (factor * self.climbs as f64).ceil() as usize;
        is_searching
    }

    /// If the best point so far is far above every top, it is on the way to a better one.
    pub fn offer_best(&mut self, executor: &Executor, schedule: &Schedule) {
        if let Some((best, values)) = &executor.failures.best
            && best.total() > self.highest + schedule.covered()
            && !executor.layout().is_rounded(values)
        {
            self.highest = best.total();
            let site = Site { position: executor.layout().position(values, None), height: self.highest };
            self.seeds.push(((site, Aim::Mode), Source::Climbs));
        }
    }

    /// A climb from a hole leads to whatever the hole is the edge of, or at least gives it a chart.
    pub fn offer_hole(&mut self, site: Site) {
        self.seeds.push(((site, Aim::Ridge), Source::Climbs));
    }

    fn drop_light_draws(&mut self, log_mass: f64) {
        let least = log_mass + (WEIGHTY * self.spent[Source::Prior as usize]).ln();
        self.weighty_draws.retain(|draw| draw.log_likelihood > least);
    }

    /// Makes seeds, once each, of weighty draws that `atlas` leaves out. A whole arm of a ridge can be
    /// missed by the climbs, since it has no peak of its own.
    pub fn offer_draws(&mut self, atlas: &Atlas, log_mass: f64, random: &mut Random) {
        self.drop_light_draws(log_mass);
        for site in deepest_holes(&self.weighty_draws, atlas, log_mass, random) {
            self.weighty_draws.retain(|draw| draw.position != site.position);
            self.seeds.push(((site, Aim::Ridge), Source::Prior));
        }
    }

    /// Whether one of `starts` is on the flank of a peak that matters and that no search has reached. Such a
    /// peak is left as a seed.
    pub fn finds_peak(
        &mut self,
        starts: &[Site],
        known: &Approximation,
        schedule: &Schedule,
        executor: &mut Executor,
    ) -> Result<bool> {
        let seeds = Vec::from_iter(starts.iter().map(|start| (start.clone(), Aim::Mode)));
        let prior = Prior::around(&self.start, known.atlas(), executor.layout());
        let means = (&self.climber, &prior, &self.start);
        let ends = climb_batch((&seeds, 0..0, 0.0), means, known, schedule, executor)?;
        // Any other climb may have ended on its flank, where that touches a known peak.
        let is_new = |find: &Find| {
            find.log_mass() > known.log_mass() + WORTH_WORK.ln()
                && !known.knows(find, schedule)
                && !self.arrivals.tops.iter().any(|top| top.holds(&find.sites[0], schedule))
        };
        let peaks = Vec::from_iter(ends.into_iter().map(|end| end.find).filter(is_new));
        self.seeds.extend(peaks.iter().map(|peak| ((peak.sites[0].clone(), Aim::Mode), Source::Climbs)));
        Ok(!peaks.is_empty())
    }

    /// One batch of `source`.
    pub fn advance(
        &mut self,
        source: Source,
        known: &mut Approximation,
        schedule: &Schedule,
        executor: &mut Executor,
    ) -> Result<()> {
        let (before, prior) =
            (executor.evaluations(), Prior::around(&self.start, known.atlas(), executor.layout()));
        match source {
            Source::Climbs | Source::Given => self.climb(&prior, known, schedule, executor)?,
            Source::Prior => {
                let count = (schedule.prior_draws().0 as usize).clamp(1, DRAWS_IN_A_BATCH);
                let batch = self.spent[source as usize] as usize / count;
                let stretch = BATCH_STRETCHES[batch % BATCH_STRETCHES.len()];
                let draws = prior.stretched(stretch).draws(count, executor)?;
                self.sow(&draws, source, executor)?;
                let odd = known.least_explained(&draws, schedule).map(|it| ((it.site(), Aim::Mode), source));
                self.seeds.extend(odd.filter(|seed| !self.seeds.contains(seed)));
                self.spent[source as usize] += count as f64;
                self.weighty_draws.extend(draws);
                self.drop_light_draws(known.log_mass());
            }
            Source::Tempering => {
                self.temper(prior, known, schedule, executor)?;
                self.spent[source as usize] += executor.evaluations() - before + 1.0;
            }
        }
        self.evaluations += executor.evaluations() - before;
        Ok(())
    }

    fn climb(
        &mut self,
        prior: &Prior,
        known: &mut Approximation,
        schedule: &Schedule,
        executor: &mut Executor,
    ) -> Result<()> {
        let (seeds, sources): (Vec<(Site, Aim)>, Vec<Source>) =
            std::mem::take(&mut self.seeds).into_iter().unzip();
        // Batches grow with the search, so that a long one keeps many workers busy.
        let count = CLIMBS_IN_A_BATCH.max(self.climbs / 4).min(schedule.hits() as usize);
        let drawn = self.climbs..self.climbs + if seeds.is_empty() || self.climbs == 0 { count } else { 0 };
        let has_hits = !drawn.is_empty() && known.has_fit() && !self.lacks_hits(known, true, schedule);
        let partial = if has_hits { PARTIAL_RESTARTS } else { 0.0 };
        self.climbs = drawn.end;
        let means = (&self.climber, prior, &self.start);
        let mut ends = climb_batch((&seeds, drawn, partial), means, known, schedule, executor)?;
        for ((end, (site, _)), &source) in ends.iter_mut().zip(&seeds).zip(&sources) {
            // A climb from where chains already are does not show how easily that mode is found.
            let is_from_chains =
                source == Source::Tempering || (source == Source::Climbs && self.searches > 0);
            end.origin = is_from_chains.then(|| Origin { position: site.position.clone(), redrawn: 0.0 });
        }
        self.spent[0] += ends[seeds.len()..].iter().map(|end| end.evaluations as f64).sum::<f64>();
        let mut ends: Vec<(End, Source)> =
            ends.into_iter().zip(sources.into_iter().chain(std::iter::repeat(Source::Climbs))).collect();
        // The highest first, since the chart at the top of a mode is the best for all of it.
        ends.sort_by(|a, b| b.0.find.sites[0].height.total_cmp(&a.0.find.sites[0].height));
        self.highest = ends.iter().map(|(end, _)| end.find.sites[0].height).fold(self.highest, f64::max);
        for (End { find, is_top, origin, .. }, source) in ends {
            self.take(vec![find], (source, origin), is_top, known, schedule);
        }
        Ok(())
    }

    fn temper(
        &mut self,
        prior: Prior,
        known: &mut Approximation,
        schedule: &Schedule,
        executor: &mut Executor,
    ) -> Result<()> {
        let Some(tempering) = &mut self.tempering else {
            let owed = SOURCE_SHARES[1] * self.spent[0] * self.credit[2] / self.credit[0] - self.spent[2];
            let budget = owed
                .max(schedule.least_tempering())
                .max(if self.temperings > 0 { self.spent[2] } else { 0.0 })
                .min(0.25 * (schedule.deadline - executor.evaluations()));
            self.tempering = Tempering::launch(prior, budget, schedule, executor)?;
            self.temperings += 1;
            self.spent[2] += if self.tempering.is_none() { budget } else { 0.0 };
            return Ok(());
        };
        let finds = tempering.advance(schedule, executor)?;
        self.most_temperatures = self.most_temperatures.max(tempering.temperatures);
        if let Some((finds, done)) = finds.and_then(|finds| Some((finds, self.tempering.take()?))) {
            self.sow(&done.ensemble.chains, Source::Tempering, executor)?;
            self.take(finds, (Source::Tempering, None), false, known, schedule);
            self.arrivals.tempered.push(self.searches);
        }
        Ok(())
    }

    /// Takes the peaks among `particles` as seeds.
    fn sow(&mut self, particles: &[Particle], source: Source, executor: &mut Executor) -> Result<()> {
        if !particles.is_empty() {
            let units = Scales::of(particles, executor.layout(), |_| 1.0).units;
            let peaks = executor.probing(1, |_, probe, _| find_peaks(particles, &units, probe))?.concat();
            self.seeds.extend(peaks.into_iter().map(|site| ((site, Aim::Mode), source)));
        }
        Ok(())
    }

    /// An earlier run's regions are finds, and its peaks seeds, since the data may have moved them.
    /// Returns its points.
    pub fn inherit(
        &mut self,
        (handover, is_vouched_for): (&Handover, bool),
        known: &mut Approximation,
        schedule: &Schedule,
        executor: &mut Executor,
    ) -> Result<Vec<Particle>> {
        let (particles, mut finds) = handover.evaluate(executor)?;
        if known.has_fit() {
            let covered = particles.iter().filter(|it| known.covers(&it.site(), schedule));
            known.highest = covered.map(Particle::log_posterior).reduce(f64::max).or(known.highest);
            // By π/q, the chart that is nearest to a chain in a hole would claim all the mass.
            for Find { sites, chart } in finds.iter_mut().flatten() {
                let by_count = known.log_mass() + (sites.len() as f64 / particles.len() as f64).ln();
                chart.iter_mut().for_each(|(_, log_mass)| *log_mass = by_count);
            }
        }
        let source = if is_vouched_for { Source::Given } else { Source::Climbs };
        self.sow(&particles, source, executor)?;
        finds.into_iter().for_each(|finds| self.take(finds, (source, None), false, known, schedule));
        Ok(particles)
    }

    /// Takes the finds of one search.
    fn take(
        &mut self,
        mut finds: Vec<Find>,
        (source, origin): (Source, Option<Origin>),
        is_top: bool,
        known: &mut Approximation,
        schedule: &Schedule,
    ) {
        self.searches += 1;
        self.arrivals.given.extend((source == Source::Given).then_some(self.searches));
        finds.retain(|find| {
            !known.is_negligible(find, schedule) || (find.chart.is_none() && known.knows(find, schedule))
        });
        for find in &finds {
            let highest = find.sites.iter().max_by(|a, b| a.height.total_cmp(&b.height));
            let claimed = find.chart.as_ref().filter(|_| source != Source::Tempering).map(|it| it.1);
            let arrival = |site| Arrival { search: self.searches, site, claimed, origin: origin.clone() };
            self.arrivals.all.extend(highest.cloned().map(arrival));
        }
        finds.retain(|find| !known.knows(find, schedule));
        if finds.iter().any(|find| known.is_news(find, schedule)) {
            (self.last_novelty, self.is_sequel) = (self.climbs, self.is_sequel && source == Source::Given);
            self.credit.iter_mut().for_each(|credit| *credit = credit.sqrt());
            self.credit[source as usize] *= if known.has_fit() { 2.0 } else { 1.0 };
        }
        self.arrivals.tops.extend(finds.iter().filter(|_| is_top).cloned());
        known.admit(finds, schedule);
    }
}

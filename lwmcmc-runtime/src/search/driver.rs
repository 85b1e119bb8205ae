//! Decides which source explores next, climbs from the starts, and enters where they end.

use serde::{Deserialize, Serialize};

use super::arrivals::{Arrival, Arrivals, Attempt, Unseen};
use super::budget::{Account, Budget};
use super::candidate::Candidate;
use super::earlier::{Handover, Inheritance, most_handed};
use super::known::Known;
use super::margins::Margins;
use super::peaks::peaks;
use super::sources::{Context, Moment, Origin, RESTARTS, Round, Sources, Start};
use crate::ablation::is_on;
use crate::atlas::Chart;
use crate::ensemble::{Particle, WORTH_WORK};
use crate::error::Result;
use crate::frozen::MINOR;
use crate::moves::Executor;
use crate::optimise::{Aim, Climber, Site, find_start};

/// The share of all evaluations that a search keeps when it is finished.
const SHARE_WHEN_FINISHED: f64 = 0.12;
/// Where the known modes are seldom reached, another is as easily missed.
const SHARE_WHEN_SHORT_OF_SUCCESSES: f64 = 0.33;
/// While the last discovery lies in the later half of the restarts.
const SHARE_WHILE_DISCOVERING: f64 = 0.45;
/// The most by which the restarts grow in one round, so that a fit comes between to say what is new.
const MOST_GROWTH: f64 = 1.6;
/// Where few climbs succeed, this many failures for each wanted success say that the others will not either.
const MOST_FAILURES: f64 = 10.0;
/// A source that alone has reached a mode is asked again only while it has had at most this many times the
/// evaluations of the restarts. Until then, more restarts are the cheaper way to confirm the mode.
const CHEAP: f64 = 3.0;
/// The evaluations that an exploration counts for, however few it made.
const LEAST_CHARGE: f64 = 16.0;
const POINTS_OF_A_GOOD_SAMPLE: usize = 200;

/// A start that waits for its climb.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Waiting {
    start: Start,
    source: usize,
}

/// Where a climb ended.
#[derive(Serialize, Deserialize)]
struct End {
    candidate: Candidate,
    evaluations: u64,
}

#[derive(Clone, Copy)]
enum Task {
    Climb,
    Explore { source: usize, size: f64 },
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Search {
    pub known: Known,
    pub climber: Climber,
    /// Why the model's `init` could not be used, if it could not.
    pub dropped_init: Option<String>,
    /// Whether an earlier search of the same posterior had finished, so that only a share of the run is due.
    pub is_continuation: bool,
    pub evaluations: f64,
    pub(super) sources: Sources,
    /// For each source.
    accounts: Vec<Account>,
    waiting: Vec<Waiting>,
    pub(super) arrivals: Arrivals,
    attempts: usize,
    first_site: Site,
    has_flat_prior: bool,
    has_earlier_fit: bool,
    /// The highest that any climb has begun or ended.
    highest: f64,
    wanted_restarts: usize,
    restarts_at_last_discovery: usize,
    /// Those that mattered in the last round.
    modes: usize,
}

impl Search {
    /// Finds a first point that has a density.
    pub fn begin(&mut self, executor: &mut Executor) -> Result<()> {
        let (site, dropped_init) = find_start(executor)?;
        let is_given = dropped_init.is_none() && executor.posterior.inits().iter().any(Option::is_some);
        let origin = if is_given { Origin::Given } else { Origin::Prior };
        self.climber = Climber::new(&site, executor)?;
        self.dropped_init = dropped_init;
        self.accounts = vec![Account::default(); Sources::NAMES.len()];
        self.has_flat_prior = executor.layout().blocks.iter().any(|block| block.is_flat);
        self.highest = site.height;
        self.first_site = site.clone();
        self.offer(RESTARTS, [Start { site, aim: Aim::Mode, origin }]);
        Ok(())
    }

    /// Takes an earlier run's regions, and climbs from its peaks, since the data may have moved them.
    /// `has_converged` says that its modes count as given. Returns its points.
    pub fn inherit(
        &mut self,
        handover: &Handover,
        has_converged: bool,
        executor: &mut Executor,
    ) -> Result<Vec<Particle>> {
        // A fit that converged is a good sample, and a few of its draws show what has changed.
        let most_points = match has_converged && !self.known.has_fit() {
            true => POINTS_OF_A_GOOD_SAMPLE,
            false => most_handed(executor.failures.evaluations) * 6 / 5,
        };
        let Inheritance { particles, mut regions } = handover.evaluate(most_points, executor)?;
        self.has_earlier_fit = has_converged && !particles.is_empty();
        let known = &mut self.known;
        if known.has_fit() {
            let covered = particles.iter().filter(|it| known.covers(&it.site()));
            known.highest = covered.map(Particle::log_posterior).reduce(f64::max).or(known.highest);
            // By π/q, the chart that is nearest to a chain in a hole would claim all the mass.
            for region in regions.iter_mut().flatten() {
                region.log_mass =
                    known.log_mass() + (region.sites.len() as f64 / particles.len() as f64).ln();
            }
        }
        let start = |site: Site| match has_converged {
            true => Start { site, aim: Aim::Mode, origin: Origin::Given },
            false => Start::from_known(site, Aim::Mode),
        };
        self.offer(RESTARTS, peaks(&particles, executor)?.into_iter().map(start));
        for regions in regions {
            let origin = if has_converged { Origin::Given } else { Origin::Prior };
            let attempt = self.next_attempt(RESTARTS, origin, true);
            self.enter(regions, attempt);
        }
        Ok(particles)
    }

    pub fn restarts(&self) -> usize {
        self.sources.restarts.count
    }

    pub fn prior_draws(&self) -> usize {
        self.sources.prior_draws.count
    }

    pub fn temperings(&self) -> usize {
        self.sources.tempering.count
    }

    pub fn most_temperatures(&self) -> usize {
        self.sources.tempering.most_temperatures
    }

    /// Of a tempering that is under way.
    pub fn tempered_chains(&self) -> &[Particle] {
        self.sources.tempering.chains()
    }

    /// Does one step, and returns false if nothing was due.
    pub fn advance(&mut self, budget: &Budget, executor: &mut Executor) -> Result<bool> {
        let before = executor.evaluations();
        match self.next_task(budget) {
            None => return Ok(false),
            Some(Task::Climb) => self.climb_waiting(executor)?,
            Some(Task::Explore { source, size }) => self.explore(source, size, budget, executor)?,
        }
        self.evaluations += executor.evaluations() - before;
        Ok(true)
    }

    fn next_task(&self, budget: &Budget) -> Option<Task> {
        let restart = Task::Explore { source: RESTARTS, size: 0.0 };
        if let Some(source) = self.accounts.iter().position(|account| account.is_exploring) {
            return Some(Task::Explore { source, size: 0.0 });
        }
        if self.restarts() == 0 {
            return Some(restart);
        }
        if !self.waiting.is_empty() {
            return Some(Task::Climb);
        }
        let lacks_restarts = self.restarts() < self.wanted_restarts;
        if self.is_continuation && !lacks_restarts {
            return None;
        }
        let context = self.context(budget);
        let reference = self.accounts[RESTARTS].evaluations;
        let mut sources =
            self.sources.all().into_iter().enumerate().filter(|(at, _)| is_on(Sources::NAMES[*at]));
        sources.find_map(|(source, own)| {
            if source == RESTARTS {
                return (lacks_restarts || self.lacks_successes(self.known.has_fit(), budget))
                    .then_some(restart);
            }
            let size = self.accounts[source].due(own.quota(&context)?, reference)?;
            Some(Task::Explore { source, size })
        })
    }

    /// Among more modes each basin is smaller, so every mode after the second asks for as many successes again.
    /// Without a fit it is hard to tell which climbs succeeded, so the chains then take their turn sooner.
    fn lacks_successes(&self, has_fit: bool, budget: &Budget) -> bool {
        let wanted = budget.wanted_successes();
        let successes = self.arrivals.successes(&self.known) as f64;
        let most_failures =
            if has_fit { MOST_FAILURES * wanted } else { (0.5 * wanted).max(2.0 * successes) };
        successes < wanted * (self.modes.max(2) - 1) as f64
            && self.restarts() as f64 - successes < most_failures
    }

    fn context<'a>(&'a self, budget: &'a Budget) -> Context<'a> {
        Context {
            known: &self.known,
            climber: &self.climber,
            first_site: &self.first_site,
            budget,
            has_flat_prior: self.has_flat_prior,
            has_earlier_fit: self.has_earlier_fit,
            highest: self.highest,
            is_established: false,
        }
    }

    fn explore(&mut self, source: usize, size: f64, budget: &Budget, executor: &mut Executor) -> Result<()> {
        let before = executor.evaluations();
        let is_established = self.known.has_fit() && !self.lacks_successes(true, budget);
        let mut sources = std::mem::take(&mut self.sources);
        let context = Context { is_established, ..self.context(budget) };
        let exploration = sources.all_mut()[source].explore(size, &context, executor);
        self.sources = sources;
        let exploration = exploration?;
        let account = &mut self.accounts[source];
        account.is_exploring = exploration.goes_on;
        account.evaluations += executor.evaluations() - before;
        if !exploration.goes_on {
            account.explorations += 1;
            account.is_asked_again = false;
        }
        // One whose draws the prior refuses outright must not stay due for ever.
        account.evaluations = account.evaluations.max(account.explorations as f64 * LEAST_CHARGE);
        self.offer(source, exploration.starts);
        if !exploration.regions.is_empty() {
            let attempt = self.next_attempt(source, Origin::Prior, true);
            self.enter(exploration.regions, attempt);
        }
        Ok(())
    }

    fn offer(&mut self, source: usize, starts: impl IntoIterator<Item = Start>) {
        for start in starts {
            self.highest = self.highest.max(start.site.height);
            self.waiting.push(Waiting { start, source });
        }
    }

    fn climb(&self, starts: &[Waiting], executor: &mut Executor) -> Result<Vec<End>> {
        let layout = executor.layout();
        let floor = self.known.floor(Margins::of(layout.dimension()));
        executor.probing(starts.len(), |at, probe, _| {
            let Start { site, aim, .. } = &starts[at].start;
            let end =
                self.climber.climb(site, *aim, floor, &|site| self.known.covers(site), layout, probe)?;
            Ok(End {
                candidate: Candidate::at_maximum(end.site, end.chart),
                evaluations: probe.failures.evaluations,
            })
        })
    }

    fn climb_waiting(&mut self, executor: &mut Executor) -> Result<()> {
        let waiting = std::mem::take(&mut self.waiting);
        let mut ends = Vec::from_iter(self.climb(&waiting, executor)?.into_iter().zip(waiting));
        // The highest first, since the chart at the maximum of a mode is the best for all of it.
        ends.sort_by(|a, b| b.0.candidate.highest().height.total_cmp(&a.0.candidate.highest().height));
        for (End { candidate, evaluations }, Waiting { start, source }) in ends {
            self.accounts[source].evaluations += evaluations as f64;
            self.highest = self.highest.max(candidate.highest().height);
            let is_partial = matches!(start.origin, Origin::Known { redrawn, .. } if redrawn > 0.0);
            let stays_on_ridge = start.aim == Aim::Ridge && self.climber.is_scored;
            if !is_partial && !stays_on_ridge && self.is_new(&candidate) {
                self.arrivals.maxima.push(candidate.clone());
            }
            let attempt = self.next_attempt(source, start.origin, false);
            self.enter(vec![candidate], attempt);
        }
        Ok(())
    }

    fn is_new(&self, candidate: &Candidate) -> bool {
        !self.known.is_negligible(candidate) && !self.known.covers_most_of(candidate)
    }

    fn next_attempt(&mut self, source: usize, origin: Origin, is_sampled: bool) -> Attempt {
        self.attempts += 1;
        Attempt { number: self.attempts, source, is_sampled, origin }
    }

    /// Notes where one attempt ended, and admits what is new.
    fn enter(&mut self, mut candidates: Vec<Candidate>, attempt: Attempt) {
        for candidate in &candidates {
            let is_known = candidate.chart.is_none() && self.known.covers_most_of(candidate);
            if is_known || !self.known.is_negligible(candidate) {
                let claimed = (!is_known && !attempt.is_sampled).then_some(candidate.log_mass);
                self.arrivals.all.push(Arrival {
                    attempt: attempt.clone(),
                    site: candidate.highest().clone(),
                    claimed,
                });
            }
        }
        candidates.retain(|candidate| self.is_new(candidate));
        if candidates.iter().any(|candidate| self.known.is_discovery(candidate)) {
            self.restarts_at_last_discovery = self.restarts();
            self.is_continuation &= attempt.origin == Origin::Given;
        }
        self.known.admit(candidates);
    }

    /// If no climb gave a chart, the chains must find the scales themselves.
    pub fn ensure_a_chart(&mut self) {
        if self.known.atlas().is_none() {
            let position = &self.first_site.position;
            let spreads: Vec<f64> = position.iter().map(|x| 0.1 * (1.0 + x.abs())).collect();
            let chart = Chart::diagonal(position, &spreads);
            self.known.admit([Candidate::at_maximum(self.first_site.clone(), Some(chart))]);
        }
    }

    fn reactions(
        &mut self,
        moment: Moment,
        round: &Round,
        budget: &Budget,
        executor: &mut Executor,
    ) -> Result<Vec<Waiting>> {
        let mut sources = std::mem::take(&mut self.sources);
        let mut starts = Vec::new();
        let mut switched_on =
            sources.all_mut().into_iter().enumerate().filter(|(at, _)| is_on(Sources::NAMES[*at]));
        let outcome = switched_on.try_for_each(|(source, own)| {
            let offered = own.react(moment, round, &self.context(budget), executor)?;
            starts.extend(offered.into_iter().map(|start| Waiting { start, source }));
            Ok(())
        });
        self.sources = sources;
        outcome.map(|()| starts)
    }

    fn take_reactions(
        &mut self,
        moment: Moment,
        round: &Round,
        budget: &Budget,
        executor: &mut Executor,
    ) -> Result<()> {
        for Waiting { start, source } in self.reactions(moment, round, budget, executor)? {
            self.offer(source, [start]);
        }
        Ok(())
    }

    /// Shows the sources a round that has ended, and estimates what no attempt has reached.
    pub fn review(&mut self, round: &Round, budget: &Budget, executor: &mut Executor) -> Result<Unseen> {
        self.take_reactions(Moment::RoundEnded, round, budget, executor)?;
        self.modes = round.modes.shares.iter().filter(|&&share| share >= MINOR).count();
        Ok(self.arrivals.unseen(round.atlas, round.modes, &self.known))
    }

    /// Sets what is due before the next round, when the warm-up has `spent` evaluations. The search keeps a share
    /// of a long run, and does more if too much is `unseen`. Returns whether work from before is still due.
    pub fn plan(&mut self, unseen: Option<&Unseen>, spent: f64, budget: &Budget) -> bool {
        let is_short = !self.is_continuation
            && (self.arrivals.successes(&self.known) as f64) < budget.wanted_successes();
        let share = match 2 * self.restarts_at_last_discovery > self.restarts() {
            true => SHARE_WHILE_DISCOVERING,
            false if is_short => SHARE_WHEN_SHORT_OF_SUCCESSES,
            false => SHARE_WHEN_FINISHED,
        };
        // The draws for small basins are a fixed price, and no part of either share.
        let fixed = budget.for_small_basins.min(self.prior_draws() as f64);
        let mut growth = (share * (spent - fixed) / (self.evaluations - fixed).max(1.0)).min(MOST_GROWTH);
        let restarts = self.restarts() as f64;
        // Restarts that were asked for because of unseen mass end with it.
        self.wanted_restarts = self.wanted_restarts.min((growth * restarts).ceil() as usize);
        // The first round's fit is still to come, and is no reason to make do with fewer successes.
        let is_unfinished =
            self.next_task(budget).is_some() || (!self.is_continuation && self.lacks_successes(true, budget));
        if let Some(unseen) = unseen {
            let can_explore =
                |&source: &usize| self.sources.all()[source].quota(&self.context(budget)).is_some();
            let is_cheap = |&source: &usize| {
                self.accounts[source].evaluations <= CHEAP * self.accounts[RESTARTS].evaluations
            };
            match unseen.sole_source.filter(can_explore).filter(is_cheap) {
                Some(source) => self.accounts[source].is_asked_again = true,
                None => growth = MOST_GROWTH,
            }
        }
        self.wanted_restarts = (growth * restarts).ceil() as usize;
        is_unfinished
    }

    /// Climbs from the sources' last starts, and returns whether one ended on a new maximum that matters.
    pub fn finds_new_maximum(
        &mut self,
        round: &Round,
        budget: &Budget,
        executor: &mut Executor,
    ) -> Result<bool> {
        let starts = self.reactions(Moment::AboutToStop, round, budget, executor)?;
        let ends = self.climb(&starts, executor)?;
        let mut has_found = false;
        for (End { candidate, .. }, Waiting { source, .. }) in ends.into_iter().zip(starts) {
            // Any other climb may have ended on its flank, where that touches a known maximum. But a narrow
            // maximum can stand high above a wide one, within its bulk.
            let site = candidate.highest();
            let least_height = site.height - candidate.margins().covered;
            let was_reached = self
                .arrivals
                .maxima
                .iter()
                .any(|maximum| maximum.holds(site) && maximum.highest().height > least_height);
            let matters = candidate.log_mass > self.known.log_mass() + WORTH_WORK.ln();
            if matters && !was_reached && !self.known.covers_most_of(&candidate) {
                self.offer(source, [Start::from_known(site.clone(), Aim::Mode)]);
                has_found = true;
            }
        }
        Ok(has_found)
    }

    /// Tells the sources that another round will follow.
    pub fn go_on(&mut self, round: &Round, budget: &Budget, executor: &mut Executor) -> Result<()> {
        self.take_reactions(Moment::GoingOn, round, budget, executor)
    }
}

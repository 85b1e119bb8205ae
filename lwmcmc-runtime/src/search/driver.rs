//! Begins the search, and does its steps.

use super::budget::{Account, Budget};
use super::candidate::Candidate;
use super::earlier::Inheritance;
use super::peaks::peaks;
use super::sources::{Origin, RESTARTS, Sources, Start};
use super::state::Search;
use super::turns::Task;
use crate::atlas::Chart;
use crate::ensemble::Particle;
use crate::error::Result;
use crate::moves::Executor;
use crate::optimise::{Aim, Climber, Site, find_start};

/// The evaluations that an exploration counts for, however few it made.
const LEAST_CHARGE: f64 = 16.0;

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
        self.first_site = site.clone();
        self.offer(RESTARTS, [Start { site, aim: Aim::Mode, origin }]);
        Ok(())
    }

    /// Takes an earlier run's regions, and climbs from its peaks, since the data may have moved them.
    /// `has_converged` says that its modes count as given. Returns its points.
    pub fn inherit(
        &mut self,
        Inheritance { particles, mut regions }: Inheritance,
        has_converged: bool,
        executor: &mut Executor,
    ) -> Result<Vec<Particle>> {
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

    /// Does one step, and returns false if nothing was due.
    pub fn advance(&mut self, budget: &Budget, executor: &mut Executor) -> Result<bool> {
        let before = executor.evaluations();
        let Some(task) = self.next_task(budget) else { return Ok(false) };
        executor.posterior.shared.searching(|| match task {
            Task::Climb => self.climb_waiting(executor),
            Task::Explore { source, size } => self.explore(source, size, budget, executor),
        })?;
        self.evaluations += executor.evaluations() - before;
        Ok(true)
    }

    pub(super) fn explore(
        &mut self,
        source: usize,
        size: f64,
        budget: &Budget,
        executor: &mut Executor,
    ) -> Result<()> {
        let before = executor.evaluations();
        self.is_established = self.known.has_fit() && self.restarts_for_successes(true, budget) == 0.0;
        let mut sources = std::mem::take(&mut self.sources);
        let context = self.context(budget);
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

    /// If no climb gave a chart, the chains must find the scales themselves.
    pub fn ensure_a_chart(&mut self) {
        if self.known.atlas().is_none() {
            let position = &self.first_site.position;
            let spreads: Vec<f64> = position.iter().map(|x| 0.1 * (1.0 + x.abs())).collect();
            let chart = Chart::diagonal(position, &spreads);
            self.known.admit([Candidate::at_maximum(self.first_site.clone(), Some(chart))]);
        }
    }
}

//! The search alone, with no chains to follow. It serves a density that only stands in for a posterior, whose
//! heights say little of the real ones, so it keeps every maximum down to some depth.

use serde::{Deserialize, Serialize};

use super::budget::Budget;
use super::candidate::Candidate;
use super::sources::{Origin, RESTARTS, Start};
use super::state::Search;
use crate::atlas::Chart;
use crate::error::Result;
use crate::moves::Executor;
use crate::optimise::{Aim, Site};
use crate::order::Order;

/// The ends of a survey's climbs, highest first.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Ends {
    /// How much lower than usual a climb may end.
    pub depth: f64,
    distinct: Vec<Candidate>,
}

impl Ends {
    pub fn add(&mut self, end: &Candidate) {
        let site = end.highest();
        let is_known = self.distinct.iter().any(|it| it.highest().height >= site.height && it.holds(site));
        if end.log_mass.is_finite() && !is_known {
            self.distinct.retain(|it| it.highest().height > site.height || !end.holds(it.highest()));
            self.distinct.push(end.clone());
            self.distinct.sort_descending(|it| it.highest().height);
        }
    }
}

/// A local maximum, with its Gaussian approximation and the mass of that.
#[derive(Clone, Debug)]
pub(crate) struct Summit {
    pub site: Site,
    pub chart: Chart,
    pub log_mass: f64,
}

impl Summit {
    fn of(end: &Candidate) -> Option<Self> {
        Some(Self { site: end.highest().clone(), chart: end.chart.clone()?, log_mass: end.log_mass })
    }

    /// The standard deviation of each coordinate.
    pub fn spreads(&self) -> Vec<f64> {
        (0..self.site.position.len()).map(|axis| self.chart.marginal(axis).1).collect()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Survey {
    search: Search,
    /// They are taken at the first step.
    starts: Option<Vec<Vec<f64>>>,
    effort: f64,
    /// It ends with the step that takes it past these.
    most_evaluations: f64,
}

impl Survey {
    /// It climbs from `starts` too.
    pub fn new(starts: Vec<Vec<f64>>, depth: f64, effort: f64, most_evaluations: f64) -> Self {
        let search = Search { ends: Some(Ends { depth, distinct: Vec::new() }), ..Search::default() };
        Self { search, starts: Some(starts), effort, most_evaluations }
    }

    /// One that ends after its first climbs: those from `starts`, from one draw of the prior, and from `restarts`.
    pub fn brief(starts: Vec<Vec<f64>>, restarts: usize, executor: &mut Executor) -> Result<Self> {
        let mut survey = Self::new(starts, 0.0, 1.0, 0.0);
        survey.advance(executor)?;
        if restarts > 0 {
            survey.search.explore(RESTARTS, restarts as f64, &survey.budget(executor), executor)?;
        }
        survey.search.climb_waiting(executor)?;
        Ok(survey)
    }

    pub fn has_begun(&self) -> bool {
        self.starts.is_none()
    }

    /// The first point that had a density.
    pub fn first_start(&self) -> &[f64] {
        &self.search.first_site.position
    }

    fn budget(&self, executor: &Executor) -> Budget {
        let dimension = executor.layout().dimension();
        Budget { dimension, effort: self.effort, for_small_basins: 0.0, deadline: f64::INFINITY }
    }

    /// Does one step, and returns false if it had ended.
    pub fn advance(&mut self, executor: &mut Executor) -> Result<bool> {
        let budget = self.budget(executor);
        let search = &mut self.search;
        if let Some(starts) = &self.starts {
            search.begin(executor)?;
            let heights = executor.evaluate_all(starts)?.into_iter().map(|it| it.total());
            let sites =
                starts.iter().cloned().zip(heights).map(|(position, height)| Site { position, height });
            let start = |site: Site| Start { site, aim: Aim::Mode, origin: Origin::Given };
            search.offer(RESTARTS, sites.filter(|site| site.height.is_finite()).map(start));
            self.starts = None;
            return Ok(true);
        }
        if search.waiting.is_empty() && search.evaluations > self.most_evaluations {
            return Ok(false);
        }
        search.modes = search.known.untried.len();
        search.advance(&budget, executor)
    }

    /// The distinct maxima, highest first. There is at least one.
    pub fn summits(&self) -> Vec<Summit> {
        let mut search = self.search.clone();
        search.ensure_a_chart();
        let ends = search.ends.iter().flat_map(|it| &it.distinct);
        let summits = Vec::from_iter(ends.filter_map(Summit::of));
        if summits.is_empty() {
            search.known.untried.iter().filter_map(Summit::of).collect()
        } else {
            summits
        }
    }

    /// The same, without those that climbs from `known` reach.
    pub fn summits_beyond(&self, known: &[Vec<f64>], executor: &mut Executor) -> Result<Vec<Summit>> {
        let heights = executor.evaluate_all(known)?.into_iter().map(|it| it.total());
        let sites = known.iter().cloned().zip(heights).map(|(position, height)| Site { position, height });
        let fresh = Search { climber: self.search.climber.clone(), ..Search::default() };
        let reached = fresh.climb_from(sites.filter(|site| site.height.is_finite()).collect(), executor)?;
        let ends = self.search.ends.iter().flat_map(|it| &it.distinct);
        Ok(ends.filter(|end| !reached.iter().any(|it| end.holds(&it.site))).filter_map(Summit::of).collect())
    }
}

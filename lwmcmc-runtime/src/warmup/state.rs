//! All that the warm-up holds between two of its steps, and what others may ask of that.

use serde::{Deserialize, Serialize};

use super::approximation::Approximation;
use super::archive::Archive;
use super::assessment::Assessment;
use super::ensemble::Ensemble;
use super::freeze::Freezing;
use super::particle::{Particle, resample};
use super::schedule::STARTS;
use super::search::Search;
use super::sources::Handover;
use crate::frozen::{Frozen, RoundReport};
use crate::moves::Group;
use crate::optimise::Site;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) enum Step {
    #[default]
    Search,
    /// With the evaluations that each chain has yet to make, and those of them that are burn-in.
    Sample(usize, usize),
    Freeze(Box<Freezing>),
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Warmup {
    pub(super) step: Step,
    pub(super) handover: Handover,
    /// Whether that is from a fit that converged, so that its modes count as given.
    pub is_vouched_for: bool,
    /// The evaluations before it began, and how often a frozen run had come back to learning.
    pub(super) earlier: Option<f64>,
    pub(super) returns: usize,
    pub(super) search: Option<Search>,
    pub(super) known: Approximation,
    pub(super) archive: Archive,
    pub(super) ensemble: Option<Ensemble>,
    /// For the next round.
    pub(super) ridge_moves: Vec<Group>,
    pub(super) rounds: Vec<Assessment>,
    pub(super) reports: Vec<RoundReport>,
    /// The size of this round's sampling, and the evaluations when its search began.
    pub(super) size: f64,
    pub(super) began: f64,
    pub(super) dropped_init: Option<String>,
}

impl Warmup {
    /// Changes whenever the state of one warm-up would mean something else to the next.
    pub const REVISION: u32 = 7;

    pub fn following(handover: Handover) -> Self {
        Self { handover, ..Self::default() }
    }

    /// Learns on from a frozen run that went badly, with rounds as large as the last. The search
    /// starts afresh if the run `is_lost` in a region that it had missed.
    pub fn returning(frozen: &Frozen, positions: Vec<Vec<f64>>, is_lost: bool) -> Self {
        let Some(plan) = frozen.scheme.plan() else { return Self::default() };
        let handover = Handover { positions, atlases: vec![plan.atlas.clone()] };
        let mut known = Approximation::default();
        // The atlas is still the best that there is, and finds are held against it.
        if let Some(log_mass) = plan.log_mass.or(frozen.findings.evidence.map(|it| it.value)) {
            known.replace(plan.atlas.clone(), log_mass, f64::MIN);
        }
        let size = frozen.choices.rounds.last().map_or(0.0, |round| round.size as f64);
        Self {
            returns: frozen.choices.returns + 1,
            is_vouched_for: !is_lost && frozen.findings.concerns.is_empty(),
            ridge_moves: plan.groups.iter().filter(|group| group.is_for_ridges()).cloned().collect(),
            reports: frozen.choices.rounds.clone(),
            size,
            known,
            ..Self::following(handover)
        }
    }

    pub fn handover(&self) -> Handover {
        let Some(atlas) = self.known.atlas() else { return self.handover.clone() };
        let untried =
            self.known.untried.iter().flat_map(|find| &find.sites).map(|site| site.position.clone());
        let sampled = self.rough_sample(10 * STARTS).into_iter().map(|it| it.position);
        Handover { positions: sampled.chain(untried).collect(), atlases: vec![atlas.clone()] }
    }

    pub fn reports(&self) -> &[RoundReport] {
        &self.reports
    }

    /// The round that it is in, from 1.
    pub fn round(&self) -> usize {
        self.reports.len() + usize::from(!matches!(self.step, Step::Freeze(_)))
    }

    /// What it is doing, and roughly how much of the warm-up is done.
    pub fn status(&self) -> (&'static str, f64) {
        let done = 1.0 - 0.7f64.powi(self.rounds.len() as i32 + 1);
        match self.step {
            Step::Search => ("searching for modes", done - 0.2),
            Step::Sample(..) => ("sampling and fitting charts", done),
            Step::Freeze(_) => ("tuning the kernels", done),
        }
    }

    /// Up to `count` points with their log densities: the best sample of the posterior that it has.
    pub fn rough_sample(&self, count: usize) -> Vec<Site> {
        let tempering =
            self.search.as_ref().and_then(|search| search.tempering.as_ref()).map(|it| &it.ensemble);
        let states = self
            .ensemble
            .iter()
            .flat_map(|it| [&it.trace.states, &it.chains])
            .chain(tempering.map(|it| &it.chains));
        let states = [&self.archive.states].into_iter().chain(states).find(|states| !states.is_empty());
        let resampled = states
            .map(|states| resample(states, count.min(states.len()), &mut crate::random::Random::new(0)));
        resampled.iter().flatten().map(Particle::site).collect()
    }
}

//! All that the warm-up holds between two of its steps, and what others may ask of that.

use serde::{Deserialize, Serialize};

use super::archive::Archive;
use super::assessment::Assessment;
use super::freeze::{Freezing, STARTS};
use super::ladders::{EarlierLadders, Ladders};
use super::precedent::Precedent;
use crate::ensemble::{Ensemble, Particle, resample};
use crate::frozen::{Frozen, RoundReport, Scheme};
use crate::moves::Group;
use crate::optimise::Site;
use crate::search::{Handover, Search};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) enum Step {
    #[default]
    Begin,
    Search,
    Sample(Remaining),
    Judge,
    Ladders,
    Freeze(Box<Freezing>),
}

/// What each chain has yet to do in this round.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Remaining {
    pub evaluations: usize,
    /// Those of them whose states are not kept.
    pub burn_in: usize,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Warmup {
    pub(super) step: Step,
    pub(super) handover: Handover,
    /// Whether that is from a fit that converged, so that its modes count as given.
    pub is_handover_converged: bool,
    /// It takes the place of the handover.
    pub precedent: Option<Precedent>,
    /// The evaluations for an effective draw of an earlier fit whose sampler was taken over.
    pub(super) earlier_cost: Option<f64>,
    /// The evaluations and the search's draws of the prior before this warm-up began.
    pub(super) spent_before: Option<f64>,
    pub(super) prior_draws_before: usize,
    /// How often it has doubled its length, because it was still getting somewhere.
    pub(super) extensions: u32,
    /// How often a frozen run had come back to learning.
    pub(super) returns: usize,
    pub(super) search: Search,
    pub(super) archive: Archive,
    pub(super) ensemble: Option<Ensemble>,
    /// If the handover is from ladders.
    pub(super) earlier_ladders: Option<EarlierLadders>,
    /// Once the atlas has been given up.
    pub(super) ladders: Option<Ladders>,
    /// For the next round.
    pub(super) ridge_moves: Vec<Group>,
    pub(super) rounds: Vec<Assessment>,
    pub(super) reports: Vec<RoundReport>,
    /// The evaluations of this round's chains.
    pub(super) size: f64,
    /// The count of evaluations when its search began.
    pub(super) round_began: f64,
}

impl Warmup {
    /// Changes whenever the state of one warm-up would mean something else to the next.
    pub const REVISION: u32 = 14;

    pub fn following(handover: Handover) -> Self {
        Self { handover, ..Self::default() }
    }

    /// Learns on from a frozen run that went badly, with rounds as large as the last. The search
    /// starts afresh if the run `is_lost` in a region that it had missed.
    pub fn returning(frozen: &Frozen, positions: Vec<Vec<f64>>, is_lost: bool) -> Self {
        let Some(plan) = frozen.scheme.plan() else { return Self::default() };
        let size = frozen.choices.rounds.last().map_or(0.0, |round| round.size as f64);
        let earlier_ladders = match &frozen.scheme {
            Scheme::Ladders(plan) => Some(EarlierLadders { size, flattening: plan.heat.flattening.clone() }),
            _ => None,
        };
        let handover = Handover { positions, atlases: vec![plan.atlas.clone()] };
        let mut search = Search::default();
        let is_converged = !is_lost && frozen.findings.concerns.is_empty();
        search.is_continuation = is_converged;
        // The atlas is still the best that there is, and candidates are held against it.
        if let Some(log_mass) = plan.log_mass.or(frozen.findings.evidence.map(|it| it.value)) {
            search.known.replace(plan.atlas.clone(), log_mass, f64::MIN);
        }
        Self {
            earlier_ladders,
            returns: frozen.choices.returns + 1,
            is_handover_converged: is_converged,
            prior_draws_before: frozen.findings.prior_draws,
            ridge_moves: plan.groups.iter().filter(|group| group.is_for_ridges()).cloned().collect(),
            reports: frozen.choices.rounds.clone(),
            size,
            search,
            ..Self::following(handover)
        }
    }

    pub fn handover(&self) -> Handover {
        let Some(atlas) = self.search.known.atlas() else { return self.handover.clone() };
        let untried = self
            .search
            .known
            .untried
            .iter()
            .flat_map(|candidate| &candidate.sites)
            .map(|site| site.position.clone());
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
            Step::Begin | Step::Search => ("searching for modes", done - 0.2),
            Step::Sample(_) | Step::Judge => ("sampling and fitting charts", done),
            Step::Ladders => ("running ladders", done),
            Step::Freeze(_) => ("tuning the kernels", done),
        }
    }

    pub fn is_on_ladders(&self) -> bool {
        self.ladders.is_some()
    }

    /// On ladders: the slowest coordinate, and about the evaluations until the run has an ESS of `ess`.
    pub fn outlook(&self, ess: f64) -> Option<(usize, f64)> {
        self.ladders.as_ref()?.outlook(ess)
    }

    /// Up to `count` points with their log densities: the best sample of the posterior that it has.
    pub fn rough_sample(&self, count: usize) -> Vec<Site> {
        let of_round = self.ensemble.iter().flat_map(|it| [&it.trace.states[..], &it.chains[..]]);
        let mut best_first =
            [&self.archive.states[..]].into_iter().chain(of_round).chain([self.search.tempered_chains()]);
        let states = best_first.find(|states| !states.is_empty());
        let resampled = states
            .map(|states| resample(states, count.min(states.len()), &mut crate::random::Random::new(0)));
        resampled.iter().flatten().map(Particle::site).collect()
    }
}

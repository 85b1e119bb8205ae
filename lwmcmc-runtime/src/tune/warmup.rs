//! The order of the warm-up, as steps between which it can be stored and taken up again.

use serde::{Deserialize, Serialize};

use super::climb::Summit;
use super::crew::Crew;
use super::declared;
use super::engine::{Engine, Plan};
use super::ensemble::{Ensemble, Particle};
use super::frozen::{Choices, Concern, Findings, Frozen, KernelUse, Trial};
use super::holes::log_ratios;
use super::pilot::{self, MINOR};
use super::pool::pool;
use super::population::{self, Population};
use super::reference::{Reference, find_start};
use super::refine::Refinement;
use super::scout::{Landmark, send_scouts};
use super::tally::Tally;
use crate::atlas::Atlas;
use crate::error::{Error, Result};
use crate::kernel::Chance;
use crate::ode::tightened;
use crate::proposal::{Shape, Widths, candidates, discrete_groups};
use crate::target::{Family, Posterior, Weights};

/// Populations are launched this many at a time.
const WAVE: usize = 4;
const MOST_WAVES: usize = 3;
/// The populations that must have reached each region. One that a single population found says
/// that another may have been found by none (Good and Turing).
const FINDERS_NEEDED: usize = 2;
const MOST_REFERENCES: usize = 5;
const MOST_LATE_ROUNDS: usize = 3;
/// The share of the frozen sampler's steps kept for the kernels that do not look best.
const RESERVE: f64 = 0.09;

/// The settings that the warm-up depends on.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Options {
    pub weights: Weights,
    pub floor: f64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
enum Phase {
    #[default]
    Start,
    Launch,
    Temper,
    Scout,
    Refine(Box<Refinement>),
    /// The declared kernels, with the candidates tuned so far.
    Declare(Box<(Refinement, Vec<(Plan, Trial)>)>),
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Warmup {
    phase: Phase,
    start: Option<Summit>,
    reference: Reference,
    references: usize,
    populations: Vec<Population>,
    landmarks: Vec<Landmark>,
    late_rounds: usize,
    findings: Findings,
    concerns: Vec<Concern>,
    starts: Vec<Particle>,
    handover: Handover,
}

/// What an unfinished warm-up leaves to any other.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Handover {
    pub positions: Vec<Vec<f64>>,
    pub atlases: Vec<Atlas>,
}

impl Options {
    /// Finds the mistakes in a model's sampling choices before any work is done.
    pub fn check(&self, posterior: &Posterior) -> Result<()> {
        match self.weights {
            Weights::Declared if posterior.weights() != Weights::Declared => {
                Err(Error::argument("`Weights::Declared` needs a model with `weights = some_function`"))
            }
            Weights::Particles(0) => Err(Error::argument("particle weights need at least 1 particle")),
            _ => candidates(posterior.families(), &posterior.layout).map(|_| ()),
        }
    }
}

impl Warmup {
    /// Changes whenever the state of one warm-up would mean something else to the next.
    pub const REVISION: u32 = 1;

    pub fn following(handover: Handover) -> Self {
        Self { handover, ..Self::default() }
    }

    pub fn handover(&self) -> Handover {
        let refinement = match &self.phase {
            Phase::Refine(refinement) => Some(&refinement.ensemble),
            Phase::Declare(state) => Some(&state.0.ensemble),
            _ => None,
        };
        let mut handover = self.handover.clone();
        for ensemble in refinement.into_iter().chain(self.populations.iter().map(|it| &it.ensemble)) {
            handover.positions.extend(ensemble.chains.iter().map(|chain| chain.position.clone()));
            handover.atlases.push(ensemble.plan.atlas.clone());
        }
        handover
    }

    /// The handed points, and the middles of the handed charts, from which scouts set out.
    fn handed_starts(&self, crew: &mut Crew) -> Result<Vec<Summit>> {
        let Handover { positions, atlases } = &self.handover;
        let middles = atlases.iter().flat_map(Atlas::charts).map(|chart| chart.centre().to_vec());
        let all: Vec<Vec<f64>> = positions.iter().step_by(8).cloned().chain(middles).collect();
        let mut starts = crew.probing(all.len(), |at, probe, _| {
            Ok(Summit { height: probe.evaluate(&all[at])?.total(), position: all[at].clone() })
        })?;
        starts.retain(|start| start.height.is_finite());
        Ok(starts)
    }

    /// What it is doing, and roughly how much of the warm-up is done.
    pub fn status(&self) -> (&'static str, f64) {
        let beta = self.populations.iter().map(|population| population.ensemble.beta).fold(1.0, f64::min);
        match self.phase {
            Phase::Start | Phase::Launch => ("drawing from the prior", 0.0),
            Phase::Temper => ("tempering", 0.05 + 0.55 * beta.powf(0.2)),
            Phase::Scout => ("looking for further modes", 0.6),
            Phase::Refine(_) => ("fitting charts", 0.7),
            Phase::Declare(_) => ("tuning the kernels", 0.85),
        }
    }

    /// Some points that the warm-up has reached.
    pub fn some_positions(&self) -> Vec<Vec<f64>> {
        let chains = self.populations.iter().filter_map(|population| population.ensemble.chains.first());
        chains
            .map(|chain| &chain.position)
            .chain(self.start.iter().map(|start| &start.position))
            .cloned()
            .collect()
    }

    /// Does one step. After an error it must not be used again.
    pub fn advance(&mut self, options: Options, crew: &mut Crew) -> Result<Option<Frozen>> {
        self.phase = match std::mem::take(&mut self.phase) {
            Phase::Start => {
                let start = find_start(crew)?;
                self.reference = Reference::around(&start, crew)?;
                self.start = Some(start);
                Phase::Launch
            }
            Phase::Launch => {
                let start = self.start.as_ref().ok_or_else(|| Error::model("the warm-up has no start"))?;
                let effort = 1 + self.populations.len() / WAVE;
                self.populations.extend(population::launch(WAVE, effort, start, &self.reference, crew)?);
                Phase::Temper
            }
            Phase::Temper => {
                population::advance(&mut self.populations, &self.reference, crew)?;
                if self.populations.iter().all(|population| population.is_done) {
                    self.after_tempering(crew)
                } else {
                    Phase::Temper
                }
            }
            Phase::Scout => {
                let has_init = crew.posterior.inits().iter().any(Option::is_some);
                let mut init = Vec::from_iter(self.start.clone().filter(|_| has_init));
                if !self.handover.positions.is_empty() {
                    init.extend(self.handed_starts(crew)?);
                }
                send_scouts(
                    &self.populations,
                    self.populations.len() - WAVE,
                    &init,
                    &mut self.landmarks,
                    crew,
                )?;
                Phase::Refine(Box::new(Refinement::new(pool(&self.populations, &self.landmarks, crew)?)))
            }
            Phase::Refine(mut refinement) if !refinement.is_done => {
                refinement.round(!self.concerns.is_empty(), crew)?;
                Phase::Refine(refinement)
            }
            Phase::Refine(refinement) => self.judge(refinement, crew)?,
            Phase::Declare(mut state) => {
                if let Some(frozen) = self.declare(&state.0, &mut state.1, options, crew)? {
                    return Ok(Some(frozen));
                }
                Phase::Declare(state)
            }
        };
        Ok(None)
    }

    /// Starts again from a wider reference if the posterior has outgrown this one.
    fn after_tempering(&mut self, crew: &Crew) -> Phase {
        let chains: Vec<&Particle> =
            self.populations.iter().flat_map(|population| &population.ensemble.chains).collect();
        let outgrown = self.reference.grow(&chains);
        self.references += usize::from(!outgrown.is_empty());
        if !outgrown.is_empty() && self.references < MOST_REFERENCES {
            self.populations.clear();
            self.landmarks.clear();
            return Phase::Launch;
        }
        if !outgrown.is_empty() {
            self.concerns.push(Concern::Improper(
                outgrown.iter().map(|&at| crew.layout().coordinate_name(at).to_owned()).collect(),
            ));
        }
        if self.populations.iter().any(|population| population.was_rushed) {
            self.concerns.push(Concern::Rushed);
        }
        Phase::Scout
    }

    /// Tries the atlas, and goes back for more work if the trial leaves a doubt that work can remove.
    fn judge(&mut self, mut refinement: Box<Refinement>, crew: &mut Crew) -> Result<Phase> {
        let pilot = pilot::fly(
            &mut refinement.ensemble,
            &refinement.archive,
            &self.populations,
            &self.landmarks,
            crew,
        )?;
        if self.concerns.is_empty() {
            if pilot.outside.max(pilot.outskirts.share()) > 0.25 * MINOR
                && self.late_rounds < MOST_LATE_ROUNDS
            {
                self.late_rounds += 1;
                refinement.is_done = false;
                let ratios = log_ratios(&refinement.ensemble.plan.atlas, &refinement.ensemble.leg.trail);
                refinement.refit(&ratios, pilot.outskirts, crew)?;
                return Ok(Phase::Refine(refinement));
            }
            let ((finders, share), populations) = (pilot.fewest_finders, self.populations.len());
            if finders < FINDERS_NEEDED {
                if populations < WAVE * MOST_WAVES {
                    return Ok(Phase::Launch);
                }
                self.concerns.push(Concern::Disagreement { finders, populations, share });
            }
            if pilot.outskirts.share() > MINOR {
                self.concerns.push(Concern::Unreached(pilot.outskirts.share()));
            }
        }
        (self.findings, self.starts) = (pilot.findings, pilot.starts);
        Ok(Phase::Declare(Box::new((*refinement, Vec::new()))))
    }

    /// Tunes one more candidate of the declared kernels, or freezes.
    fn declare(
        &self,
        refinement: &Refinement,
        tuned: &mut Vec<(Plan, Trial)>,
        options: Options,
        crew: &mut Crew,
    ) -> Result<Option<Frozen>> {
        let (ensemble, families, layout) = (&refinement.ensemble, crew.posterior.families(), crew.layout());
        let mut plan = Plan { floor: options.floor, weights: options.weights, ..ensemble.plan.clone() };
        let only_charts = families.iter().all(|family| *family == Family::Charts);
        if only_charts && options.weights == Weights::Learned {
            let mut tally = ensemble.leg.tally.clone();
            tally.adapt_shares(&mut plan.groups, &ensemble.yardstick.watched(), RESERVE);
            for (counts, group) in tally.0.iter_mut().zip(&plan.groups) {
                (counts.accepted, counts.tries) =
                    (group.share * counts.accepted / counts.tries.max(1.0), group.share);
            }
            return self.freeze(plan, &tally, (false, refinement.trials.clone()), ensemble, crew).map(Some);
        }
        let candidates = candidates(families, layout)?;
        if let Some(candidate) = candidates.get(tuned.len()) {
            let widths = Widths::of(&plan.atlas);
            let rest = if only_charts || families.contains(&Family::Charts) {
                plan.groups
            } else {
                discrete_groups(layout, &widths)
            };
            plan.groups = [candidate.groups(&widths), rest].concat();
            plan.groups.iter_mut().for_each(|group| group.share = 1.0);
            tuned.push(declared::tune(plan, candidate.planes, ensemble, crew)?);
            return Ok(None);
        }
        let mut trials: Vec<Trial> = tuned.iter().map(|(_, trial)| *trial).collect();
        let (plan, tally) = declared::polish(tuned[Trial::choose(&mut trials)].0.clone(), ensemble, crew)?;
        let counted = match families.iter().any(|family| matches!(family, Family::Planes { .. })) {
            true => (true, trials),
            false if plan.groups.iter().any(|group| group.shape == Shape::Jump) => {
                (false, refinement.trials.clone())
            }
            false => (false, Vec::new()),
        };
        self.freeze(plan, &tally, counted, ensemble, crew).map(Some)
    }

    fn freeze(
        &self,
        plan: Plan,
        tally: &Tally,
        (counts_planes, trials): (bool, Vec<Trial>),
        sample: &Ensemble,
        crew: &mut Crew,
    ) -> Result<Frozen> {
        let (posterior, layout) = (crew.posterior, crew.layout());
        let favourites = crew.map(1, |_, random| {
            let (mut engine, mut chance) = (Engine::new(posterior, &plan, false)?, Chance::from(random));
            let favourite = |chain: &Particle| {
                Ok((layout.declared(&chain.position), engine.favourite(&chain.position, &mut chance)?))
            };
            let favourites: Vec<_> = sample.chains.iter().map(favourite).collect::<Result<_>>()?;
            Ok((favourites, engine.finish()))
        })?;
        let steps: f64 = tally.0.iter().map(|counts| counts.tries).sum();
        let kernels = plan.groups.iter().zip(&tally.0).map(|(group, counts)| KernelUse {
            name: group.name(layout),
            scale: Some(group.scale).filter(|_| group.scale_range() != (1.0, 1.0)),
            share: counts.tries / steps,
            acceptance_rate: if counts.tries > 0.0 { counts.acceptance_rate() } else { 0.0 },
        });
        let choices = Choices {
            populations: self.populations.len(),
            temperatures: self.populations.iter().map(|population| population.stage).max().unwrap_or(0),
            charts: plan.atlas.charts().len(),
            bent_charts: plan.atlas.charts().iter().filter(|chart| chart.is_bent()).count(),
            weights: plan.weights,
            counts_planes,
            trials,
            kernels: kernels.collect(),
            favourites: favourites.concat(),
        };
        let solves_odes = crew.probing(1, |_, probe, _| {
            let (evaluation, has_solved) = tightened(|| probe.evaluate(&self.starts[0].position));
            probe.failures.causes.clear();
            evaluation.map(|_| has_solved)
        })?[0];
        let findings = Findings { solves_odes, concerns: self.concerns.clone(), ..self.findings.clone() };
        let starts = self.starts.iter().map(|start| start.position.clone()).collect();
        Ok(Frozen { plan, starts, findings, choices, failures: crew.failures.clone() })
    }
}

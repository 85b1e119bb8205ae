//! The parent's marginal posterior, with each group's likelihood taken as Gaussian about its peaks. It costs no
//! evaluation, and its maxima show the modes that come from the groups' prior or spread.

use serde::{Deserialize, Serialize};

use super::candidate::{Candidate, Guess};
use super::peaks::{Peak, peaks};
use super::tasks::Tasks;
use crate::error::Result;
use crate::evaluate::Probe;
use crate::math::log_sum_exp;
use crate::search::Survey;
use crate::sweep::{FrameScratch, Whitening};
use crate::target::{Factor, Given, LogFactor, Population};

/// For each coordinate. Its climbs are by Nelder–Mead.
const EVALUATIONS: f64 = 1_500.0;

/// Holds a coordinate that the likelihoods depend on, since the peaks know them for one value alone.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Tether {
    coordinate: usize,
    centre: f64,
    spread: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Approximation {
    /// For each group.
    peaks: Vec<Vec<Peak>>,
    tethers: Vec<Tether>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct MarginalSearch {
    approximation: Approximation,
    survey: Survey,
    /// How far below the heaviest a maximum may be, and still matter.
    margin: f64,
}

impl MarginalSearch {
    /// From the groups' fits under `candidate`. There is none if every coordinate enters their likelihoods.
    pub fn new(candidate: &Candidate, margin: f64, effort: f64, tasks: &mut Tasks) -> Result<Option<Self>> {
        let Guess { centre, spreads } = &candidate.place;
        let tether = |at: usize| Tether { coordinate: at, centre: centre[at], spread: spreads[at] };
        let tethers: Vec<Tether> = candidate.felt(tasks)?.into_iter().map(tether).collect();
        if tethers.len() == centre.len() {
            return Ok(None);
        }
        let parent = candidate.surroundings(tasks)?;
        let whole = tasks.whole;
        let members = &tasks.population.members;
        let peaks = tasks.parts(members.len(), |at| {
            let member = &members[at];
            let mut probe = member.posterior.probe().within(&whole.halt, whole.strict);
            let atlas = candidate.plan.groups[at].plan.as_ref().map(|plan| &plan.atlas);
            let found = peaks(atlas, &mut probe, &parent.givens[member.kind]);
            Ok((found.map_err(|error| error.within(&member.title))?, probe.ledger))
        })?;
        let most_evaluations = effort * EVALUATIONS * centre.len() as f64;
        let survey = Survey::new(vec![centre.clone()], margin, effort, most_evaluations);
        Ok(Some(Self { approximation: Approximation { peaks, tethers }, survey, margin }))
    }

    /// Does one step. The last gives the maxima that may matter, and that no climb from `known` reaches.
    pub fn advance(&mut self, known: &[Vec<f64>], tasks: &mut Tasks) -> Result<Option<Vec<Guess>>> {
        let Self { approximation, survey, margin } = self;
        let factor = Groups { approximation, population: tasks.population };
        let mut marginal = tasks.whole.marginal(&factor)?;
        // A parent with data of its own counts as one group.
        let cost = usize::from(!marginal.observed().is_empty());
        marginal.halt.allowance = tasks.whole.halt.allowance.clone().filter(|_| cost > 0);
        let outcome = tasks.on_parent(&marginal, cost, |executor| {
            if survey.advance(executor)? {
                return Ok(None);
            }
            let least = survey.summits().iter().map(|it| it.log_mass).fold(f64::MIN, f64::max) - *margin;
            let heavy = survey.summits_beyond(known, executor)?.into_iter().filter(|it| it.log_mass > least);
            Ok(Some(heavy.map(|it| Guess { spreads: it.spreads(), centre: it.site.position }).collect()))
        });
        match outcome {
            // Few parents allow the peaks if the groups' supports depend on them.
            Err(_) if !survey.has_begun() && tasks.executor.ledger.interruption.is_none() => {
                Ok(Some(Vec::new()))
            }
            outcome => outcome,
        }
    }
}

struct Groups<'a> {
    approximation: &'a Approximation,
    population: &'a Population<'a>,
}

impl Factor for Groups<'_> {
    fn function(&self) -> LogFactor<'_> {
        let Population { parent, members, .. } = self.population;
        let Approximation { peaks, tethers } = self.approximation;
        let mut probes: Vec<Probe> = members.iter().map(|it| it.posterior.probe().inspecting()).collect();
        let mut now = Whitening::default();
        let mut scratch = FrameScratch::default();
        let mut terms = Vec::new();
        Box::new(move |values: &[f64], givens: &[Given]| {
            let position = parent.layout.position(values, None);
            let pull = |it: &Tether| -0.5 * ((position[it.coordinate] - it.centre) / it.spread).powi(2);
            let mut sum: f64 = tethers.iter().map(pull).sum();
            for ((member, probe), peaks) in members.iter().zip(&mut probes).zip(peaks) {
                let given = &givens[member.kind];
                probe.given = Some(given.clone());
                terms.clear();
                for Peak { frame, log_likelihood, most_gain } in peaks {
                    frame.whiten(
                        (probe, &member.posterior.layout),
                        given,
                        Some(&position),
                        &mut now,
                        &mut scratch,
                    )?;
                    terms.push(
                        log_likelihood + frame.log_mass(probe, &position, &now, *most_gain, &mut scratch)?,
                    );
                }
                sum += match terms[..] {
                    [] => 0.0,
                    [only] => only,
                    _ => log_sum_exp(&terms),
                };
            }
            Ok(if sum.is_nan() { f64::NEG_INFINITY } else { sum })
        })
    }
}

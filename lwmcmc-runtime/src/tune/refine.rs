//! Pools what the populations and scouts found, and improves one atlas at the posterior.

use serde::{Deserialize, Serialize};

use super::crew::Crew;
use super::engine::Plan;
use super::ensemble::{Ensemble, Leg, Particle, Yardstick, resample};
use super::evidence::{bridge, log_ratios};
use super::frozen::Trial;
use super::population::{LIFT, Population, RESERVE, most_steps};
use super::refit::{Sample, default_groups};
use super::scout::Landmark;
use crate::atlas::Atlas;
use crate::error::Result;

/// A population whose evidence is this far below the best ended somewhere that does not matter.
const NEGLIGIBLE_EVIDENCE: f64 = 12.0;
/// Above this efficiency, a better atlas could not repay another round.
const GOOD_ENOUGH: f64 = 0.66;
/// Rounds are sized as if the run had to reach this ESS, so that tuning is the same for any run.
const NOMINAL_ESS: f64 = 10_000.0;
const MOST_EVALUATIONS: f64 = 240_000.0;
const MOST_STATES: usize = 60_000;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Refinement {
    pub ensemble: Ensemble,
    /// The ESJD of each number of charts that was last tried.
    pub trials: Vec<Trial>,
    pub is_done: bool,
    /// The states of earlier rounds.
    archive: Vec<Particle>,
    /// About how many independent draws they are worth.
    independent: f64,
    /// The efficiency in each round.
    history: Vec<f64>,
    evaluations: f64,
}

impl Refinement {
    /// Takes the charts and the chains of all, and lets the jumps settle how the modes share them.
    pub fn pool(populations: &[Population], landmarks: &[Landmark], crew: &mut Crew) -> Result<Self> {
        let (layout, mut random) = (crew.layout(), crew.random());
        let best =
            populations.iter().map(|population| population.log_evidence).fold(f64::NEG_INFINITY, f64::max);
        let margin = NEGLIGIBLE_EVIDENCE + 0.5 * layout.dimension() as f64;
        let counts = |population: &&Population| {
            population.log_evidence.is_nan() || population.log_evidence > best - margin
        };
        let kept: Vec<&Ensemble> =
            populations.iter().filter(counts).map(|population| &population.ensemble).collect();

        let size = 256 + 8 * layout.dimension().min(32);
        let mut chains = Vec::new();
        let mut parts = Vec::new();
        for ensemble in &kept {
            chains.extend(resample(&ensemble.chains, size / kept.len(), &mut random));
            parts.extend(
                ensemble.plan.atlas.parts().map(|(share, chart)| (share / kept.len() as f64, chart.clone())),
            );
        }
        let yardstick = Yardstick::of(&chains, layout, |axis| kept[0].yardstick.units[axis]);
        for landmark in landmarks {
            parts.push((0.5 / landmarks.len() as f64, landmark.chart.clone()));
            let position = landmark.summit.position.clone();
            let particle =
                Particle { position, base: landmark.summit.height, gap: 0.0, weight: 1.0, chain: 0 };
            for _ in 0..(size / 8).div_ceil(landmarks.len()) {
                chains.insert(random.below(chains.len()), particle.clone());
            }
        }
        let atlas = Atlas::new(parts);
        let plan = Plan {
            groups: default_groups(&atlas, layout, &kept[0].plan.groups),
            atlas,
            ..kept[0].plan.clone()
        };
        let mut ensemble = Ensemble::new(plan, 1.0, chains, yardstick);
        ensemble.forget_reference(crew)?;
        ensemble.run_toward(
            if landmarks.is_empty() { 2.0 } else { 6.0 },
            2 * most_steps(layout),
            RESERVE,
            crew,
        )?;
        let (trials, archive, history) = (Vec::new(), Vec::new(), Vec::new());
        Ok(Self { ensemble, trials, is_done: false, archive, independent: 0.0, history, evaluations: 0.0 })
    }

    /// Samples with the present atlas, and fits the next to all that has been seen.
    pub fn round(&mut self, crew: &mut Crew) -> Result<()> {
        let (layout, ensemble) = (crew.layout(), &mut self.ensemble);
        ensemble.yardstick = Yardstick::of(&ensemble.chains, layout, |axis| ensemble.yardstick.units[axis]);
        ensemble.leg = Leg::default();
        let growth = 1.5f64.powi(self.history.len() as i32);
        let most =
            (most_steps(layout) as f64 * growth).min(MOST_EVALUATIONS / 3.0 / ensemble.chains.len() as f64);
        ensemble.run_toward(7.0 * growth, most as usize, RESERVE, crew)?;
        let cost = (ensemble.leg.steps * ensemble.chains.len()) as f64;
        self.evaluations += cost;
        self.history.push(ensemble.efficiency());
        self.is_done = self.has_levelled_off(cost);
        self.refit(crew)
    }

    /// Whether another round, half as long again as the last, is unlikely to repay its `cost`.
    fn has_levelled_off(&self, cost: f64) -> bool {
        let dimension = self.ensemble.yardstick.units.len() as f64;
        if self.evaluations + 1.5 * cost > MOST_EVALUATIONS * (dimension / 10.0).clamp(1.0, 4.0) {
            return true;
        }
        match self.history[..] {
            [.., latest] if latest > GOOD_ENOUGH => true,
            [.., before, latest] => {
                // Sampling takes about 2/efficiency − 1 steps for each effective draw.
                let sampling = NOMINAL_ESS * (2.0 / latest.max(1e-9) - 1.0);
                let gain = (latest / before.max(1e-9) - 1.0).max(if latest < 0.45 { 0.15 } else { 0.04 });
                gain * sampling < 1.5 * cost
            }
            _ => false,
        }
    }

    /// Fits the atlas to the latest leg and the archive.
    pub fn refit(&mut self, crew: &mut Crew) -> Result<()> {
        let ensemble = &mut self.ensemble;
        let log_evidence = bridge(ensemble, &log_ratios(ensemble)).value;
        // Earlier rounds came from a worse atlas, and may have missed what this one reaches.
        const FADE: f64 = 0.7;
        self.independent =
            self.independent * FADE + ensemble.chains.len() as f64 * ensemble.progress().max(0.5);
        let leg = std::mem::take(&mut ensemble.leg);
        let mean_weight =
            |trail: &[Particle]| trail.iter().map(|it| it.weight).sum::<f64>() / trail.len() as f64;
        let rescale = FADE * mean_weight(&leg.trail) / mean_weight(&self.archive);
        self.archive.iter_mut().for_each(|particle| particle.weight *= rescale);
        self.archive.extend(leg.trail);
        self.archive.drain(..self.archive.len().saturating_sub(MOST_STATES));

        let sample = Sample::new(&self.archive, &ensemble.yardstick.units, self.independent);
        let (atlas, trials) =
            sample.choose(&ensemble.plan.atlas, &ensemble.yardstick, log_evidence, &mut crew.random());
        ensemble.plan.atlas = atlas.lifted(0.5 * LIFT);
        ensemble.plan.groups = default_groups(&ensemble.plan.atlas, crew.layout(), &ensemble.plan.groups);
        self.trials = trials;
        Ok(())
    }
}

impl Ensemble {
    /// Splits each chain's log density into prior and likelihood, with no reference in either.
    fn forget_reference(&mut self, crew: &mut Crew) -> Result<()> {
        let chunks: Vec<&[Particle]> = self.chains.chunks(16).collect();
        let exact = crew.probing(chunks.len(), |chunk, probe, _| {
            let again = |chain: &Particle| {
                let (base, gap) =
                    super::engine::Heat::POSTERIOR.parts(&chain.position, probe.evaluate(&chain.position)?);
                Ok(if (base + gap).is_finite() {
                    Particle { base, gap, ..chain.clone() }
                } else {
                    chain.clone()
                })
            };
            chunks[chunk].iter().map(again).collect::<Result<Vec<_>>>()
        })?;
        self.chains = exact.concat();
        Ok(())
    }
}

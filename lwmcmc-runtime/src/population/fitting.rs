//! Fits a candidate's groups under its parent, a batch at a time.

use serde::{Deserialize, Serialize};

use super::candidate::{Candidate, Phase};
use super::frames::measure;
use super::group_fit::{GroupFit, Method, fit_group};
use super::tasks::Tasks;
use crate::error::Result;
use crate::evaluate::Ledger;
use crate::random::{Purpose, Random};
use crate::sweep::{FrameScratch, GroupPlan, Whitening};
use crate::target::{Member, Posterior};

/// A batch has this many groups for each of several workers, so that they end at about the same time.
const GROUPS_FOR_A_WORKER: usize = 8;
/// A checkpoint is as large as the population, so a pass has no more batches than this.
const MOST_BATCHES: usize = 64;

/// One pass through some groups. How it is cut into batches changes nothing.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Pass {
    pub pending: Vec<usize>,
    /// Both are set by the first batch.
    seed: Option<u64>,
    pub max_evaluations: Option<u64>,
}

impl Pass {
    pub fn over(pending: Vec<usize>) -> Self {
        Self { pending, ..Self::default() }
    }
}

impl Candidate {
    /// Some of the pending groups, which it takes from the pass.
    fn next_batch(&mut self, tasks: &Tasks) -> Vec<usize> {
        let workers = tasks.executor.workers.count();
        let size = if workers == 1 { 1 } else { GROUPS_FOR_A_WORKER * workers };
        let size = size.max(self.fits.len() / MOST_BATCHES).min(self.pass.pending.len());
        self.pass.pending.drain(..size).collect()
    }

    /// Measures every group's frame again, under the present parent and stations.
    pub fn reframe(&mut self, tasks: &mut Tasks) -> Result<()> {
        let parent = self.surroundings(tasks)?;
        let whole = tasks.whole;
        let members = &tasks.population.members;
        let frames = tasks.parts(members.len(), |at| {
            let GroupPlan { plan, frame, .. } = &self.plan.groups[at];
            let member = &members[at];
            let mut probe = member.posterior.probe().within(&whole.halt, whole.strict);
            let frame = match plan.as_ref().filter(|_| !frame.anchor.is_empty()) {
                Some(plan) => measure(&plan.atlas, Some(frame), &mut probe, &parent, member.kind),
                None => Ok(frame.clone()),
            };
            Ok((frame.map_err(|error| error.within(&member.title))?, probe.ledger))
        })?;
        self.plan.groups.iter_mut().zip(frames).for_each(|(plan, frame)| plan.frame = frame);
        Ok(())
    }

    /// Adds charts to each atlas whose holes were costly in the last round.
    pub fn cover_holes(&mut self, tasks: &mut Tasks) -> Result<()> {
        let sweeps = self.last.sweeps() as f64;
        let mut costly = Vec::new();
        for (at, (group, fit)) in self.plan.groups.iter().zip(&mut self.fits).enumerate() {
            // Affinities belong to the charts that they were learned in.
            let plan = group.plan.as_ref().filter(|plan| plan.groups.iter().all(|it| it.affinity.is_none()));
            let is_costly = fit.holes.add(&self.last.groups[at], sweeps);
            costly.extend(plan.filter(|_| is_costly).map(|plan| (at, &plan.atlas)));
        }
        let members = &tasks.population.members;
        let seed = tasks.seed();
        let covered = tasks.parts(costly.len(), |task| {
            let (at, atlas) = costly[task];
            let mut holes = self.fits[at].holes.clone();
            let mut random = Random::stream(seed, Purpose::Warmup, &[at as u64]);
            let atlas = holes.cover(atlas, &members[at].posterior.layout, &mut random);
            Ok(((at, atlas, holes), Ledger::default()))
        })?;
        for (at, atlas, holes) in covered {
            self.fits[at].holes = holes;
            if let Some(plan) = &mut self.plan.groups[at].plan {
                plan.atlas = atlas;
            }
        }
        Ok(())
    }

    /// Fits some of the pending groups, each by the `method` for its number. `earlier` are positions of the whole model
    /// in this mode.
    pub fn fit_batch(
        &mut self,
        method: &(dyn Fn(usize) -> Method + Sync),
        earlier: &[&[f64]],
        tasks: &mut Tasks,
    ) -> Result<()> {
        if self.pass.seed.is_none() && self.phase > Phase::Rough(1) {
            self.place_stations(tasks)?;
        }
        let parent = self.surroundings(tasks)?;
        let seed = *self.pass.seed.get_or_insert_with(|| tasks.seed());
        let whole = tasks.whole;
        let members = &tasks.population.members;
        let batch = self.next_batch(tasks);
        let fitted = tasks.parts(batch.len(), |task| {
            let index = batch[task];
            let member = &members[index];
            let own = whole.of_group(member, &parent.givens);
            let method = method(index);
            let is_rough = !matches!(method, Method::Warmup(..));
            let coordinates = &whole.layout.groups[index].coordinates;
            let earlier = earlier.iter().take(if is_rough { 1 } else { usize::MAX });
            let earlier = earlier.map(|position| position[coordinates.clone()].to_vec());
            // A few points make a useless chart, but a full warm-up that failed should hear where the chains went.
            let is_told = is_rough || self.fits[index].efficiency.is_some();
            let standing = self.chains.iter().map(|chain| chain[index + 1].clone());
            let known = standing.filter(|position| is_told && !position.is_empty()).chain(earlier).collect();
            let random = Random::stream(seed, Purpose::Warmup, &[index as u64]);
            let (fitted, mut ledger) = fit_group(&own, index, &parent, member.kind, known, method, random)
                .map_err(|error| error.within(&member.title))?;
            let starts = match &fitted {
                Some((_, fit)) => self.starts(fit, (index, member), &own, whole.outer(), &mut ledger)?,
                None => Vec::new(),
            };
            Ok(((fitted, starts), ledger))
        })?;
        for (at, (fitted, starts)) in batch.into_iter().zip(fitted) {
            let Some((plan, fit)) = fitted else { continue };
            let before = &self.fits[at];
            let refits = before.efficiency.map_or(0, |_| before.refits + 1);
            self.fits[at] = GroupFit { refits, least_steps: before.least_steps, ..fit };
            self.plan.groups[at] = plan;
            self.chains.iter_mut().zip(starts).for_each(|(chain, start)| chain[at + 1] = start);
        }
        if self.pass.pending.is_empty() && self.phase <= Phase::Tuning(1) {
            let volume: f64 = self.place.spreads.iter().map(|spread| spread.ln()).sum();
            self.log_mass = (parent.height + volume + self.fits.iter().map(|fit| fit.log_mass).sum::<f64>())
                .max(f64::MIN);
        }
        Ok(())
    }

    /// For each chain, where the group is to stand after its `fit`. A start is of use only if the chain's own
    /// parent allows it.
    fn starts(
        &self,
        fit: &GroupFit,
        (index, member): (usize, &Member),
        own: &Posterior,
        parent: &Posterior,
        ledger: &mut Ledger,
    ) -> Result<Vec<Vec<f64>>> {
        let mut probe = own.probe();
        let mut of_parent = parent.probe();
        let mut starts = Vec::new();
        for (chain, start) in self.chains.iter().zip(fit.starts.iter().cycle()) {
            of_parent.evaluate(&chain[0])?;
            probe.given = of_parent.givens.get(member.kind).cloned();
            let standing = &chain[index + 1];
            let is_taken = probe.evaluate(start)?.total().is_finite() || standing.is_empty();
            starts.push(if is_taken { start.clone() } else { standing.clone() });
        }
        ledger.absorb(&probe.ledger);
        Ok(starts)
    }

    /// How far the parent's mean now lies from the one that each group was fitted for, as that group sees it.
    pub fn distances(&self, tasks: &Tasks) -> Result<Vec<f64>> {
        let parent = self.surroundings(tasks)?;
        let mut now = Whitening::default();
        let mut scratch = FrameScratch::default();
        let distance = |GroupPlan { index, frame, .. }: &GroupPlan| {
            let member = &tasks.population.members[*index];
            let own = (&mut member.posterior.probe(), &member.posterior.layout);
            frame.whiten(own, &parent.givens[member.kind], Some(&parent.position), &mut now, &mut scratch)?;
            Ok(frame.home.distance(&now))
        };
        self.plan.groups.iter().map(distance).collect()
    }
}

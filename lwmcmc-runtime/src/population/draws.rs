//! The draws of a run, and new atlases for groups that are fitted to them.

use super::candidate::Candidate;
use super::fitting::Pass;
use super::group_fit::Method;
use super::schedule::{FEWEST_ROUNDS, MOST_EARLIER};
use super::tasks::Tasks;
use crate::error::Result;
use crate::random::Random;
use crate::sweep::{GroupPlan, ModePlan};
use crate::target::{Layout, Posterior};

#[derive(Clone, Copy)]
pub(crate) struct Draws<'d> {
    /// A column for each of the model's scalars, chain after chain.
    pub scalars: &'d [Vec<f64>],
    /// The number of each draw's mode.
    pub modes: &'d [f64],
    pub chains: usize,
}

impl Draws<'_> {
    pub(super) fn len(&self) -> usize {
        self.modes.len()
    }

    pub(super) fn mode(&self, draw: usize) -> usize {
        self.modes[draw] as usize
    }

    /// Of the part of the model that has this `layout`, and whose scalars begin at `first`.
    pub(super) fn position(
        &self,
        draw: usize,
        layout: &Layout,
        first: usize,
        random: &mut Random,
    ) -> Vec<f64> {
        let values = self.scalars[first..][..layout.parameter_count()].iter().map(|column| column[draw]);
        layout.position(&Vec::from_iter(values), Some(random))
    }

    /// The position of the parent, and then that of one `group`.
    pub(super) fn state(
        &self,
        draw: usize,
        whole: &Posterior,
        group: usize,
        random: &mut Random,
    ) -> Vec<f64> {
        let mut state = self.position(draw, &whole.outer().layout, 0, random);
        let first = whole.layout.groups[group].values.start;
        let member = whole.population().map(|population| &population.members[group]);
        state.extend(
            member.into_iter().flat_map(|it| self.position(draw, &it.posterior.layout, first, random)),
        );
        state
    }

    /// For each mode, a plan for every group. Those of `groups` are from new warm-ups, in any mode that has draws.
    pub(super) fn fit(
        &self,
        groups: &[usize],
        method: Method,
        tasks: &mut Tasks,
    ) -> Result<Vec<Vec<GroupPlan>>> {
        let layout = &tasks.whole.layout;
        let mut random = tasks.executor.random();
        let modes = (0..self.len()).map(|draw| self.mode(draw) + 1).max().unwrap_or(0);
        let mut plans = Vec::new();
        for mode in 0..modes {
            let own = Vec::from_iter((0..self.len()).filter(|&draw| self.mode(draw) == mode));
            let blank = ModePlan {
                groups: (0..layout.groups.len()).map(GroupPlan::blank).collect(),
                moves: Vec::new(),
            };
            if own.is_empty() {
                plans.push(blank.groups);
                continue;
            }
            let spaced = own.iter().step_by(own.len().div_ceil(MOST_EARLIER));
            let positions = Vec::from_iter(spaced.map(|&draw| self.position(draw, layout, 0, &mut random)));
            let mut candidate = Candidate::resuming(blank, &positions, layout, FEWEST_ROUNDS);
            candidate.pass = Pass::over(groups.to_vec());
            let earlier = Vec::from_iter(positions.iter().map(Vec::as_slice));
            while !candidate.pass.pending.is_empty() {
                candidate.fit_batch(&|_| method, &earlier, tasks)?;
            }
            plans.push(candidate.plan.groups);
        }
        Ok(plans)
    }
}

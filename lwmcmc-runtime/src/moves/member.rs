//! The single kernels of a plan, as Algorithm 2 sees them.

use super::group::Group;
use super::plan::Plan;
use super::point::Point;
use super::proposer::{Proposer, Setting};
use super::shape::Added;
use super::shared_probe::SharedProbe;
use crate::atlas::Atlas;
use crate::kernel::{Chance, Proposal};
use crate::target::{Layout, Move, Periodic};

/// One kernel of a group.
#[derive(Clone)]
pub(crate) struct Member<'a> {
    proposer: &'a dyn Proposer,
    atlas: &'a Atlas,
    /// Its number within the group.
    kernel: usize,
    beta: f64,
    model: SharedProbe<'a>,
    /// The coordinates in which its steps wrap round.
    periodic: &'a [Periodic],
    pub group: &'a Group,
    pub group_index: usize,
}

/// Every kernel of a plan, in order, for the likelihood to the power `beta`.
pub(super) fn members<'a>(
    Plan { groups, atlas, .. }: &'a Plan,
    beta: f64,
    added: &'a Added,
    layout: &'a Layout,
    model: &SharedProbe<'a>,
) -> Vec<Member<'a>> {
    let mut members = Vec::new();
    for (group_index, group) in groups.iter().enumerate() {
        let proposer = group.shape.proposer(added);
        let periodic = if group.shape.traits().wraps { layout.periodic.as_slice() } else { &[] };
        let member = |kernel: usize| Member {
            proposer,
            atlas,
            kernel,
            beta,
            model: model.clone(),
            periodic,
            group,
            group_index,
        };
        members.extend((0..group.kernels(atlas)).map(member));
    }
    members
}

impl Member<'_> {
    pub fn label(&self) -> Move {
        let index = self.kernel;
        match self.group.label {
            Move::ChartPull { .. } => Move::ChartPull { index },
            Move::ChartWalk { .. } => Move::ChartWalk { index },
            Move::ChartRedraw { .. } => Move::ChartRedraw { index },
            label => label,
        }
    }
}

impl Proposal<Point> for Member<'_> {
    #[inline]
    fn propose(&self, from: &Point, to: &mut Point, chance: &mut Chance) -> f64 {
        to.copy_of(from.position());
        // Refused at both ends, so that the moves that remain keep their reverses.
        if (self.group.is_jump() || self.group.is_per_chart()) && !self.atlas.reaches(from.position()) {
            return f64::NEG_INFINITY;
        }
        let setting = Setting {
            atlas: self.atlas,
            kernel: self.kernel,
            beta: self.beta,
            scale: self.group.scale,
            model: &self.model,
        };
        let log_ratio = self.proposer.propose(from, to, setting, chance.random());
        for periodic in self.periodic {
            let x = &mut to.rewrite().0[periodic.coordinate];
            *x = periodic.wrap(*x);
        }
        log_ratio
    }
}

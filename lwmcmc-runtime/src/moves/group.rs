//! Kernels that are tuned together: one move, with a kernel for each chart if it works in one.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::point::Point;
use super::proposer::{Proposer, Setting};
use super::shape::{Added, Shape};
use super::shared_probe::SharedProbe;
use crate::atlas::Atlas;
use crate::kernel::{Chance, Proposal};
use crate::target::{Layout, Move, Periodic};

pub(crate) type Executor<'a> = crate::evaluate::Executor<'a, Arc<dyn Proposer>>;

/// One kernel, or one for each chart, with one scale. It holds no tuning state.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Group {
    /// With chart 0 standing for all charts.
    pub label: Move,
    pub shape: Shape,
    pub scale: f64,
    /// Its learned share of the steps.
    pub share: f64,
    /// How much more than its share it gets in each chart.
    pub affinity: Option<Vec<f64>>,
}

impl Group {
    pub fn new(label: Move, shape: impl Into<Shape>, scale: f64) -> Self {
        Self { label, shape: shape.into(), scale, share: 1.0, affinity: None }
    }

    /// Whether `other` is the same move in another round.
    pub fn is_same_as(&self, other: &Self) -> bool {
        self.label == other.label && self.shape.name() == other.shape.name()
    }

    /// What users are shown.
    pub fn name(&self, layout: &Layout) -> String {
        let title = self.shape.title(self.label, layout);
        if self.is_per_chart() { title.replace("chart 0", "a chart") } else { title }
    }

    #[inline]
    pub fn is_jump(&self) -> bool {
        matches!(self.shape, Shape::Jump(_))
    }

    #[inline]
    pub fn is_per_chart(&self) -> bool {
        self.shape.traits().is_per_chart
    }

    pub fn is_for_ridges(&self) -> bool {
        self.shape.traits().is_for_ridges
    }

    pub fn calls_the_model(&self) -> bool {
        self.shape.traits().calls_the_model
    }

    /// From 0 to 1, how far a non-centred step gets in the posterior's spreads. Where that is far, the
    /// posterior may be a funnel.
    pub fn funnel_reach(&self) -> f64 {
        if matches!(self.shape, Shape::NonCentred(_)) { self.scale.min(1.0) } else { 0.0 }
    }

    /// Whether it comes from a family that the model declares.
    pub fn is_declared(&self) -> bool {
        matches!(self.shape, Shape::Gaussian(_))
    }

    pub fn has_affinities(&self) -> bool {
        self.shape.traits().has_affinities
    }

    /// For a group that moves a few coordinates, what it has in common with those that move the others.
    pub fn kind(&self) -> Option<&'static str> {
        self.shape.traits().is_partial.then(|| self.shape.name())
    }

    /// The most evaluations that one proposal makes.
    pub fn most_evaluations(&self) -> u64 {
        self.shape.most_evaluations()
    }

    pub fn scale_range(&self, added: &Added) -> (f64, f64) {
        self.shape.proposer(added).scale_range().into_inner()
    }
}

/// One kernel of a group.
#[derive(Clone)]
pub(crate) struct Member<'a> {
    proposer: &'a dyn Proposer,
    atlas: &'a Atlas,
    chart: usize,
    model: SharedProbe<'a>,
    /// The coordinates in which its steps wrap round.
    periodic: &'a [Periodic],
    pub group: &'a Group,
    pub group_index: usize,
}

/// Every kernel of `groups`, in order.
pub(super) fn members<'a>(
    groups: &'a [Group],
    atlas: &'a Atlas,
    added: &'a Added,
    layout: &'a Layout,
    model: &SharedProbe<'a>,
) -> Vec<Member<'a>> {
    let mut members = Vec::new();
    for (group_index, group) in groups.iter().enumerate() {
        let proposer = group.shape.proposer(added);
        let count = if group.is_per_chart() { atlas.charts().len() } else { 1 };
        let periodic = if group.shape.traits().wraps { layout.periodic.as_slice() } else { &[] };
        let member = |chart: usize| Member {
            proposer,
            atlas,
            chart,
            model: model.clone(),
            periodic,
            group,
            group_index,
        };
        members.extend((0..count).map(member));
    }
    members
}

impl Member<'_> {
    pub fn label(&self) -> Move {
        let index = self.chart;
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
        let setting =
            Setting { atlas: self.atlas, chart: self.chart, scale: self.group.scale, model: &self.model };
        let log_ratio = self.proposer.propose(from, to, setting, chance.random());
        for periodic in self.periodic {
            let x = &mut to.rewrite().0[periodic.coordinate];
            *x = periodic.wrap(*x);
        }
        log_ratio
    }
}

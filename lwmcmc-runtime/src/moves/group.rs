//! Kernels that are tuned together: one move, with a kernel for each chart if it works in one.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::proposer::Proposer;
use super::shape::{Added, Shape};
use crate::atlas::Atlas;
use crate::target::{Layout, Move};

pub(crate) type Executor<'a> = crate::evaluate::Executor<'a, Arc<dyn Proposer>>;

/// One kernel, or one for each chart or anchor, with one scale. It holds no tuning state.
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
    /// Whether the plan's [followers](super::Followers) follow its proposals.
    pub is_followed: bool,
}

impl Group {
    pub fn new(label: Move, shape: impl Into<Shape>, scale: f64) -> Self {
        Self { label, shape: shape.into(), scale, share: 1.0, affinity: None, is_followed: false }
    }

    /// Whether `other` is the same move in another round.
    pub fn is_same_as(&self, other: &Self) -> bool {
        self.label == other.label
            && self.shape.name() == other.shape.name()
            && self.is_followed == other.is_followed
    }

    /// What users are shown.
    pub fn name(&self, layout: &Layout) -> String {
        let title = self.shape.title(self.label, layout);
        match self.is_followed {
            true if self.redraws_all() => "followed jump or pull".to_owned(),
            true => format!("followed {title}"),
            false if self.is_per_chart() => title.replace("chart 0", "a chart"),
            false => title,
        }
    }

    #[inline]
    pub fn is_jump(&self) -> bool {
        matches!(self.shape, Shape::Jump(_))
    }

    /// Whether it is a jump, be that of all coordinates or of the leaders with their followers.
    pub fn redraws_all(&self) -> bool {
        self.is_jump() || (self.is_followed && self.shape.traits().is_partial)
    }

    #[inline]
    pub fn is_per_chart(&self) -> bool {
        self.shape.traits().is_per_chart
    }

    #[inline]
    pub fn kernels(&self, atlas: &Atlas) -> usize {
        if self.is_per_chart() { atlas.charts().len() } else { self.shape.kernels() }
    }

    /// Whether it is weighted by anchors of its own, so that a step need not find its place in the atlas.
    #[inline]
    pub fn has_anchors(&self) -> bool {
        self.shape.traits().has_anchors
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
        (self.shape.traits().is_partial && !self.is_followed).then(|| self.shape.name())
    }

    /// The most evaluations that one proposal makes.
    pub fn most_evaluations(&self) -> u64 {
        self.shape.most_evaluations() + 2 * u64::from(self.is_followed)
    }

    pub fn scale_range(&self, added: &Added) -> (f64, f64) {
        self.shape.proposer(added).scale_range().into_inner()
    }
}

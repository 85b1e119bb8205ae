//! Weights that come from an atlas, and cost no evaluation of the density.

use super::group::Group;
use super::plan::Plan;
use super::point::Point;
use crate::atlas::Atlas;
use crate::error::Result;
use crate::kernel::{Chance, LocalWeights};

/// A chart's kernel gets its group's share times the chart's responsibility. Any other gets its
/// share times its affinity, averaged over the charts by responsibility.
pub(crate) struct Learned<'a> {
    pub atlas: &'a Atlas,
    pub groups: &'a [Group],
    /// ln of the posterior's mass, if the atlas fits well enough for π/q to mean something.
    pub log_mass: Option<f64>,
    /// Whether the moves that draw toward the bulk of a chart get no weight.
    pub is_local: bool,
}

/// A jump from a point where π is this many times q is refused about as many times.
const STICKY: f64 = 25.0;

impl<'a> Learned<'a> {
    pub fn of(plan: &'a Plan) -> Self {
        Self { atlas: &plan.atlas, groups: &plan.groups, log_mass: plan.log_mass, is_local: false }
    }

    /// Where the atlas falls far short of the posterior, jumps give way to local moves.
    #[inline]
    fn jump_factor(&self, point: &Point) -> f64 {
        let log_ratio =
            |log_mass: f64| point.log_posterior.get() - log_mass - point.location(self.atlas).log_density;
        match self.log_mass.map(log_ratio) {
            Some(log_ratio) if log_ratio > 1.0 => 1.0 / (1.0 + (log_ratio.exp() / STICKY).min(10.0 * STICKY)),
            _ => 1.0,
        }
    }
}

impl LocalWeights<Point> for Learned<'_> {
    #[inline]
    fn weigh(&mut self, point: &Point, mut weights: &mut [f64], _: &mut Chance) -> Result<()> {
        let charts = self.atlas.charts().len();
        for group in self.groups {
            let (own, rest) = weights.split_at_mut(group.kernels(self.atlas));
            weights = rest;
            match &group.affinity {
                _ if group.has_anchors() => group.shape.share_out(point.position(), group.share, own),
                _ if self.is_local && group.shape.traits().is_attracted => own.fill(0.0),
                _ if group.is_jump() => own[0] = group.share * self.jump_factor(point),
                _ if charts == 1 => own[0] = group.share,
                _ if group.is_per_chart() => point.location(self.atlas).share_out(group.share, own),
                Some(affinity) => {
                    let location = point.location(self.atlas);
                    let parts = affinity
                        .iter()
                        .enumerate()
                        .map(|(chart, part)| part * location.responsibility(chart));
                    own[0] = group.share * parts.sum::<f64>();
                }
                None => own[0] = group.share,
            }
        }
        Ok(())
    }
}

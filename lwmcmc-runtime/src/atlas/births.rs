//! Starts new charts where an atlas falls short of its points.

use super::cloud::Cloud;
use super::em::Fitting;
use super::mixture::Atlas;
use super::revise::most_charts;
use super::sample::Sample;
use crate::random::Random;

/// A point that a new chart may be fitted to.
pub(crate) struct Needy<'a> {
    /// In the plain coordinates.
    pub position: &'a [f64],
    /// Its share of the mass, and the same if it lies in a hole, raised by how deep.
    pub share: f64,
    pub need: f64,
    /// The chart that is nearest to it.
    pub chart: usize,
}

impl Sample<'_> {
    /// `atlas`, with up to `most` new charts while the need that is left is at least `least`. Each is fitted to
    /// the points nearest to one that is drawn by need.
    pub fn with_births(
        &self,
        atlas: &Atlas,
        points: &[Needy],
        (most, least): (usize, f64),
        random: &mut Random,
    ) -> Atlas {
        let mut parts = atlas.to_parts();
        let units = self.fitting.units();
        let fitting = Fitting::new(units, 1.0);
        let mut needs = Vec::from_iter(points.iter().map(|it| it.need));
        for _ in 0..most.min(most_charts(units.len()).saturating_sub(parts.len())) {
            let unmet: f64 = needs.iter().sum();
            if unmet < least {
                break;
            }
            let seed = &points[random.choose(&needs, unmet)];
            let gap = |((x, seed), unit): ((&f64, &f64), &f64)| ((x - seed) / unit).powi(2);
            let distance =
                |it: &Needy| it.position.iter().zip(seed.position).zip(units).map(gap).sum::<f64>();
            let mut nearest = Vec::from_iter(points.iter().map(distance).zip(0..));
            let like = &atlas.charts()[seed.chart];
            let count = (2 * fitting.points_for(like)).min(points.len() - 1);
            nearest.select_nth_unstable_by(count, |a, b| a.0.total_cmp(&b.0));
            let mut cloud = Cloud::new(units.len());
            let mut mass = 0.0;
            for &(_, at) in &nearest[..count] {
                cloud.push(&self.straight(points[at].position), 1.0);
                (mass, needs[at]) = (mass + points[at].share, 0.0);
            }
            parts.extend(fitting.single(&cloud, like).map(|chart| (mass.max(1e-3), chart)));
        }
        Atlas::new(parts)
    }
}

//! Locates many points in an atlas, with a point in each lane.

use super::batch::{BLOCKS, Batch, squared_radii};
use super::buffer::Buffer;
use super::cloud::Cloud;
use super::mixture::{Atlas, ORDINARY_SUMS};
use crate::lanes::{Lanes, WIDTH, vectorised};

/// The points that are taken together: few enough that their terms stay in the cache.
const RUN: usize = 8 * BLOCKS * WIDTH;

/// Where one of many points lies.
pub(crate) struct Located<'a> {
    pub log_density: f64,
    /// The chart with the most responsibility.
    pub nearest: usize,
    /// Each chart's part of the density, in the point's block and lane.
    terms: &'a [Batch],
    place: (usize, usize),
    sum: f64,
}

impl Located<'_> {
    /// The share of the atlas's density that each chart gives.
    pub fn responsibilities(&self) -> impl Iterator<Item = f64> {
        let (block, lane) = self.place;
        let scale = 1.0 / self.sum;
        self.terms.iter().map(move |term| term.0[block].0[lane] * scale)
    }
}

/// Of one block of points.
#[derive(Clone, Copy, Default)]
struct Totals {
    sum: Lanes,
    log_sum: Lanes,
    nearest: Lanes,
}

impl Atlas {
    /// As [`locate`](Self::locate) for each of `positions` in turn, but for rounding.
    pub(crate) fn locate_each(&self, positions: &[&[f64]], mut visit: impl FnMut(usize, Located)) {
        let charts = self.charts().len();
        let mut terms = Vec::new();
        let mut totals = Vec::new();
        for (run, positions) in positions.chunks(RUN).enumerate() {
            let mut cloud = Cloud::with_capacity(positions[0].len(), positions.len());
            positions.iter().for_each(|position| cloud.push(position, 1.0));
            if !self.straightening().0.is_empty() {
                cloud = cloud.straightened(self.straightening());
            }
            write_terms(self, &cloud, &mut terms, &mut totals);
            for (point, position) in positions.iter().enumerate() {
                let block = point / WIDTH;
                let lane = point % WIDTH;
                let terms = &mut terms[block / BLOCKS * charts..][..charts];
                let totals = &totals[block];
                let mut log_density = self.log_unit + totals.log_sum.0[lane];
                let mut nearest = totals.nearest.0[lane] as usize;
                let mut sum = totals.sum.0[lane];
                if !ORDINARY_SUMS.contains(&sum) {
                    let place = self.place(position);
                    (log_density, nearest, sum) = (place.log_density, place.nearest(), 1.0);
                    for (chart, term) in terms.iter_mut().enumerate() {
                        term.0[block % BLOCKS].0[lane] = place.responsibility(chart);
                    }
                }
                let place = (block % BLOCKS, lane);
                visit(run * RUN + point, Located { log_density, nearest, terms, place, sum });
            }
        }
    }
}

vectorised! {
    // `terms` gets each chart's for each batch of points, and `totals` one for each block.
    fn write_terms(atlas: &Atlas, cloud: &Cloud, terms: &mut Vec<Batch>, totals: &mut Vec<Totals>) {
        let mut scratch = Buffer::zeros(cloud.dimension() + atlas.basis.len());
        terms.clear();
        totals.clear();
        for first in (0..cloud.weights.len()).step_by(BLOCKS) {
            let mut own = [Totals::default(); BLOCKS];
            let mut largest = [Lanes::ZERO; BLOCKS];
            for (number, chart) in atlas.charts().iter().enumerate() {
                let factor = atlas.factors[number / WIDTH].0[number % WIDTH];
                let radii = squared_radii(chart, cloud, first, &mut scratch);
                let term = Batch::from_fn(#[inline(always)] |at| atlas.tails().relative_densities(radii.0[at]) * factor);
                for ((own, largest), &term) in own.iter_mut().zip(&mut largest).zip(&term.0) {
                    let if_larger = term.zip(*largest, |term, largest| if term > largest { number as f64 } else { 0.0 });
                    (own.sum, own.nearest, *largest) = (own.sum + term, own.nearest.max(if_larger), largest.max(term));
                }
                terms.push(term);
            }
            for own in own {
                totals.push(Totals { log_sum: own.sum.ln(), ..own });
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use crate::atlas::{Atlas, Chart, Hinge, Straightening};
    use crate::random::Random;

    #[test]
    fn many_points_lie_where_each_alone_does() {
        let mut random = Random::new(1);
        let chart = |_| (random.uniform(), Chart::diagonal(&[(); 2].map(|()| random.normal()), &[0.3, 2.0]));
        let plain = Atlas::new((0..11).map(chart).collect());
        let hinge = Hinge { normal: vec![1.0, 0.0], offset: 0.5, shift: vec![0.0, 2.0] };
        let straightened = plain.clone().behind(&Arc::new(Straightening(vec![hinge])));
        // Every tenth is so far out that its terms underflow.
        let point = |at| [(); 2].map(|()| random.normal() * if at % 10 == 0 { 1e30 } else { 2.0 });
        let points: Vec<[f64; 2]> = (0..301).map(point).collect();
        for atlas in [plain, straightened] {
            let mut visited = Vec::new();
            atlas.locate_each(&Vec::from_iter(points.iter().map(|it| &it[..])), |at, located| {
                let alone = atlas.place(&points[at]);
                assert!((located.log_density - alone.log_density).abs() < 1e-9);
                assert_eq!(located.nearest, alone.nearest());
                let gaps =
                    located.responsibilities().enumerate().map(|(at, it)| it - alone.responsibility(at));
                assert!(gaps.map(f64::abs).sum::<f64>() < 1e-9);
                visited.push(at);
            });
            assert_eq!(visited, Vec::from_iter(0..301));
        }
    }
}

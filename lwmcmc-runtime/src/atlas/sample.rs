//! Weighted points, split for judging a fit, and the ways in which an atlas is grown on them.

use std::sync::Arc;

use super::cloud::Cloud;
use super::em::Fitting;
use super::hinges::Split;
use super::mixture::Atlas;
use super::straightening::Straightening;
use crate::random::Random;
use crate::workers::Workers;

/// The mass spread evenly over the charts, so that small ones are still tried.
pub(crate) const LIFT: f64 = 0.05;
/// The points for each coordinate that a straightening is fitted to: the most of all modes, and the fewest
/// in each part of one. A hinge has two numbers for each coordinate.
const HINGE_POINTS: (usize, usize) = (300, 8);
/// The pursuit of a hinge costs the cube of the dimension.
const MOST_HINGED_DIMENSIONS: usize = 64;

#[derive(Clone, Copy)]
pub(crate) struct Weighted<'a> {
    pub position: &'a [f64],
    pub weight: f64,
    pub is_held_out: bool,
}

/// Its clouds, and the atlases that it takes and gives, lie in the coordinates that its straightening gives.
pub(crate) struct Sample<'a> {
    pub fitting: Fitting<'a>,
    pub straightening: Arc<Straightening>,
    pub all: Cloud,
    pub train: Cloud,
    test: Cloud,
}

impl<'a> Sample<'a> {
    /// `points` are worth about `independent` draws. `keeps` says that the atlas was fitted to the
    /// same distribution before.
    pub fn new(
        points: &[Weighted],
        units: &[f64],
        independent: f64,
        keeps: bool,
        workers: &'a Workers<'a>,
    ) -> Self {
        let [total, squares] = [1, 2].map(|power| points.iter().map(|it| it.weight.powi(power)).sum::<f64>());
        let mean = total / points.len() as f64;
        let held_out = points.iter().filter(|it| it.is_held_out).count();
        let [mut all, mut train, mut test] = [points.len(), points.len() - held_out, held_out]
            .map(|count| Cloud::with_capacity(units.len(), count));
        for point in points.iter().filter(|point| point.weight > 1e-3 * mean) {
            all.push(point.position, point.weight / mean);
            (if point.is_held_out { &mut test } else { &mut train })
                .push(point.position, point.weight / mean);
        }
        let fitting =
            Fitting::new(units, total * total / squares / independent.max(1.0)).with(workers, keeps);
        Self { fitting, straightening: Arc::default(), all, train, test }
    }

    /// `atlas` moved to these points, and revised up to `revisions` times while it grows. One that
    /// `is_poor` is revised boldly.
    pub fn grow(&self, atlas: &Atlas, revisions: usize, is_poor: bool, random: &mut Random) -> Atlas {
        let mut grown = self.fitting.settle(atlas, &self.train, 2);
        if is_poor {
            grown = self.fitting.tile(grown, &self.train, &self.test, random);
        }
        for _ in 0..revisions {
            let charts = grown.charts().len();
            grown = self.fitting.revise(&grown, &self.train, &self.test, is_poor, random);
            if grown.charts().len() <= charts {
                break;
            }
        }
        grown
    }

    /// For a distribution that has changed since `atlas` was fitted.
    pub fn follow(&self, atlas: &Atlas, revisions: usize, is_poor: bool, random: &mut Random) -> Atlas {
        let grown = if revisions == 0 {
            atlas.clone()
        } else {
            self.fitting.restore_lost(&self.grow(atlas, revisions, is_poor, random), atlas, &self.all)
        };
        self.fitting.settle(&grown, &self.all, if revisions == 0 { 2 } else { 1 }).lifted(2.0 * LIFT)
    }

    /// This plain sample in the coordinates that are worth a fit, each with `atlas` carried there. Those are the
    /// atlas's own, or any `straighter` in which it does better. If it `is_poor` the plain ones are tried as
    /// well, since hinges that are nearly right wrinkle a very thin ridge more than they straighten it.
    pub fn in_coordinates(
        self,
        atlas: &Atlas,
        straighter: Option<Straightening>,
        is_poor: bool,
    ) -> Vec<(Self, Atlas)> {
        if straighter.is_none() && atlas.straightening().0.is_empty() {
            return vec![(self, atlas.clone())];
        }
        let own = (self.straightened(atlas.straightening()), atlas.within(atlas.straightening()));
        let carried = |sample: Self| {
            let tangents = atlas.within(&sample.straightening);
            let carried = sample.fitting.carry(&tangents, &sample.train, (&own.1, &own.0.train));
            (sample, carried)
        };
        let score = |(sample, atlas): &(Self, Atlas)| {
            sample.fitting.score(&sample.fitting.settle(atlas, &sample.train, 1), &sample.test)
        };
        let better = straighter
            .map(|it| carried(self.straightened(&Arc::new(it))))
            .filter(|it| score(it) > score(&own));
        let is_straightened = !better.as_ref().unwrap_or(&own).0.straightening.0.is_empty();
        let plain = (is_poor && is_straightened).then(|| carried(self));
        plain.into_iter().chain([better.unwrap_or(own)]).collect()
    }

    /// A plain position in its coordinates.
    pub fn straight(&self, position: &[f64]) -> Vec<f64> {
        let mut straight = position.to_vec();
        self.straightening.apply(&mut straight);
        straight
    }

    /// One of its atlases in the plain coordinates.
    pub fn plain(&self, atlas: &Atlas) -> Atlas {
        atlas.clone().behind(&self.straightening)
    }

    fn straightened(&self, straightening: &Arc<Straightening>) -> Self {
        let [all, train, test] =
            [&self.all, &self.train, &self.test].map(|cloud| cloud.straightened(straightening));
        Self { fitting: self.fitting.clone(), straightening: Arc::clone(straightening), all, train, test }
    }
}

/// A straightening that suits `points` clearly better than that of `atlas`. `modes` has the mode of each.
pub(crate) fn straighter(
    atlas: &Atlas,
    points: &[Weighted],
    modes: &[usize],
    random: &mut Random,
) -> Option<Straightening> {
    let dimension =
        Some(points.first()?.position.len()).filter(|it| (2..=MOST_HINGED_DIMENSIONS).contains(it))?;
    let split = |mode: usize| {
        let [mut train, mut test] = [(); 2].map(|()| Cloud::new(dimension));
        let own = points.iter().zip(modes).filter(|(point, own)| **own == mode && point.weight > 0.0);
        for (point, _) in own.step_by(points.len().div_ceil(HINGE_POINTS.0 * dimension)) {
            (if point.is_held_out { &mut test } else { &mut train }).push(point.position, point.weight);
        }
        (train.size().min(test.size()) > HINGE_POINTS.1 * dimension * dimension)
            .then_some(Split { train, test })
    };
    let splits: Vec<Split> = (0..=*modes.iter().max()?).filter_map(split).collect();
    atlas.straightening().improved(&splits, random)
}

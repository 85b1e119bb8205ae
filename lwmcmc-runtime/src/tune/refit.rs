//! Fits an atlas to the states that an ensemble has visited.

use super::ensemble::{Particle, Yardstick};
use super::frozen::Trial;
use crate::atlas::{Atlas, Cloud, Fitting};
use crate::proposal::{Group, Widths, chart_groups, discrete_groups};
use crate::random::Random;
use crate::target::Layout;

/// The chains are cut into this many runs of relatives, and every third run is held out.
/// Resampled copies share a lineage, and would make any fit look good on each other.
const LINEAGES: usize = 12;

pub(super) struct Sample<'a> {
    fitting: Fitting,
    all: Cloud,
    train: Cloud,
    test: Cloud,
    held_out: Vec<&'a Particle>,
}

impl<'a> Sample<'a> {
    /// `independent` is about how many independent draws `trail` is worth.
    pub fn new(trail: &'a [Particle], units: &[f64], independent: f64) -> Self {
        let chains = trail.iter().map(|particle| particle.chain + 1).max().unwrap_or(1);
        let (total, squares) = trail
            .iter()
            .fold((0.0, 0.0), |(sum, squares), it| (sum + it.weight, squares + it.weight.powi(2)));
        let mean = total / trail.len() as f64;
        let [mut all, mut train, mut test] = [(); 3].map(|()| Cloud::new(units.len()));
        let mut held_out = Vec::new();
        for particle in trail.iter().filter(|particle| particle.weight > 1e-3 * mean) {
            let is_held_out = particle.chain * LINEAGES / chains % 3 == 1;
            all.push(&particle.position, particle.weight / mean);
            (if is_held_out { &mut test } else { &mut train })
                .push(&particle.position, particle.weight / mean);
            held_out.extend(is_held_out.then_some(particle));
        }
        Self {
            fitting: Fitting::new(units, total * total / squares / independent.max(1.0)),
            all,
            train,
            test,
            held_out,
        }
    }

    /// `atlas` moved to these points, and revised up to `rounds` times while it grows. One that
    /// `is_poor` is revised boldly.
    pub fn follow(&self, atlas: &Atlas, rounds: usize, is_poor: bool, random: &mut Random) -> Atlas {
        if rounds == 0 {
            return self.fitting.settle(atlas, &self.all, 2);
        }
        let mut grown = self.fitting.settle(atlas, &self.train, 2);
        if is_poor {
            grown = self.fitting.tile(grown, &self.train, &self.test, random);
        }
        for _ in 0..rounds {
            let charts = grown.charts().len();
            grown = self.fitting.revise(&grown, &self.train, &self.test, is_poor, random);
            if grown.charts().len() <= charts {
                break;
            }
        }
        self.fitting.settle(&self.fitting.restore_lost(&grown, atlas, &self.all), &self.all, 1)
    }

    /// Like [`follow`](Self::follow), but tries ever more charts, and keeps the fewest whose ESJD is
    /// within one standard error of the best. The points must come from the posterior.
    pub fn choose(
        &self,
        atlas: &Atlas,
        yardstick: &Yardstick,
        log_evidence: f64,
        random: &mut Random,
    ) -> (Atlas, Vec<Trial>) {
        const MOST_TRIALS: usize = 4;
        let pairs = Pairs::new(&self.held_out, yardstick, random);
        let mut tried: Vec<(Trial, Atlas)> = Vec::new();
        let mut next = self.fitting.settle(atlas, &self.train, 2);
        next = self.fitting.revise(&next, &self.train, &self.test, false, random);
        while tried.len() < MOST_TRIALS {
            next = self.fitting.restore_lost(&next, atlas, &self.all);
            let trial = pairs.esjd(&next, log_evidence);
            let best = tried.iter().map(|(trial, _)| trial.esjd).fold(0.0, f64::max);
            tried.push((trial, next.clone()));
            if trial.esjd <= best + trial.error {
                break;
            }
            next = self.fitting.revise(&next, &self.train, &self.test, true, random);
            next = self.fitting.settle(&next, &self.train, 1);
        }
        // Of two fits with as many charts, the later has had more steps.
        tried.reverse();
        tried.sort_by_key(|(trial, _)| trial.n);
        tried.dedup_by_key(|(trial, _)| trial.n);
        let mut trials: Vec<Trial> = tried.iter().map(|(trial, _)| *trial).collect();
        let chosen = Trial::choose(&mut trials);
        (self.fitting.settle(&tried[chosen].1, &self.all, 1), trials)
    }
}

/// Pairs of held-out points, which give a jump's ESJD with no evaluation. A jump from x to y has the
/// flow π(x) π(y) min(q/π at x, q/π at y), so the ESJD is a mean over independent pairs from π.
struct Pairs<'a> {
    points: &'a [&'a Particle],
    /// For each point, some partners, each with its weight times the squared distance to it.
    partners: Vec<[(usize, f64); 4]>,
}

impl<'a> Pairs<'a> {
    fn new(points: &'a [&'a Particle], yardstick: &Yardstick, random: &mut Random) -> Self {
        let mean_weight = points.iter().map(|point| point.weight).sum::<f64>() / points.len() as f64;
        let partners = |point: &&Particle| {
            [(); 4].map(|()| {
                let partner = random.below(points.len());
                let distance: f64 = yardstick.jumps(&point.position, &points[partner].position).sum();
                (partner, distance * points[partner].weight / mean_weight)
            })
        };
        Self { points, partners: points.iter().map(partners).collect() }
    }

    fn esjd(&self, atlas: &Atlas, log_evidence: f64) -> Trial {
        let mut location = atlas.location();
        let cover = |point: &&Particle| {
            atlas.locate(&point.position, &mut location);
            (location.log_density + log_evidence - point.log_posterior()).min(3.0).exp()
        };
        let covers: Vec<f64> = self.points.iter().map(cover).collect();
        let (mut sum, mut squares, mut total) = (0.0, 0.0, 0.0);
        for ((point, partners), &own) in self.points.iter().zip(&self.partners).zip(&covers) {
            let flow =
                partners.iter().map(|&(partner, distance)| own.min(covers[partner]) * distance).sum::<f64>()
                    / 4.0;
            (sum, squares, total) =
                (sum + point.weight * flow, squares + point.weight * flow * flow, total + point.weight);
        }
        let esjd = sum / total.max(f64::MIN_POSITIVE);
        let error = ((squares / total - esjd * esjd).max(0.0) / self.points.len().max(1) as f64).sqrt();
        Trial::new(atlas.charts().len(), esjd, error)
    }
}

/// The default kernels for `atlas`, with the scales and shares of `before`.
pub(super) fn default_groups(atlas: &Atlas, layout: &Layout, before: &[Group]) -> Vec<Group> {
    let widths = Widths::of(atlas);
    let mut groups = [chart_groups(layout, &widths), discrete_groups(layout, &widths)].concat();
    for (group, before) in groups.iter_mut().zip(before) {
        (group.scale, group.share) = (before.scale, before.share);
    }
    groups
}

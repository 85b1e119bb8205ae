//! Expectation–maximisation for a mixture of Student charts.

use std::sync::Arc;

use super::basis::{Basis, Form};
use super::buffer::Buffer;
use super::chart::Chart;
use super::cloud::{Cloud, effective_count, total, weighted_sum};
use super::expectation::{Expectation, expect, holdings, log_densities};
use super::mixture::Atlas;
use super::regression;
use super::tails::{Student, Tails};
use crate::lanes::Lanes;
use crate::workers::Workers;

/// Points for which a chart has less responsibility than this are left out of its fit.
pub(super) const NEGLIGIBLE: f64 = 0.02;
/// A chart with fewer effective points than this is dropped.
const FEWEST_POINTS: f64 = 4.0;

/// Charts with their unnormalised shares.
pub(super) type Parts = Vec<(f64, Chart)>;

/// What stays the same while charts are fitted to one set of points.
#[derive(Clone)]
pub struct Fitting<'a> {
    pub(super) workers: &'a Workers<'a>,
    /// Whether a chart with too few points stays as it is, and is not made simpler.
    keeps: bool,
    /// The forms on offer, simplest first.
    pub(super) ladder: Vec<(Form, Arc<Basis>)>,
    units: Vec<f64>,
    redundancy: f64,
    core: Student,
}

impl<'a> Fitting<'a> {
    /// `units` are the spreads in which widths are compared. `redundancy` is how many of the points
    /// are worth one independent draw.
    pub fn new(units: &[f64], redundancy: f64) -> Self {
        let with_basis = |form| (form, Arc::new(Basis::new(form, units.len())));
        Self {
            workers: Workers::serial(),
            keeps: false,
            ladder: Form::ladder(units.len()).into_iter().map(with_basis).collect(),
            units: units.to_vec(),
            redundancy: redundancy.max(1.0),
            core: Tails::new(units.len()).core,
        }
    }

    /// On the threads of `workers`. With `keeps`, the charts were fitted to the same distribution
    /// before, and one that has too few points now is left as it is.
    pub(crate) fn with(self, workers: &'a Workers<'a>, keeps: bool) -> Self {
        Self { workers, keeps, ..self }
    }

    /// The mean log density of `cloud` under `atlas`.
    pub(crate) fn score(&self, atlas: &Atlas, cloud: &Cloud) -> f64 {
        weighted_sum(&self.log_densities(&atlas.to_parts(), cloud), &cloud.weights) / total(&cloud.weights)
    }

    /// The charts of `atlas` that have points in `cloud`, with their shares of it.
    pub(crate) fn reshare(&self, atlas: &Atlas, cloud: &Cloud) -> Atlas {
        let mut parts = atlas.to_parts();
        for _ in 0..2 {
            let holdings = holdings(&self.core, &parts, cloud);
            parts.iter_mut().zip(holdings).for_each(|((share, _), holding)| *share = holding.weight.sum());
            parts.retain(|(share, _)| *share > 1e-4 * total(&cloud.weights));
        }
        if parts.is_empty() { atlas.clone() } else { Atlas::new(parts) }
    }

    /// `atlas` after `steps` steps of EM on `cloud`. Charts that lose their points are dropped.
    pub fn settle(&self, atlas: &Atlas, cloud: &Cloud, steps: usize) -> Atlas {
        let mut parts = atlas.to_parts();
        for _ in 0..steps {
            parts = self.step(parts, cloud);
        }
        Atlas::new(parts)
    }

    /// `atlas`, refitted to the points of `cloud` as the charts of `former` share out the same points in
    /// the `former` coordinates.
    pub(crate) fn carry(&self, atlas: &Atlas, cloud: &Cloud, former: (&Atlas, &Cloud)) -> Atlas {
        Atlas::new(self.maximise(atlas.to_parts(), &self.expect(&former.0.to_parts(), former.1), cloud, None))
    }

    /// `atlas`, with those charts of `before` that are still much better for some of `cloud`. A fit to
    /// part of the points can drop a small mode that lives in the rest.
    pub fn restore_lost(&self, atlas: &Atlas, before: &Atlas, cloud: &Cloud) -> Atlas {
        const HANDICAP: f64 = 1e-3;
        let mut parts = atlas.to_parts();
        let kept = parts.len();
        parts.extend(before.parts().map(|(share, chart)| (HANDICAP * share, chart.clone())));
        let holdings = holdings(&self.core, &parts, cloud);
        let whole = total(&cloud.weights);
        for ((share, _), holding) in parts.iter_mut().zip(holdings).skip(kept) {
            let alone = holding.alone.sum();
            *share = if alone * alone >= FEWEST_POINTS * holding.squares.sum() { alone / whole } else { 0.0 };
        }
        parts.retain(|(share, _)| *share > 0.0);
        Atlas::new(parts)
    }

    /// The number of points that a new chart like `like` should be fitted to.
    pub fn points_for(&self, like: &Chart) -> usize {
        let basis = self.ladder.iter().rfind(|(form, _)| *form <= like.form.min(Form::Quadratic));
        basis.map_or(0, |(_, basis)| 3 * basis.len() + 2 * basis.dimension()).max(24)
    }

    /// One chart for all of `cloud`, bent if `like` is.
    pub fn single(&self, cloud: &Cloud, like: &Chart) -> Option<Chart> {
        self.chart(cloud, &cloud.weights, like.form.min(Form::Quadratic))
    }

    pub(crate) fn units(&self) -> &[f64] {
        &self.units
    }

    pub(super) fn step(&self, parts: Parts, cloud: &Cloud) -> Parts {
        let expectation = self.expect(&parts, cloud);
        self.maximise(parts, &expectation, cloud, None)
    }

    /// Refits each chart to its share of the points, with `form`, or else its own.
    pub(super) fn maximise(
        &self,
        parts: Parts,
        expectation: &Expectation,
        cloud: &Cloud,
        form: Option<Form>,
    ) -> Parts {
        let refit = |number: usize| {
            let chart = &parts[number].1;
            let claims = expectation.claims[number].iter();
            let share = expectation.weights[number];
            if self.keeps && form.is_none() && chart.form == Form::Flat && share > 0.5 {
                let own = cloud.reweighted(claims.clone().map(|it| (it.point, it.responsibility)));
                if !self.affords(chart.form, &chart.basis, effective_count(&own) / self.redundancy.sqrt()) {
                    return Some((share, chart.clone()));
                }
            }
            let form = form.unwrap_or(chart.form);
            let refitted = if parts.len() <= 2 {
                // Picking out the members costs more than it saves.
                let members = claims.filter(|it| it.responsibility > NEGLIGIBLE);
                self.chart(cloud, &cloud.reweighted(members.map(|it| (it.point, it.pull))), form)
            } else {
                let members =
                    cloud.select(claims.map(|it| (it.point, it.pull)).filter(|it| it.1 > NEGLIGIBLE));
                self.chart(&members, &members.weights, form)
            };
            Some((share, refitted?))
        };
        let refitted: Parts =
            self.workers.spread(parts.len(), cloud.size(), refit).into_iter().flatten().collect();
        if refitted.is_empty() { parts } else { refitted }
    }

    /// A chart of the richest form up to `wanted` for which there are enough points.
    pub(super) fn chart(&self, cloud: &Cloud, weights: &[Lanes], wanted: Form) -> Option<Chart> {
        let count = effective_count(weights);
        if count < FEWEST_POINTS || total(weights) <= 0.0 {
            return None;
        }
        let fits = |(form, basis): &&(Form, Arc<Basis>)| *form <= wanted && self.affords(*form, basis, count);
        let (form, basis) = self.ladder.iter().rfind(fits)?;
        regression::fit(cloud, weights, *form, basis, &self.units, self.redundancy)
    }

    pub(super) fn affords(&self, form: Form, basis: &Basis, count: f64) -> bool {
        form <= Form::Sparse || count >= (2 * basis.len() + basis.dimension()) as f64
    }

    pub(super) fn expect(&self, parts: &[(f64, Chart)], cloud: &Cloud) -> Expectation {
        expect(&self.core, parts, cloud)
    }

    pub(super) fn log_densities(&self, parts: &[(f64, Chart)], cloud: &Cloud) -> Buffer<Lanes> {
        log_densities(&self.core, parts, cloud)
    }
}

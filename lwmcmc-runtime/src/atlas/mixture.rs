//! A fitted atlas: its density, its draws, and each chart's responsibility for a point.

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::bank::Bank;
use super::basis::{Basis, Form};
use super::buffer::Buffer;
use super::chart::{Chart, ChartScratch};
use super::straightening::Straightening;
use super::tails::Tails;
use crate::lanes::{Lanes, WIDTH, keep_lanes, vectorised};
use crate::random::Random;

const REACH: f64 = 15.0;
/// A sum of terms outside this range may have lost some of them.
pub(super) const ORDINARY_SUMS: Range<f64> = 1e-150..1e150;

/// A mixture of charts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "Vec<(f64, Chart)>", into = "Vec<(f64, Chart)>")]
pub struct Atlas {
    charts: Vec<Chart>,
    shares: Vec<f64>,
    tails: Tails,
    /// That of every chart.
    straightening: Arc<Straightening>,
    /// The least that holds every chart's.
    pub(super) basis: Arc<Basis>,
    banks: Vec<Bank>,
    /// The charts that are in no bank.
    lone: Vec<usize>,
    /// Share times Jacobian of each chart, over the largest of them, and 0 in unused lanes.
    pub(super) factors: Vec<Lanes>,
    /// ln of the density that a factor of 1 gives at a typical radius.
    pub(super) log_unit: f64,
    /// For each coordinate, the range that the charts are any guide to.
    ranges: Vec<(f64, f64)>,
    /// How far those reach, in standard deviations from the middle of a chart.
    reach: f64,
}

/// Where a point lies in an atlas, and the room to work that out.
#[derive(Clone, Debug, Default)]
pub struct Location {
    /// The atlas's log density.
    pub log_density: f64,
    /// Room for moves within a chart.
    pub scratch: ChartScratch,
    squared_radii: Buffer<Lanes>,
    /// Each chart's part of the density, and one over their sum.
    terms: Buffer<Lanes>,
    scale: f64,
    lanes: Buffer<Lanes>,
    straight: Vec<f64>,
}

impl Location {
    /// The share of the atlas's density here that `chart` gives.
    #[inline]
    pub fn responsibility(&self, chart: usize) -> f64 {
        super::cloud::element(&self.terms, chart) * self.scale
    }

    /// Writes each chart's part of `whole`, by responsibility.
    #[inline]
    pub(crate) fn share_out(&self, whole: f64, parts: &mut [f64]) {
        let factor = whole * self.scale;
        let (blocks, rest) = parts.as_chunks_mut::<WIDTH>();
        for (block, &terms) in blocks.iter_mut().zip(&self.terms) {
            *block = (terms * factor).0;
        }
        if let Some(terms) = self.terms.get(blocks.len()) {
            rest.iter_mut().zip(&terms.0).for_each(|(part, term)| *part = term * factor);
        }
    }

    /// The squared distance from the middle of `chart`, in its standard coordinates.
    #[inline]
    pub fn squared_radius(&self, chart: usize) -> f64 {
        super::cloud::element(&self.squared_radii, chart)
    }

    /// A chart, drawn by responsibility.
    pub(crate) fn choose(&self, random: &mut Random) -> usize {
        let terms: Vec<f64> = self.terms.iter().flat_map(|lanes| lanes.0).collect();
        random.choose(&terms, 1.0 / self.scale)
    }

    /// The chart with the most responsibility.
    pub fn nearest(&self) -> usize {
        let all = self.terms.iter().flat_map(|lanes| lanes.0).enumerate();
        all.fold((0, 0.0), |best, next| if next.1 > best.1 { next } else { best }).0
    }
}

impl From<Atlas> for Vec<(f64, Chart)> {
    fn from(atlas: Atlas) -> Self {
        atlas.shares.into_iter().zip(atlas.charts).collect()
    }
}

impl From<Vec<(f64, Chart)>> for Atlas {
    fn from(parts: Vec<(f64, Chart)>) -> Self {
        let tails = Tails::new(parts.first().map_or(1, |(_, chart)| chart.basis.dimension()));
        Self::assemble(parts, tails, REACH)
    }
}

impl Atlas {
    /// The shares must sum to 1. They are not touched, so that a stored atlas keeps its bits. All charts
    /// take the first straightening among them.
    pub(crate) fn assemble(parts: Vec<(f64, Chart)>, tails: Tails, reach: f64) -> Self {
        let (shares, mut charts): (Vec<f64>, Vec<Chart>) = parts.into_iter().unzip();
        let straightening = charts.iter().find_map(Chart::straightening).cloned().unwrap_or_default();
        for chart in charts.iter_mut().filter(|_| !straightening.0.is_empty()) {
            if chart.straightening() != Some(&straightening) {
                *chart = chart.within(&straightening).behind(&straightening);
            }
        }
        let dimension = charts.first().map_or(1, |chart| chart.basis.dimension());
        let richest = charts.iter().max_by_key(|chart| chart.form);
        let basis = richest.map_or_else(|| Arc::new(Basis::new(Form::Sparse, 1)), |it| Arc::clone(&it.basis));
        let logs: Vec<f64> =
            shares.iter().zip(&charts).map(|(share, chart)| share.ln() + chart.log_jacobian).collect();
        let largest = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let factors = logs
            .chunks(WIDTH)
            .map(|block| Lanes::load(block, f64::NEG_INFINITY).map(|log| (log - largest).exp()))
            .collect();
        let widen = |(low, high): (f64, f64), (centre, spread): (f64, f64)| {
            (low.min(centre - reach * spread), high.max(centre + reach * spread))
        };
        let range = |axis: usize| {
            charts.iter().map(|chart| chart.marginal(axis)).fold((f64::INFINITY, f64::NEG_INFINITY), widen)
        };
        let ranges = (0..dimension).map(range).collect();
        let (banks, lone) = Bank::all(&charts);
        Self {
            charts,
            shares,
            tails,
            straightening,
            basis,
            banks,
            lone,
            factors,
            log_unit: largest + tails.core.log_typical,
            ranges,
            reach,
        }
    }

    /// The mixture of at least one chart, in proportion to positive weights.
    pub fn new(mut parts: Vec<(f64, Chart)>) -> Self {
        let total: f64 = parts.iter().map(|(weight, _)| weight).sum();
        parts.iter_mut().for_each(|(weight, _)| *weight /= total);
        parts.into()
    }

    /// The same charts, with `lift` of the mass spread evenly so that small ones are still tried.
    pub fn lifted(&self, lift: f64) -> Self {
        let even = lift / self.charts.len() as f64;
        Self::new(self.parts().map(|(share, chart)| ((1.0 - lift) * share + even, chart.clone())).collect())
    }

    /// Its charts.
    pub fn charts(&self) -> &[Chart] {
        &self.charts
    }

    /// Each chart with its share.
    pub fn parts(&self) -> impl Iterator<Item = (f64, &Chart)> {
        self.shares.iter().copied().zip(&self.charts)
    }

    /// About the standard deviation of one coordinate.
    pub(crate) fn spread(&self, axis: usize) -> f64 {
        let marginals = || self.parts().map(|(share, chart)| (share, chart.marginal(axis)));
        let mean: f64 = marginals().map(|(share, (middle, _))| share * middle).sum();
        marginals()
            .map(|(share, (middle, spread))| share.sqrt() * spread.hypot(middle - mean))
            .fold(0.0, f64::hypot)
    }

    /// One chart along the coordinate axes.
    pub(crate) fn diagonal(centre: &[f64], spreads: &[f64]) -> Self {
        Self::new(vec![(1.0, Chart::diagonal(centre, spreads))])
    }

    pub(crate) fn to_parts(&self) -> Vec<(f64, Chart)> {
        self.shares.iter().copied().zip(self.charts.iter().cloned()).collect()
    }

    pub(crate) fn straightening(&self) -> &Arc<Straightening> {
        &self.straightening
    }

    /// As an atlas of the coordinates that `straightening` gives.
    pub(crate) fn within(&self, straightening: &Straightening) -> Self {
        Vec::from_iter(self.parts().map(|(share, chart)| (share, chart.within(straightening)))).into()
    }

    /// The way back from [`within`](Self::within).
    pub(crate) fn behind(self, straightening: &Arc<Straightening>) -> Self {
        if straightening.0.is_empty() {
            return self;
        }
        Vec::from_iter(self.parts().map(|(share, chart)| (share, chart.clone().behind(straightening)))).into()
    }

    pub(crate) fn tails(&self) -> &Tails {
        &self.tails
    }

    pub(crate) fn reach(&self) -> f64 {
        self.reach
    }

    /// Room for [`locate`](Self::locate).
    pub fn location(&self) -> Location {
        Location {
            log_density: f64::NAN,
            scratch: ChartScratch::new(&self.basis),
            squared_radii: Buffer::zeros(self.factors.len()),
            terms: Buffer::zeros(self.factors.len()),
            scale: f64::NAN,
            lanes: Buffer::zeros(self.basis.dimension() + self.basis.len()),
            straight: vec![0.0; self.basis.dimension()],
        }
    }

    /// Finds the density and the responsibilities at `position`.
    pub fn locate(&self, position: &[f64], location: &mut Location) {
        location.straight.copy_from_slice(position);
        self.straightening.apply(&mut location.straight);
        for &number in &self.lone {
            location.squared_radii[number / WIDTH].0[number % WIDTH] =
                self.charts[number].standardise_straight(&location.straight, &mut location.scratch);
        }
        let mut sum = sum_terms(self, location);
        let mut log_unit = self.log_unit;
        if !ORDINARY_SUMS.contains(&sum) {
            (sum, log_unit) = self.sum_terms_in_logs(location);
        }
        (location.scale, location.log_density) = (1.0 / sum, log_unit + sum.ln());
    }

    /// The place of `position`, for when few are wanted.
    pub(crate) fn place(&self, position: &[f64]) -> Location {
        let mut location = self.location();
        self.locate(position, &mut location);
        location
    }

    /// The log density if each chart were Gaussian within its typical radius, and the squared radius
    /// in the chart that gives most of it. In many dimensions a Student distribution has a spike at
    /// its centre, which holds no mass but would hide a peak there.
    pub(crate) fn log_density_as_gaussians(&self, position: &[f64]) -> (f64, f64) {
        let place = self.place(position);
        let typical = position.len() as f64;
        let term = |number: usize| {
            let squared_radius = place.squared_radius(number);
            let share = place.responsibility(number);
            if squared_radius >= typical {
                return (share, squared_radius);
            }
            let gaussian = self.tails.log_density(typical) + 0.5 * (typical - squared_radius);
            (share * (gaussian - self.tails.log_density(squared_radius)).min(700.0).exp(), squared_radius)
        };
        let mut sum = 0.0;
        let mut largest = (f64::MIN, f64::MAX);
        for term in (0..self.charts.len()).map(term) {
            (sum, largest) = (sum + term.0, if term.0 > largest.0 { term } else { largest });
        }
        (place.log_density + sum.ln(), largest.1)
    }

    /// For points so far out that their terms underflow. Returns the sum and the log of its unit.
    #[cold]
    fn sum_terms_in_logs(&self, location: &mut Location) -> (f64, f64) {
        location.terms.fill(Lanes::splat(f64::NEG_INFINITY));
        for (number, (share, chart)) in self.parts().enumerate() {
            let log_density = self.tails.log_density(location.squared_radius(number));
            location.terms[number / WIDTH].0[number % WIDTH] = share.ln() + chart.log_jacobian + log_density;
        }
        let largest = location.terms.iter().map(|terms| terms.largest()).fold(f64::NEG_INFINITY, f64::max);
        location.terms.iter_mut().for_each(|terms| *terms = terms.map(|term| (term - largest).exp()));
        (location.terms.iter().map(|terms| terms.sum()).sum(), largest)
    }

    /// Whether `position` is within the range that the charts are any guide to. Beyond it, a
    /// polynomial's wild draws would only waste evaluations and overflow the model.
    #[inline]
    pub fn reaches(&self, position: &[f64]) -> bool {
        position.iter().zip(&self.ranges).all(|(x, (low, high))| low <= x && x <= high)
    }

    /// Writes one draw to `position`.
    pub fn draw(&self, position: &mut [f64], scratch: &mut ChartScratch, random: &mut Random) {
        let chart = &self.charts[random.choose(&self.shares, 1.0)];
        self.tails.draw(&mut scratch.standard, random);
        chart.restore(scratch, position);
    }
}

vectorised! {
    // Returns the density over the atlas's unit, and leaves each chart's term of it.
    fn sum_terms(atlas: &Atlas, location: &mut Location) -> f64 {
        for bank in &atlas.banks {
            bank.write_radii(&location.straight, &mut location.squared_radii, &mut location.lanes);
        }
        let mut sum = Lanes::ZERO;
        for ((term, &radii), &factor) in location.terms.iter_mut().zip(&location.squared_radii).zip(&atlas.factors) {
            keep_lanes();
            *term = atlas.tails.relative_densities(radii) * factor;
            sum += *term;
        }
        sum.sum()
    }
}

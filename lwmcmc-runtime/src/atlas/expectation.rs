//! The expectation step: how the charts of a mixture share out the points of a cloud.

use super::batch::{BLOCKS, Batch, squared_radii};
use super::buffer::Buffer;
use super::chart::Chart;
use super::cloud::{Cloud, element};
use super::tails::Student;
use crate::lanes::{Lanes, WIDTH, keep_lanes, vectorised};

/// A chart's claim on a point is kept from this responsibility on. Most points lie in a few charts.
const LEAST_CLAIM: f64 = 0.01;

/// One chart's part in one point.
#[derive(Clone, Copy)]
pub(super) struct Claim {
    pub point: usize,
    pub responsibility: f64,
    /// That times the weight which EM gives the point in the fit of a Student distribution.
    pub pull: f64,
}

pub(super) struct Expectation {
    /// For each chart, in the order of the points.
    pub claims: Vec<Vec<Claim>>,
    /// For each chart, the weight of all points by responsibility.
    pub weights: Vec<f64>,
    /// For each block of points.
    pub log_density: Buffer<Lanes>,
}

impl Expectation {
    /// The claims of two charts as those of one.
    pub fn joint_claims(&self, pair: [usize; 2]) -> Vec<Claim> {
        let mut claims = pair.map(|chart| &self.claims[chart][..]).concat();
        claims.sort_by_key(|claim| claim.point);
        claims.dedup_by(|later, claim| {
            if later.point == claim.point {
                claim.responsibility += later.responsibility;
                claim.pull += later.pull;
            }
            later.point == claim.point
        });
        claims
    }
}

/// The weight of the points that one chart holds, by responsibility.
#[derive(Clone, Copy, Default)]
pub(super) struct Holding {
    pub weight: Lanes,
    /// Of those that it holds nearly alone, and the sum of their squared weights.
    pub alone: Lanes,
    pub squares: Lanes,
}

/// Takes a cloud through the charts, a batch at a time.
struct Pass<'a> {
    core: &'a Student,
    /// Each with its share times its Jacobian, over the largest of those.
    charts: Vec<(&'a Chart, f64)>,
    log_unit: f64,
    /// Influences are held within a range in which no product leaves the normal numbers. That only
    /// blurs which chart is least bad for a point that is absurdly far from all of them.
    range: [Lanes; 2],
    scratch: Buffer<Batch>,
    /// For each chart, its term of the density and the influences.
    terms: Buffer<Batch>,
}

impl<'a> Pass<'a> {
    fn new(core: &'a Student, parts: &'a [(f64, Chart)], cloud: &Cloud) -> Self {
        let whole: f64 = parts.iter().map(|(share, _)| share).sum();
        let log_factor = |(share, chart): &(f64, Chart)| (share / whole).ln() + chart.log_jacobian;
        let largest = parts.iter().map(log_factor).fold(f64::NEG_INFINITY, f64::max);
        let largest_basis = parts.iter().map(|(_, chart)| chart.basis.len()).max().unwrap_or(0);
        Self {
            core,
            charts: parts
                .iter()
                .map(|part| (&part.1, (log_factor(part) - largest).max(-300.0).exp()))
                .collect(),
            log_unit: largest + core.log_typical,
            range: [-160.0, 100.0].map(|exponent| Lanes::splat(core.influence_for(exponent))),
            scratch: Buffer::zeros(cloud.dimension() + largest_basis),
            terms: Buffer::zeros(2 * parts.len()),
        }
    }

    /// Writes the terms of the blocks from `first` on, and returns their sum.
    #[inline(always)]
    fn take(&mut self, cloud: &Cloud, first: usize) -> Batch {
        let core = self.core;
        let [least, most] = self.range;
        let mut sum = Batch::default();
        for (&(chart, factor), own) in self.charts.iter().zip(self.terms.as_chunks_mut().0) {
            let radii = squared_radii(chart, cloud, first, &mut self.scratch);
            let influence = radii.map(
                #[inline(always)]
                |radius| core.influence(radius).max(least).min(most),
            );
            let term = core.relative_density(influence).map(
                #[inline(always)]
                |density| density * factor,
            );
            sum = Batch::from_fn(
                #[inline(always)]
                |at| sum.0[at] + term.0[at],
            );
            *own = [term, influence];
        }
        sum
    }

    #[inline(always)]
    fn add_logarithms(&self, sum: &Batch, log_density: &mut Vec<Lanes>) {
        for sum in &sum.0 {
            keep_lanes();
            log_density.push(sum.ln() + self.log_unit);
        }
    }
}

#[inline(always)]
fn responsibility(term: Lanes, scale: Lanes) -> Lanes {
    (term * scale).map(|share| if share > 1e-30 { share } else { 0.0 })
}

vectorised! {
    pub(super) fn expect(core: &Student, parts: &[(f64, Chart)], cloud: &Cloud) -> Expectation {
        let mut pass = Pass::new(core, parts, cloud);
        let blocks = cloud.weights.len();
        let room = blocks * WIDTH * parts.len().min(2) / parts.len().max(1);
        let mut claims = Vec::from_iter(parts.iter().map(|_| Vec::with_capacity(room)));
        let mut held = Buffer::<Lanes>::zeros(parts.len());
        let mut log_density = Buffer::with_capacity(blocks + BLOCKS);
        for first in (0..blocks).step_by(BLOCKS) {
            let sum = pass.take(cloud, first);
            let scale = sum.map(#[inline(always)] |sum| Lanes::splat(1.0) / sum);
            let weights = Batch::from_fn(#[inline(always)] |at| cloud.weights.get(first + at).copied().unwrap_or_default());
            let present = weights.bits_above(0.0);
            pass.add_logarithms(&sum, &mut log_density);
            for (([term, influence], claims), held) in pass.terms.as_chunks().0.iter().zip(&mut claims).zip(held.iter_mut()) {
                keep_lanes();
                let shares = Batch::from_fn(#[inline(always)] |at| responsibility(term.0[at], scale.0[at]));
                let Batch([a, b, c, d]) = shares * weights;
                *held += (a + b) + (c + d);
                // By bits, since a branch would be guessed wrong for every other point.
                let mut bits = shares.bits_above(LEAST_CLAIM) & present;
                claims.extend((0..bits.count_ones()).map(#[inline(always)] |_| {
                    let at = bits.trailing_zeros() as usize % (BLOCKS * WIDTH);
                    bits &= bits - 1;
                    let responsibility = element(&shares.0, at);
                    Claim { point: first * WIDTH + at, responsibility, pull: responsibility * element(&influence.0, at) }
                }));
            }
        }
        log_density.truncate(blocks);
        Expectation { claims, weights: held.iter().map(|held| held.sum()).collect(), log_density }
    }

    pub(super) fn log_densities(core: &Student, parts: &[(f64, Chart)], cloud: &Cloud) -> Buffer<Lanes> {
        let mut pass = Pass::new(core, parts, cloud);
        let blocks = cloud.weights.len();
        let mut log_density = Buffer::with_capacity(blocks + BLOCKS);
        for first in (0..blocks).step_by(BLOCKS) {
            let sum = pass.take(cloud, first);
            pass.add_logarithms(&sum, &mut log_density);
        }
        log_density.truncate(blocks);
        log_density
    }

    pub(super) fn holdings(core: &Student, parts: &[(f64, Chart)], cloud: &Cloud) -> Vec<Holding> {
        let mut pass = Pass::new(core, parts, cloud);
        let mut holdings = vec![Holding::default(); parts.len()];
        for (first, weights) in (0..).step_by(BLOCKS).zip(cloud.weights.chunks(BLOCKS)) {
            let scale = pass.take(cloud, first).map(#[inline(always)] |sum| Lanes::splat(1.0) / sum);
            for ([term, _], holding) in pass.terms.as_chunks().0.iter().zip(&mut holdings) {
                for ((&term, &scale), &weight) in term.0.iter().zip(&scale.0).zip(weights) {
                    keep_lanes();
                    let share = responsibility(term, scale);
                    let alone = weight.zip(share, |weight, share| if share > 0.9 { weight } else { 0.0 });
                    holding.weight += weight * share;
                    holding.alone += alone;
                    holding.squares += alone * alone;
                }
            }
        }
        holdings
    }
}

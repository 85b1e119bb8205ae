//! Changes the number and the forms of an atlas's charts, where held-out points agree.

use rand::RngCore;

use super::basis::Form;
use super::buffer::Buffer;
use super::chart::Chart;
use super::cloud::{Cloud, effective_count, element, total, weighted_sum};
use super::cut::{Cut, Spread};
use super::em::{Fitting, NEGLIGIBLE, Parts};
use super::expectation::{Claim, Expectation};
use super::mixture::Atlas;
use crate::lanes::{Lanes, WIDTH, keep_lanes, vectorised};
use crate::order::Order;
use crate::random::Random;

/// A richer patch must gain this many nats for each of its points, beyond one standard error.
const LEAST_GAIN: f64 = 0.02;

/// In nats for each point of the whole atlas.
const CHART_COST: f64 = 0.003;

/// A chart costs about the dimension squared at every step, so fewer are allowed as that grows.
pub(crate) fn most_charts(dimension: usize) -> usize {
    (30_000 / dimension.pow(2)).clamp(24, 128)
}

/// The points that some charts are responsible for.
struct Patch {
    train: Cloud,
    /// The training weights, with those of outlying points lowered as in EM.
    robust: Buffer<Lanes>,
    test: Cloud,
    /// At each held-out point: the charts' responsibility, and their own mixture's log density.
    incumbent: Vec<[Lanes; 2]>,
    share: f64,
}

/// How much better than the incumbent a candidate predicts held-out points, in nats for each.
#[derive(Clone, Copy)]
struct Gain {
    mean: f64,
    error: f64,
}

impl Gain {
    fn margin(self) -> f64 {
        self.mean - self.error - LEAST_GAIN
    }
}

struct Revision<'a> {
    fitting: &'a Fitting<'a>,
    parts: &'a Parts,
    train: (&'a Cloud, Expectation),
    test: (&'a Cloud, Expectation),
}

impl Fitting<'_> {
    /// Tries to split each chart, to change its form and to merge it with a neighbour, and then
    /// settles the result. A `bold` revision also makes splits whose gain is not yet proven.
    pub fn revise(
        &self,
        atlas: &Atlas,
        train: &Cloud,
        test: &Cloud,
        bold: bool,
        random: &mut Random,
    ) -> Atlas {
        let parts = atlas.to_parts();
        let revision = Revision {
            fitting: self,
            parts: &parts,
            train: (train, self.expect(&parts, train)),
            test: (test, self.expect(&parts, test)),
        };
        let mut revised = Parts::new();
        let mut merged = vec![false; parts.len()];
        for pair in if bold { Vec::new() } else { revision.neighbours() } {
            if let Some(part) = revision.merge(pair) {
                revised.push(part);
                pair.iter().for_each(|&chart| merged[chart] = true);
            }
        }
        let rest: Vec<usize> = (0..parts.len()).filter(|&chart| !merged[chart]).collect();
        let room = most_charts(train.dimension()).saturating_sub(revised.len() + rest.len());
        let seed = random.next_u64();
        let improve = |at: usize| {
            revision.improve(rest[at], at < room, bold, &mut Random::new(seed.wrapping_add(at as u64)))
        };
        revised.extend(self.workers.spread(rest.len(), 8 * train.size(), improve).into_iter().flatten());
        Atlas::new(self.step(revised, train))
    }
}

impl Revision<'_> {
    fn patch(&self, charts: &[usize]) -> Patch {
        let members = |expected: &Expectation| {
            let mut claims = match *charts {
                [a, b] => expected.joint_claims([a, b]),
                _ => expected.claims[charts[0]].clone(),
            };
            claims.retain(|claim| claim.responsibility > NEGLIGIBLE);
            claims
        };
        let lanes = |claims: &[Claim], padding: f64, of: &dyn Fn(&Claim) -> f64| {
            Lanes(std::array::from_fn(|lane| claims.get(lane).map_or(padding, of)))
        };
        let share: f64 = charts.iter().map(|&chart| self.parts[chart].0).sum();

        let cloud = self.train.0;
        let claims = members(&self.train.1);
        let train = cloud.select(claims.iter().map(|it| (it.point, it.responsibility)));
        let robust = |claims| lanes(claims, 0.0, &|it| element(&cloud.weights, it.point) * it.pull);
        let robust = claims.chunks(WIDTH).map(robust).collect();

        let (cloud, expected) = &self.test;
        let claims = members(&self.test.1);
        let test = cloud.select(claims.iter().map(|it| (it.point, it.responsibility)));
        let incumbent = |claims| {
            let held = lanes(claims, 1.0, &|it| it.responsibility.min(1.0));
            [
                held,
                lanes(claims, 0.0, &|it| element(&expected.log_density, it.point)) + held.ln() - share.ln(),
            ]
        };
        let incumbent = claims.chunks(WIDTH).map(incumbent).collect();
        Patch { train, robust, test, incumbent, share }
    }

    /// The change in the whole atlas's score if `candidate` stood in for the patch's charts.
    fn gain(&self, patch: &Patch, candidate: &[(f64, Chart)]) -> Gain {
        if effective_count(&patch.test.weights) < 3.0 {
            return Gain { mean: f64::NEG_INFINITY, error: 0.0 };
        }
        let log_density = self.fitting.log_densities(candidate, &patch.test);
        let [sum, squares, cross, weight_squares] = changes(patch, &log_density);
        let whole = total(&patch.test.weights);
        let mean = sum / whole;
        Gain {
            mean,
            error: (squares - 2.0 * mean * cross + mean * mean * weight_squares).max(0.0).sqrt() / whole,
        }
    }

    /// Disjoint pairs of charts that share many points, those that share most first.
    fn neighbours(&self) -> Vec<[usize; 2]> {
        let (cloud, expected) = &self.test;
        let mut pairs = Vec::new();
        let whole = total(&cloud.weights);
        for a in 1..self.parts.len() {
            let own = cloud.reweighted(expected.claims[a].iter().map(|it| (it.point, it.responsibility)));
            for b in 0..a {
                let smaller = self.parts[a].0.min(self.parts[b].0) * whole;
                let shared = expected.claims[b].iter().map(|it| element(&own, it.point) * it.responsibility);
                pairs.push((shared.sum::<f64>() / smaller, [a, b]));
            }
        }
        pairs.retain(|(overlap, _)| *overlap > 0.1);
        pairs.sort_descending(|it| it.0);
        let mut taken = vec![false; self.parts.len()];
        let mut free = |pair: &[usize; 2]| {
            let free = pair.iter().all(|&chart| !taken[chart]);
            pair.iter().for_each(|&chart| taken[chart] |= free);
            free
        };
        pairs.into_iter().map(|(_, pair)| pair).filter(&mut free).collect()
    }

    fn merge(&self, pair: [usize; 2]) -> Option<(f64, Chart)> {
        let patch = self.patch(&pair);
        let form = self.parts[pair[0]].1.form.max(self.parts[pair[1]].1.form);
        let merged = [(patch.share, self.fitting.chart(&patch.train, &patch.robust, form)?)];
        (self.gain(&patch, &merged).mean > 0.0).then(|| merged[0].clone())
    }

    /// The best that can stand in for one chart: itself, another form, or two charts.
    fn improve(&self, number: usize, may_split: bool, bold: bool, random: &mut Random) -> Parts {
        let patch = self.patch(&[number]);
        let chart = &self.parts[number].1;
        let ladder = &self.fitting.ladder;
        let count = effective_count(&patch.robust);
        let mut best = (0.0, vec![self.parts[number].clone()]);
        let mut form = chart.form;
        let rung = ladder.iter().position(|(form, _)| *form >= chart.form).unwrap_or(0);
        // Two rungs up as well: turning to principal axes gains nothing until the chart is bent.
        for (other, basis) in ladder.iter().take(rung.max(1) + 3).skip(rung.saturating_sub(1)) {
            // High degrees are costly, and pay only on thin sheets.
            let is_wasted =
                *other > chart.form.max(Form::Quadratic) && (!chart.is_bent() || chart.narrowing() < 2.0);
            if *other == chart.form || is_wasted || !self.fitting.affords(*other, basis, count) {
                continue;
            }
            let Some(fitted) = self.fitting.chart(&patch.train, &patch.robust, *other) else { continue };
            let candidate = vec![(patch.share, fitted)];
            let gain = self.gain(&patch, &candidate);
            let score = if *other < chart.form { gain.mean } else { gain.margin() };
            if score > best.0 {
                (best, form) = ((score, candidate), *other);
            }
        }
        let is_large_enough = count >= 12.0 + 2.0 * patch.train.dimension() as f64;
        if let Some(halves) =
            (may_split && is_large_enough).then(|| self.split(&patch, chart, form, random)).flatten()
        {
            let gain = self.gain(&patch, &halves);
            // Each chart costs time at every step, so a small one must gain more.
            let score = if bold { gain.mean + gain.error } else { gain.margin() } - CHART_COST / patch.share;
            if score > best.0 {
                best = (score, halves);
            }
        }
        best.1
    }

    /// Tries each cut with the cheapest form, and takes the most promising further.
    fn split(&self, patch: &Patch, chart: &Chart, form: Form, random: &mut Random) -> Option<Parts> {
        let fitting = self.fitting;
        let train = &patch.train;
        let spread = Spread::of(train, chart);
        let tried = Cut::ALL.into_iter().filter_map(|cut| {
            let side = spread.sides(cut, chart, fitting.units(), random);
            let half = |keep: fn(Lanes) -> Lanes| {
                let weights: Buffer<Lanes> =
                    train.weights.iter().zip(&side).map(|(&weight, &side)| weight * keep(side)).collect();
                Some((total(&weights), fitting.chart(train, &weights, Form::Sparse)?))
            };
            let halves = vec![half(|side| side)?, half(|side| Lanes::splat(1.0) - side)?];
            Some((weighted_sum(&fitting.log_densities(&halves, train), &train.weights), halves))
        });
        let mut halves = fitting.step(tried.max_by(|a, b| a.0.total_cmp(&b.0))?.1, train);
        halves = fitting.step(halves, train);
        let expectation = fitting.expect(&halves, train);
        halves = fitting.step(fitting.maximise(halves, &expectation, train, Some(form)), train);
        let whole: f64 = halves.iter().map(|(share, _)| share).sum();
        halves.iter_mut().for_each(|(share, _)| *share *= patch.share / whole);
        (halves.len() == 2).then_some(halves)
    }
}

vectorised! {
    // The sums of each held-out point's weighted change, of its square, of that change times the weight, and
    // of the squared weight.
    fn changes(patch: &Patch, log_density: &[Lanes]) -> [f64; 4] {
        let [mut sum, mut squares, mut cross, mut weight_squares] = [Lanes::ZERO; 4];
        for ((&[held, old], &new), &weight) in patch.incumbent.iter().zip(log_density).zip(&patch.test.weights) {
            keep_lanes();
            // Capped, so that one far point does not decide through the size of the error.
            let ratio = Lanes::splat(-8.0).max(new - old).min(Lanes::splat(8.0)).exp();
            let change = weight / held * (Lanes::splat(1.0) - held + held * ratio).ln();
            (sum, squares) = (sum + change, squares + change * change);
            (cross, weight_squares) = (cross + change * weight, weight_squares + weight * weight);
        }
        [sum, squares, cross, weight_squares].map(Lanes::sum)
    }
}

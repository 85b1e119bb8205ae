//! Finds the first time within a step at which a trigger rises above zero.

use super::span::Span;
use super::state::{SliceFunction, State};

/// Each step is looked at in this many equal parts.
const PARTS: usize = 4;
/// Steps are kept so short that a trigger's fourth difference over them is this share of its size.
/// Nothing else would tie them to a trigger that varies faster than the state.
const RESOLUTION: f64 = 0.02;
/// A trigger that no step resolves, such as one of rounding noise, leaves steps this share of the span.
const SHORTEST_STEP: f64 = 1e-3;

#[derive(Clone, Copy)]
pub(super) struct Triggers<'a> {
    pub count: usize,
    pub write: SliceFunction<'a>,
}

#[derive(Clone, Copy)]
pub(super) enum Precision {
    /// Enough to suspect a crossing. It is never asked for after `Full` in the same step.
    Rough,
    Full,
}

/// Writes the state at a fraction of the step.
pub(super) type StateWithin<'a, Y> = &'a mut dyn FnMut(f64, Precision, &mut Y);

pub(super) struct Watch<'a> {
    triggers: Triggers<'a>,
    /// The triggers at the present state.
    values: Vec<f64>,
    /// The fractions of the step that are looked at, and the triggers at each in turn.
    fractions: Vec<f64>,
    samples: Vec<f64>,
    /// The triggers that crossed at the present state.
    pub crossed: Vec<usize>,
    pub longest_step: f64,
    /// Whether a trigger came closer to crossing in the last step.
    pub is_approaching: bool,
}

impl<'a> Watch<'a> {
    pub fn new(triggers: Triggers<'a>, time: f64, y: &[f64]) -> Self {
        let mut values = vec![0.0; triggers.count];
        (triggers.write)(time, y, &mut values);
        let (fractions, samples, crossed) = (Vec::new(), Vec::new(), Vec::new());
        Self {
            triggers,
            values,
            fractions,
            samples,
            crossed,
            longest_step: f64::INFINITY,
            is_approaching: false,
        }
    }

    /// Takes note of a sudden change of the state, and of the triggers that cross by it.
    pub fn jump_to(&mut self, time: f64, y: &[f64]) {
        self.samples.clone_from(&self.values);
        self.values.fill(0.0);
        (self.triggers.write)(time, y, &mut self.values);
        self.crossed = crossings(&self.samples, &self.values).collect();
    }

    /// Looks through a step that ended at `y`. If a trigger crosses in it, this sets `y` to the state
    /// just past the root, and returns its time since the start of the span.
    pub fn inspect<Y: State>(
        &mut self,
        span: Span,
        [began_at, ended_at]: [f64; 2],
        y: &mut Y,
        state_within: StateWithin<Y>,
    ) -> Option<f64> {
        let (triggers, size) = (self.triggers, ended_at - began_at);
        let elapsed = |fraction: f64| if fraction == 1.0 { ended_at } else { began_at + fraction * size };
        let mut point = y.clone();
        let mut evaluate = |fraction: f64, precision, point: &mut Y, values: &mut [f64]| {
            if fraction == 1.0 {
                point.clone_from(y)
            } else {
                state_within(fraction, precision, point)
            }
            values.fill(0.0);
            (triggers.write)(span.exact_time(elapsed(fraction)), point.as_ref(), values);
        };
        self.fractions.clear();
        self.fractions.extend((0..=PARTS).map(|part| part as f64 / PARTS as f64));
        self.sample(|fraction, values| evaluate(fraction, Precision::Rough, &mut point, values));
        self.longest_step = (size * self.resolved_growth()).max(SHORTEST_STEP * span.scale.max(ended_at));
        let mut bracket = None;
        if self.add_turning_points() || self.first_bracket().is_some() {
            self.sample(|fraction, values| evaluate(fraction, Precision::Full, &mut point, values));
            bracket = self.first_bracket();
        }
        let Some(index) = bracket else {
            let last = &self.samples[self.samples.len() - triggers.count..];
            let comes_closer = |(&old, &new): (&f64, &f64)| new <= 0.0 && new - old > 1e-12 * old.abs();
            self.is_approaching = self.values.iter().zip(last).any(comes_closer);
            self.values.copy_from_slice(last);
            return None;
        };
        let mut ends =
            [index, index + 1].map(|index| (self.fractions[index], self.sample_at(index).to_vec()));
        let width = f64::EPSILON * ended_at / size;
        narrow(&mut ends, width, |fraction, values| evaluate(fraction, Precision::Full, &mut point, values));
        let [(_, before), (fraction, _)] = ends;
        evaluate(fraction, Precision::Full, &mut point, &mut self.values);
        self.crossed = crossings(&before, &self.values).collect();
        *y = point;
        Some(elapsed(fraction))
    }

    fn sample(&mut self, mut evaluate: impl FnMut(f64, &mut [f64])) {
        self.samples.clone_from(&self.values);
        self.samples.resize(self.fractions.len() * self.values.len(), 0.0);
        for (&fraction, values) in
            self.fractions.iter().zip(self.samples.chunks_mut(self.values.len())).skip(1)
        {
            evaluate(fraction, values);
        }
    }

    fn sample_at(&self, index: usize) -> &[f64] {
        &self.samples[index * self.values.len()..][..self.values.len()]
    }

    /// One trigger at the ends of the equal parts.
    fn course(&self, trigger: usize) -> [f64; PARTS + 1] {
        std::array::from_fn(|index| self.sample_at(index)[trigger])
    }

    /// By how much the step may grow with every trigger still resolved.
    fn resolved_growth(&self) -> f64 {
        let room = |trigger| {
            let course @ [a, b, c, d, e] = self.course(trigger);
            let size = course.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
            // The third difference stands in where the fourth happens to vanish.
            let (third, fourth) = (0.5 * (e - a) - (d - b), a + e - 4.0 * (b + d) + 6.0 * c);
            RESOLUTION * size / fourth.abs().max(0.25 * third.abs())
        };
        (0..self.values.len()).map(room).fold(f64::INFINITY, f64::min).sqrt().sqrt().max(0.5)
    }

    /// Adds the fractions at which a trigger turns near zero between samples, where it may cross and
    /// cross back. Returns whether there are any.
    fn add_turning_points(&mut self) -> bool {
        for trigger in 0..self.values.len() {
            let course = self.course(trigger);
            for middle in 1..PARTS {
                let [left, value, right] = [course[middle - 1], course[middle], course[middle + 1]];
                let (slope, bend) = (0.5 * (right - left), left - 2.0 * value + right);
                let offset = -slope / bend;
                let extreme = value + 0.5 * slope * offset;
                let is_near_zero = value * bend > 0.0 && extreme / bend < 0.25;
                if offset.abs() < 1.0 && is_near_zero {
                    self.fractions.push((middle as f64 + offset) / PARTS as f64);
                }
            }
        }
        self.fractions.sort_by(f64::total_cmp);
        self.fractions.len() > PARTS + 1
    }

    fn first_bracket(&self) -> Option<usize> {
        (0..self.fractions.len() - 1)
            .find(|&index| crossings(self.sample_at(index), self.sample_at(index + 1)).next().is_some())
    }
}

/// NaN counts as not above zero.
fn crossings(before: &[f64], after: &[f64]) -> impl Iterator<Item = usize> {
    let is_above = |value: f64| value > 0.0;
    (0..before.len()).filter(move |&k| !is_above(before[k]) && is_above(after[k]))
}

/// Brings the ends of a bracket within `width` of each other, about its first crossing. This is the
/// Illinois form of false position, with bisection where that stalls.
fn narrow(ends: &mut [(f64, Vec<f64>); 2], width: f64, mut evaluate: impl FnMut(f64, &mut [f64])) {
    let mut values = ends[0].1.clone();
    let (mut weights, mut last_moved) = ([1.0, 1.0], None);
    let (mut stalls, mut margin) = (0, 0.5 * width);
    loop {
        let [(low, below), (high, above)] = &*ends;
        let gap = high - low;
        if gap <= width {
            return;
        }
        let root = |k: usize| weights[0] * below[k] / (weights[0] * below[k] - weights[1] * above[k]);
        let share = crossings(below, above).map(root).fold(f64::NAN, f64::min);
        let wanted = gap * if stalls >= 3 || share.is_nan() { 0.5 } else { share };
        // Near its root a trigger is flat to rounding, and ever longer strides get across that.
        let least = margin.min(0.5 * gap);
        let offset = wanted.max(least).min(gap - least);
        margin *= if offset == wanted { 1.0 } else { 8.0 };
        let fraction = low + offset;
        evaluate(fraction, &mut values);
        let moved = usize::from(crossings(below, &values).next().is_some());
        ends[moved].0 = fraction;
        std::mem::swap(&mut ends[moved].1, &mut values);
        weights[moved] = 1.0;
        weights[1 - moved] *= if last_moved == Some(moved) { 0.5 } else { 1.0 };
        last_moved = Some(moved);
        stalls = if ends[1].0 - ends[0].0 > 0.51 * gap { stalls + 1 } else { 0 };
    }
}

//! Finds the first time within a step at which a trigger rises above zero.
//!
//! A trigger may vary much faster than the state, so each step is gone through in strides of the triggers'
//! own. A stride is shortened until it resolves every trigger, or has closed in on a jump.

mod course;
mod levels;
mod root;

use course::{Course, PARTS};
pub(super) use levels::{Levels, Outlook};
use root::{crossings, narrow};

use super::span::Span;
use super::state::{SliceFunction, State};

/// A stride is taken again if it should have been shorter than this share of itself.
const UNRESOLVED: f64 = 0.7;
/// A stride grows by no more than its parts, so none of them is longer than a stride that was resolved.
const GREATEST_GROWTH: f64 = PARTS as f64;
/// As shares of the time that a solve covers: the first stride, and the one that has located a jump.
const FIRST_STRIDE: f64 = 1e-6;
const SHORTEST_STRIDE: f64 = 1e-10;
/// The strides that count as one step of the budget.
const STRIDES_PER_STEP: usize = 16;
/// An accepted step, with its times counted from the start of the span.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub span: Span,
    pub began_at: f64,
    pub ended_at: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Triggers<'a> {
    pub count: usize,
    pub write: SliceFunction<'a>,
}

#[derive(Clone, Copy)]
pub(super) enum Precision {
    /// Enough to suspect a crossing.
    Rough,
    Full,
}

/// Writes the state at a fraction of the step.
pub(super) type StateWithin<'a, Y> = &'a mut dyn FnMut(f64, Precision, &mut Y);

pub(super) struct Watch<'a> {
    triggers: Triggers<'a>,
    /// The triggers at the present state.
    values: Vec<f64>,
    /// The fractions of the stride that are looked at, and the triggers at each in turn.
    fractions: Vec<f64>,
    samples: Vec<f64>,
    /// The triggers that crossed at the present state.
    pub crossed: Vec<usize>,
    pub levels: Levels,
    /// The length of the next stride, or 0 before the first.
    stride: f64,
    /// The rounding noise seen in each trigger in this step.
    noise: Vec<f64>,
    probes: usize,
    /// The times that unresolved strides of this step looked at, latest first. Shorter strides end on each,
    /// so that they cannot miss what was seen there.
    landings: Vec<f64>,
    /// Whether a trigger came closer to crossing in the last step.
    pub is_approaching: bool,
}

impl<'a> Watch<'a> {
    pub fn new(triggers: Triggers<'a>, outlook: Outlook, y: &[f64]) -> Self {
        let mut values = vec![0.0; triggers.count];
        (triggers.write)(outlook.start, y, &mut values);
        Self {
            triggers,
            values,
            fractions: Vec::new(),
            samples: Vec::new(),
            crossed: Vec::new(),
            levels: Levels::new(outlook, triggers.count),
            stride: 0.0,
            noise: vec![0.0; triggers.count],
            probes: 0,
            landings: Vec::new(),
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

    pub fn begin_step(&mut self) {
        self.noise.fill(0.0);
        self.landings.clear();
    }

    /// Goes some strides through a step that ended at `y`, and returns how far it got. If a trigger has then
    /// `crossed`, that is just past the root, and `y` is the state there.
    pub fn inspect<Y: State>(
        &mut self,
        step: Step,
        mut from: f64,
        y: &mut Y,
        state_within: StateWithin<Y>,
    ) -> f64 {
        let Step { span, began_at, ended_at } = step;
        let triggers = self.triggers;
        let mut point = y.clone();
        let mut evaluate = |elapsed: f64, precision, point: &mut Y, values: &mut [f64]| {
            if elapsed >= ended_at {
                point.clone_from(y)
            } else {
                state_within((elapsed - began_at) / (ended_at - began_at), precision, point)
            }
            values.fill(0.0);
            (triggers.write)(span.exact_time(elapsed), point.as_ref(), values);
        };
        for _ in 0..STRIDES_PER_STEP {
            let now = span.exact_time(from);
            let horizon = self.levels.outlook.horizon(now, span);
            let shortest = (SHORTEST_STRIDE * horizon).max(1e3 * f64::EPSILON * now.abs());
            if self.stride == 0.0 {
                self.stride = FIRST_STRIDE * horizon;
            }
            self.stride = self.stride.max(shortest);
            self.landings.truncate(self.landings.partition_point(|&landing| landing > from + 0.1 * shortest));
            let to = (from + self.stride).min(self.landings.last().copied().unwrap_or(ended_at));
            let width = to - from;
            let elapsed = |fraction: f64| if fraction == 1.0 { to } else { from + fraction * width };
            self.fractions.clear();
            self.fractions.extend((0..=PARTS).map(|part| part as f64 / PARTS as f64));
            self.sample(|fraction, values| evaluate(elapsed(fraction), Precision::Rough, &mut point, values));
            if self.least_growth() < UNRESOLVED {
                self.probe_noise(span.exact_time(to), &mut point);
            }
            let growth = self.least_growth();
            if growth < UNRESOLVED && self.stride > shortest {
                self.landings.extend((1..=PARTS).rev().map(|part| elapsed(part as f64 / PARTS as f64)));
                self.stride = width / PARTS as f64;
                continue;
            }
            if growth < 1.0 {
                self.stride = width * growth.min(GREATEST_GROWTH);
            } else {
                self.stride = self.stride.max(width * growth.min(GREATEST_GROWTH));
            }
            for trigger in 0..triggers.count {
                let course = self.course(trigger);
                let has_jump = course.growth(self.noise[trigger]) < UNRESOLVED;
                let longest = self.levels.note(trigger, course, has_jump, [now, width], horizon);
                self.stride = self.stride.min(longest);
            }

            let mut bracket = None;
            if self.add_turning_points() || self.first_bracket().is_some() {
                self.sample(|fraction, values| {
                    evaluate(elapsed(fraction), Precision::Full, &mut point, values)
                });
                bracket = self.first_bracket();
            }
            if let Some(index) = bracket {
                let mut ends =
                    [index, index + 1].map(|index| (self.fractions[index], self.sample_at(index).to_vec()));
                narrow(&mut ends, f64::EPSILON * to / width, |fraction, values| {
                    evaluate(elapsed(fraction), Precision::Full, &mut point, values)
                });
                let [(_, before), (fraction, _)] = ends;
                evaluate(elapsed(fraction), Precision::Full, &mut point, &mut self.values);
                self.crossed = crossings(&before, &self.values).collect();
                *y = point;
                return elapsed(fraction);
            }
            let last = &self.samples[self.samples.len() - triggers.count..];
            let comes_closer = |(&old, &new): (&f64, &f64)| new <= 0.0 && new - old > 1e-12 * old.abs();
            let is_approaching = self.values.iter().zip(last).any(comes_closer);
            self.is_approaching = is_approaching || (self.is_approaching && from > began_at);
            self.values.copy_from_slice(last);
            from = to;
            if from >= ended_at {
                break;
            }
        }
        from
    }

    /// No stride resolves a trigger of rounding errors. They show when the last bits of the state are shifted.
    fn probe_noise<Y: State>(&mut self, time: f64, point: &mut Y) {
        let mut values = vec![0.0; self.values.len()];
        for _ in 0..3 {
            self.probes += 1;
            for (j, value) in point.as_mut().iter_mut().enumerate() {
                *value *= 1.0 - ((5 * j + 3 * self.probes) % 4) as f64 * f64::EPSILON;
            }
            values.fill(0.0);
            (self.triggers.write)(time, point.as_ref(), &mut values);
            for (trigger, shifted) in values.iter().enumerate() {
                let change = (shifted - self.sample_at(PARTS)[trigger]).abs();
                self.noise[trigger] = self.noise[trigger].max(change);
            }
        }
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
    fn course(&self, trigger: usize) -> Course {
        Course(std::array::from_fn(|index| self.sample_at(index)[trigger]))
    }

    fn least_growth(&self) -> f64 {
        (0..self.values.len())
            .map(|trigger| self.course(trigger).growth(self.noise[trigger]))
            .fold(f64::INFINITY, f64::min)
    }

    /// Adds the fractions at which a trigger turns near zero between samples, where it may cross and
    /// cross back. Returns whether there are any.
    fn add_turning_points(&mut self) -> bool {
        for trigger in 0..self.values.len() {
            let fractions = self.course(trigger).turns().map(|turn| turn.fraction);
            self.fractions.extend(fractions.filter(|&fraction| 0.0 < fraction && fraction < 1.0));
        }
        self.fractions.sort_by(f64::total_cmp);
        self.fractions.len() > PARTS + 1
    }

    fn first_bracket(&self) -> Option<usize> {
        (0..self.fractions.len() - 1)
            .find(|&index| crossings(self.sample_at(index), self.sample_at(index + 1)).next().is_some())
    }
}

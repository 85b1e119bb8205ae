//! States that fall by many decades and then multiply again, as an infection does between epidemics.
//!
//! Far below its peak a state is not followed to any digit, which saves most of the steps of a decay. That
//! is harmless if it stays there or is refilled from elsewhere. If it starts to grow from its own
//! remains, the solve is repeated with such states followed to the end of the range of `f64`.

use crate::state::{Rhs, State};

/// In units of a state's absolute tolerance: below the first size it loses digits, and above the second
/// it has come back.
pub(super) const SUNK: f64 = 1e4;
const RECOVERED: f64 = 1e7;
/// The absolute tolerance of a state that is followed all the way down.
pub(super) const DEEPEST: f64 = 1e-300;
/// The logarithm of the growth from which on the lost digits are needed.
const GROWTH: f64 = 1.0;

/// A point of the solution.
pub(crate) struct Sample<'a, Y> {
    pub time: f64,
    pub y: &'a Y,
    pub slope: &'a Y,
    /// The step that starts here.
    pub step: f64,
}

#[derive(Clone, Copy, Default)]
struct Record {
    is_sunk: bool,
    /// The logarithm of the factor by which it has multiplied without a pause.
    growth: f64,
    is_growing: bool,
    is_deep: bool,
}

pub(super) struct Troughs<Y: State> {
    records: Y::Each<Record>,
    last_step: f64,
    pub is_any_sunk: bool,
    pub is_any_deep: bool,
}

impl<Y: State> Troughs<Y> {
    pub fn new(y: &Y) -> Self {
        Self { records: y.each(Record::default()), last_step: 0.0, is_any_sunk: false, is_any_deep: false }
    }

    #[inline(always)]
    pub fn is_deep(&self, state: usize) -> bool {
        self.records.as_ref()[state].is_deep
    }

    /// Returns whether the solve must be repeated.
    pub fn follow(
        &mut self,
        rhs: Rhs<Y>,
        at: &Sample<Y>,
        floors: &Y,
        has_fallen: impl Fn(usize) -> bool,
    ) -> bool {
        let [y, slope, floors] = [at.y, at.slope, floors].map(Y::as_ref);
        self.is_any_sunk = false;
        for (i, record) in self.records.as_mut().iter_mut().enumerate() {
            let limit = floors[i] * if record.is_sunk { RECOVERED } else { SUNK };
            record.is_sunk = !record.is_deep && y[i].abs() < limit && has_fallen(i);
            record.is_growing = record.is_sunk && y[i] != 0.0 && slope[i] / y[i] > 0.0;
            self.is_any_sunk |= record.is_sunk;
        }
        self.keep_own_growth(rhs, at);
        // The growth may have begun early in the step before, which was blind to it.
        let time = at.step.max(std::mem::replace(&mut self.last_step, at.step));
        let records = self.records.as_mut();
        for (i, record) in records.iter_mut().enumerate() {
            record.growth = if record.is_growing { record.growth + time * slope[i] / y[i] } else { 0.0 };
        }
        let must_repeat = records.iter().any(|record| record.growth > GROWTH);
        if must_repeat {
            records.iter_mut().for_each(|record| record.is_deep |= record.is_sunk);
            self.is_any_deep = true;
        }
        must_repeat
    }

    /// Narrows the growing states to those that feed on one another alone. Their slopes double with them.
    fn keep_own_growth(&mut self, rhs: Rhs<Y>, at: &Sample<Y>) {
        let records = self.records.as_mut();
        let mut has_narrowed = true;
        while has_narrowed && records.iter().any(|record| record.is_growing) {
            let mut doubled = at.y.clone();
            let mut slope = at.y.clone();
            for (value, record) in doubled.as_mut().iter_mut().zip(records.iter()) {
                *value *= if record.is_growing { 2.0 } else { 1.0 };
            }
            rhs(at.time, &doubled, &mut slope);
            has_narrowed = false;
            for (i, record) in records.iter_mut().enumerate().filter(|(_, record)| record.is_growing) {
                record.is_growing = slope.as_ref()[i] / at.slope.as_ref()[i] > 1.5;
                has_narrowed |= !record.is_growing;
            }
        }
    }

    pub fn restart(&mut self) {
        for record in self.records.as_mut() {
            *record = Record { is_deep: record.is_deep, ..Record::default() };
        }
        self.is_any_sunk = false;
    }
}

//! States that leave zero.
//!
//! The k-th state of a chain starts as tᵏ, and an input may switch on within a step. The first step
//! then has a large relative error however short it is, and full relative accuracy in the next ones
//! would cost thousands of steps, for errors that vanish beside the size which the state goes on to
//! reach. That size is not known yet. So such errors are allowed for now, and held against it at the
//! end. If one proves too large, the solve is repeated with the sizes known.
//!
//! An input such as 1 − cos t leaves zero by stairs of one rounding each. A state that it drives is
//! followed loosely too, once it has had many rough steps.

use super::attempt::Attempt;
use crate::OdeError;
use crate::state::State;
use crate::times::ROUNDING;
use crate::tolerance::{NEGLIGIBLE, Tolerance};

/// A state has not left zero while the absolute tolerance exceeds the relative one, or nearly so.
pub(super) const AT_ZERO: f64 = 1e10 * NEGLIGIBLE;
/// A state rises steeply if it outgrows the time since the onset to the power of half of this. Lower
/// powers cost few steps at the full tolerance.
const TWICE_STEEP_POWER: i32 = 7;
/// The relative error allowed in a steep rise. It keeps the explicit method stable.
const LOOSE: f64 = 1e-2;
/// An error in a steep rise grows with the state, so a repeated solve allows only this share of the limit.
const STEEP_SHARE: f64 = 1e-3;
/// A rough state may err by this share of its size before the step, which is still stable.
const ROUGH: f64 = 0.3;
/// More rejected rough steps than locating one jump takes.
const ROUGH_STEPS: usize = 40;
/// The longest steps, as shares of the span, that may leave zero inaccurately: at its start, and later.
const FIRST_STEP: f64 = 1e-4;
const LATER_STEP: f64 = 1e-12;
/// The next three are in units of the relative tolerance. An allowed error must end up within this of
/// the state's largest size.
const HARMLESS: f64 = 10.0;
/// It shows in an output if it is over this of the state's size by then.
const VISIBLE: f64 = 100.0;
/// In that case it must end up within this of the largest size.
const HARMLESS_IF_VISIBLE: f64 = 1e-3;
/// An unstable first step can leave a wrong size, which takes a further solve to correct.
const SOLVES: usize = 4;

#[derive(Clone, Copy)]
struct Record {
    /// Whether the state started at zero and has not yet been seen to grow at a moderate pace.
    is_new: bool,
    started_at_zero: bool,
    rough_steps: usize,
    /// The slack in the present attempt.
    granted: f64,
    /// The relative error of the last attempt to leave zero.
    last_ratio: f64,
    /// The largest error beyond the tolerance.
    excess: f64,
    /// The size that the state must reach for its errors to be harmless.
    size_needed: f64,
    /// The most slack that it may get, from its size in the solve before.
    limit: f64,
}

impl Record {
    fn new(limit: f64) -> Self {
        Self {
            is_new: true,
            started_at_zero: false,
            rough_steps: 0,
            granted: 0.0,
            last_ratio: f64::NAN,
            excess: 0.0,
            size_needed: 0.0,
            limit,
        }
    }
}

pub(super) struct Onset<Y: State> {
    records: Y::Each<Record>,
    tolerance: Tolerance,
    is_open: bool,
    has_rough_state: bool,
    /// Whether a state left zero or rose steeply in the last step, and for how long that has gone on.
    is_under_way: bool,
    age: f64,
    last_excess_at: f64,
    solves: usize,
}

impl<Y: State> Onset<Y> {
    pub fn new(y: &Y, tolerance: Tolerance) -> Self {
        Self {
            records: y.each(Record::new(f64::INFINITY)),
            tolerance,
            is_open: false,
            has_rough_state: false,
            is_under_way: false,
            age: 0.0,
            last_excess_at: 0.0,
            solves: 1,
        }
    }

    /// Whether any state needs watching at each step.
    #[inline(always)]
    pub fn is_open(&self) -> bool {
        self.is_open
    }

    #[inline(always)]
    pub fn explains(&self, size: f64) -> bool {
        self.is_under_way && self.age < 50.0 * size
    }

    pub fn start_from(&mut self, y: &Y, peak: &Y) {
        for ((record, value), peak) in self.records.as_mut().iter_mut().zip(y.as_ref()).zip(peak.as_ref()) {
            record.is_new &= value.abs() <= peak.max(AT_ZERO);
            record.started_at_zero |= record.is_new;
            self.is_open |= record.is_new && self.tolerance.is_unit_free();
        }
    }

    pub fn has_rough_state(&self) -> bool {
        self.has_rough_state
    }

    pub fn is_rough(&self, state: usize) -> bool {
        self.records.as_ref()[state].rough_steps >= ROUGH_STEPS
    }

    pub fn note_rough_step(&mut self, state: usize, peak: f64) {
        let record = &mut self.records.as_mut()[state];
        record.rough_steps += usize::from(record.started_at_zero && peak > AT_ZERO);
        self.has_rough_state |= record.rough_steps >= ROUGH_STEPS;
        self.is_open |= self.has_rough_state;
    }

    pub fn granted(&self, state: usize) -> f64 {
        self.records.as_ref()[state].granted
    }

    /// The error that `state` may have in this attempt, beyond the tolerance.
    #[inline]
    pub fn grant(&mut self, state: usize, peak: f64, attempt: &Attempt<Y>) -> f64 {
        let [before, slope, after, error] =
            [attempt.before, attempt.slope, attempt.after, attempt.error].map(|y| y.as_ref()[state].abs());
        let mut record = self.records.as_ref()[state];
        let is_first_solve = self.solves == 1;
        let shortest = (16.0 * ROUNDING * attempt.elapsed).max(1e-30 * attempt.span.scale);
        let is_sudden = slope * attempt.size <= 1e-3 * after && after > before;
        let is_brief = |share: f64| attempt.size <= share * attempt.span.scale;
        record.granted = if is_sudden && attempt.size <= shortest {
            f64::INFINITY
        } else if record.rough_steps >= ROUGH_STEPS {
            if is_first_solve { ROUGH * peak + LOOSE * after } else { record.limit }
        } else if peak > AT_ZERO {
            let is_steep = record.is_new && self.is_steep(before, after, attempt.size);
            if is_steep { (STEEP_SHARE * record.limit).min(LOOSE * after) } else { 0.0 }
        } else {
            // A power of time has the same relative error at any step, and an unstable step has not.
            let ratio = error / after;
            let is_stable = ratio <= LOOSE || ratio >= 0.5 * record.last_ratio;
            record.last_ratio = ratio;
            let is_short = if attempt.elapsed == 0.0 {
                is_stable && slope == 0.0 && is_brief(FIRST_STEP)
            } else {
                is_brief(LATER_STEP)
            };
            if self.is_under_way || is_short || !is_first_solve { record.limit } else { 0.0 }
        };
        self.records.as_mut()[state] = record;
        record.granted
    }

    fn is_steep(&self, before: f64, after: f64, size: f64) -> bool {
        (after / before).powi(2) >= (1.0 + size / self.age).powi(TWICE_STEEP_POWER)
    }

    /// `peak` is from before the step.
    pub fn accept(&mut self, attempt: &Attempt<Y>, peak: &Y, noise: impl Fn(usize) -> f64, has_output: bool) {
        let (relative, was_under_way) = (self.tolerance.relative, self.is_under_way);
        let (mut has_left_zero, mut is_any_steep) = (false, false);
        self.is_open = self.has_rough_state;
        for (i, record) in self.records.as_mut().iter_mut().enumerate() {
            let [before, after, error, peak] =
                [attempt.before, attempt.after, attempt.error, peak].map(|y| y.as_ref()[i].abs());
            if peak <= AT_ZERO {
                has_left_zero |= after > AT_ZERO;
            } else if record.granted > 0.0 {
                is_any_steep |= record.rough_steps < ROUGH_STEPS;
            } else if after >= peak {
                record.is_new = false;
            }
            let size = peak.max(after);
            if record.granted > 0.0 && error > self.tolerance.allowed(peak, before, after) + noise(i) {
                record.excess = record.excess.max(error);
                record.size_needed = record.size_needed.max(error / (HARMLESS * relative));
                self.last_excess_at = attempt.span.exact_time(attempt.elapsed);
            }
            let is_visible = record.excess > VISIBLE * relative * size;
            if is_visible && has_output {
                record.size_needed = record.size_needed.max(record.excess / (HARMLESS_IF_VISIBLE * relative));
            }
            record.last_ratio = f64::NAN;
            self.is_open |= record.is_new || is_visible;
        }
        self.age = attempt.size + if has_left_zero && !was_under_way { 0.0 } else { self.age };
        self.is_under_way = has_left_zero || is_any_steep;
    }

    /// Starts afresh, for a solve that is repeated for another reason.
    pub fn restart(&mut self) {
        self.records.as_mut().fill(Record::new(f64::INFINITY));
        self.is_open = false;
        self.has_rough_state = false;
        self.is_under_way = false;
        self.age = 0.0;
        self.solves = 1;
    }

    /// Whether every state has reached the size that it needed. If not, this starts afresh.
    pub fn confirm(&mut self, peak: &Y, noise: &Y, start: f64, end: f64) -> Result<bool, OdeError> {
        let (records, peak) = (self.records.as_mut(), peak.as_ref());
        let is_harmless = |i: usize| {
            records[i].size_needed <= peak[i].max(AT_ZERO)
                || records[i].excess <= HARMLESS * noise.as_ref()[i]
        };
        if (0..peak.len()).all(is_harmless) {
            return Ok(true);
        }
        if self.solves == SOLVES {
            // A state that left zero as the solve ended is as accurate as the time of that can be.
            let time = self.last_excess_at;
            let is_at_end = end - time <= 1e-6 * (end - start);
            return if is_at_end { Ok(true) } else { Err(OdeError::StepTooSmall { time }) };
        }
        self.solves += 1;
        let share = 0.1 * HARMLESS_IF_VISIBLE * self.tolerance.relative;
        for (record, peak) in records.iter_mut().zip(peak) {
            let limit = if self.solves == SOLVES { 0.0 } else { share * peak };
            *record = Record { rough_steps: record.rough_steps, ..Record::new(limit) };
        }
        (self.is_open, self.is_under_way, self.age) = (self.has_rough_state, false, 0.0);
        Ok(false)
    }
}

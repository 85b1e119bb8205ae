//! How closely triggers are looked at while they are constant, and so give no warning of a change.

use super::course::Course;
use crate::span::Span;

/// A constant trigger gets this many strides over the whole solve, and the second number over the time
/// that has passed, which counts as at least the third share of the whole.
const BLIND_STRIDES: f64 = 128.618;
const EARLY_BLIND_STRIDES: f64 = 8.0;
const EARLY: f64 = 1e-3;
/// A brief level that it has shown asks for more, but for no more than this.
const MOST_BLIND_STRIDES: f64 = 2e5;

/// What a solve is to cover, and what is known of its triggers.
#[derive(Clone, Copy)]
pub(crate) struct Outlook {
    pub start: f64,
    /// Infinite for a steady state.
    pub duration: f64,
    /// How many times more closely than by default a constant trigger is looked at.
    pub fineness: f64,
    /// The shortest time that a trigger is known to spend between two jumps, or away from a constant level.
    pub briefest_level: f64,
}

impl Outlook {
    /// The time against which a stride counts as short.
    pub fn horizon(self, now: f64, span: Span) -> f64 {
        if self.duration.is_finite() { self.duration } else { (now - self.start).max(span.scale) }
    }

    fn longest_stride(self) -> f64 {
        (2.0 * self.briefest_level).max(self.duration / MOST_BLIND_STRIDES)
    }
}

/// How a trigger has lately left and reached constant levels.
#[derive(Clone, Copy, Default)]
struct History {
    jumped_at: Option<f64>,
    was_constant: bool,
    /// When it smoothly left a level, and whether it has changed much since.
    stirred_at: Option<f64>,
    has_swung: bool,
}

pub(crate) struct Levels {
    pub outlook: Outlook,
    histories: Vec<History>,
    /// The longest stride so far in which a trigger was constant.
    longest_blind_stride: f64,
}

impl Levels {
    pub(super) fn new(outlook: Outlook, triggers: usize) -> Self {
        Self { outlook, histories: vec![History::default(); triggers], longest_blind_stride: 0.0 }
    }

    /// Whether a level has shown up that is so brief that earlier strides may have missed its like.
    pub fn may_have_missed(&self) -> bool {
        self.longest_blind_stride > 1.5 * self.outlook.longest_stride()
    }

    /// Learns from a trigger's course over a stride, and returns the longest that the next may be.
    pub(super) fn note(
        &mut self,
        trigger: usize,
        course: Course,
        has_jump: bool,
        [now, width]: [f64; 2],
        horizon: f64,
    ) -> f64 {
        let history = &mut self.histories[trigger];
        let outlook = &mut self.outlook;
        let changes = course.changes();
        let was_constant = std::mem::replace(&mut history.was_constant, changes == 0);
        history.has_swung |= course.swings();
        if changes == 1 && has_jump {
            if let Some(since) = history.jumped_at.replace(now) {
                outlook.briefest_level = outlook.briefest_level.min(now - since);
            }
            history.stirred_at = None;
        } else if changes > 0 {
            history.stirred_at = history.stirred_at.or(was_constant.then_some(now));
        }
        if changes > 0 {
            return outlook.longest_stride();
        }
        // Rounding alone may stir a trigger. The strides at both ends make a swing seem longer than it is.
        if let Some(since) = history.stirred_at.take().filter(|_| history.has_swung) {
            outlook.briefest_level = outlook.briefest_level.min(0.25 * (now - since));
        }
        history.has_swung = false;
        let early = (now - outlook.start).max(EARLY * horizon) / EARLY_BLIND_STRIDES;
        let longest =
            (early.min(outlook.duration / BLIND_STRIDES) / outlook.fineness).min(outlook.longest_stride());
        self.longest_blind_stride = self.longest_blind_stride.max(width.min(longest));
        longest
    }
}

//! Takes one pass of a solve through its doses, break points and events, and hands it between the explicit
//! and the stiff method.

use super::OdeError;
use super::control::{decay_time, first_step};
use super::events::Events;
use super::explicit::{Beginning, repeat_by_library};
use super::leg::{Leg, Outcome};
use super::span::Span;
use super::state::{State, all_finite, check_initial};
use super::steady::Settling;
use super::times::earliest_alias;

/// A span shorter than this has no room for steps, and the state is carried across it.
const SHORTEST_SPAN: f64 = 1e-290;
/// An event chatters if it fires twice within this share of the time since the start.
const CHATTER: f64 = 1e-9;

/// An explicit method, which is given the slope at the leg's present state.
pub(super) type Explicit<'a, Y> = &'a dyn Fn(&mut Leg<Y>, &Y) -> Result<Outcome, OdeError>;
pub(super) type Stiff<'a, Y> = &'a dyn Fn(&mut Leg<Y>) -> Result<Outcome, OdeError>;

#[derive(Clone, Copy)]
pub(super) enum Goal<'a> {
    /// The state at these times, which ascend.
    Outputs(&'a [f64]),
    SteadyState,
}

/// One pass from the start to the goal.
pub(super) struct Run<'a, Y: State> {
    pub explicit: Explicit<'a, Y>,
    pub stiff: Stiff<'a, Y>,
    pub events: &'a dyn Events<Y>,
    pub leg: Leg<'a, Y>,
    pub times: &'a [f64],
    pub wants_second_opinion: bool,
    /// When each event last fired.
    pub fired_at: Vec<f64>,
    pub stopped_by: Vec<usize>,
}

impl<Y: State> Run<'_, Y> {
    pub fn reach(&mut self, goal: Goal, quiet_from: Option<f64>) -> Result<(), OdeError> {
        let settings = self.leg.budget.settings;
        let times = self.times;
        let last = match goal {
            Goal::Outputs([]) => return Ok(()),
            Goal::Outputs([.., last]) => Some(*last),
            Goal::SteadyState => None,
        };
        for point in settings.breaks() {
            let seen_from = earliest_alias(point.time, settings.start);
            if last.is_some_and(|last| last < seen_from) {
                break;
            }
            self.go_to(Some(point.time), times.partition_point(|&time| time < seen_from))?;
            if let Some(jump) = point.jump.as_ref().filter(|_| self.stopped_by.is_empty()) {
                jump.apply(self.leg.y.as_mut());
                self.note_jump();
                self.fire_events()?;
            }
        }
        if quiet_from.is_some() {
            self.go_to(quiet_from, 0)?;
        }
        self.go_to(last, times.len())
    }

    /// Goes on to `end`, or to a steady state, and records the first `outputs` times on the way.
    fn go_to(&mut self, end: Option<f64>, outputs: usize) -> Result<(), OdeError> {
        while self.stopped_by.is_empty() && !self.leg.must_repeat {
            let now = self.leg.now();
            let leg = &mut self.leg;
            leg.pending = &self.times[leg.path.len().min(outputs)..outputs];
            let outcome = match end {
                Some(end) => self.cross(Span::new(now, end.max(now)))?,
                None => self.settle()?,
            };
            if outcome != Outcome::Crossed {
                break;
            }
            self.fire_events()?;
        }
        Ok(())
    }

    fn settle(&mut self) -> Result<Outcome, OdeError> {
        let now = self.leg.now();
        let leg = &mut self.leg;
        let mut slope = leg.y.clone();
        (leg.rhs)(Span::endless(now, 1.0).time(0.0), &leg.y, &mut slope);
        // This only sets the first steps, so a unit of time will do where nothing decays faster.
        let time_scale = decay_time(leg.y.as_ref(), slope.as_ref()).clamp(1e-30, 1.0);
        leg.settling = Some(Settling::new(&leg.y, time_scale));
        match self.cross(Span::endless(now, time_scale)) {
            Ok(Outcome::Arrived) if slope.as_ref().is_empty() => Ok(Outcome::Steady),
            Ok(Outcome::Arrived) | Err(OdeError::TooManySteps { .. } | OdeError::Overflow { .. }) => {
                Err(OdeError::NoSteadyState { time: self.leg.now() })
            }
            other => other,
        }
    }

    fn cross(&mut self, span: Span) -> Result<Outcome, OdeError> {
        let leg = &mut self.leg;
        (leg.span, leg.elapsed, leg.reluctance) = (span, 0.0, 1);
        leg.accuracy.start_from(&leg.y);
        leg.record_reached();
        // Without states there is nothing to step for, unless triggers follow the time.
        let has_work = span.length > SHORTEST_SPAN && (!leg.y.as_ref().is_empty() || leg.watch.is_some());
        let outcome = if has_work { self.alternate_methods()? } else { Outcome::Arrived };
        let leg = &mut self.leg;
        if outcome == Outcome::Arrived {
            leg.elapsed = span.length;
            leg.record_reached();
        }
        if all_finite(leg.y.as_ref()) { Ok(outcome) } else { Err(OdeError::Overflow { time: leg.now() }) }
    }

    fn alternate_methods(&mut self) -> Result<Outcome, OdeError> {
        let leg = &mut self.leg;
        let mut slope = leg.y.clone();
        let mut beginning = (self.wants_second_opinion
            && leg.settling.is_none()
            && !leg.y.as_ref().is_empty())
        .then(|| Beginning { state: leg.y.clone(), outputs: leg.pending, steps_taken: leg.steps_taken });
        loop {
            (leg.rhs)(leg.span.time(leg.elapsed), &leg.y, &mut slope);
            if !all_finite(slope.as_ref()) {
                return Err(leg.stuck(true));
            }
            if leg.elapsed == 0.0 {
                leg.step = first_step(leg.y.as_ref(), slope.as_ref(), leg.span.scale, leg.accuracy.tolerance);
            }
            let mut outcome = (self.explicit)(leg, &slope)?;
            if outcome == Outcome::Switch {
                let steps_before = leg.steps_taken;
                outcome = (self.stiff)(leg)?;
                let was_trial = outcome == Outcome::Switch
                    && leg.steps_taken - steps_before <= leg.steps_before_trial() / 10;
                beginning = beginning.filter(|_| was_trial);
            }
            if outcome != Outcome::Switch {
                leg.follow_troughs_to_end();
                // The second solver has no means against what the first had to guard against.
                let is_plain = !leg.barriers.has_blocked && !leg.accuracy.has_deep_trough();
                if let Some(beginning) = beginning.filter(|_| is_plain) {
                    repeat_by_library(leg, beginning);
                }
                return Ok(outcome);
            }
            // A problem on the border would otherwise be passed back and forth without end.
            leg.reluctance = leg.reluctance.saturating_mul(2);
        }
    }

    fn note_jump(&mut self) {
        let now = self.leg.now();
        if let Some(watch) = &mut self.leg.watch {
            watch.jump_to(now, self.leg.y.as_ref());
        }
    }

    /// Fires the events whose triggers have crossed, and then those that this sets off in turn.
    fn fire_events(&mut self) -> Result<(), OdeError> {
        let time = self.leg.now();
        let settings = self.leg.budget.settings;
        let events = self.fired_at.len();
        while let Some(watch) = self.leg.watch.as_mut().filter(|watch| !watch.crossed.is_empty()) {
            for event in std::mem::take(&mut watch.crossed) {
                if event >= events {
                    self.stopped_by.push(event - events);
                    continue;
                }
                let gap = time - std::mem::replace(&mut self.fired_at[event], time);
                if gap <= CHATTER * (time - settings.start) + (time - earliest_alias(time, time)) {
                    return Err(OdeError::Chattering { event, time });
                }
                self.events.fire(event, time, &mut self.leg.y);
                if let Err(OdeError::InvalidInitialValue { state, value }) =
                    check_initial(self.leg.y.as_ref())
                {
                    return Err(OdeError::InvalidEvent { time, state, value });
                }
                self.leg.budget.events += 1;
            }
            self.leg.path.truncate(self.times.partition_point(|&output| output < earliest_alias(time, time)));
            self.note_jump();
        }
        self.stopped_by.sort_unstable();
        self.stopped_by.dedup();
        Ok(())
    }
}

//! Takes a solve through its doses, break points and events, and passes it between the explicit and
//! the stiff method.

use super::OdeError;
use super::accuracy::Accuracy;
use super::control::{decay_time, first_step};
use super::crossing::{Triggers, Watch};
use super::events::Events;
use super::leg::{Leg, Outcome};
use super::rigour::{Method, solve_as_in_force};
use super::settings::{Dose, Settings};
use super::span::Span;
use super::state::{Rhs, State, all_finite, check_initial};
use super::steady::Settling;
use super::times::{earliest_alias, in_ascending_order};

/// A span shorter than this has no room for steps, and the state is carried across it.
const SHORTEST_SPAN: f64 = 1e-290;
/// An event chatters if it fires twice within this share of the time since the start.
const CHATTER: f64 = 1e-9;

/// An explicit method, which is given the slope at the leg's present state.
type Explicit<'a, Y> = &'a dyn Fn(&mut Leg<Y>, &Y) -> Result<Outcome, OdeError>;
type Stiff<'a, Y> = &'a dyn Fn(&mut Leg<Y>) -> Result<Outcome, OdeError>;

#[derive(Clone, Copy)]
pub(super) enum Goal<'a> {
    /// The state at these times, which ascend.
    Outputs(&'a [f64]),
    SteadyState,
}

pub(super) struct Ending<Y> {
    pub time: f64,
    pub state: Y,
    /// The indices of the stops that crossed.
    pub crossed: Vec<usize>,
    pub path: Vec<Y>,
}

pub(super) struct Driver<'a, Y: State> {
    pub rhs: Rhs<'a, Y>,
    pub explicit: Explicit<'a, Y>,
    pub stiff: Stiff<'a, Y>,
    pub is_sparse: bool,
    pub settings: &'a Settings,
    pub y0: &'a Y,
    pub events: &'a dyn Events<Y>,
    /// Triggers that end the solve.
    pub stops: Option<Triggers<'a>>,
}

impl<Y: State> Driver<'_, Y> {
    pub fn path(&self, times: &[f64]) -> Result<Vec<Y>, OdeError> {
        self.check()?;
        in_ascending_order(times, self.settings.start, |times| {
            Ok(self.run_checked(Goal::Outputs(times))?.path)
        })
    }

    pub fn run(&self, goal: Goal) -> Result<Ending<Y>, OdeError> {
        self.check()?;
        self.run_checked(goal)
    }

    fn check(&self) -> Result<(), OdeError> {
        self.settings.check(self.y0.as_ref().len())?;
        check_initial(self.y0.as_ref())
    }

    fn run_checked(&self, goal: Goal) -> Result<Ending<Y>, OdeError> {
        solve_as_in_force(self.settings.tolerance, |Method { tolerance, budget_factor }| {
            let mut accuracy = Accuracy::new(tolerance, self.y0);
            loop {
                let ending = self.run_once(goal, &mut accuracy, budget_factor)?;
                if accuracy.confirm(self.settings.start, ending.time)? {
                    return Ok(ending);
                }
            }
        })
    }

    #[inline(never)]
    fn run_once(
        &self,
        goal: Goal,
        accuracy: &mut Accuracy<Y>,
        budget_factor: usize,
    ) -> Result<Ending<Y>, OdeError> {
        let (start, events) = (self.settings.start, self.events.count());
        let write = |time: f64, y: &[f64], values: &mut [f64]| {
            self.events.write_triggers(time, y, values);
            self.stops.inspect(|stops| (stops.write)(time, y, &mut values[events..]));
        };
        let triggers = Triggers { count: events + self.stops.map_or(0, |stops| stops.count), write: &write };
        let times = if let Goal::Outputs(times) = goal { times } else { &[] };
        let leg = Leg {
            rhs: self.rhs,
            span: Span::new(start, start),
            elapsed: 0.0,
            y: self.y0.clone(),
            step: 0.0,
            pending: &[],
            path: Vec::with_capacity(times.len()),
            accuracy,
            budget: self.settings.step_budget(0).saturating_mul(budget_factor),
            steps_taken: 0,
            reluctance: 1,
            dense_size: if self.is_sparse { 0 } else { self.y0.as_ref().len() },
            watch: (triggers.count > 0).then(|| Watch::new(triggers, start, self.y0.as_ref())),
            settling: None,
        };
        let fired_at = vec![f64::NEG_INFINITY; events];
        let mut run =
            Run { driver: self, leg, times, budget_factor, fired_at, firings: 0, stopped_by: Vec::new() };
        run.reach(goal)?;
        Ok(Ending { time: run.leg.now(), state: run.leg.y, crossed: run.stopped_by, path: run.leg.path })
    }
}

/// One pass from the start to the goal.
struct Run<'a, Y: State> {
    driver: &'a Driver<'a, Y>,
    leg: Leg<'a, Y>,
    times: &'a [f64],
    budget_factor: usize,
    /// When each event last fired.
    fired_at: Vec<f64>,
    firings: usize,
    stopped_by: Vec<usize>,
}

impl<Y: State> Run<'_, Y> {
    fn reach(&mut self, goal: Goal) -> Result<(), OdeError> {
        let (settings, times) = (self.driver.settings, self.times);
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
            if let Some(Dose { state, amount }) = point.dose.filter(|_| self.stopped_by.is_empty()) {
                self.leg.y.as_mut()[state] += amount;
                self.note_jump();
                self.fire_events()?;
            }
        }
        self.go_to(last, times.len())
    }

    /// Goes on to `end`, or to a steady state, and records the first `outputs` times on the way.
    fn go_to(&mut self, end: Option<f64>, outputs: usize) -> Result<(), OdeError> {
        while self.stopped_by.is_empty() {
            let (now, leg) = (self.leg.now(), &mut self.leg);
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
        let (now, leg) = (self.leg.now(), &mut self.leg);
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
        loop {
            (leg.rhs)(leg.span.time(leg.elapsed), &leg.y, &mut slope);
            if !all_finite(slope.as_ref()) {
                return Err(leg.stuck(true));
            }
            if leg.elapsed == 0.0 {
                leg.step = first_step(leg.y.as_ref(), slope.as_ref(), leg.span.scale, leg.accuracy.tolerance);
            }
            let mut outcome = (self.driver.explicit)(leg, &slope)?;
            if outcome == Outcome::Switch {
                outcome = (self.driver.stiff)(leg)?;
            }
            if outcome != Outcome::Switch {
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
        let (time, settings, events) = (self.leg.now(), self.driver.settings, self.fired_at.len());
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
                self.driver.events.fire(event, time, &mut self.leg.y);
                if let Err(OdeError::InvalidInitialValue { state, value }) =
                    check_initial(self.leg.y.as_ref())
                {
                    return Err(OdeError::InvalidEvent { time, state, value });
                }
                self.firings += 1;
            }
            self.leg.budget = settings.step_budget(self.firings).saturating_mul(self.budget_factor);
            self.leg.path.truncate(self.times.partition_point(|&output| output < earliest_alias(time, time)));
            self.note_jump();
        }
        self.stopped_by.sort_unstable();
        self.stopped_by.dedup();
        Ok(())
    }
}

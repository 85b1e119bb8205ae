//! Takes a solve from event to event, and passes it between the explicit and the stiff method.

use super::control::first_step;
use super::leg::{Leg, Outcome, Span};
use super::settings::{Dose, Settings};
use super::state::{Rhs, State, all_finite, check_initial};
use super::times::{earliest_alias, in_ascending_order};
use super::{OdeError, rosenbrock};

/// A span shorter than this has no room for steps, and the state is carried across it.
const SHORTEST_SPAN: f64 = 1e-290;

/// An explicit method, which is given the slope at the leg's present state.
type Explicit<'a, Y> = &'a dyn Fn(&mut Leg<Y>, &Y) -> Result<Outcome, OdeError>;

pub(super) struct Driver<'a, Y> {
    pub rhs: Rhs<'a, Y>,
    pub explicit: Explicit<'a, Y>,
    pub settings: &'a Settings,
}

impl<Y: State> Driver<'_, Y> {
    pub fn solve(&self, y0: &Y, times: &[f64]) -> Result<Vec<Y>, OdeError> {
        self.settings.check(y0.as_ref().len())?;
        check_initial(y0.as_ref())?;
        in_ascending_order(times, self.settings.start, |times| self.solve_ascending(y0, times))
    }

    fn solve_ascending(&self, y0: &Y, mut times: &[f64]) -> Result<Vec<Y>, OdeError> {
        let Settings { start, tolerance, .. } = *self.settings;
        let mut leg = Leg {
            span: Span::new(start, start),
            elapsed: 0.0,
            y: y0.clone(),
            step: 0.0,
            pending: &[],
            path: Vec::with_capacity(times.len()),
            tolerance,
            budget: self.settings.step_budget(),
            steps_taken: 0,
            reluctance: 1,
        };
        let Some(&last) = times.last() else { return Ok(leg.path) };
        let mut now = start;
        for event in self.settings.events() {
            let seen_from = earliest_alias(event.time, start);
            if last < seen_from {
                break;
            }
            (leg.pending, times) = times.split_at(times.partition_point(|&time| time < seen_from));
            let end = event.time.max(now);
            self.cross(&mut leg, Span::new(now, end))?;
            now = end;
            if let Some(Dose { state, amount }) = event.dose {
                leg.y.as_mut()[state] += amount;
            }
        }
        leg.pending = times;
        self.cross(&mut leg, Span::new(now, last.max(now)))?;
        Ok(leg.path)
    }

    fn cross(&self, leg: &mut Leg<Y>, span: Span) -> Result<(), OdeError> {
        (leg.span, leg.elapsed, leg.reluctance) = (span, 0.0, 1);
        leg.record_reached();
        if span.length > SHORTEST_SPAN && !leg.y.as_ref().is_empty() {
            self.alternate_methods(leg)?;
        }
        leg.elapsed = span.length;
        leg.record_reached();
        if all_finite(leg.y.as_ref()) { Ok(()) } else { Err(OdeError::Overflow { time: leg.now() }) }
    }

    fn alternate_methods(&self, leg: &mut Leg<Y>) -> Result<(), OdeError> {
        let mut slope = leg.y.clone();
        loop {
            (self.rhs)(leg.span.time(leg.elapsed), &leg.y, &mut slope);
            if !all_finite(slope.as_ref()) {
                return Err(leg.stuck(true));
            }
            if leg.elapsed == 0.0 {
                leg.step = first_step(leg.y.as_ref(), slope.as_ref(), leg.span.length, leg.tolerance);
            }
            if (self.explicit)(leg, &slope)? == Outcome::Arrived
                || rosenbrock::advance(self.rhs, leg)? == Outcome::Arrived
            {
                return Ok(());
            }
            // A problem on the border would otherwise be passed back and forth without end.
            leg.reluctance = leg.reluctance.saturating_mul(2);
        }
    }
}

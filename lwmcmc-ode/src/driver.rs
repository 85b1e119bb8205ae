//! Repeats passes of a solve until one has missed nothing.

use super::OdeError;
use super::accuracy::Accuracy;
use super::barrier::Barriers;
use super::crossing::{Outlook, Triggers, Watch};
use super::events::Events;
use super::inputs::{MayVary, Search, Trace, Window};
use super::leg::{Budget, Leg};
use super::rigour::{Method, solve_as_in_force};
use super::run::{Explicit, Goal, Run, Stiff};
use super::settings::Settings;
use super::span::Span;
use super::state::{Rhs, State, check_initial};
use super::times::in_ascending_order;

pub(super) struct Ending<Y> {
    pub time: f64,
    pub state: Y,
    /// The indices of the stops that crossed.
    pub crossed: Vec<usize>,
    pub path: Vec<Y>,
}

pub(super) struct Driver<'a, Y: State> {
    pub rhs: Rhs<'a, Y>,
    pub may_vary: MayVary<'a, Y>,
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

    pub fn check(&self) -> Result<(), OdeError> {
        self.settings.check(self.y0.as_ref().len())?;
        check_initial(self.y0.as_ref())
    }

    fn run_checked(&self, goal: Goal) -> Result<Ending<Y>, OdeError> {
        solve_as_in_force(self.settings, |method| {
            let mut accuracy = Accuracy::new(method.tolerance, self.y0);
            let mut lessons =
                Lessons { windows: Vec::new(), briefest_level: f64::INFINITY, quiet_from: None };
            loop {
                if let Some(ending) = self.run_once(goal, method, &mut accuracy, &mut lessons)? {
                    return Ok(ending);
                }
            }
        })
    }

    /// `None` if the pass has learnt that it may have missed something.
    #[inline(never)]
    fn run_once(
        &self,
        goal: Goal,
        method: Method,
        accuracy: &mut Accuracy<Y>,
        lessons: &mut Lessons,
    ) -> Result<Option<Ending<Y>>, OdeError> {
        let start = self.settings.start;
        let events = self.events.count();
        let write = |time: f64, y: &[f64], values: &mut [f64]| {
            self.events.write_triggers(time, y, values);
            self.stops.inspect(|stops| (stops.write)(time, y, &mut values[events..]));
        };
        let triggers = Triggers { count: events + self.stops.map_or(0, |stops| stops.count), write: &write };
        let times = if let Goal::Outputs(times) = goal { times } else { &[] };
        let last_break = self.settings.breaks().last().map(|point| point.time);
        let horizon = times.last().copied().or(lessons.quiet_from).or(last_break).unwrap_or(start);
        let duration = times.last().map_or(f64::INFINITY, |last| last - start);
        let outlook =
            Outlook { start, duration, fineness: method.fineness, briefest_level: lessons.briefest_level };
        let leg = Leg {
            rhs: self.rhs,
            span: Span::new(start, start),
            elapsed: 0.0,
            y: self.y0.clone(),
            step: 0.0,
            pending: &[],
            path: Vec::with_capacity(times.len()),
            accuracy,
            budget: Budget {
                settings: self.settings,
                factor: method.budget_factor,
                events: 0,
                duration,
                steps: 0,
            },
            barriers: Barriers::default(),
            windows: &lessons.windows,
            trace: Trace::new(start, horizon, self.y0),
            is_sinking: false,
            must_repeat: false,
            steps_taken: 0,
            reluctance: 1,
            dense_size: if self.is_sparse { 0 } else { self.y0.as_ref().len() },
            watch: (triggers.count > 0).then(|| Watch::new(triggers, outlook, self.y0.as_ref())),
            settling: None,
        };
        let mut run = Run {
            explicit: self.explicit,
            stiff: self.stiff,
            events: self.events,
            leg,
            times,
            wants_second_opinion: method.is_second_opinion && lessons.windows.is_empty(),
            fired_at: vec![f64::NEG_INFINITY; events],
            stopped_by: Vec::new(),
        };
        run.reach(goal, lessons.quiet_from)?;
        let Run { leg, stopped_by, .. } = run;
        if leg.must_repeat {
            leg.accuracy.restart();
            return Ok(None);
        }
        if let Some(watch) = leg.watch.as_ref().filter(|watch| watch.levels.may_have_missed()) {
            lessons.briefest_level = watch.levels.outlook.briefest_level;
            leg.accuracy.restart();
            return Ok(None);
        }
        let end = leg.now();
        if !leg.accuracy.confirm(start, end)? {
            return Ok(None);
        }
        if !self.settings.is_autonomous && lessons.windows.is_empty() {
            let search = Search {
                rhs: self.rhs,
                may_vary: self.may_vary,
                state: leg.trace.mean(),
                breaks: self.settings.breaks(),
                start,
                end,
                slowest: leg.trace.longest_step / 4.0,
                fineness: method.fineness,
            };
            if matches!(goal, Goal::SteadyState) && lessons.quiet_from.is_none() {
                lessons.quiet_from = search.last_change();
                if lessons.quiet_from.is_some() {
                    leg.accuracy.restart();
                    return Ok(None);
                }
            }
            let outputs = if times.is_empty() { &[horizon] } else { times };
            let windows = search.windows(outputs, &|window| !leg.trace.covers(window));
            if !windows.is_empty() {
                leg.accuracy.restart();
                lessons.windows = windows;
                return Ok(None);
            }
        }
        Ok(Some(Ending { time: end, state: leg.y, crossed: stopped_by, path: leg.path }))
    }
}

/// What the passes of a solve have learnt of its inputs and triggers.
struct Lessons {
    windows: Vec<Window>,
    briefest_level: f64,
    /// A search for a steady state may not end before this time, at which an input last changes.
    quiet_from: Option<f64>,
}

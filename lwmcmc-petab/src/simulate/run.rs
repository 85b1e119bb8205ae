//! Takes one stage from leg to leg.
//!
//! At each stop the triggers are evaluated twice: at that very time, and then just after it. Readings come
//! between the two, so one at time 5 sees an event at `time >= 5`, and not one at `time > 5`.

use std::cell::RefCell;

use lwmcmc::Need;
use lwmcmc::ode::OdeError;
use lwmcmc::ode::lanes::{Outcome, Solve, Tolerance, USUAL_STEPS};
use lwmcmc_base::lanes::keep_lanes;

use super::agenda::Agenda;
use super::failure::Failure;
use super::idle::Idleness;
use super::lanes::Desk;
use super::linear;
use super::observer::Observer;
use super::solver::{Leg, Path, Tolerances};
use super::system::{Reading, Stage, System, TIME, just_after};

/// By about how much errors that are within the tolerance at each step may add up.
const ERROR_GROWTH: f64 = 1e3;
/// The steps of a leg in lanes before its misfit is first looked at. A look costs as much as some dozens.
const FIRST_PAUSE: usize = 256;
/// A leg may take this many times as many steps in lanes for a point that a chain may accept.
const PATIENCE_OF_CHAINS: usize = 8;
/// It also goes on while its pace would end it within this many. The other solver would take several times as long.
const MOST_STEADY_STEPS: f64 = 250_000.0;

#[derive(Clone)]
pub struct Run<'a> {
    pub observer: &'a Observer,
    pub need: Need,
    /// Whether all its legs so far would have been solved alike whether or not it was dispensable.
    pub is_cheap: bool,
    pub system: &'a System,
    pub tolerances: Tolerances,
    /// Without one, no leg goes to the lanes.
    pub desk: Option<&'a Desk>,
    pub registers: Vec<f64>,
    pub agenda: Agenda,
    /// Those that are still to come.
    pub readings: &'a [Reading],
    pub record: Vec<f64>,
    /// How much of that has been written.
    pub read: usize,
    /// The greatest size of any state so far, which bounds the solver's error.
    pub largest_state: f64,
    /// Whether the lanes have needed the stiff method for it, so that further legs begin with that.
    pub is_stiff: bool,
}

impl Run<'_> {
    /// The registers hold the variables as the previous stage left them.
    pub async fn through(&mut self, stage: &Stage) -> Result<(), Failure> {
        self.registers[TIME] = stage.start;
        if stage.previous.is_some() {
            self.system.program.for_leg.run(&mut self.registers);
        }
        self.system.assign(&stage.assignment, &mut self.registers);
        let last_finite = self.readings.iter().map(|reading| reading.time).rfind(|time| time.is_finite());
        let end = stage.end.or(last_finite).unwrap_or(stage.start);
        let frozen: Vec<usize> =
            (0..stage.is_needed.len()).filter(|&state| !stage.is_needed[state]).collect();
        self.advance(end, if end.is_infinite() { &frozen } else { &[] }).await?;
        // The next stage's changes come before the events at its start.
        if stage.end.is_none() {
            self.agenda
                .fire(self.system, &mut self.registers, |registers| self.system.move_probe(registers, end))?;
        }
        self.read_up_to(just_after(end));
        if !self.readings.is_empty() {
            self.advance(f64::INFINITY, &frozen).await?;
            self.read_up_to(f64::INFINITY);
        }
        Ok(())
    }

    /// Arrives at `end`, or at a steady state, but carries out no event there.
    async fn advance(&mut self, end: f64, frozen: &[usize]) -> Result<(), Failure> {
        let system = self.system;
        let mut crossed = Vec::new();
        let mut idleness = Idleness::default();
        // The state is steady unless the schedule, which seemed idle before, acts on it.
        let mut has_settled = false;
        while self.registers[TIME] < end {
            let now = self.registers[TIME];
            self.agenda.count_stop(now)?;
            let arrival = end.is_infinite().then(|| self.registers[system.layout.states.clone()].to_vec());
            // A crossing lies within a leg, where rounding must not undo a switch at the leg's start.
            if crossed.is_empty() {
                self.agenda
                    .fire(system, &mut self.registers, |registers| system.move_probe(registers, now))?;
            } else {
                self.mark_crossings(&crossed);
                self.agenda
                    .fire(system, &mut self.registers, |registers| _ = system.open_leg(registers, end))?;
            }
            self.read_up_to(just_after(now));
            self.mark_crossings(&[]);
            let mut stop = end;
            self.agenda
                .fire(system, &mut self.registers, |registers| stop = system.open_leg(registers, end))?;
            stop = stop.min(self.agenda.next_due());
            let has_schedule = stop.is_finite() || crossed.iter().any(|&gap| system.is_timed[gap]);
            if let Some(arrival) = arrival.filter(|_| has_schedule) {
                let is_idle = idleness.is_proven(system, &mut self.registers, &arrival);
                has_settled &= !idleness.has_seen_change;
                if is_idle && has_settled {
                    self.registers[TIME] = end;
                    break;
                }
                if is_idle {
                    crossed = self.solve(end, frozen, true).await?;
                    has_settled = crossed.is_empty();
                    // The time of a steady state is too large for a schedule's arithmetic.
                    self.registers[TIME] = now;
                    continue;
                }
            }
            stop = Leg::next_landmark(system, &mut self.registers, stop)?.unwrap_or(stop);
            crossed = self.solve(stop, frozen, false).await?;
        }
        self.mark_crossings(&crossed);
        Ok(())
    }

    fn mark_crossings(&mut self, crossed: &[usize]) {
        let marks = &mut self.registers[self.system.layout.crossings.clone()];
        if !crossed.is_empty() || marks.contains(&1.0) {
            marks.fill(0.0);
            crossed.iter().for_each(|&gap| marks[gap] = 1.0);
            self.system.program.for_leg.run(&mut self.registers);
        }
    }

    /// Takes the readings before `stop`, and returns the gaps whose change of sign cut the leg short.
    async fn solve(&mut self, stop: f64, frozen: &[usize], is_idle: bool) -> Result<Vec<usize>, Failure> {
        let system = self.system;
        self.largest_state = largest(self.largest_state, &self.registers[system.layout.states.clone()]);
        // With too many outputs for the lanes' own exponential, this one is faster than stiff steps.
        if self.is_stiff && linear::suits(system) {
            let times = Vec::from_iter(self.times_until(stop));
            if let Some(path) =
                linear::solve(system, &mut self.registers, &times, self.tolerances.alone.relative)
            {
                return self.follow(&times, &path, stop).map(|()| Vec::new());
            }
        }
        let mut solve = self.desk.map(Desk::blank).unwrap_or_default();
        solve.outcome = Outcome::GivenUp;
        if let Some(desk) = self.desk.filter(|_| system.suits_lanes(stop, is_idle)) {
            self.describe(&mut solve, stop, frozen);
            solve = self.solve_in_lanes(desk, solve).await?;
            if solve.outcome == Outcome::Recovered && self.tolerances.in_lanes.absolute.is_none() {
                solve.is_stiff = self.is_stiff;
                solve.is_deep = true;
                solve = self.solve_in_lanes(desk, solve).await?;
            }
            self.is_stiff |= solve.is_stiff && stop.is_finite();
        }
        let crossed = match solve.outcome {
            Outcome::Solved => self.follow(&solve.times, &solve.path, stop).map(|()| Vec::new()),
            // The other solver finds the crossing, if there is one.
            Outcome::NearCrossing { from, to } => {
                self.follow(&solve.times, &solve.path, from)?;
                self.read_up_to(just_after(from));
                self.solve_alone(
                    if just_after(to) < stop { to.max(just_after(from)) } else { stop },
                    frozen,
                    is_idle,
                )
            }
            Outcome::BlownUp { time } => Err(OdeError::StepTooSmall { time }.into()),
            Outcome::OutOfSteps { .. } if self.need.is_dispensable => Err(Failure::PassedOver),
            Outcome::OutOfSteps { .. } | Outcome::Recovered | Outcome::GivenUp => {
                self.solve_alone(stop, frozen, is_idle)
            }
        };
        if let Some(desk) = self.desk {
            desk.keep(solve);
        }
        crossed
    }

    /// A long solve pauses whenever its steps have doubled, to see whether it is ruled out. It does so with or
    /// without a floor, since a pause changes the last digits.
    async fn solve_in_lanes(&mut self, desk: &Desk, mut solve: Box<Solve>) -> Result<Box<Solve>, Failure> {
        let mut allowed = FIRST_PAUSE;
        loop {
            solve.most_steps = Some(allowed);
            solve = desk.solved(solve).await;
            let goes_on = matches!(solve.outcome, Outcome::OutOfSteps { .. } | Outcome::GivenUp);
            if goes_on && self.is_ruled_out(&solve) {
                return Err(Failure::PassedOver);
            }
            match solve.outcome {
                Outcome::OutOfSteps { progress } if self.may_go_on(allowed, progress) => {}
                _ => return Ok(solve),
            }
            self.is_cheap &= allowed < self.usual_steps();
            allowed *= 2;
        }
    }

    /// Whether a leg stays in lanes after `steps` steps, which have covered the share `progress` of it.
    fn may_go_on(&self, steps: usize, progress: f64) -> bool {
        match self.need.is_dispensable {
            true => steps < self.usual_steps(),
            false => {
                steps < PATIENCE_OF_CHAINS * self.usual_steps()
                    || (steps as f64) < progress * MOST_STEADY_STEPS
            }
        }
    }

    fn usual_steps(&self) -> usize {
        self.tolerances.most_steps.max(USUAL_STEPS)
    }

    /// Whether the readings up to where `solve` has got to are already too far off.
    fn is_ruled_out(&self, solve: &Solve) -> bool {
        if self.need.floor == f64::NEG_INFINITY {
            return false;
        }
        let mut ahead = self.clone();
        let reached = &solve.times[..solve.path.len() / solve.initial.len()];
        if let Some(&last) = reached.last().filter(|_| reached.len() < solve.times.len()) {
            if ahead.follow(reached, &solve.path, last).is_err() {
                return false;
            }
            ahead.read_up_to(last);
        }
        let parameters = &self.registers[self.system.layout.parameters.clone()];
        self.observer.highest_possible(parameters, &ahead.record, ahead.read) < self.need.floor
    }

    fn solve_alone(&mut self, stop: f64, frozen: &[usize], is_idle: bool) -> Result<Vec<usize>, Failure> {
        let times = Vec::from_iter(self.times_until(stop));
        let Self { system, tolerances, need, .. } = *self;
        self.is_cheap = false;
        let most_steps = need.is_dispensable.then(|| 2 * self.usual_steps());
        let registers = RefCell::new(&mut self.registers[..]);
        let leg = Leg {
            system,
            tolerance: tolerances.alone,
            registers,
            times: &times,
            frozen,
            is_idle,
            most_steps,
        };
        let Path { states, crossing } = leg.solve().map_err(|cause| match cause {
            OdeError::TooManySteps { .. } | OdeError::NoSteadyState { .. } if need.is_dispensable => {
                Failure::PassedOver
            }
            _ => cause.into(),
        })?;
        let (crossed, end) = crossing.unwrap_or((Vec::new(), stop));
        self.follow(&times, &states, end)?;
        Ok(crossed)
    }

    /// Those of the readings before `stop`, and then that.
    fn times_until(&self, stop: f64) -> impl Iterator<Item = f64> {
        self.readings
            .iter()
            .map(|reading| reading.time)
            .take_while(move |&time| just_after(time) < stop)
            .chain([stop])
    }

    /// Writes the leg that begins now into `solve`.
    fn describe(&mut self, solve: &mut Solve, stop: f64, frozen: &[usize]) {
        solve.times.clear();
        solve.times.extend(self.times_until(stop));
        let System { program, layout, constants, .. } = self.system;
        solve.constants.clear();
        solve.constants.extend(program[*constants].evaluate(&mut self.registers));
        solve.input_rate = self.system.input_rate(&mut self.registers);
        solve.start = self.registers[TIME];
        self.registers[layout.states.clone()].clone_into(&mut solve.initial);
        frozen.clone_into(&mut solve.ignored);
        solve.is_stiff = self.is_stiff;
        solve.is_linear = self.system.is_linear && self.system.is_timed.is_empty();
        solve.standing = None;
        solve.is_deep = false;
    }

    /// Goes along `path`, which has the states at the first of `times` and then at `end`, and takes the readings before that.
    fn follow(&mut self, times: &[f64], path: &[f64], end: f64) -> Result<(), Failure> {
        let states = &self.system.layout.states;
        let has_shortfalls = !self.system.program[self.system.shortfalls].outputs.is_empty();
        if has_shortfalls {
            self.largest_state = largest(self.largest_state, path);
        }
        let reached = path.len().checked_div(states.len()).unwrap_or(times.len());
        for (at, &time) in times[..reached].iter().enumerate() {
            let is_last = at + 1 == reached;
            self.registers[TIME] = if is_last { end } else { time };
            copy_few(&path[at * states.len()..], &mut self.registers[states.clone()]);
            if has_shortfalls {
                self.check_signs()?;
            }
            if !is_last {
                self.read_up_to(time);
            }
        }
        Ok(())
    }

    fn check_signs(&mut self) -> Result<(), Failure> {
        let time = self.registers[TIME];
        let Tolerance { relative, absolute } = self.tolerances.alone;
        // Whether a point is rejected must hardly depend on how far a fit has loosened the lanes.
        let share = (ERROR_GROWTH * relative).max(self.tolerances.in_lanes.relative);
        let least = -share * self.largest_state - ERROR_GROWTH * absolute.unwrap_or(0.0);
        match self.system.program[self.system.shortfalls]
            .evaluate(&mut self.registers)
            .find(|&value| value < least)
        {
            Some(value) => Err(Failure::NegativeState { time, value }),
            None => Ok(()),
        }
    }

    fn read_up_to(&mut self, time: f64) {
        while let Some((reading, later)) = self.readings.split_first().filter(|(next, _)| next.time <= time) {
            for (kept, &register) in self.record[reading.first..].iter_mut().zip(&reading.registers) {
                *kept = self.registers[register];
            }
            self.read = reading.first + reading.registers.len();
            self.readings = later;
        }
    }
}

fn largest(so_far: f64, values: &[f64]) -> f64 {
    values.iter().fold(so_far, |largest, value| largest.max(value.abs()))
}

/// A call of `memmove` would take longer than the copy.
#[inline(always)]
fn copy_few(from: &[f64], to: &mut [f64]) {
    for (to, from) in to.iter_mut().zip(from) {
        keep_lanes();
        *to = *from;
    }
}

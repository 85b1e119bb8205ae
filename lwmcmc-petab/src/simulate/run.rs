//! Takes one stage from leg to leg.
//!
//! At each stop the triggers are evaluated twice: at that very time, and then just after it. Readings come
//! between the two, so one at time 5 sees an event at `time >= 5`, and not one at `time > 5`.

use std::cell::RefCell;

use lwmcmc::ode::{Ode, Stop};

use super::agenda::Agenda;
use super::failure::Failure;
use super::system::{Reading, Stage, System, TIME, just_after};
use crate::math::schedule::TapeId;
use crate::noise::Prediction;

const STEPS_AT_DEFAULT_TOLERANCE: f64 = 20_000.0;

#[derive(Clone, Copy, Debug)]
pub struct Tolerance {
    pub relative: f64,
    /// Without one, the solver follows the size of each state.
    pub absolute: Option<f64>,
}

impl Tolerance {
    pub const DEFAULT: Self = Self { relative: 1e-6, absolute: None };

    /// The steps of a method of order 5 shrink as the fifth root of the tolerance.
    fn step_budget(self) -> usize {
        (STEPS_AT_DEFAULT_TOLERANCE * (Self::DEFAULT.relative / self.relative).powf(0.2).clamp(1.0, 100.0))
            as usize
    }
}

pub struct Run<'a> {
    pub system: &'a System,
    pub tolerance: Tolerance,
    pub registers: &'a mut [f64],
    pub agenda: Agenda,
    /// Those that are still to come.
    pub readings: &'a [Reading],
    pub predictions: &'a mut [Prediction],
}

impl Run<'_> {
    /// The registers hold the variables as the previous stage left them.
    pub fn through(&mut self, stage: &Stage) -> Result<(), Failure> {
        self.registers[TIME] = stage.start;
        if stage.previous.is_some() {
            self.system.program.for_leg.run(self.registers);
        }
        self.system.assign(&stage.assignment, self.registers);
        let last_finite = self.readings.iter().map(|reading| reading.time).rfind(|time| time.is_finite());
        let end = stage.end.or(last_finite).unwrap_or(stage.start);
        self.advance(end)?;
        // The next stage's changes come before the events at its start.
        if stage.end.is_none() {
            self.agenda
                .fire(self.system, self.registers, |registers| self.system.move_probe(registers, end))?;
        }
        self.read_up_to(just_after(end));
        if !self.readings.is_empty() {
            self.advance(f64::INFINITY)?;
            self.read_up_to(f64::INFINITY);
        }
        Ok(())
    }

    /// Arrives at `end`, or at a steady state, but carries out no event there.
    fn advance(&mut self, end: f64) -> Result<(), Failure> {
        let (system, mut crossed) = (self.system, Vec::new());
        while self.registers[TIME] < end {
            let now = self.registers[TIME];
            self.agenda.count_stop(now)?;
            // A crossing lies within a leg, where rounding must not undo a switch at the leg's start.
            if crossed.is_empty() {
                self.agenda.fire(system, self.registers, |registers| system.move_probe(registers, now))?;
            } else {
                self.mark_crossings(&crossed);
                self.agenda.fire(system, self.registers, |registers| _ = system.open_leg(registers, end))?;
            }
            self.read_up_to(just_after(now));
            self.mark_crossings(&[]);
            let mut stop = end;
            self.agenda.fire(system, self.registers, |registers| stop = system.open_leg(registers, end))?;
            crossed = self.solve(now, stop.min(self.agenda.next_due()))?;
        }
        self.mark_crossings(&crossed);
        Ok(())
    }

    fn mark_crossings(&mut self, crossed: &[usize]) {
        let marks = &mut self.registers[self.system.layout.crossings.clone()];
        if !crossed.is_empty() || marks.contains(&1.0) {
            marks.fill(0.0);
            crossed.iter().for_each(|&gap| marks[gap] = 1.0);
            self.system.program.for_leg.run(self.registers);
        }
    }

    /// Takes the readings before `stop`, and returns the gaps whose change of sign cut the leg short.
    fn solve(&mut self, now: f64, stop: f64) -> Result<Vec<usize>, Failure> {
        let inside = self.readings.partition_point(|reading| just_after(reading.time) < stop);
        let mut times: Vec<f64> = self.readings[..inside].iter().map(|reading| reading.time).collect();
        times.dedup();
        times.push(stop);
        let states = self.system.layout.states.clone();
        if states.is_empty() {
            times[..times.len() - 1].iter().for_each(|&time| self.read_at(time));
            self.registers[TIME] = stop;
            return Ok(Vec::new());
        }
        let Stop { time, state, crossed, path, .. } = self.integrate(now, &times)?;
        for (&time, state) in times[..times.len() - 1].iter().zip(&path) {
            self.registers[states.clone()].copy_from_slice(state);
            self.read_at(time);
        }
        self.registers[states].copy_from_slice(&state);
        self.registers[TIME] = if crossed.is_empty() { stop } else { time };
        Ok(crossed)
    }

    fn integrate(&mut self, now: f64, times: &[f64]) -> Result<Stop, Failure> {
        let (system, tolerance) = (self.system, self.tolerance);
        let (program, states) = (&system.program, &system.layout.states);
        let was_positive: Vec<bool> =
            program[system.gaps].evaluate(self.registers).map(|gap| gap > 0.0).collect();
        let registers = RefCell::new(&mut *self.registers);
        let evaluate = |tape: TapeId, time: f64, state: &[f64], outputs: &mut [f64]| {
            let registers = &mut **registers.borrow_mut();
            registers[TIME] = time;
            registers[states.clone()].copy_from_slice(state);
            program[tape].write(registers, outputs);
        };
        // The solver stops when a value becomes positive, so a positive gap is turned round, and 0 counts too.
        let triggers = |time: f64, state: &[f64], gaps: &mut [f64]| {
            evaluate(system.gaps, time, state, gaps);
            for (gap, _) in gaps.iter_mut().zip(&was_positive).filter(|(_, was_positive)| **was_positive) {
                *gap = if *gap == 0.0 { f64::MIN_POSITIVE } else { -*gap };
            }
        };
        let rates = |time: f64, state: &[f64], rates: &mut [f64]| evaluate(system.rates, time, state, rates);
        let ode = Ode::dynamic(rates, &registers.borrow()[states.clone()])
            .jacobian(&system.sparsity, |time, state, slopes| evaluate(system.jacobian, time, state, slopes))
            .start(now)
            .max_steps(tolerance.step_budget());
        let ode = match tolerance.absolute {
            Some(absolute) => ode.tolerance(tolerance.relative, absolute),
            None => ode.relative_tolerance(tolerance.relative),
        };
        Ok(match times {
            [f64::INFINITY] => ode.steady_state_until(was_positive.len(), triggers)?,
            _ => ode.solve_until(times, was_positive.len(), triggers)?,
        })
    }

    fn read_at(&mut self, time: f64) {
        self.registers[TIME] = time;
        self.read_up_to(time);
    }

    fn read_up_to(&mut self, time: f64) {
        let program = &self.system.program;
        while let Some((reading, later)) = self.readings.split_first().filter(|(next, _)| next.time <= time) {
            let [value, scale] =
                [reading.value, reading.scale].map(|tape| program[tape].value(self.registers));
            self.predictions[reading.measurement] = Prediction { value, scale };
            self.readings = later;
        }
    }
}

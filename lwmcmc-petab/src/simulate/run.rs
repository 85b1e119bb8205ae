//! Takes one stage from leg to leg.
//!
//! At each stop the triggers are evaluated twice: at that very time, and then just after it. Readings come
//! between the two, so one at time 5 sees an event at `time >= 5`, and not one at `time > 5`.

use std::cell::RefCell;

use super::agenda::Agenda;
use super::failure::Failure;
use super::idle::Idleness;
use super::solver::{Leg, Path, Tolerance};
use super::system::{Reading, Stage, System, TIME, just_after};
use crate::noise::Prediction;

/// By about how much errors that are within the tolerance at each step may add up.
const ERROR_GROWTH: f64 = 1e3;

pub struct Run<'a> {
    pub system: &'a System,
    pub tolerance: Tolerance,
    pub registers: &'a mut [f64],
    pub agenda: Agenda,
    /// Those that are still to come.
    pub readings: &'a [Reading],
    pub predictions: &'a mut [Prediction],
    /// The greatest size of any state so far, which bounds the solver's error.
    pub largest_state: f64,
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
        let frozen: Vec<usize> =
            (0..stage.is_needed.len()).filter(|&state| !stage.is_needed[state]).collect();
        self.advance(end, if end.is_infinite() { &frozen } else { &[] })?;
        // The next stage's changes come before the events at its start.
        if stage.end.is_none() {
            self.agenda
                .fire(self.system, self.registers, |registers| self.system.move_probe(registers, end))?;
        }
        self.read_up_to(just_after(end));
        if !self.readings.is_empty() {
            self.advance(f64::INFINITY, &frozen)?;
            self.read_up_to(f64::INFINITY);
        }
        Ok(())
    }

    /// Arrives at `end`, or at a steady state, but carries out no event there.
    fn advance(&mut self, end: f64, frozen: &[usize]) -> Result<(), Failure> {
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
                self.agenda.fire(system, self.registers, |registers| system.move_probe(registers, now))?;
            } else {
                self.mark_crossings(&crossed);
                self.agenda.fire(system, self.registers, |registers| _ = system.open_leg(registers, end))?;
            }
            self.read_up_to(just_after(now));
            self.mark_crossings(&[]);
            let mut stop = end;
            self.agenda.fire(system, self.registers, |registers| stop = system.open_leg(registers, end))?;
            stop = stop.min(self.agenda.next_due());
            let has_schedule = stop.is_finite() || crossed.iter().any(|&gap| system.is_timed[gap]);
            if let Some(arrival) = arrival.filter(|_| has_schedule) {
                let is_idle = idleness.is_proven(system, self.registers, &arrival);
                has_settled &= !idleness.has_seen_change;
                if is_idle && has_settled {
                    self.registers[TIME] = end;
                    break;
                }
                if is_idle {
                    crossed = self.solve(end, frozen, true)?;
                    has_settled = crossed.is_empty();
                    // The time of a steady state is too large for a schedule's arithmetic.
                    self.registers[TIME] = now;
                    continue;
                }
            }
            stop = Leg::next_landmark(system, self.registers, stop)?.unwrap_or(stop);
            crossed = self.solve(stop, frozen, false)?;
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
    fn solve(&mut self, stop: f64, frozen: &[usize], is_idle: bool) -> Result<Vec<usize>, Failure> {
        let inside = self.readings.partition_point(|reading| just_after(reading.time) < stop);
        let mut times: Vec<f64> = self.readings[..inside].iter().map(|reading| reading.time).collect();
        times.dedup();
        times.push(stop);
        self.largest_state = largest(self.largest_state, &self.registers[self.system.layout.states.clone()]);
        let (system, tolerance, registers) =
            (self.system, self.tolerance, RefCell::new(&mut *self.registers));
        let Path { states, crossing } =
            Leg { system, tolerance, registers, times: &times, frozen, is_idle }.solve()?;
        self.largest_state = largest(self.largest_state, &states);
        let (crossed, end) = crossing.unwrap_or((Vec::new(), stop));
        let size = system.layout.states.len();
        let reached = states.len().checked_div(size).unwrap_or(times.len());
        times[reached - 1] = end;
        for (at, &time) in times[..reached].iter().enumerate() {
            self.registers[TIME] = time;
            self.registers[system.layout.states.clone()].copy_from_slice(&states[at * size..][..size]);
            self.check_signs()?;
            if at + 1 < reached {
                self.read_up_to(time);
            }
        }
        Ok(crossed)
    }

    fn check_signs(&mut self) -> Result<(), Failure> {
        let (Tolerance { relative, absolute }, time) = (self.tolerance, self.registers[TIME]);
        let least = -ERROR_GROWTH * (relative * self.largest_state + absolute.unwrap_or(0.0));
        match self.system.program[self.system.shortfalls]
            .evaluate(self.registers)
            .find(|&value| value < least)
        {
            Some(value) => Err(Failure::NegativeState { time, value }),
            None => Ok(()),
        }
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

fn largest(so_far: f64, values: &[f64]) -> f64 {
    values.iter().fold(so_far, |largest, value| largest.max(value.abs()))
}

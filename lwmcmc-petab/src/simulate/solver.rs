//! Hands one leg to the ODE solver.

use std::cell::RefCell;

use lwmcmc::ode::lanes::Tolerance;
use lwmcmc::ode::{Ode, OdeError};

use super::linear;
use super::system::{FIRST_STATE, System, TIME, just_after};
use crate::math::schedule::TapeId;

const STEPS_AT_DEFAULT_TOLERANCE: f64 = 20_000.0;
/// Below this relative tolerance a solve gets more steps than by default.
const TIGHT: f64 = 1e-7;

/// A first step is shorter than this share of the time to the first output.
const BRIEF: f64 = 0.05;

pub const DEFAULT_TOLERANCE: Tolerance = Tolerance { relative: 1e-6, absolute: None };

#[derive(Clone, Copy)]
pub struct Tolerances {
    pub in_lanes: Tolerance,
    /// For the solver that takes one leg at a time.
    pub alone: Tolerance,
    /// Those of a leg in lanes, if more than usual.
    pub most_steps: usize,
}

pub struct Leg<'a> {
    pub system: &'a System,
    pub tolerance: Tolerance,
    /// They hold the time and the state at the start, and are left in disorder.
    pub registers: RefCell<&'a mut [f64]>,
    /// Ascending. The last is the end, which is infinite for a steady state.
    pub times: &'a [f64],
    /// The states that are held still, since a steady state does not need them.
    pub frozen: &'a [usize],
    /// Whether the gaps of the time alone are known to change nothing.
    pub is_idle: bool,
    /// In place of the solver's default.
    pub most_steps: Option<usize>,
}

pub struct Path {
    /// One after another: those at the times that were reached before the end, and that at the end.
    pub states: Vec<f64>,
    /// The gaps whose change of sign cut the leg short, and the time of that.
    pub crossing: Option<(Vec<usize>, f64)>,
}

impl Leg<'_> {
    /// The solver is faster on a few states if it knows their number at compile time. It cannot watch gaps then.
    pub fn solve(&self) -> Result<Path, OdeError> {
        if !self.system.program[self.system.gaps].outputs.is_empty() {
            return self.solve_any_size();
        }
        if let Some(states) = self.solve_exactly() {
            return Ok(Path { states, crossing: None });
        }
        match self.system.layout.states.len() {
            0 => Ok(Path { states: Vec::new(), crossing: None }),
            1 => self.solve_small::<1>(),
            2 => self.solve_small::<2>(),
            3 => self.solve_small::<3>(),
            4 => self.solve_small::<4>(),
            5 => self.solve_small::<5>(),
            6 => self.solve_small::<6>(),
            7 => self.solve_small::<7>(),
            8 => self.solve_small::<8>(),
            9 => self.solve_small::<9>(),
            _ => self.solve_any_size(),
        }
    }

    fn solve_exactly(&self) -> Option<Vec<f64>> {
        linear::solve(self.system, &mut self.registers.borrow_mut(), self.times, self.tolerance.relative)
    }

    #[inline(always)]
    fn with_state<T>(&self, time: f64, state: &[f64], work: impl FnOnce(&mut [f64]) -> T) -> T {
        let registers = &mut **self.registers.borrow_mut();
        registers[TIME] = time;
        registers[FIRST_STATE..][..state.len()].copy_from_slice(state);
        work(registers)
    }

    #[inline(always)]
    fn evaluate(&self, tape: TapeId, time: f64, state: &[f64], outputs: &mut [f64]) {
        self.with_state(time, state, |registers| self.system.program[tape].write(registers, outputs));
    }

    #[inline(always)]
    fn write_rates(&self, time: f64, state: &[f64], rates: &mut [f64]) {
        self.evaluate(self.system.rates, time, state, rates);
        self.frozen.iter().for_each(|&state| rates[state] = 0.0);
    }

    /// The first time before `end` at which a landmark changes its sign.
    pub fn next_landmark(system: &System, registers: &mut [f64], end: f64) -> Result<Option<f64>, OdeError> {
        let tape = &system.program[system.landmarks];
        if tape.outputs.is_empty() || end.is_infinite() {
            return Ok(None);
        }
        let now = registers[TIME];
        let was_positive: Vec<bool> = tape.evaluate(registers).map(|value| value > 0.0).collect();
        let shared = RefCell::new(&mut *registers);
        let triggers = |time: f64, _: &[f64], values: &mut [f64]| {
            let registers = &mut **shared.borrow_mut();
            registers[TIME] = time;
            tape.write(registers, values);
            turn_round(values, &was_positive);
        };
        let clock = Ode::dynamic(|_, _, _| {}, []).start(now).compiled(true);
        let stop = clock.solve_until([end], was_positive.len(), triggers)?;
        registers[TIME] = now;
        Ok((!stop.crossed.is_empty()).then_some(stop.time))
    }

    fn configure<F, Y, J>(&self, ode: Ode<F, Y, J>) -> Ode<F, Y, J> {
        let Tolerance { relative, absolute } = self.tolerance;
        let is_steady = self.times == [f64::INFINITY];
        let has_unknown_input =
            self.system.must_search_for_inputs(self.times[self.times.len() - 1], self.is_idle);
        let start = self.registers.borrow()[TIME];
        let mut ode = ode.start(start).compiled(!has_unknown_input);
        // A pulse that rises from nothing at the start would lie within the first step. At this time it is under way.
        let rise = self.system.input_rate(&mut self.registers.borrow_mut()).recip();
        if rise < BRIEF * (self.times[0] - start) && start + rise > just_after(start) {
            ode = ode.break_at(start + rise);
        }
        if is_steady && relative < TIGHT {
            // It earns none by progress. The steps of a method of order 5 shrink as the fifth root of the tolerance.
            let factor = (DEFAULT_TOLERANCE.relative / relative).powf(0.2).min(100.0);
            ode = ode.max_steps((STEPS_AT_DEFAULT_TOLERANCE * factor) as usize);
        }
        if let Some(steps) = self.most_steps {
            ode = ode.max_steps(steps);
        }
        match absolute {
            Some(absolute) => ode.tolerance(relative, absolute),
            None => ode.relative_tolerance(relative),
        }
    }

    fn solve_small<const N: usize>(&self) -> Result<Path, OdeError> {
        let system = self.system;
        let rates = |time: f64, state: [f64; N]| {
            let mut rates = [0.0; N];
            self.write_rates(time, &state, &mut rates);
            rates
        };
        let jacobian = |time: f64, state: [f64; N]| {
            let mut rows = [[0.0; N]; N];
            self.with_state(time, &state, |registers| {
                for (&(row, column), slope) in
                    system.entries.iter().zip(system.program[system.jacobian].evaluate(registers))
                {
                    rows[row][column] = slope;
                }
            });
            self.frozen.iter().for_each(|&state| rows[state] = [0.0; N]);
            rows
        };
        let start = std::array::from_fn(|at| self.registers.borrow()[FIRST_STATE + at]);
        let ode = self.configure(Ode::new(rates, start).jacobian(jacobian));
        let states = match self.times {
            [f64::INFINITY] => ode.steady_state()?.to_vec(),
            times => ode.solve(times)?.into_flattened(),
        };
        Ok(Path { states, crossing: None })
    }

    fn solve_any_size(&self) -> Result<Path, OdeError> {
        let system = self.system;
        let was_positive: Vec<bool> = system.program[system.gaps]
            .evaluate(&mut self.registers.borrow_mut())
            .map(|gap| gap > 0.0)
            .collect();
        let triggers = |time: f64, state: &[f64], gaps: &mut [f64]| {
            self.evaluate(system.gaps, time, state, gaps);
            turn_round(gaps, &was_positive);
            if self.is_idle {
                gaps.iter_mut()
                    .zip(&system.is_timed)
                    .filter(|(_, is_timed)| **is_timed)
                    .for_each(|(gap, _)| *gap = -1.0);
            }
        };
        let rates = |time: f64, state: &[f64], rates: &mut [f64]| self.write_rates(time, state, rates);
        let jacobian = |time: f64, state: &[f64], slopes: &mut [f64]| {
            self.evaluate(system.jacobian, time, state, slopes);
            if !self.frozen.is_empty() {
                let entries = slopes.iter_mut().zip(&system.entries);
                entries
                    .filter(|(_, (row, _))| self.frozen.binary_search(row).is_ok())
                    .for_each(|(slope, _)| *slope = 0.0);
            }
        };
        let ode = Ode::dynamic(rates, &self.registers.borrow()[system.layout.states.clone()]);
        let ode = self.configure(ode.jacobian(&system.sparsity, jacobian));
        let mut stop = match self.times {
            [f64::INFINITY] => ode.steady_state_until(was_positive.len(), triggers)?,
            times => ode.solve_until(times, was_positive.len(), triggers)?,
        };
        stop.path.truncate(self.times.len() - 1);
        stop.path.push(stop.state);
        Ok(Path {
            states: stop.path.concat(),
            crossing: (!stop.crossed.is_empty()).then_some((stop.crossed, stop.time)),
        })
    }
}

/// The solver stops when a value becomes positive, so a positive gap is turned round, and 0 counts too.
fn turn_round(gaps: &mut [f64], was_positive: &[bool]) {
    for (gap, _) in gaps.iter_mut().zip(was_positive).filter(|(_, was_positive)| **was_positive) {
        *gap = if *gap == 0.0 { f64::MIN_POSITIVE } else { -*gap };
    }
}

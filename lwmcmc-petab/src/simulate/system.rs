//! A compiled model: its tapes, and where its inputs lie among the registers.

use std::ops::Range;

use lwmcmc::ode::Sparsity;
use smallvec::SmallVec;

use crate::math::schedule::{Kernel, Program, TapeId};
use crate::source::Place;

pub const TIME: usize = 0;
/// The time at which conditions on the time alone are evaluated.
const PROBE: usize = 1;
pub const FIRST_STATE: usize = 2;

/// The greatest time that differs from this one only by rounding, as 0.1 + 0.2 does from 0.3.
pub fn just_after(time: f64) -> f64 {
    time + 16.0 * f64::EPSILON * time.abs()
}

pub struct Layout {
    pub states: Range<usize>,
    /// The states, and what conditions and events set.
    pub variables: Range<usize>,
    /// For each gap, whether it has just changed its sign.
    pub crossings: Range<usize>,
    /// The values of the event that is being carried out.
    pub assigned: Range<usize>,
    pub parameters: Range<usize>,
}

pub struct System {
    pub program: Program,
    pub layout: Layout,
    pub rates: TapeId,
    pub jacobian: TapeId,
    /// The row and the column of each of the Jacobian's outputs.
    pub entries: Vec<(usize, usize)>,
    pub sparsity: Sparsity,
    /// Whether the rates are linear in the states, apart from an inflow, with coefficients that hold for a leg.
    pub is_linear: bool,
    /// The rates, all that `Equations::linearise` writes, and the gaps.
    pub in_lanes: Kernel<3>,
    /// The values of its constants.
    pub constants: TapeId,
    pub triggers: TapeId,
    /// The differences of the sides of the comparisons that the solver watches.
    pub gaps: TapeId,
    /// For each gap, whether it depends on no state.
    pub is_timed: Vec<bool>,
    /// Whether they are all ratios of polynomials, which vary no faster than the states do.
    pub are_gaps_plain: bool,
    /// Times at which the equations jump or an input acts, given the probe.
    pub breaks: TapeId,
    /// Formulas of the time alone, which change their sign where other inputs act.
    pub landmarks: TapeId,
    /// The rates at which those inputs change.
    pub paces: TapeId,
    /// Whether the solver must search for inputs all the same.
    pub has_unknown_input: bool,
    /// Whether the rates or the gaps depend on the time within a leg.
    pub reads_time: bool,
    /// For each fractional power, how far below 0 a state lies that was taken for 0 in it.
    pub shortfalls: TapeId,
    pub events: Vec<Event>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Assignment {
    pub targets: Vec<usize>,
    pub values: TapeId,
}

pub struct Event {
    pub place: Place,
    pub initial_value: bool,
    pub is_persistent: bool,
    pub uses_values_from_trigger_time: bool,
    pub delay: TapeId,
    pub priority: Option<TapeId>,
    pub values: TapeId,
    pub assignment: Assignment,
    /// The registers that bear on what it does.
    pub reads: Vec<usize>,
}

/// A period of one experiment, or of several that are alike up to its end.
pub struct Stage {
    /// The name of the first of them.
    pub experiment: String,
    /// An earlier stage, whose last state this one takes over.
    pub previous: Option<usize>,
    pub start: f64,
    /// Infinite for a pre-equilibration. A stage that none follows has no end, and stops at its last reading.
    pub end: Option<f64>,
    pub assignment: Assignment,
    /// In order of time.
    pub readings: Vec<Reading>,
    /// If it seeks a steady state: for each state, whether its value there is ever used.
    pub is_needed: Vec<bool>,
}

/// What the measurements at one time need of the variables.
pub struct Reading {
    pub time: f64,
    /// These go into the record, from its place `first` on.
    pub registers: Vec<usize>,
    pub first: usize,
}

impl System {
    /// Whether the lanes can take a leg that ends at `stop`.
    pub fn suits_lanes(&self, stop: f64, is_idle: bool) -> bool {
        let can_watch = self.is_timed.is_empty() || (self.are_gaps_plain && stop.is_finite());
        can_watch && !self.layout.states.is_empty() && !self.must_search_for_inputs(stop, is_idle)
    }

    /// The fastest rate at which a smooth input changes now.
    pub fn input_rate(&self, registers: &mut [f64]) -> f64 {
        let paces = self.program[self.paces].evaluate(registers).filter(|pace| pace.is_finite());
        paces.fold(0.0, |fastest, pace| pace.abs().max(fastest))
    }

    /// No landmarks are sought without an end.
    pub fn must_search_for_inputs(&self, stop: f64, is_idle: bool) -> bool {
        self.has_unknown_input || (stop.is_infinite() && self.reads_time && !is_idle)
    }

    pub fn assign(&self, assignment: &Assignment, registers: &mut [f64]) {
        // A target may be another's source, so all are read before any is written.
        let values = SmallVec::<[f64; 32]>::from_iter(self.program[assignment.values].evaluate(registers));
        for (&target, &value) in assignment.targets.iter().zip(&values) {
            registers[target] = value;
        }
        self.program.for_leg.run(registers);
    }

    pub fn move_probe(&self, registers: &mut [f64], time: f64) {
        if registers[PROBE] != time && !self.program[self.breaks].outputs.is_empty() {
            registers[PROBE] = time;
            self.program.for_leg.run(registers);
        }
    }

    /// Finds the end of the leg that starts now, and leaves the probe inside the leg. The break points depend
    /// on the probe, so the leg is shortened until none lies within it.
    pub fn open_leg(&self, registers: &mut [f64], mut end: f64) -> f64 {
        let now = registers[TIME];
        loop {
            self.move_probe(
                registers,
                if end.is_finite() { now.midpoint(end) } else { now + now.abs().max(1.0) },
            );
            let breaks = self.program[self.breaks].evaluate(registers);
            match breaks.filter(|&time| just_after(now) < time && time < end).reduce(f64::min) {
                Some(first) => end = first,
                None => return end,
            }
        }
    }
}

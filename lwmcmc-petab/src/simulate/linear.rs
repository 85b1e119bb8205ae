//! Solves a small linear system by its matrix exponential, which costs the same however stiff it is.

use lwmcmc::ode;

use super::system::{FIRST_STATE, System, TIME};

/// The cost grows as the cube of the size. Beyond this, sparse steps are as fast.
const MOST_STATES: usize = 10;
/// Rounding moves a conserved total by about ε times the fastest rate. It may take this part of the tolerance.
const ROUNDING_SHARE: f64 = 0.1;

/// The exponential cannot watch gaps.
pub fn suits(system: &System) -> bool {
    system.is_linear
        && system.layout.states.len() <= MOST_STATES
        && system.program[system.gaps].outputs.is_empty()
}

/// The states at `times`, one after another. `None` leaves the leg to the general solver, with the time and
/// the state in `registers` as they were.
pub fn solve(system: &System, registers: &mut [f64], times: &[f64], tolerance: f64) -> Option<Vec<f64>> {
    let size = system.layout.states.len();
    if !suits(system) || !times.last()?.is_finite() {
        return None;
    }
    let (mut start, mut inflow) = ([0.0; MOST_STATES], [0.0; MOST_STATES]);
    let (start, inflow) = (&mut start[..size], &mut inflow[..size]);
    start.swap_with_slice(&mut registers[FIRST_STATE..][..size]);
    system.program[system.rates].write(registers, inflow);
    registers[FIRST_STATE..][..size].copy_from_slice(start);
    let leg = Linear { system, start, inflow, times, tolerance };
    // An inflow comes from one more state, which stays constant.
    match size + usize::from(inflow.iter().any(|&rate| rate != 0.0)) {
        1 | 2 => leg.solve::<2>(registers),
        3 => leg.solve::<3>(registers),
        4 => leg.solve::<4>(registers),
        5 | 6 => leg.solve::<6>(registers),
        7 | 8 => leg.solve::<8>(registers),
        9 | 10 => leg.solve::<10>(registers),
        _ => None,
    }
}

struct Linear<'a> {
    system: &'a System,
    start: &'a [f64],
    inflow: &'a [f64],
    times: &'a [f64],
    tolerance: f64,
}

impl Linear<'_> {
    fn solve<const N: usize>(&self, registers: &mut [f64]) -> Option<Vec<f64>> {
        let (system, size, now) = (self.system, self.start.len(), registers[TIME]);
        let (mut matrix, mut start, span) = ([[0.0; N]; N], [0.0; N], self.times.last()? - now);
        for (&(row, column), slope) in
            system.entries.iter().zip(system.program[system.jacobian].evaluate(registers))
        {
            matrix[row][column] = slope;
        }
        let fastest = matrix.as_flattened().iter().fold(0.0, |most: f64, entry| most.max(entry.abs()));
        if f64::EPSILON * fastest * span > ROUNDING_SHARE * self.tolerance {
            return None;
        }
        start[..size].copy_from_slice(self.start);
        // That state holds all that flows in, so the units of the inflow do not enter the matrix.
        let supply = span * self.inflow.iter().map(|rate| rate.abs()).sum::<f64>();
        if supply != 0.0 {
            *start.get_mut(size)? = supply;
            matrix.iter_mut().zip(self.inflow).for_each(|(row, rate)| row[size] = rate / supply);
        }
        let elapsed: Vec<f64> = self.times.iter().map(|time| time - now).collect();
        let mut states = Vec::with_capacity(size * elapsed.len());
        ode::linear(matrix, start, elapsed).ok()?.iter().for_each(|state| states.extend(&state[..size]));
        Some(states)
    }
}

//! Linear systems under a regimen, by matrix exponential.

use std::array::from_fn;

use super::dosing::Dosing;
use super::schedule::{Action, Change, Schedule, Series};
use crate::OdeError;
use crate::exponential::{Generator, Matrix, apply, product};
use crate::linear::{generator_of, propagate};
use crate::state::{add_scaled, all_finite, check_initial};
use crate::times::{earliest_alias, in_ascending_order};

/// More outputs than this between two changes share their exponentials.
const FEW_OUTPUTS: usize = 2;
/// A series has settled when doubling its length changes this little, since the next change is the square of that.
const SETTLED: f64 = 1e-9;
const MOST_DOUBLINGS: usize = 44;

/// [`linear`](crate::linear) under a [`Regimen`](super::Regimen), or a [`Dosing`] of one.
///
/// # Errors
///
/// Those of `linear`, and when a dose is out of range or has no steady state.
pub fn linear_dosed<'a, const N: usize>(
    matrix: [[f64; N]; N],
    y0: [f64; N],
    regimen: impl Into<Dosing<'a>>,
    times: impl AsRef<[f64]>,
) -> Result<Vec<[f64; N]>, OdeError> {
    solve(&|_| matrix, y0, &regimen.into(), times.as_ref())
}

/// The same with a matrix that depends on the regimen's [covariates](super::Regimen::value). `matrix(t)` must change
/// only when one of those does.
///
/// # Errors
///
/// Those of [`linear_dosed`].
pub fn linear_varying<'a, const N: usize>(
    matrix: impl Fn(f64) -> [[f64; N]; N],
    y0: [f64; N],
    regimen: impl Into<Dosing<'a>>,
    times: impl AsRef<[f64]>,
) -> Result<Vec<[f64; N]>, OdeError> {
    solve(&matrix, y0, &regimen.into(), times.as_ref())
}

fn solve<const N: usize>(
    matrix: &dyn Fn(f64) -> [[f64; N]; N],
    y0: [f64; N],
    dosing: &Dosing,
    times: &[f64],
) -> Result<Vec<[f64; N]>, OdeError> {
    check_initial(&y0)?;
    let start = dosing.regimen.beginning(0.0);
    in_ascending_order(&dosing.regimen.output_times(times, start), f64::MIN, |times| {
        let Some(&horizon) = times.last() else { return Ok(Vec::new()) };
        let schedule = Schedule::new(dosing, N, start, horizon)?;
        let mut course = Course::new(&schedule, matrix, y0);
        course.jumps = &dosing.regimen.changes;
        course.path.reserve(times.len());
        course.path.resize(times.partition_point(|&time| time < earliest_alias(start, start)), y0);
        course.follow(times, horizon)?;
        Ok(course.path)
    })
}

/// A solve on its way.
struct Course<'a, const N: usize> {
    schedule: &'a Schedule,
    matrix: &'a dyn Fn(f64) -> [[f64; N]; N],
    /// The times still to come at which the matrix changes.
    jumps: &'a [f64],
    /// Of the present matrix, once it has been needed.
    generator: Option<Generator<N>>,
    /// The last gap under that, with its transition. Regular doses repeat it.
    transition: (f64, Matrix<N>),
    y0: [f64; N],
    now: f64,
    y: [f64; N],
    path: Vec<[f64; N]>,
}

impl<'a, const N: usize> Course<'a, N> {
    fn new(schedule: &'a Schedule, matrix: &'a dyn Fn(f64) -> [[f64; N]; N], y0: [f64; N]) -> Self {
        Self {
            schedule,
            matrix,
            jumps: &[],
            generator: None,
            transition: (f64::NAN, [[0.0; N]; N]),
            y0,
            now: schedule.start,
            y: y0,
            path: Vec::new(),
        }
    }

    /// Goes on to `end`, and completes the path for `times`.
    fn follow(&mut self, times: &[f64], end: f64) -> Result<(), OdeError> {
        for &Change { time, action } in &self.schedule.changes {
            let seen_from = earliest_alias(time, self.schedule.start);
            if end < seen_from {
                break;
            }
            let left = &times[self.path.len()..];
            self.advance(&left[..left.iter().take_while(|&&output| output < seen_from).count()], time)?;
            match action {
                Action::None => {}
                Action::Add { state, amount } => self.y[state] += amount,
                Action::Reset => self.y = self.y0,
                Action::Steady { series, is_added } => {
                    let left = steady_state((self.matrix)(time), self.y0, series, time)?;
                    self.y = from_fn(|at| if is_added { self.y[at] + left[at] } else { left[at] });
                }
            }
        }
        self.advance(&times[self.path.len()..], end)
    }

    /// No change lies before `end`.
    fn advance(&mut self, outputs: &[f64], end: f64) -> Result<(), OdeError> {
        let middle = self.now.midpoint(end);
        let mut inflow = [0.0; N];
        self.schedule.add_inflow(middle, &mut inflow);
        let has_inflow = inflow != [0.0; N];
        if end <= self.now || (!has_inflow && self.y == [0.0; N]) {
            self.path.resize(self.path.len() + outputs.len(), self.y);
            self.now = self.now.max(end);
            return Ok(());
        }
        while self.jumps.first().is_some_and(|&jump| jump <= self.now) {
            self.jumps = &self.jumps[1..];
            self.generator = None;
            self.transition.0 = f64::NAN;
        }
        let generator = match self.generator {
            Some(generator) => generator,
            None => *self.generator.insert(generator_of((self.matrix)(middle))?),
        };
        if !(generator.norm * (end - self.now)).is_finite() {
            return Err(OdeError::Overflow { time: end });
        }
        if outputs.len() > FEW_OUTPUTS && !has_inflow {
            let elapsed = Vec::from_iter(outputs.iter().map(|time| (time - self.now).max(0.0)));
            let states =
                propagate(&generator, self.y, &elapsed).map_err(|_| OdeError::Overflow { time: end })?;
            self.y = states[outputs.len() - 1];
            self.now = self.now.max(outputs[outputs.len() - 1]);
            self.path.extend(states);
        } else {
            for &time in outputs {
                self.step(&generator, inflow, time);
                self.path.push(self.y);
            }
        }
        self.step(&generator, inflow, end);
        if all_finite(&self.y) { Ok(()) } else { Err(OdeError::Overflow { time: end }) }
    }

    #[inline(always)]
    fn step(&mut self, generator: &Generator<N>, inflow: [f64; N], to: f64) {
        let gap = to - self.now;
        if gap <= 0.0 {
            return;
        }
        if self.transition.0 != gap {
            self.transition = (gap, generator.transition(gap));
        }
        self.y = apply(&self.transition.1, self.y);
        if inflow != [0.0; N] {
            add_scaled(&mut self.y, 1.0, &generator.accumulated(gap, inflow));
        }
        self.now = to;
    }
}

/// What `series` leaves at `time`. A state that feeds none and does not decay, such as an area under a curve, keeps
/// its initial value.
fn steady_state<const N: usize>(
    rows: [[f64; N]; N],
    y0: [f64; N],
    series: Series,
    time: f64,
) -> Result<[f64; N], OdeError> {
    let interval = series.interval();
    let period = series.period();
    let matrix = |_| rows;
    let mut course = Course::new(&period, &matrix, [0.0; N]);
    course.follow(&[], interval)?;
    let mut left = course.y;
    let mut transition = match course.transition {
        (gap, transition) if gap == interval => transition,
        _ => generator_of(rows)?.transition(interval),
    };
    for sink in (0..N).filter(|&state| rows.iter().all(|row| row[state] == 0.0)) {
        left[sink] = 0.0;
        transition.iter_mut().enumerate().for_each(|(from, column)| column[sink] = f64::from(from == sink));
    }
    for _ in 0..MOST_DOUBLINGS {
        let earlier = apply(&transition, left);
        let square = product(&transition, &transition);
        let is_forgotten =
            earlier.iter().zip(&left).all(|(earlier, left)| earlier.abs() <= SETTLED * left.abs());
        let is_still = square
            .as_flattened()
            .iter()
            .zip(transition.as_flattened())
            .all(|(a, b)| (a - b).abs() <= SETTLED);
        add_scaled(&mut left, 1.0, &earlier);
        transition = square;
        if is_forgotten && is_still && all_finite(&left) {
            add_scaled(&mut left, 1.0, &apply(&transition, y0));
            return Ok(left);
        }
    }
    Err(OdeError::NoSteadyDose { time })
}

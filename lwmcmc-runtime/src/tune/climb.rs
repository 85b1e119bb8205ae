//! Local searches: up to a mode, and out from it to its widths.

use std::cell::RefCell;

use argmin::core::{CostFunction, Executor, State};
use argmin::solver::neldermead::NelderMead;
use nalgebra::DVector;
use serde::{Deserialize, Serialize};

use super::crew::Crew;
use super::reference::find_start;
use crate::error::{Error, Result};
use crate::random::Random;
use crate::target::Probe;

/// A position with its log density.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Summit {
    pub position: Vec<f64>,
    pub height: f64,
}

pub(super) type Height<'a> = dyn FnMut(&[f64]) -> Result<f64> + 'a;

/// How far each coordinate can go, the others held, before the log density has fallen by about a
/// half: a Gaussian's standard deviation. It is infinite where there is no such fall.
pub(super) fn widths(at: &Summit, guess: Option<&[f64]>, height: &mut Height) -> Result<Vec<f64>> {
    let mut position = at.position.clone();
    let width = |axis: usize| {
        let x = at.position[axis];
        let mut step = guess.map_or(f64::NAN, |guess| guess[axis]);
        step = if step.is_normal() { step } else { 0.1 * x.abs().max(1e-3) };
        let (mut too_short, mut too_long) = (0.0, f64::INFINITY);
        for _ in 0..40 {
            let mut falls = [0.0; 2];
            for (fall, side) in falls.iter_mut().zip([-1.0, 1.0]) {
                position[axis] = x + side * step;
                *fall = at.height - height(&position)?;
            }
            position[axis] = x;
            // Away from walls the mean is the curvature alone, whatever the slope.
            let fall = if falls.contains(&f64::INFINITY) {
                falls[0].min(falls[1]).abs()
            } else {
                (falls[0] + falls[1]).abs() / 2.0
            };
            if (0.1..2.5).contains(&fall) {
                return Ok(step / (2.0 * fall).sqrt());
            }
            *(if fall < 0.1 { &mut too_short } else { &mut too_long }) = step;
            if too_long < 2.0 * too_short {
                break;
            }
            step *= (0.5 / fall).sqrt().clamp(0.03, 30.0);
            if step <= too_short || step >= too_long {
                step = (too_short * too_long).sqrt();
            }
            if too_short > 1e30 {
                return Ok(f64::INFINITY);
            }
        }
        Ok(if too_short > 0.0 { too_short } else { step })
    };
    (0..at.position.len()).map(width).collect()
}

struct Depth<'a, 'h>(RefCell<&'a mut Height<'h>>);

impl CostFunction for Depth<'_, '_> {
    type Param = DVector<f64>;
    type Output = f64;

    fn cost(&self, position: &DVector<f64>) -> std::result::Result<f64, argmin::core::Error> {
        // A finite cost keeps the solver's own statistics finite.
        Ok((-(self.0.borrow_mut())(position.as_slice())?).min(1e150))
    }
}

/// One leg of Nelder–Mead, from a simplex as large as `steps`.
fn leg(
    from: &Summit,
    steps: &[f64],
    iterations: usize,
    tolerance: f64,
    height: &mut Height,
) -> Result<Summit> {
    let start = DVector::from_column_slice(&from.position);
    let mut simplex = vec![start.clone(); steps.len() + 1];
    for (axis, step) in steps.iter().enumerate() {
        simplex[axis + 1][axis] += if step.is_finite() { *step } else { 1.0 };
    }
    // The solver panics if a cost fails while it starts, so an error is kept aside instead.
    let mut failure = None;
    let mut safely = |position: &[f64]| {
        Ok(height(position).unwrap_or_else(|error| {
            failure.get_or_insert(error);
            f64::NEG_INFINITY
        }))
    };
    let solver = NelderMead::new(simplex).with_sd_tolerance(tolerance).map_err(Error::model)?;
    let run = Executor::new(Depth(RefCell::new(&mut safely)), solver)
        .configure(|state| state.max_iters(iterations as u64));
    let best = run.run().ok().and_then(|outcome| {
        let position = outcome.state.get_best_param()?.as_slice().to_vec();
        Some(Summit { position, height: -outcome.state.get_best_cost() })
    });
    match failure {
        Some(error) => Err(error),
        None => Ok(best.filter(|best| best.height > from.height.max(-1e150)).unwrap_or_else(|| from.clone())),
    }
}

/// A Newton step along each axis in turn, taken where it gains. Returns the end, and the edges of a
/// simplex that is as large as those steps: one of a single width is slow to come in from afar.
fn sweep(from: &Summit, widths: &[f64], height: &mut Height) -> Result<(Summit, Vec<f64>)> {
    let (mut best, mut edges) = (from.clone(), widths.to_vec());
    for (axis, edge) in edges.iter_mut().enumerate().filter(|(_, width)| width.is_finite()) {
        let mut position = best.position.clone();
        position[axis] += *edge;
        let widths_to_go = height(&position)? - best.height + 0.5;
        if widths_to_go.is_finite() && widths_to_go.abs() > 1.0 {
            position[axis] = best.position[axis] + widths_to_go * *edge;
            let stepped = Summit { height: height(&position)?, position };
            if stepped.height > best.height {
                (best, *edge) = (stepped, *edge * (0.3 * widths_to_go.abs()).max(1.0).copysign(widths_to_go));
            }
        }
    }
    Ok((best, edges))
}

/// Climbs in legs until one gains less than `tolerance`, or `go_on`, told the point and the gain,
/// says no. Restarting with fresh widths mends a simplex that has collapsed.
pub(super) fn climb(
    from: &Summit,
    legs: usize,
    tolerance: f64,
    height: &mut Height,
    mut go_on: impl FnMut(&Summit, f64) -> bool,
) -> Result<Summit> {
    let (mut best, mut steps) = (from.clone(), None::<Vec<f64>>);
    for _ in 0..legs {
        let fresh = widths(&best, steps.as_deref(), height)?;
        let iterations = (20 + 15 * fresh.len()) * if tolerance < 1e-3 { 10 } else { 1 };
        let (start, edges) = sweep(&best, &fresh, height)?;
        let next = leg(&start, &edges, iterations, 0.1 * tolerance, height)?;
        let gain = next.height - best.height;
        (best, steps) = (next, Some(fresh));
        if gain < tolerance || !go_on(&best, gain) {
            break;
        }
    }
    Ok(best)
}

/// Climbs from `start` and from draws at many scales, and returns the ends, highest first.
/// `to_the_top` climbs the declared density as far as it goes; otherwise the climb is rough.
pub(super) fn climb_from_several(start: &Summit, to_the_top: bool, crew: &mut Crew) -> Result<Vec<Summit>> {
    let (posterior, centre) = (crew.posterior, crew.layout().declared(&start.position));
    let (count, legs, tolerance) = if to_the_top { (16, 30, 1e-9) } else { (6, 6, 0.1) };
    let from_one = |number: usize, probe: &mut Probe, random: &mut Random| {
        let mut height =
            |x: &[f64]| probe.evaluate(x).map(|it| if to_the_top { it.declared() } else { it.total() });
        let mut from = Summit { height: height(&start.position)?, position: start.position.clone() };
        let guess = |value: usize| (centre[value], 10f64.powi((number % 6) as i32 - 2));
        let mut drawn = Summit { position: Vec::new(), height: f64::NEG_INFINITY };
        for _ in 0..if number == 0 { 0 } else { 20 } {
            if let Some(values) = posterior.draw(&guess, false, true, random)? {
                let position = posterior.layout.position(&values, None);
                let candidate = Summit { height: height(&position)?, position };
                drawn = if candidate.height > drawn.height { candidate } else { drawn };
            }
        }
        from = if drawn.height.is_finite() { drawn } else { from };
        climb(&from, legs, tolerance, &mut height, |_, _| true)
    };
    let mut summits = crew.probing(count, from_one)?;
    summits.sort_by(|a, b| b.height.total_cmp(&a.height));
    Ok(summits)
}

/// The declared values at which the posterior density, on the declared scale, is highest.
pub(crate) fn find_mode(crew: &mut Crew) -> Result<Vec<f64>> {
    let start = find_start(crew)?;
    let mut best = climb_from_several(&start, true, crew)?.swap_remove(0);
    let discrete = crew.layout().coordinates_where(|block| block.is_discrete());
    if !discrete.is_empty() {
        best =
            crew.probing(1, |_, probe, _| step_whole_numbers(best.clone(), &discrete, probe))?.swap_remove(0);
    }
    Ok(crew.layout().declared(&best.position))
}

/// A simplex sees no slope within a whole number's interval, so those are stepped one by one.
fn step_whole_numbers(mut best: Summit, discrete: &[usize], probe: &mut Probe) -> Result<Summit> {
    let mut height = |x: &[f64]| Ok(probe.evaluate(x)?.declared());
    for _ in 0..100 {
        let before = best.height;
        for &coordinate in discrete {
            let home = best.position[coordinate].round();
            for step in (1..=64).chain((7..30).map(|power| 1 << power)).flat_map(|step| [step, -step]) {
                let mut position = best.position.clone();
                position[coordinate] = home + f64::from(step);
                let next = Summit { height: height(&position)?, position };
                best = if next.height > best.height { next } else { best };
            }
        }
        if best.height <= before {
            break;
        }
        best = climb(&best, 30, 1e-9, &mut height, |_, _| true)?;
    }
    Ok(best)
}

//! Nelder–Mead, for a density of which nothing is known but its values.

use std::cell::RefCell;

use argmin::core::{CostFunction, Executor, State};
use argmin::solver::neldermead::NelderMead;
use nalgebra::DVector;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::target::Evaluation;

/// A position with its log density.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Site {
    pub position: Vec<f64>,
    pub height: f64,
}

impl Site {
    /// One for each of `positions`, with its evaluation.
    pub fn each(evaluations: Vec<Evaluation>, positions: Vec<Vec<f64>>) -> Vec<Self> {
        positions
            .into_iter()
            .zip(evaluations)
            .map(|(position, it)| Self { position, height: it.total() })
            .collect()
    }
}

pub(super) type Height<'a> = dyn FnMut(&[f64]) -> Result<f64> + 'a;

/// How far each coordinate can go, the others held, before the log density has fallen by about a
/// half: a Gaussian's standard deviation. It is infinite where there is no such fall.
pub(super) fn widths(at: &Site, guess: Option<&[f64]>, height: &mut Height) -> Result<Vec<f64>> {
    let mut position = at.position.clone();
    let width = |axis: usize| {
        let x = at.position[axis];
        let mut step = guess.map_or(f64::NAN, |guess| guess[axis]);
        step = if step.is_normal() { step } else { 0.1 * x.abs().max(1e-3) };
        let mut too_short = 0.0;
        let mut too_long = f64::INFINITY;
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

/// One run of Nelder–Mead, from a simplex as large as `steps`.
fn run(from: &Site, steps: &[f64], iterations: usize, tolerance: f64, height: &mut Height) -> Result<Site> {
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
    let search = Executor::new(Depth(RefCell::new(&mut safely)), solver)
        .configure(|state| state.max_iters(iterations as u64));
    let best = search.run().ok().and_then(|outcome| {
        let position = outcome.state.get_best_param()?.as_slice().to_vec();
        Some(Site { position, height: -outcome.state.get_best_cost() })
    });
    match failure {
        Some(error) => Err(error),
        None => Ok(best.filter(|best| best.height > from.height.max(-1e150)).unwrap_or_else(|| from.clone())),
    }
}

/// A Newton step along each axis in turn, taken where it gains. Returns the end, and the edges of a
/// simplex that is as large as those steps: one of a single width is slow to come in from afar.
fn sweep(from: &Site, widths: &[f64], height: &mut Height) -> Result<(Site, Vec<f64>)> {
    let mut best = from.clone();
    let mut edges = widths.to_vec();
    for (axis, edge) in edges.iter_mut().enumerate().filter(|(_, width)| width.is_finite()) {
        let mut position = best.position.clone();
        position[axis] += *edge;
        let widths_to_go = height(&position)? - best.height + 0.5;
        if widths_to_go.is_finite() && widths_to_go.abs() > 1.0 {
            position[axis] = best.position[axis] + widths_to_go * *edge;
            let stepped = Site { height: height(&position)?, position };
            if stepped.height > best.height {
                (best, *edge) = (stepped, *edge * (0.3 * widths_to_go.abs()).max(1.0).copysign(widths_to_go));
            }
        }
    }
    Ok((best, edges))
}

/// Climbs in runs until one gains less than `tolerance`, or `go_on`, told the point and the gain,
/// says no. Restarting with fresh widths mends a simplex that has collapsed.
pub(super) fn climb(
    from: &Site,
    restarts: usize,
    tolerance: f64,
    height: &mut Height,
    mut go_on: impl FnMut(&Site, f64) -> bool,
) -> Result<Site> {
    let mut best = from.clone();
    let mut steps = None::<Vec<f64>>;
    for _ in 0..restarts {
        // Far from any top, a fall of a half is lost to rounding, so heights are measured in a larger unit.
        let unit = (1e-9 * best.height.abs()).max(1.0);
        let mut coarse = |position: &[f64]| Ok(height(position)? / unit);
        let from = Site { height: best.height / unit, ..best.clone() };
        let fresh = widths(&from, steps.as_deref(), &mut coarse)?;
        let iterations = (20 + 15 * fresh.len()) * if tolerance < 1e-3 { 10 } else { 1 };
        let (mut start, edges) = sweep(&from, &fresh, &mut coarse)?;
        start.height *= unit;
        let next = run(&start, &edges, iterations, 0.1 * tolerance, height)?;
        let gain = next.height - best.height;
        (best, steps) = (next, Some(fresh));
        if gain < tolerance || !go_on(&best, gain) {
            break;
        }
    }
    Ok(best)
}

/// A simplex sees no slope within a whole number's interval, so those are stepped one by one, by up
/// to `near` in single steps and beyond that in doubling ones.
pub(super) fn step_whole_numbers(
    mut best: Site,
    discrete: &[usize],
    near: i32,
    height: &mut Height,
) -> Result<Site> {
    for &coordinate in discrete {
        let home = best.position[coordinate].round();
        for side in [1.0, -1.0] {
            for step in (1..=near).chain((1..30).map(|power| 1 << power).filter(|&step| step > near)) {
                let mut position = best.position.clone();
                position[coordinate] = home + side * f64::from(step);
                let next = Site { height: height(&position)?, position };
                if next.height > best.height {
                    best = next;
                } else if step >= near * near {
                    break;
                }
            }
        }
    }
    Ok(best)
}

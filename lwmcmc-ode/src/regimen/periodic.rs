//! The state that one interval of a series of doses leaves as it was. Slow kinetics would take hundreds of intervals to
//! get there, so the iteration is accelerated (Anderson, 1965). That keeps any conserved total.

use std::collections::VecDeque;

use crate::OdeError;
use crate::state::add_scaled;

const MOST_INTERVALS: usize = 300;
const MEMORY: usize = 5;
/// A state that grows without end changes by ever less of itself, so the change must also fall to this share of the first.
const FADED: f64 = 1e-3;
/// A direction is left out if the others explain all but this share of it.
const NEW: f64 = 1e-6;

/// One interval: where it ended, and how far that is from where it began.
struct Pass {
    end: Vec<f64>,
    change: Vec<f64>,
}

/// Takes a state through one interval between doses.
type Interval<'a> = dyn FnMut(&[f64]) -> Result<Vec<f64>, OdeError> + 'a;

/// The fixed point of `interval`, from `y`, within the relative `tolerance`. It is `None` if there seems to be none.
pub(super) fn fixed_point(
    mut y: Vec<f64>,
    tolerance: f64,
    interval: &mut Interval,
) -> Result<Option<Vec<f64>>, OdeError> {
    let mut passes = VecDeque::<Pass>::new();
    let mut first_change = None;
    for _ in 0..MOST_INTERVALS {
        let end = interval(&y)?;
        let change = Vec::from_iter(end.iter().zip(&y).map(|(end, begin)| end - begin));
        let largest = change.iter().fold(0.0, |most: f64, change| most.max(change.abs()));
        let has_faded = largest <= FADED * *first_change.get_or_insert(largest);
        let units =
            Vec::from_iter(end.iter().map(|end| end.abs().max(tolerance * first_change.unwrap_or(0.0))));
        passes.truncate(MEMORY);
        passes.push_front(Pass { end, change });
        let next = extrapolate(&passes, &units);
        let is_near = |to: &[f64]| (0..y.len()).all(|at| (to[at] - y[at]).abs() <= tolerance * units[at]);
        if has_faded && is_near(&next) && is_near(&passes[0].end) {
            return Ok(Some(next));
        }
        // Amounts that have kept their sign so far must go on doing so.
        let flips = next.iter().zip(&passes[0].end).any(|(next, end)| !next.is_finite() || next * end < 0.0);
        y = if flips { passes[0].end.clone() } else { next };
    }
    Ok(None)
}

/// The combination of the ends of `passes`, latest first, whose changes cancel best.
fn extrapolate(passes: &VecDeque<Pass>, units: &[f64]) -> Vec<f64> {
    let dot = |a: &[f64], b: &[f64]| -> f64 {
        (0..units.len())
            .filter(|&at| units[at] > 0.0)
            .map(|at| (a[at] / units[at]) * (b[at] / units[at]))
            .sum()
    };
    let less = |a: &[f64], b: &[f64]| Vec::from_iter(a.iter().zip(b).map(|(a, b)| a - b));
    let latest = &passes[0];
    let mut next = latest.end.clone();
    let mut directions = Vec::<Pass>::new();
    for pass in passes.iter().skip(1) {
        let mut direction =
            Pass { end: less(&pass.end, &latest.end), change: less(&pass.change, &latest.change) };
        let whole = dot(&direction.change, &direction.change);
        for earlier in &directions {
            let shared = dot(&direction.change, &earlier.change) / dot(&earlier.change, &earlier.change);
            add_scaled(&mut direction.change, -shared, &earlier.change);
            add_scaled(&mut direction.end, -shared, &earlier.end);
        }
        let own = dot(&direction.change, &direction.change);
        if own > NEW * NEW * whole {
            add_scaled(&mut next, -dot(&latest.change, &direction.change) / own, &direction.end);
            directions.push(direction);
        }
    }
    next
}

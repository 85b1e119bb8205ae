//! Tells whether the derived values in a checkpoint are those that the model gives now.

use std::path::Path;

use super::identity::OTHER_SOLVER;
use crate::error::{Error, ErrorKind, Result};
use crate::fit::Columns;
use crate::target::Posterior;

/// The stored draws that are computed again, and the same under a cap on evaluations.
const DRAWS: usize = 200;
pub(super) const CAPPED_DRAWS: usize = 16;
/// Lets the last bits differ between machines, as a share of the column's largest value.
const TOLERANCE: f64 = 1e-10;

/// `is_same_solver` is false if another release made any solves.
pub(super) fn check(
    posterior: &Posterior,
    columns: &Columns,
    is_same_solver: bool,
    path: &Path,
) -> Result<()> {
    let parameters = posterior.layout.parameter_count();
    let derived = &columns.scalars()[parameters..];
    if derived.is_empty() || columns.len() == 0 {
        return Ok(());
    }
    let share = if is_same_solver { TOLERANCE } else { OTHER_SOLVER };
    let largest = |column: &Vec<f64>| {
        column.iter().filter(|it| it.is_finite()).fold(0.0, |most: f64, it| most.max(it.abs()))
    };
    let tolerances: Vec<f64> = derived.iter().map(|column| share * largest(column)).collect();
    let count = if posterior.halt.is_capped { CAPPED_DRAWS } else { DRAWS };
    let mut probe = posterior.probe().inspecting();
    for draw in (0..columns.len()).step_by(columns.len().div_ceil(count)) {
        if !probe.evaluate_declared(&columns.draw(draw, parameters))?.declared().is_finite() {
            continue;
        }
        let differs = |&at: &usize| {
            let [then, now] = [derived[at][draw], probe.row[parameters + at]];
            then.is_nan() != now.is_nan() || (then - now).abs() > tolerances[at]
        };
        if let Some(at) = (0..derived.len()).find(differs) {
            let message = format!(
                "{} belongs to a different run: the derived value `{}` has changed. It was left as it is; use \
                 another path to start afresh",
                path.display(),
                posterior.layout.names[parameters + at]
            );
            return Err(Error::new(ErrorKind::Checkpoint, message));
        }
    }
    Ok(())
}

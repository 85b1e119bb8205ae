//! Output times: their checks, their order, and when two times count as one.

use super::OdeError;
use lwmcmc_base::lanes::vectorised;

/// The rounding error of a few operations, relative to their result.
pub(super) const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// The error of a time that was summed from many increments, relative to their total.
const ACCUMULATED_ROUNDING: f64 = 1e-13;

/// The earliest time that counts as `time`, in a solve from `start`.
pub(super) fn earliest_alias(time: f64, start: f64) -> f64 {
    time - ROUNDING * time.abs().max(start.abs()) - ACCUMULATED_ROUNDING * (time - start).abs()
}

/// Checks `times`, hands them to `solve` in ascending order, and puts its results back in the order
/// given. Times that already ascend are not copied.
pub(super) fn in_ascending_order<Y>(
    times: &[f64],
    start: f64,
    solve: impl FnOnce(&[f64]) -> Result<Vec<Y>, OdeError>,
) -> Result<Vec<Y>, OdeError> {
    let Some(mut order) = check_and_rank(times, start)? else { return solve(times) };
    let ascending: Vec<f64> = order.iter().map(|&index| times[index]).collect();
    let mut path = solve(&ascending)?;
    for rank in 0..order.len() {
        while order[rank] != rank {
            let home = order[rank];
            path.swap(rank, home);
            order.swap(rank, home);
        }
    }
    Ok(path)
}

pub(super) fn check_ascending(times: &[f64], start: f64) -> Result<(), OdeError> {
    check_and_rank(times, start)?;
    match times.windows(2).position(|pair| pair[1] < pair[0]) {
        Some(index) => Err(OdeError::TimesNotAscending { index: index + 1 }),
        None => Ok(()),
    }
}

vectorised! {
    // Without an early exit this loop is vectorised. A NaN fails every comparison.
    fn ascend(times: &[f64]) -> bool {
        times.iter().zip(&times[1..]).fold(0, |count, (a, b)| count + usize::from(a <= b)) + 1 == times.len()
    }
}

/// The indices of `times` from earliest to latest, or `None` when they are in that order.
fn check_and_rank(times: &[f64], start: f64) -> Result<Option<Vec<usize>>, OdeError> {
    let earliest = earliest_alias(start, start);
    let (Some(&first), Some(&last)) = (times.first(), times.last()) else { return Ok(None) };
    if ascend(times) && first.is_finite() && last.is_finite() && first >= earliest {
        return Ok(None);
    }
    for (index, &time) in times.iter().enumerate() {
        if !time.is_finite() {
            return Err(OdeError::InvalidTime { index, time });
        }
        if time < earliest {
            return Err(OdeError::TimeBeforeStart { time, start });
        }
    }
    let mut order: Vec<usize> = (0..times.len()).collect();
    order.sort_unstable_by(|&a, &b| times[a].total_cmp(&times[b]));
    Ok(Some(order))
}

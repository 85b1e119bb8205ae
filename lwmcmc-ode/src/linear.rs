//! Linear systems with constant coefficients.

use std::array::from_fn;
use std::hint::black_box;

use super::OdeError;
use super::exponential::{Generator, Matrix, SERIES_REACH, apply, product};
use super::state::{all_finite, check_initial};
use super::times::in_ascending_order;
use lwmcmc_base::lanes::{Lanes, WIDTH, vectorised};

/// How far, in units of the fastest time scale, a time may lie from an even grid and be reached
/// from it by a short series.
const GRID_REACH: f64 = 0.03;
/// Up to this many states, uneven gaps get their exponentials side by side. One larger matrix fills the lanes.
const FEW_STATES: usize = 3;

/// Solves `y' = A y` from `y0` at time 0 by matrix exponential, and returns the state at each of
/// `times`, in the order given. `matrix[i]` is the row of `A` that gives the derivative of state `i`.
///
/// There is no tolerance to set, and rates may be equal or far apart. Times that are evenly spaced,
/// or nearly so, share one exponential.
///
/// ```
/// # use lwmcmc_ode::{self as ode, Ode};
/// let path = ode::linear([[-1.0, 0.0], [1.0, -1.0]], [1.0, 0.0], [1.0, 2.0])?;
/// assert!((path[1][1] - 2.0 * f64::exp(-2.0)).abs() < 1e-14);
/// # Ok::<(), ode::OdeError>(())
/// ```
///
/// # Errors
///
/// When a time is negative, an input is not finite, or the solution overflows.
pub fn linear<const N: usize>(
    matrix: [[f64; N]; N],
    y0: [f64; N],
    times: impl AsRef<[f64]>,
) -> Result<Vec<[f64; N]>, OdeError> {
    let generator = generator_of(matrix)?;
    check_initial(&y0)?;
    in_ascending_order(times.as_ref(), 0.0, |times| propagate(&generator, y0, times))
}

#[inline]
pub(super) fn generator_of<const N: usize>(matrix: [[f64; N]; N]) -> Result<Generator<N>, OdeError> {
    let entries = matrix.as_flattened();
    if let Some(index) = entries.iter().position(|entry| !entry.is_finite()) {
        return Err(OdeError::InvalidMatrix { row: index / N, column: index % N, value: entries[index] });
    }
    Ok(Generator::new(matrix))
}

/// The states at `times`, which ascend from 0.
pub(super) fn propagate<const N: usize>(
    generator: &Generator<N>,
    mut y: [f64; N],
    times: &[f64],
) -> Result<Vec<[f64; N]>, OdeError> {
    let mut path = Vec::with_capacity(times.len());
    let mut now = 0.0;
    while let [time, later @ ..] = &times[path.len()..] {
        let gap = time - now;
        let reach = generator.norm * gap;
        let repeats =
            later.first().is_some_and(|next| generator.norm * (next - time - gap).abs() <= GRID_REACH);
        let next = &times[path.len()..times.len().min(path.len() + WIDTH)];
        let is_uneven =
            !repeats && next.len() > 1 && (generator.norm * (next[next.len() - 1] - now)).is_finite();
        if gap == 0.0 {
            path.push(y);
        } else if const { N <= FEW_STATES } && is_uneven {
            follow_gaps(generator, (now, y), next, &mut path);
        } else if reach <= SERIES_REACH && !repeats {
            path.push(generator.series(gap, y, N.saturating_sub(1)));
        } else if reach.is_finite() {
            let grid = Grid { origin: now, gap, transition: generator.exponential(gap) };
            grid.follow(generator, y, &times[path.len()..], &mut path);
        } else {
            return Err(OdeError::Overflow { time: *time });
        }
        (now, y) = (times[path.len() - 1], path[path.len() - 1]);
        // A value that is not finite spreads to every later one, so the last speaks for all.
        if !all_finite(&y) {
            let first = path.iter().position(|y| !all_finite(y));
            return Err(OdeError::Overflow { time: first.map_or(now, |first| times[first]) });
        }
    }
    Ok(path)
}

vectorised! {
    // Extends `path` by at most eight `times`.
    fn follow_gaps<const N: usize>(
        generator: &Generator<N>,
        start: (f64, [f64; N]),
        times: &[f64],
        path: &mut Vec<[f64; N]>,
    ) {
        let ((mut now, mut y), mut gaps, lanes) = (start, Lanes::ZERO, 0..times.len().min(WIDTH));
        if let Some(transitions) = generator.exponential_of_a_pair(Lanes::load(times, now) - now) {
            // Through memory, or the compiler splits the vectors to suit the single numbers that are taken from them.
            let states = black_box(apply(&black_box(transitions), y.map(Lanes::splat)));
            // Here an overflow would not spread to the last time.
            if states.iter().all(|state| all_finite(&state.0)) {
                let mut rows = [[0.0; N]; WIDTH];
                for (at, state) in states.iter().enumerate() {
                    rows.iter_mut().zip(state.0).for_each(|(row, value)| row[at] = value);
                }
                return path.extend_from_slice(&rows[lanes]);
            }
        }
        for (gap, &time) in gaps.0.iter_mut().zip(times) {
            (*gap, now) = (time - now, time);
        }
        let transitions = generator.exponential(gaps);
        path.extend(lanes.map(|lane| {
            y = apply(&from_fn(|j| from_fn(|i| transitions[j][i].0[lane])), y);
            y
        }));
    }
}

/// The times `origin + k · gap`, and the matrix that leads from each to the next.
struct Grid<const N: usize> {
    origin: f64,
    gap: f64,
    transition: Matrix<N>,
}

impl<const N: usize> Grid<N> {
    /// Extends `path` by the first `times` that lie on the grid, if they are many, and returns their number.
    /// Each comes from the fourth before it, so that the products do not wait for each other.
    fn stride(&self, mut y: [f64; N], times: &[f64], path: &mut Vec<[f64; N]>) -> usize {
        if times.len() < 16 * N {
            return 0;
        }
        let double = product(&self.transition, &self.transition);
        let fourfold = product(&double, &double);
        if !all_finite(fourfold.as_flattened()) {
            return 0;
        }
        let mut states: [[f64; N]; 4] = from_fn(|_| {
            y = apply(&self.transition, y);
            y
        });
        let (before, mut gaps) = (path.len(), [1.0, 2.0, 3.0, 4.0]);
        for times in times.as_chunks::<4>().0 {
            let is_on_grid = |at: usize| {
                ((times[at] - self.origin) - gaps[at] * self.gap).abs() <= 2.0 * f64::EPSILON * times[at]
            };
            if !(0..4).fold(true, |so_far, at| so_far & is_on_grid(at)) {
                break;
            }
            path.extend_from_slice(&states);
            for (state, gaps) in states.iter_mut().zip(&mut gaps) {
                (*state, *gaps) = (apply(&fourfold, *state), *gaps + 4.0);
            }
        }
        path.len() - before
    }

    /// Extends `path` by the first of `times`, which is one gap from the origin, and by those after
    /// it that stay near the grid.
    fn follow(&self, generator: &Generator<N>, mut y: [f64; N], times: &[f64], path: &mut Vec<[f64; N]>) {
        let done = self.stride(y, times, path);
        let mut gaps = done as f64;
        y = path.last().copied().filter(|_| done > 0).unwrap_or(y);
        for time in &times[done..] {
            gaps += 1.0;
            let offset = (time - self.origin) - gaps * self.gap;
            let is_on_grid = offset.abs() <= 2.0 * f64::EPSILON * time;
            // A series that goes far back in time would lose such a state to cancellation.
            let is_near = generator.norm * offset.abs() <= GRID_REACH && -offset * N as f64 <= *time;
            if !is_on_grid && !is_near {
                return;
            }
            y = apply(&self.transition, y);
            // Early on, the end of a chain grows much faster than the norm suggests.
            let extra_terms = if generator.norm * time < N as f64 { N - 1 } else { 0 };
            path.push(if is_on_grid { y } else { generator.series(offset, y, extra_terms) });
        }
    }
}

//! Finds inputs that acted between the steps of a solve.
//!
//! A system at rest takes long steps, and sees nothing of a pulse that lies between their stages. So
//! after a solve, the right-hand side is evaluated on a fine grid of times at one state. Where it changes
//! faster than the steps could see, the solve is repeated with short steps there.

use super::settings::Break;
use super::state::{Rhs, State};

/// The cells of the grid over a whole solve. No schedule in round numbers keeps step with it.
const CELLS: f64 = 523.618;
/// A grid that shows anything may miss more of the kind. It is made finer by this factor, at most so many
/// times, for as long as that shows more or the third share of its cells hold something unresolved.
const REFINEMENT: f64 = 7.3;
const REFINEMENTS: usize = 3;
const CROWDED: f64 = 1.0 / 8.0;
/// The steps of a solve are counted in this many equal parts of its time.
const BINS: usize = 1024;
/// What changes by less than this share of a slope's size, or of its terms, is taken for rounding.
const NOISE: f64 = 1e-13;
/// In a search for a steady state, inputs are looked at from the first time to the second after the
/// last break, with this ratio between neighbours.
const EARLIEST: f64 = 1e-3;
const LATEST: f64 = 1e15;
const RATIO: f64 = 1.1;

/// Equally spaced times, strictly inside a stretch.
#[derive(Clone, Copy)]
pub(super) struct Grid {
    first: f64,
    gap: f64,
    count: usize,
}

impl Grid {
    /// A fourth difference takes five times.
    fn over(start: f64, end: f64, widest_gap: f64) -> Self {
        let gap = widest_gap.min((end - start) / 5.5);
        let count = ((end - start) / gap - 0.2) as usize;
        Self { first: start + 0.5 * (end - start - gap * (count as f64 - 1.0)), gap, count }
    }

    #[inline(always)]
    pub fn times(self) -> impl Iterator<Item = f64> {
        (0..self.count).map(move |index| self.time(index))
    }

    #[inline(always)]
    fn time(self, index: usize) -> f64 {
        self.first + self.gap * index as f64
    }

    /// Whether a function of the time takes more than one value on the grid. Where the compiler sees
    /// that it ignores the time, this costs nothing.
    #[inline(always)]
    pub fn shows_change<const N: usize>(self, function: impl Fn(f64) -> [f64; N]) -> bool {
        let first = function(self.first).map(f64::to_bits);
        // A plain loop, since an iterator's would not be inlined.
        for index in 1..self.count {
            if function(self.time(index)).map(f64::to_bits) != first {
                return true;
            }
        }
        false
    }
}

/// Whether the right-hand side at a state may differ between the times of a grid.
pub(super) type MayVary<'a, Y> = &'a dyn Fn(&Y, Grid) -> bool;

/// A stretch of time, and the longest step that sees what happens in it.
#[derive(Clone, Copy)]
pub(super) struct Window {
    start: f64,
    end: f64,
    longest_step: f64,
}

/// The longest step from `now`, up to `wanted`. The windows are in the order of their starts.
pub(super) fn longest_step(windows: &mut &[Window], now: f64, wanted: f64) -> f64 {
    *windows = &windows[windows.iter().take_while(|window| window.end <= now).count()..];
    let ahead =
        windows.iter().take_while(|window| window.start < now + wanted).filter(|window| window.end > now);
    ahead.fold(wanted, |step, window| step.min(window.longest_step.max(window.start - now)))
}

/// What a solve leaves for the search: where it tried steps, and a state like those it went through.
pub(super) struct Trace<Y> {
    start: f64,
    bins_per_time: f64,
    attempts: [u8; BINS],
    /// Unlike any one state, the mean has no part at zero that is ever away from it.
    sum: Y,
    states: usize,
    pub longest_step: f64,
}

impl<Y: State> Trace<Y> {
    pub fn new(start: f64, end: f64, y: &Y) -> Self {
        Self {
            start,
            bins_per_time: BINS as f64 / (end - start),
            attempts: [0; BINS],
            sum: y.clone(),
            states: 1,
            longest_step: 0.0,
        }
    }

    #[inline(always)]
    fn bin(&self, time: f64) -> usize {
        (((time - self.start) * self.bins_per_time) as usize).min(BINS - 1)
    }

    #[inline(always)]
    pub fn add(&mut self, time: f64, size: f64, y: &Y) {
        self.longest_step = self.longest_step.max(size);
        let bin = self.bin(time);
        self.attempts[bin] = self.attempts[bin].saturating_add(1);
        self.sum.as_mut().iter_mut().zip(y.as_ref()).for_each(|(sum, value)| *sum += value);
        self.states += 1;
    }

    pub fn mean(&self) -> Y {
        let mut mean = self.sum.clone();
        mean.as_mut().iter_mut().for_each(|sum| *sum /= self.states as f64);
        mean
    }

    /// Whether steps were tried so densely about a window that the solve has seen what it holds.
    pub fn covers(&self, window: &Window) -> bool {
        let bins = &self.attempts[self.bin(window.start)..=self.bin(window.end)];
        let attempts: usize = bins.iter().map(|&count| usize::from(count)).sum();
        let is_finer_than_bins = (window.end - window.start) * self.bins_per_time < 1.0;
        !is_finer_than_bins
            && 3.0 * window.longest_step * attempts as f64 >= bins.len() as f64 / self.bins_per_time
    }
}

pub(super) struct Search<'a, Y> {
    pub rhs: Rhs<'a, Y>,
    pub may_vary: MayVary<'a, Y>,
    pub state: Y,
    pub breaks: &'a [Break],
    pub start: f64,
    /// Where the solve ended.
    pub end: f64,
    /// An input that changes in more time than this cannot have been missed.
    pub slowest: f64,
    /// How many times finer than by default the grid is.
    pub fineness: f64,
}

impl<Y: State> Search<'_, Y> {
    /// The windows that are `wanted`, for a solve with these outputs.
    pub fn windows(&self, mut outputs: &[f64], is_wanted: &dyn Fn(&Window) -> bool) -> Vec<Window> {
        let mut windows = Vec::new();
        while let Some(&last) = outputs.last() {
            self.search_to(last, is_wanted, &mut windows);
            // Outputs that crowd near the start ask for a closer look there.
            let early = outputs.partition_point(|&time| time - self.start < (last - self.start) / REFINEMENT);
            outputs = if 2 * early >= outputs.len() { &outputs[..early] } else { &[] };
        }
        windows.sort_by(|one, other| one.start.total_cmp(&other.start));
        windows
    }

    fn search_to(&self, last: f64, is_wanted: &dyn Fn(&Window) -> bool, windows: &mut Vec<Window>) {
        let end = last.min(self.end);
        let known = windows.len();
        let mut gap = (last - self.start) / (CELLS * self.fineness);
        let mut found_before = 0;
        for _ in 0..=REFINEMENTS {
            windows.truncate(known);
            let mut from = self.start;
            for to in self.breaks.iter().map(|point| point.time).filter(|&time| time < end).chain([end]) {
                let grid = Grid::over(from, to, gap);
                if 2.0 * self.slowest > gap
                    && grid.gap > 1e3 * f64::EPSILON * from.abs().max(to.abs())
                    && (self.may_vary)(&self.state, grid)
                {
                    self.search_grid(grid, is_wanted, windows);
                }
                from = from.max(to);
            }
            let new = &windows[known..];
            let unresolved = new.iter().filter(|window| window.longest_step < gap).count();
            let is_crowded = unresolved as f64 > CROWDED * (last - self.start) / gap;
            let found = new.chunk_by(|one, next| next.start <= one.end).count();
            if !is_crowded && 2 * found <= 3 * found_before {
                return;
            }
            found_before = found;
            gap /= REFINEMENT;
        }
    }

    /// The ratio of the second to the fourth difference is the square of the time in which an input changes.
    fn search_grid(&self, grid: Grid, is_wanted: &dyn Fn(&Window) -> bool, windows: &mut Vec<Window>) {
        let mut sizes = self.terms(grid.first);
        // The slopes at the last time, and their first, second and third backward differences there.
        let [mut slope, mut last, mut first, mut second, mut third] =
            std::array::from_fn(|_| self.state.clone());
        for (index, time) in grid.times().enumerate() {
            (self.rhs)(time, &self.state, &mut slope);
            let mut least_ratio = f64::INFINITY;
            for (i, &value) in slope.as_ref().iter().enumerate() {
                let advance = |table: &mut Y, new: f64| new - std::mem::replace(&mut table.as_mut()[i], new);
                let middle = second.as_ref()[i];
                let left = middle - third.as_ref()[i];
                let right = advance(&mut first, advance(&mut last, value));
                let fourth = advance(&mut third, advance(&mut second, right)).abs();
                let size = &mut sizes.as_mut()[i];
                *size = size.max(value.abs());
                let bend = middle.abs().max(right.abs());
                // An input that dies away has been seen.
                if index >= 4 && fourth > 16.0 * NOISE * *size && bend > left.abs() {
                    least_ratio = least_ratio.min(bend / fourth);
                }
            }
            if least_ratio * grid.gap * grid.gap > self.slowest.powi(2) {
                continue;
            }
            let scale = least_ratio.sqrt() * grid.gap;
            let centre = time - 2.0 * grid.gap;
            let reach = (3.0 * scale).max(2.5 * grid.gap);
            // What the grid does not resolve may be the far tail of something narrower.
            let longest_step = if scale < grid.gap { 0.25 * grid.gap } else { 2.0 * scale };
            let window = Window { start: centre - reach, end: centre + reach, longest_step };
            if is_wanted(&window) {
                windows.push(window);
            }
        }
    }

    /// Roughly the size of the terms of each slope, which may be far larger than their sum.
    fn terms(&self, time: f64) -> Y {
        const SHIFT: f64 = 1e-6;
        let [mut shifted, mut slope, mut sizes] = std::array::from_fn(|_| self.state.clone());
        for (j, value) in shifted.as_mut().iter_mut().enumerate() {
            *value *= 1.0 - SHIFT * (1.0 + 0.37 * (j % 5) as f64);
        }
        (self.rhs)(time, &self.state, &mut slope);
        (self.rhs)(time, &shifted, &mut sizes);
        for (size, slope) in sizes.as_mut().iter_mut().zip(slope.as_ref()) {
            *size = ((*size - slope).abs() / SHIFT).max(0.0);
        }
        sizes
    }

    /// The time after the last break from which on the inputs stay as they are, if they change and then do.
    pub fn last_change(&self) -> Option<f64> {
        let from = self.breaks.last().map_or(self.start, |point| point.time.max(self.start));
        let offsets = std::iter::successors(Some(LATEST), |offset| Some(offset / RATIO));
        let [mut last, mut slope] = std::array::from_fn(|_| self.state.clone());
        (self.rhs)(from + LATEST, &self.state, &mut last);
        let sizes = self.terms(from + LATEST);
        let changed_at = offsets.take_while(|&offset| offset > EARLIEST).find(|offset| {
            (self.rhs)(from + offset, &self.state, &mut slope);
            let mut pairs = slope.as_ref().iter().zip(last.as_ref()).zip(sizes.as_ref());
            pairs.any(|((slope, last), size)| (slope - last).abs() > NOISE * size.max(last.abs()))
        })?;
        (changed_at < LATEST / 100.0).then_some(from + RATIO * changed_at)
    }
}

//! Keeps the lanes of the methods filled, and hands back the solves that have ended.

use std::collections::VecDeque;

use lwmcmc_base::lanes::{Pack, vectorised};

use super::explicit::Explicit;
use super::exponential::{self, Exponential};
use super::front::{Front, Method, State};
use super::rosenbrock::{Rosenbrock, is_vanishing};
use super::solve::{Equations, Outcome, Solve, Tolerance};
use super::watch::Watch;
use crate::stiff::Sparsity;

/// A solve that takes more steps would leave its lane running alone, and may need more care in any case.
pub const USUAL_STEPS: usize = 2_000;
/// The search for a steady state ends here.
const ENDLESS: f64 = 1e25;

/// A solve that can go no further has blown up if a state and its relative rate have grown by this factor.
const BLOWN_UP: f64 = 1e12;

/// Where solves come from, and where they go.
pub trait Supply {
    /// One that is ready, if there is any now.
    fn take(&mut self) -> Option<Box<Solve>>;

    /// One that has ended. It may make others ready.
    fn give_back(&mut self, solve: Box<Solve>);
}

/// Solves all that `supply` has or comes to have. Each method has its own copy of
/// the `equations`.
pub fn solve_all<const N: usize>(
    [for_explicit, for_stiff, for_linear]: [&mut dyn Equations<N>; 3],
    sparsity: &Sparsity,
    tolerance: Tolerance,
    supply: &mut dyn Supply,
) {
    let states = sparsity.states();
    let mut explicit = Pool::new(Explicit::new(states), for_explicit, states, tolerance);
    let mut stiff = Pool::new(Rosenbrock::new(sparsity), for_stiff, states, tolerance);
    let mut exponential = Exponential::new(sparsity, tolerance.relative);
    let mut linear = Vec::new();
    loop {
        while linear.len() < N && (explicit.has_room() || stiff.has_room()) {
            let Some(mut solve) = supply.take() else { break };
            solve.is_stiff |= solve.times[0] == f64::INFINITY;
            if solve.standing.is_none() {
                solve.path.clear();
                solve.steps = 0;
            }
            match solve.is_stiff {
                _ if exponential::suits(&solve) => linear.push(solve),
                true => stiff.waiting.push_back(solve),
                false => explicit.waiting.push_back(solve),
            }
        }
        if !linear.is_empty() {
            exponential.solve(&mut linear, for_linear);
            for mut solve in linear.drain(..) {
                if solve.outcome == Outcome::Solved {
                    supply.give_back(solve);
                } else {
                    solve.path.clear();
                    solve.is_linear = false;
                    let queue = if solve.is_stiff { &mut stiff.waiting } else { &mut explicit.waiting };
                    queue.push_back(solve);
                }
            }
            continue;
        }
        explicit.refill();
        stiff.refill();
        // The emptier pool waits, and fills meanwhile.
        if stiff.busy > explicit.busy {
            let at_rest = stiff.step();
            stiff.release(at_rest, supply, |pool, lane, solve| Some(pool.at_rest(lane, solve)));
        } else if explicit.busy > 0 {
            let too_stiff = explicit.step();
            explicit.release(too_stiff, supply, |pool, lane, mut solve| {
                solve.is_stiff = true;
                solve.standing = Some(pool.front.export(lane));
                stiff.waiting.push_back(solve);
                None
            });
        } else {
            return;
        }
    }
}

struct Pool<'a, M, const N: usize> {
    method: M,
    equations: &'a mut dyn Equations<N>,
    front: Front<N>,
    watch: Watch<N>,
    solves: [Option<Box<Solve>>; N],
    /// The outputs that each has made.
    outputs: [usize; N],
    /// Each one's steps so far. It is −∞ for an idle lane.
    steps: Pack<N>,
    most_steps: Pack<N>,
    busy: usize,
    waiting: VecDeque<Box<Solve>>,
}

impl<'a, M: Method<N>, const N: usize> Pool<'a, M, N> {
    fn new(method: M, equations: &'a mut dyn Equations<N>, states: usize, tolerance: Tolerance) -> Self {
        Self {
            method,
            watch: Watch::new(equations.gap_count()),
            equations,
            front: Front::new(states, tolerance),
            solves: [const { None }; N],
            outputs: [0; N],
            steps: Pack::splat(f64::NEG_INFINITY),
            most_steps: Pack::ZERO,
            busy: 0,
            waiting: VecDeque::new(),
        }
    }

    fn has_room(&self) -> bool {
        self.waiting.len() + self.busy < N
    }

    fn refill(&mut self) {
        let mut lane = 0;
        while self.busy < N
            && let Some(mut solve) = self.waiting.pop_front()
        {
            while self.solves[lane].is_some() {
                lane += 1;
            }
            match solve.standing.take() {
                Some(numbers) => self.front.import(lane, &numbers),
                None => self.front.begin(lane, &solve),
            }
            self.equations.load(lane, &solve.constants);
            self.method.begin(lane);
            self.outputs[lane] = solve.path.len() / solve.initial.len();
            self.steps.0[lane] = solve.steps as f64;
            self.most_steps.0[lane] = solve.most_steps.unwrap_or(USUAL_STEPS) as f64;
            self.solves[lane] = Some(solve);
            self.busy += 1;
        }
    }

    /// One attempt in every lane. Returns how each stands.
    fn step(&mut self) -> [Standing; N] {
        step(self)
    }

    /// Adds each lane's next output to its path, where it `has_output`.
    #[inline(always)]
    fn record(&mut self, has_output: Pack<N>) {
        let states = self.front.interpolate(self.front.next_output);
        let mut next_output = [f64::INFINITY; N];
        let lanes = self.solves.iter_mut().enumerate().filter(|(lane, _)| has_output.0[*lane] > 0.0);
        for (lane, solve) in lanes {
            let Some(solve) = solve else { continue };
            solve.path.extend(states.iter().map(|state| state.0[lane]));
            self.outputs[lane] += 1;
            if let Some(time) = solve.times.get(self.outputs[lane]) {
                next_output[lane] = time - solve.start;
            }
        }
        self.front.next_output = has_output.select(Pack(next_output), self.front.next_output);
    }

    /// Empties the lanes that cannot go on. `conclude` takes those that the method is done with, and returns any
    /// that have ended.
    fn release(
        &mut self,
        standings: [Standing; N],
        supply: &mut dyn Supply,
        mut conclude: impl FnMut(&mut Self, usize, Box<Solve>) -> Option<Box<Solve>>,
    ) {
        for (lane, standing) in standings.into_iter().enumerate().filter(|(_, it)| *it != Standing::Running) {
            let Some(mut solve) = self.solves[lane].take() else { continue };
            solve.steps = self.steps.0[lane] as usize;
            solve.outcome = match standing {
                Standing::Lost if self.front.has_recovered.0[lane] > 0.0 => Outcome::Recovered,
                Standing::Lost if self.is_blowing_up(lane, &solve) => {
                    Outcome::BlownUp { time: solve.start + self.front.elapsed.0[lane] }
                }
                Standing::Lost if solve.steps >= solve.most_steps.unwrap_or(USUAL_STEPS) => {
                    solve.standing = Some(self.front.export(lane));
                    Outcome::OutOfSteps { progress: self.front.elapsed.0[lane] / self.front.length.0[lane] }
                }
                Standing::Lost => Outcome::GivenUp,
                Standing::NearCrossing => {
                    solve.path.extend(self.front.states.iter().map(|state| state.value.0[lane]));
                    let [from, to] =
                        [self.front.elapsed, self.front.reached].map(|time| solve.start + time.0[lane]);
                    Outcome::NearCrossing { from, to }
                }
                _ => Outcome::Solved,
            };
            let ended =
                if standing == Standing::Concluded { conclude(self, lane, solve) } else { Some(solve) };
            self.busy -= 1;
            self.steps.0[lane] = f64::NEG_INFINITY;
            self.front.next_output.0[lane] = f64::INFINITY;
            // An idle lane takes steps too short to move it, so that its numbers stay harmless.
            self.front.length.0[lane] = self.front.elapsed.0[lane] + 1e-100;
            ended.into_iter().for_each(|solve| supply.give_back(solve));
        }
    }

    /// Whether a state has outgrown all that the solve began with, and grows faster than the time can resolve.
    fn is_blowing_up(&self, lane: usize, solve: &Solve) -> bool {
        let largest = solve.initial.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
        let explodes = |state: &State<N>| {
            let value = state.value.0[lane];
            let growth = state.slope.0[lane] / value * self.front.elapsed.0[lane];
            value.abs() > BLOWN_UP * largest && growth > BLOWN_UP
        };
        self.front.states.iter().any(explodes)
    }

    fn at_rest(&self, lane: usize, mut solve: Box<Solve>) -> Box<Solve> {
        for (state, &initial) in self.front.states.iter().zip(&solve.initial) {
            let value = if is_vanishing(state, self.front.tolerance).0[lane] > 0.0 {
                0.0
            } else {
                state.value.0[lane]
            };
            solve.path.push(if state.floor.0[lane].is_finite() { value } else { initial });
        }
        solve
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Standing {
    Running,
    Arrived,
    /// Its method is done with it.
    Concluded,
    NearCrossing,
    Lost,
}

vectorised! {
    fn step<M: Method<N>, const N: usize>(pool: &mut Pool<'_, M, N>) -> [Standing; N] {
        let Pool { method, equations, front, watch, steps, .. } = pool;
        method.prepare(front, *equations);
        front.choose_size();
        method.attempt(front, *equations);
        front.judge(*equations);
        front.is_accepted = steps.zip(front.is_accepted, |steps, is_accepted| if steps < 0.0 { 0.0 } else { is_accepted });
        *steps = *steps + 1.0;
        let is_concluded = method.conclude(front);
        if watch.is_needed() || front.has_output().any(|has| has > 0.0) {
            method.bow(front);
        }
        let is_near_crossing = if watch.is_needed() { watch.suspects(front, *equations) } else { Pack::ZERO };
        front.is_accepted -= is_near_crossing;
        let mut has_output = front.has_output();
        while has_output.any(|has| has > 0.0) {
            pool.record(has_output);
            has_output = pool.front.has_output();
        }
        let Pool { front, steps, most_steps, .. } = pool;
        front.advance();
        std::array::from_fn(|lane| {
            let elapsed = front.elapsed.0[lane];
            let can_move = elapsed + front.step.0[lane] > elapsed && elapsed < ENDLESS;
            match steps.0[lane] {
                ..0.0 => Standing::Running,
                _ if front.has_recovered.0[lane] > 0.0 => Standing::Lost,
                _ if is_near_crossing.0[lane] > 0.0 => Standing::NearCrossing,
                _ if elapsed >= front.length.0[lane] => Standing::Arrived,
                _ if is_concluded.0[lane] > 0.0 => Standing::Concluded,
                steps if can_move && steps < most_steps.0[lane] => Standing::Running,
                _ => Standing::Lost,
            }
        })
    }
}

//! Many solves at once, against the solver that takes one at a time.

use std::array::from_fn;

use lwmcmc_base::lanes::Pack;
use lwmcmc_base::random::Random;
use lwmcmc_ode::lanes::{Equations, Outcome, Solve, Supply, Tolerance, solve_all};
use lwmcmc_ode::{Ode, Sparsity};

use crate::{assert_near, grid, log_uniform};

/// From the time, three states and three constants.
type Rhs = fn(f64, [f64; 3], [f64; 3]) -> [f64; 3];

const ROBERTSON: Rhs = |_, [a, b, c], [slow, fast, back]| {
    let flows = [0.04 * slow * a, 3e7 * fast * b * b, 1e4 * back * b * c];
    [flows[2] - flows[0], flows[0] - flows[1] - flows[2], flows[1]]
};
const FORCED_SWING: Rhs =
    |t, [x, v, work], [stiffness, force, _]| [v, force * t.sin() - stiffness * x - 0.3 * v, x * x - work];
const BINDING: Rhs = |_, [free, ligand, bound], [on, off, _]| {
    let flow = on * free * ligand - off * bound;
    [-flow, -flow, flow]
};
/// A fast exchange, with an inflow and a slow way out.
static CHAIN: Rhs = |_, [a, b, c], [fast, slow, inflow]| {
    let flow = 1e3 * fast * (a - 0.5 * b);
    [1e-3 * inflow - flow, flow - slow * b, slow * b - 0.1 * c]
};

/// Lane by lane, with a Jacobian by central differences.
struct Closure<const N: usize> {
    rhs: Rhs,
    inputs: [Pack<N>; 4],
    constants: [[f64; 3]; N],
}

impl<const N: usize> Closure<N> {
    fn at(&self, lane: usize, moved: usize, by: f64) -> [f64; 3] {
        let mut inputs = self.inputs.map(|input| input.0[lane]);
        inputs[moved] += by;
        (self.rhs)(inputs[0], [inputs[1], inputs[2], inputs[3]], self.constants[lane])
    }
}

impl<const N: usize> Equations<N> for Closure<N> {
    fn load(&mut self, lane: usize, constants: &[f64]) {
        self.constants[lane].copy_from_slice(constants);
    }

    fn inputs(&mut self) -> &mut [Pack<N>] {
        &mut self.inputs
    }

    fn rates(&mut self, outputs: &mut [Pack<N>]) {
        (0..3).for_each(|state| outputs[state] = Pack(from_fn(|lane| self.at(lane, 0, 0.0)[state])));
    }

    fn linearise(&mut self, outputs: &mut [Pack<N>]) {
        self.rates(outputs);
        for (moved, state) in (0..4).flat_map(|moved| (0..3).map(move |state| (moved, state))) {
            outputs[3 + 3 * moved + state] = Pack(from_fn(|lane| {
                let by = 1e-5 * self.inputs[moved].0[lane].abs() + 1e-13;
                (self.at(lane, moved, by)[state] - self.at(lane, moved, -by)[state]) / (2.0 * by)
            }));
        }
    }
}

struct Stack {
    waiting: Vec<Solve>,
    ended: Vec<Solve>,
}

impl Supply for Stack {
    fn take(&mut self) -> Option<Box<Solve>> {
        self.waiting.pop().map(Box::new)
    }

    fn give_back(&mut self, solve: Box<Solve>) {
        self.ended.push(*solve);
    }
}

fn solved<const N: usize>(
    rhs: Rhs,
    initial: [f64; 3],
    times: &[f64],
    constants: &[[f64; 3]],
    relative: f64,
) -> Vec<Solve> {
    let sparsity = Sparsity::new(3, (0..3).flat_map(|column| (0..3).map(move |row| (row, column)))).unwrap();
    let solve = |(owner, constants): (usize, &[f64; 3])| Solve {
        owner,
        constants: constants.to_vec(),
        initial: initial.to_vec(),
        times: times.to_vec(),
        is_linear: rhs as usize == CHAIN as usize,
        ..Solve::default()
    };
    let mut stack = Stack { waiting: constants.iter().enumerate().map(solve).collect(), ended: Vec::new() };
    let mut copies =
        [(); 3].map(|()| Closure::<N> { rhs, inputs: [Pack::ZERO; 4], constants: [[1.0; 3]; N] });
    solve_all(
        copies.each_mut().map(|copy| copy as &mut dyn Equations<N>),
        &sparsity,
        Tolerance { relative, absolute: None },
        &mut stack,
    );
    stack.ended.sort_by_key(|solve| solve.owner);
    stack.ended
}

fn some_constants(count: usize) -> Vec<[f64; 3]> {
    let mut random = Random::new(1);
    (0..count).map(|_| log_uniform(&mut random, 0.7)).collect()
}

#[test]
fn the_error_follows_the_tolerance_whether_or_not_the_problem_is_stiff() {
    let constants = some_constants(20);
    for (rhs, is_stiff) in [(ROBERTSON, true), (FORCED_SWING, false)] {
        let times = grid(20, 1.0);
        for tolerance in [1e-3, 1e-5, 1e-7] {
            for (solve, &own) in
                solved::<8>(rhs, [1.0, 0.0, 0.0], &times, &constants, tolerance).iter().zip(&constants)
            {
                assert_eq!((solve.outcome, solve.is_stiff), (Outcome::Solved, is_stiff));
                let exact = Ode::new(|t, y| rhs(t, y, own), [1.0, 0.0, 0.0])
                    .relative_tolerance(1e-10)
                    .solve(&times)
                    .unwrap();
                for state in 0..3 {
                    let size = exact.iter().fold(0.0, |most: f64, y| most.max(y[state].abs()));
                    for (found, exact) in solve.path.chunks(3).zip(&exact) {
                        assert_near(found[state], exact[state], 30.0 * tolerance * size);
                    }
                }
            }
        }
    }
}

#[test]
fn a_solve_has_the_same_bits_at_any_width_and_beside_any_others() {
    let constants = some_constants(37);
    let paths =
        |solves: Vec<Solve>| Vec::from_iter(solves.into_iter().map(|solve| (solve.path, solve.steps)));
    for (rhs, times) in [
        (ROBERTSON, grid(9, 5.0)),
        (CHAIN, vec![1e-3, 0.7, 31.0]),
        (CHAIN, grid(7, 0.3)),
        (FORCED_SWING, grid(30, 0.5)),
        (BINDING, vec![f64::INFINITY]),
    ] {
        let initial = [1.0, 1e-6, 0.0];
        let alone = paths(solved::<1>(rhs, initial, &times, &constants, 1e-4));
        assert_eq!(paths(solved::<8>(rhs, initial, &times, &constants, 1e-4)), alone);
        assert_eq!(paths(solved::<16>(rhs, initial, &times, &constants[..21], 1e-4)), alone[..21]);
    }
}

#[test]
fn a_linear_system_takes_no_steps_unless_rounding_would_spoil_its_exponential() {
    assert_chain_is_exact([1e-4, 0.03, 0.77, 5.0, 5.1, 40.0]);
    assert_chain_is_exact([0.7, 1.4, 2.1, 4.9, 7.0, 70.0]);
}

fn assert_chain_is_exact(times: [f64; 6]) {
    let mut constants = some_constants(11);
    constants[3][0] = 1e7;
    for (solve, [fast, slow, inflow]) in
        solved::<8>(CHAIN, [1.0, 0.0, 0.0], &times, &constants, 1e-4).iter().zip(constants)
    {
        assert_eq!((solve.outcome, solve.steps > 0), (Outcome::Solved, fast == 1e7));
        let fast = 1e3 * fast;
        let matrix = [
            [-fast, 0.5 * fast, 0.0, 1e-3 * inflow],
            [fast, -0.5 * fast - slow, 0.0, 0.0],
            [0.0, slow, -0.1, 0.0],
            [0.0; 4],
        ];
        let exact = lwmcmc_ode::linear(matrix, [1.0, 0.0, 0.0, 1.0], times).unwrap();
        // The Jacobian of these tests comes from differences.
        let tolerance = if solve.steps > 0 { 3e-3 } else { 1e-4 };
        for (found, exact) in solve.path.chunks(3).zip(exact) {
            (0..3).for_each(|state| assert_near(found[state], exact[state], tolerance * exact[state]));
        }
    }
}

#[test]
fn a_steady_state_keeps_its_totals_and_waits_for_a_slow_process() {
    let constants = some_constants(12);
    for (solve, [on, off, _]) in
        solved::<8>(BINDING, [1.0, 2.0, 0.0], &[f64::INFINITY], &constants, 1e-3).iter().zip(constants)
    {
        let sum = 3.0 + off / on;
        assert_near(solve.path[2], 0.5 * (sum - (sum * sum - 8.0).sqrt()), 1e-7);
    }
    let leak: Rhs = |_, [a, b, _], [fast, slow, _]| [fast * (b - a), fast * (a - b) - slow * b, slow * b];
    let solve = &solved::<1>(leak, [1.0, 0.0, 0.0], &[f64::INFINITY], &[[1.0, 1e-8, 0.0]], 1e-3)[0];
    assert!(solve.outcome != Outcome::Solved || (solve.path[2] - 1.0).abs() < 1e-3, "{solve:?}");
}

#[test]
fn a_saturated_rate_stops_when_its_substrate_runs_out() {
    let uptake: Rhs = |_, [s, _, _], [km, ..]| [-s / (km + s), s / (km + s), 0.0];
    for solve in
        solved::<8>(uptake, [1.0, 0.0, 0.0], &[0.5, 3.0], &[1e-3, 1e-6, 1e-9].map(|km| [km; 3]), 1e-3)
    {
        let is_right = || solve.path[3].abs() < 0.01 && (solve.path[4] - 1.0).abs() < 0.01;
        assert!(solve.outcome != Outcome::Solved || is_right(), "{solve:?}");
        assert!(solve.outcome == Outcome::Solved || solve.constants[0] < 1e-6);
    }
}

#[test]
fn it_names_a_blow_up_and_a_state_that_comes_back_from_below_its_tolerance() {
    let blow_up: Rhs = |_, [y, ..], [rate, ..]| [rate * y * y, 0.0, 0.0];
    let trough: Rhs = |t, [y, ..], [rate, ..]| [rate * (t - 1.0) * y, 0.0, 0.0];
    let outcomes = |rhs, rates: [f64; 2]| {
        let solves = solved::<8>(rhs, [1.0, 0.0, 0.0], &[2.0], &rates.map(|rate| [rate; 3]), 1e-4);
        [solves[0].outcome, solves[1].outcome]
    };
    assert_eq!(outcomes(trough, [4.0, 60.0]), [Outcome::Solved, Outcome::Recovered]);
    assert!(
        matches!(outcomes(blow_up, [0.1, 1.0]), [Outcome::Solved, Outcome::BlownUp { time }] if (time - 1.0).abs() < 1e-3)
    );
}

//! With the default tolerance, each state may be in any unit.

use std::array::from_fn;
use std::cell::Cell;

use lwmcmc_base::random::Random;
use lwmcmc_ode::{self as ode, Ode};

use crate::{assert_near, boehm, grid, in_both_forms, log_uniform};

/// Holds solves in random units from 1e-20 to 1e20 against a tight one in the units given. `accuracy`
/// is relative to each state's largest size.
#[track_caller]
fn assert_free_of_units<const N: usize>(
    rhs: impl Fn(f64, [f64; N]) -> [f64; N],
    y0: [f64; N],
    doses: &[(f64, usize, f64)],
    accuracy: f64,
) {
    let (mut random, times) = (Random::new(1), grid(20, 0.5));
    let dosed = doses.iter().fold(Ode::new(&rhs, y0), |ode, &(t, i, amount)| ode.dose(t, i, amount));
    let reference = dosed.tolerance(1e-9, 1e-11).max_steps(200_000).solve(&times).unwrap();
    let sizes: [f64; N] = from_fn(|i| reference.iter().fold(y0[i].abs(), |most, y| most.max(y[i].abs())));
    for _ in 0..20 {
        let units: [f64; N] = log_uniform(&mut random, 20.0);
        let scaled = |t: f64, y: [f64; N]| {
            let slope = rhs(t, from_fn(|i| y[i] / units[i]));
            from_fn(|i| slope[i] * units[i])
        };
        in_both_forms!(scaled, from_fn(|i| y0[i] * units[i]), |ode| {
            let dosed = doses.iter().fold(ode(), |ode, &(t, i, amount)| ode.dose(t, i, amount * units[i]));
            for (y, exact) in dosed.max_steps(3000).solve(&times).unwrap().iter().zip(&reference) {
                (0..N).for_each(|i| assert_near(y[i] / units[i], exact[i], accuracy * sizes[i]));
            }
        });
    }
}

#[test]
fn states_may_have_any_units() {
    assert_free_of_units(|_t, [y]| [-0.7 * y], [1.0], &[], 1e-5);
    assert_free_of_units(|_t, [u, v]| [(1.1 - 0.4 * v) * u, (0.1 * u - 0.4) * v], [10.0, 5.0], &[], 1e-4);
    assert_free_of_units(|_t, [x, v, idle]| [v, -x, idle * x], [1.0, 0.0, 0.0], &[], 1e-5);
}

#[test]
fn stiff_states_may_have_any_units() {
    let robertson = |_t, [a, b, c]: [f64; 3]| {
        [-0.04 * a + 1e4 * b * c, 0.04 * a - 1e4 * b * c - 3e7 * b * b, 3e7 * b * b]
    };
    assert_free_of_units(robertson, [1.0, 0.0, 0.0], &[], 1e-5);
    assert_free_of_units(boehm::rhs([0.03, 0.01, 0.006, 0.02, 1e3, 1e4]), boehm::INITIAL, &[], 1e-5);
    assert_free_of_units(|t, [x, v]| [v, 1e6 * (t.cos() - x) - 1e3 * v], [0.0, 0.0], &[], 1e-4);
}

#[test]
fn doses_may_have_any_units() {
    for absorption in [1.0, 1e6] {
        let rhs = |_t, [gut, blood]: [f64; 2]| [-absorption * gut, absorption * gut - blood / (0.5 + blood)];
        assert_free_of_units(rhs, [0.0; 2], &[(1.0, 0, 1.0), (6.0, 0, 3.0)], 1e-5);
    }
}

#[test]
fn inputs_may_have_any_units_and_begin_late() {
    let inputs: [fn(f64) -> f64; 7] = [
        |_| 1.0,
        |t| if t > 4.3 { 1.0 } else { 0.0 },
        |t| if t > 4.3 { 1.0 } else { 1e-25 },
        |t| (t - 4.3).max(0.0),
        |t| 1.0 + (10.0 * (t - 4.3)).tanh(),
        |t| 1.0 - t.cos(),
        |t| t.powi(8) / (1.0 + t.powi(8)),
    ];
    for input in inputs {
        for rate in [1.0, 1e3] {
            assert_free_of_units(|t, [x, y]| [rate * (input(t) - x), x - y], [0.0; 2], &[], 1e-4);
        }
    }
}

#[test]
fn the_net_flow_of_a_fast_exchange_is_not_taken_for_noise() {
    for rate in [1e3, 1e5, 1e7, 1e8] {
        let rhs = |t: f64, [x, _]: [f64; 2]| [rate * (t.sin() - x), 0.3 * rate * t.sin() - 0.3 * rate * x];
        in_both_forms!(rhs, [0.0; 2], |ode| {
            for y in ode().solve(grid(5, 1.0)).unwrap() {
                assert_near(y[1], 0.3 * y[0], 1e-5);
            }
        });
    }
}

#[test]
fn the_end_of_a_long_chain_has_digits_of_its_own() {
    let mut random = Random::new(1);
    for length in [8, 30, 100] {
        let units: Vec<f64> = (0..length).map(|_| log_uniform::<1>(&mut random, 20.0)[0]).collect();
        let chain = |_t: f64, y: &[f64], dy: &mut [f64]| {
            for i in 0..length {
                dy[i] = if i == 0 { 0.0 } else { y[i - 1] / units[i - 1] * units[i] } - y[i];
            }
        };
        let path = Ode::dynamic(chain, vec![0.0; length]).dose(0.0, 0, units[0]).max_steps(500).solve([9.0]);
        let mut probability = f64::exp(-9.0);
        for (k, found) in path.unwrap()[0].iter().enumerate() {
            assert_near(found / units[k], probability, 1e-3 * probability);
            probability *= 9.0 / (k + 1) as f64;
        }
    }
}

#[test]
fn growth_and_decay_over_many_decades_keep_their_digits() {
    for unit in [1e-20, 1.0, 1e20] {
        in_both_forms!(|_t, [up, down]| [unit + 5.0 * up, -2.0 * down], [0.0, unit], |ode| {
            let y = &ode().solve([10.0]).unwrap()[0];
            assert_near(y[0] / (unit * f64::exp_m1(50.0) / 5.0), 1.0, 1e-4);
            assert_near(y[1] / (unit * f64::exp(-20.0)), 1.0, 1e-4);
        });
    }
}

#[test]
fn states_of_rounding_noise_stay_small_and_cheap() {
    let mut random = Random::new(1);
    for _ in 0..40 {
        let ([unit], [rate]) = (log_uniform(&mut random, 20.0), log_uniform(&mut random, 4.0));
        let (rate, evaluations) = (1e4 * rate, Cell::new(0));
        let rhs = |t: f64, [x, twin, _, damped, gap, _]: [f64; 6]| {
            evaluations.set(evaluations.get() + 1);
            let (input, nothing) = (unit * (2.0 + t.cos()), 0.1 * x + 0.2 * x - 0.3 * x);
            let slopes = [rate * (input - x), rate * (3.0 * input - twin)];
            [slopes[0], slopes[1], nothing, nothing - rate * damped, twin - 3.0 * x - gap, gap]
        };
        in_both_forms!(rhs, [unit, 3.0 * unit, 0.0, 0.0, 0.0, 0.0], |ode| {
            let y = &ode().solve([10.0]).unwrap()[0];
            let lagging = rate * (rate * f64::cos(10.0) + f64::sin(10.0)) / (rate * rate + 1.0);
            assert_near(y[0] / unit, 2.0 + lagging, 1e-4);
            y[2..].iter().for_each(|noise| assert_near(noise / unit, 0.0, 1e-6));
            assert!(evaluations.take() < 20_000, "{rate}");
        });
    }
}

#[test]
fn a_tolerance_that_is_set_is_absolute() {
    in_both_forms!(|_t, [x, v]| [v, -x], [1e-12, 0.0], |ode| {
        let error = |path: f64| (path / 1e-12 - f64::cos(30.0)).abs();
        assert!(error(ode().tolerance(1e-6, 1e-10).solve([30.0]).unwrap()[0][0]) > 0.01);
        assert!(error(ode().tolerance(1e-6, 1e-22).solve([30.0]).unwrap()[0][0]) < 1e-4);
        assert!(error(ode().relative_tolerance(1e-11).solve([30.0]).unwrap()[0][0]) < 1e-9);
    });
}

#[test]
fn a_linear_system_may_have_any_units() {
    const N: usize = 18;
    let mut random = Random::new(1);
    for round in 0..30 {
        // Units that shrink along the chain hide its end from the norm of the matrix.
        let units: [f64; N] =
            if round == 0 { from_fn(|i| 0.01_f64.powi(i as i32)) } else { log_uniform(&mut random, 20.0) };
        let entry = |i: usize, j: usize| if i == j + 1 { units[i] / units[j] } else { -f64::from(i == j) };
        let times = [0.001, 0.004, 0.02, 0.4, 1.0, 2.0, 3.001, 4.0];
        let y0 = from_fn(|i| if i == 0 { units[0] } else { 0.0 });
        for (t, y) in
            times.iter().zip(ode::linear::<N>(from_fn(|i| from_fn(|j| entry(i, j))), y0, times).unwrap())
        {
            let mut probability = f64::exp(-t);
            for k in 0..N {
                assert_near(y[k] / units[k], probability, 1e-10 * probability);
                probability *= t / (k + 1) as f64;
            }
        }
        let ratio = units[0] / units[1];
        let path = ode::linear([[0.0, 3.0 * ratio], [-3.0 / ratio, 0.0]], [units[0], 0.0], times).unwrap();
        times.iter().zip(path).for_each(|(t, y)| assert_near(y[0] / units[0], (3.0 * t).cos(), 1e-12));
    }
}

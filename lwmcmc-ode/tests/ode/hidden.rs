//! What the estimate of a step's error does not show: poles, troughs, pulses and brief triggers.

use std::f64::consts::{PI, TAU};

use lwmcmc_base::random::Random;
use lwmcmc_ode::{self as ode, Ode, rigour};

use crate::{assert_near, grid, in_both_forms, log_uniform};

/// The root of 10 - s + km ln(10 / s) = 1.4 t.
fn substrate(km: f64, t: f64) -> f64 {
    let mut bounds = [0.0, 10.0];
    for _ in 0..60 {
        let s: f64 = 0.5 * (bounds[0] + bounds[1]);
        bounds[usize::from(10.0 - s + km * (10.0 / s).ln() <= 1.4 * t)] = s;
    }
    bounds[1]
}

const HOURS: [f64; 7] = [1.0, 2.0, 4.0, 6.0, 8.0, 12.0, 16.0];

#[test]
fn a_saturated_uptake_stops_when_its_substrate_runs_out() {
    for km in (-200..20).map(|tenths| 10_f64.powf(0.1 * f64::from(tenths))).chain([1e-30]) {
        for fast_rate in [0.0, 1e6] {
            let rhs = |_t, [s, p, echo]: [f64; 3]| {
                [-1.4 * s / (km + s), 1.4 * s / (km + s), fast_rate * (p - echo)]
            };
            in_both_forms!(rhs, [10.0, 0.0, 0.0], |ode| {
                for ode in [ode(), ode().tolerance(1e-6, 1e-9)] {
                    for (y, t) in ode.solve(HOURS).unwrap().iter().zip(HOURS) {
                        assert!(y[0] >= 0.0, "{km} {y:?}");
                        assert_near(y[0], substrate(km, t), 1e-3);
                        assert_near(y[1], 10.0 - substrate(km, t), 1e-3);
                    }
                }
            });
        }
    }
}

#[test]
fn an_uptake_starts_again_with_each_dose() {
    for km in [1e-3, 1e-8, 0.0] {
        let rate = |s: f64| if km == 0.0 { f64::from(s > 0.0) } else { s / (km + s) };
        let path = Ode::new(|_t, [s]| [-rate(s)], [1.0]).dose(5.0, 0, 2.0).solve([4.0, 6.0, 9.0]).unwrap();
        path.iter().zip([0.0, 1.0, 0.0]).for_each(|(y, right)| assert_near(y[0], right, 1e-3));
    }
}

#[test]
fn a_pole_need_not_lie_at_zero() {
    for km in (-60..0).map(|tenths| 10_f64.powf(0.1 * f64::from(tenths))) {
        let path = ode::solve(|_t, [p]| [1.4 * (10.0 - p) / (km + 10.0 - p)], [0.0], HOURS).unwrap();
        path.iter().zip(HOURS).for_each(|(y, t)| assert_near(y[0], 10.0 - substrate(km, t), 1e-3));
    }
}

#[test]
fn a_state_grows_back_from_far_below_its_peak() {
    for depth in [20.0, 25.0, 35.0, 60.0, 200.0, 600.0] {
        for fast_rate in [0.0, 1e7] {
            let rhs = |t: f64, [cells, echo]: [f64; 2]| {
                [if t < depth { -cells } else { cells }, fast_rate * (cells - echo)]
            };
            in_both_forms!(rhs, [1e9, 1e9], |ode| {
                assert_near(ode().break_at(depth).solve([2.0 * depth]).unwrap()[0][0] / 1e9, 1.0, 5e-3);
            });
            let smooth =
                |t: f64, [cells, echo]: [f64; 2]| [-depth * t.cos() * cells, fast_rate * (cells - echo)];
            assert_near(ode::solve(smooth, [1.0, 1.0], [PI]).unwrap()[0][0], 1.0, 5e-3);
        }
    }
}

#[test]
fn an_epidemic_returns_when_immunity_has_waned() {
    for waning in [1.0 / 365.0, 1.0 / 3650.0, 1.0 / 10_000.0] {
        let sirs =
            |_t, [s, i, r]: [f64; 3]| [waning * r - 0.6 * s * i, 0.6 * s * i - 0.2 * i, 0.2 * i - waning * r];
        assert_near(Ode::new(sirs, [0.999, 0.001, 0.0]).steady_state().unwrap()[0], 1.0 / 3.0, 1e-5);
        let seirs = |_t, [s, e, i, r]: [f64; 4]| {
            [waning * r - 0.6 * s * i, 0.6 * s * i - 50.0 * e, 50.0 * e - 0.2 * i, 0.2 * i - waning * r]
        };
        assert_near(Ode::new(seirs, [0.999, 0.0, 0.001, 0.0]).steady_state().unwrap()[0], 1.0 / 3.0, 1e-5);
    }
}

#[test]
fn a_decay_is_never_negative() {
    let mut random = Random::new(1);
    for _ in 0..200 {
        let [first, second, third] = log_uniform(&mut random, 3.0);
        let chain = |_t, [a, b, c]: [f64; 3]| [-first * a, first * a - second * b, second * b - third * c];
        let path = ode::solve(chain, [1.0, 0.0, 0.0], grid(100, 3.0)).unwrap();
        let matrix = [[-first, 0.0, 0.0], [first, -second, 0.0], [0.0, second, -third]];
        let uneven: Vec<f64> = grid(100, 0.2).iter().map(|time| time * time).collect();
        let exact =
            [grid(100, 3.0), uneven].map(|times| ode::linear(matrix, [1.0, 0.0, 0.0], times).unwrap());
        assert!(
            [path, exact.concat()].concat().iter().flatten().all(|&y| y >= 0.0),
            "{first} {second} {third}"
        );
    }
}

#[test]
fn a_pulse_into_a_system_at_rest_is_felt() {
    let mut random = Random::new(2);
    for _ in 0..100 {
        let [width] = log_uniform(&mut random, 1.0).map(|factor| 0.4 * factor);
        let centre = 30.0 + 90.0 * random.uniform();
        let gauss = |t: f64| (-((t - centre) / width).powi(2)).exp() / (width * PI.sqrt());
        let square = |t: f64| f64::from((t - centre).abs() < width + 0.2) / (2.0 * width + 0.4);
        for pulse in [&gauss as &dyn Fn(f64) -> f64, &square] {
            for (base, fast_rate) in [(0.0, 0.0), (1.0, 0.0), (1.0, 1e6)] {
                // The pulse acts through a state that starts at zero.
                let rhs = |t: f64, [_total, gate, echo]: [f64; 3]| {
                    [base + pulse(t) * gate, 1.0 - gate, fast_rate * (gate - echo)]
                };
                in_both_forms!(rhs, [1.0, 0.0, 0.0], |ode| {
                    assert_near(ode().solve([150.0]).unwrap()[0][0], 2.0 + 150.0 * base, 0.02);
                });
            }
        }
    }
}

#[test]
fn pulses_are_felt_early_in_a_long_solve_and_in_a_long_train() {
    let early = |t: f64, [_]: [f64; 1]| [(-(2.0 * (t - 60.0)).powi(2)).exp()];
    let path = ode::solve(early, [1.0], [1.0, 10.0, 100.0, 1e3, 1e5]).unwrap();
    assert_near(path[2][0], 1.0 + 0.5 * PI.sqrt(), 1e-4);
    let daily = |t: f64, [_]: [f64; 1]| [(-((t % 24.0 - 8.0) / 0.2).powi(2)).exp() / (0.2 * PI.sqrt())];
    for days in [3.0, 100.0, 512.0, 1000.0] {
        assert_near(ode::solve(daily, [1.0], [24.0 * days]).unwrap()[0][0], 1.0 + days, 0.2);
    }
}

#[test]
fn a_steady_state_waits_for_a_late_input() {
    for late in [3.0, 1e3, 1e9] {
        let rhs = |t: f64, [y]: [f64; 1]| [1.5 + 0.5 * (20.0 * (t / late - 1.0)).tanh() - y];
        in_both_forms!(rhs, [1.0], |ode| assert_near(ode().steady_state().unwrap()[0], 2.0, 1e-6));
    }
    let step = |t: f64, [y]: [f64; 1]| [if t < 5e4 { 1.0 } else { 2.0 } - y];
    assert_near(Ode::new(step, [1.0]).steady_state().unwrap()[0], 2.0, 1e-6);
}

#[test]
fn a_daily_trigger_fires_every_day() {
    let triggers: [fn(f64) -> f64; 6] = [
        |t| (TAU * t / 24.0).sin() - 0.9,
        |t| (TAU * t / 24.0).sin() - 0.9999,
        |t| t % 24.0 - 12.0,
        |t| t % 24.0 - 23.9,
        |t| if (8.0..8.5).contains(&(t % 24.0)) { 1.0 } else { -1.0 },
        |t| (-(t % 24.0 - 9.0).powi(2) * 10.0).exp() - 0.5,
    ];
    for (index, trigger) in triggers.into_iter().enumerate() {
        for days in [1.0, 30.0, 512.0, 2000.0, 3650.0] {
            for fast_rate in [0.0, 1e5] {
                let ode = Ode::new(
                    |_t, [a, echo, _count]| [-1e-5 * a, fast_rate * (a - echo), 0.0],
                    [1.0, 0.0, 0.0],
                );
                let ode = ode.event(|t, _| trigger(t), |_t, [a, echo, count]| [a, echo, count + 1.0]);
                assert_eq!(
                    ode.solve([24.0 * days]).unwrap()[0][2],
                    days,
                    "trigger {index}, rate {fast_rate}"
                );
            }
        }
    }
}

#[test]
fn a_long_forced_solve_earns_its_steps() {
    let rate = TAU / 24.0;
    let path = ode::solve(|t, [x]| [1.0 + (rate * t).sin() - 0.5 * x], [2.0], [24.0 * 3650.0]).unwrap();
    assert_near(path[0][0], 2.0 - rate / (0.25 + rate * rate), 1e-4);
}

#[test]
fn a_wrong_jacobian_is_dropped() {
    let rhs = |_t, [a, b]: [f64; 2]| [1e6 * (b - a), 1e6 * (a - b) - b];
    let right = ode::linear([[-1e6, 1e6], [1e6, -1e6 - 1.0]], [1.0, 0.0], [4.0]).unwrap()[0][0];
    for wrong in [[[-1e6, 0.0], [0.0, -1e6]], [[-2e6, 1e6], [1e6, -1e6]], [[-1e12, 0.0], [0.0, -1e12]]] {
        let path = Ode::new(rhs, [1.0, 0.0]).jacobian(|_t, _y| wrong).solve([4.0]).unwrap();
        assert_near(path[0][0], right, 1e-5);
    }
}

#[test]
fn a_check_takes_a_second_solver_unless_the_problem_is_stiff() {
    let checked_and_tightened = |rate: f64| {
        let ode = Ode::new(|_t, [x, v, echo]| [v, -x, rate * (x - echo)], [1.0, 0.0, 0.0]).dose(2.0, 0, 0.0);
        let solve = || ode.solve([1.0, 10.0]).unwrap();
        (rigour::cross_checked(solve).0, rigour::with_rigour(rigour::Rigour(4), solve))
    };
    let (checked, tightened) = checked_and_tightened(1.0);
    for ((checked, tightened), time) in checked.iter().zip(&tightened).zip([1.0, 10.0]) {
        assert_ne!(checked, tightened);
        assert_near(checked[0], f64::cos(time), 1e-7);
    }
    let (checked, tightened) = checked_and_tightened(1e7);
    assert_eq!(checked, tightened);
}

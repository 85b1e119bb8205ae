use lwmcmc_base::random::Random;
use lwmcmc_ode::{Ode, OdeError};

use crate::network::Network;
use crate::{assert_near, in_both_forms, log_uniform};

#[test]
fn binding_keeps_its_totals_at_any_rates_and_units() {
    let mut random = Random::new(1);
    for _ in 0..200 {
        let ([u, v, w], [on, affinity]) = (log_uniform(&mut random, 20.0), log_uniform(&mut random, 5.0));
        let rhs = |_t, [a, b, complex]: [f64; 3]| {
            let flux = on * ((a / u) * (b / v) - complex / w / affinity);
            [-flux * u, -flux * v, flux * w]
        };
        let sum = 3.0 + 1.0 / affinity;
        let bound = 4.0 / (sum + (sum * sum - 8.0).sqrt());
        in_both_forms!(rhs, [u, 2.0 * v, 0.0], |ode| {
            let y = ode().max_steps(1000).steady_state().unwrap();
            assert_near(y[2] / w, bound, 1e-6 * bound);
            assert_near(y[1] / v, 2.0 - bound, 1e-6);
        });
    }
}

#[test]
fn a_slow_mode_is_waited_for() {
    for slow in [1e-3, 1e-9, 1e-15] {
        in_both_forms!(|_t, [x, y]| [1e3 * (y - x), slow * (2.0 - y)], [0.0, 1.0], |ode| {
            assert_near(ode().steady_state().unwrap()[0], 2.0, 1e-9);
        });
    }
    // Here the slow leak is a small part of a slope whose other terms cancel.
    in_both_forms!(
        |_t, [a, b, c]| [1e3 * (b - a), 1e3 * (a - b) - 1e-6 * (b - c), 1e-6 * (b - c)],
        [3.0, 0.0, 0.0],
        |ode| {
            assert_near(ode().steady_state().unwrap()[2], 1.0, 1e-5);
        }
    );
}

#[test]
fn the_state_is_the_one_that_the_dynamics_reach() {
    for (start, end) in [(0.499, 0.0), (0.501, 1.0), (0.5, 0.5), (40.0, 1.0)] {
        in_both_forms!(|_t, [y]| [y * (y - 0.5) * (1.0 - y)], [start], |ode| {
            assert_near(ode().steady_state().unwrap()[0], end, 1e-9);
        });
    }
    in_both_forms!(
        |_t, [fast, rare]| [1e4 * (1.0 - fast), 1e-3 * rare * (1.0 - rare)],
        [0.0, 1e-30],
        |ode| {
            assert_near(ode().steady_state().unwrap()[1], 1.0, 1e-9);
        }
    );
    // An epidemic ends at a size that only its course decides.
    in_both_forms!(|_t, [s, i, _]| [-2.0 * s * i, 2.0 * s * i - i, i], [0.999, 0.001, 0.0], |ode| {
        let y = ode().steady_state().unwrap();
        assert_near(y[0], 0.999 * (-2.0 * y[2]).exp(), 1e-6);
        assert_near(y[0] + y[2], 1.0, 1e-9);
        assert_eq!(y[1], 0.0);
    });
}

#[test]
fn rest_may_come_at_once_slowly_or_in_swings() {
    in_both_forms!(|_t, []| [], [], |ode| assert!(ode().steady_state().is_ok()));
    in_both_forms!(|_t, [_, y]| [0.0, -y], [3.0, 0.0], |ode| assert_eq!(
        ode().steady_state().unwrap(),
        [3.0, 0.0]
    ));
    in_both_forms!(|_t, [a, _]| [-2.0 * a * a, a * a], [1.0, 0.0], |ode| {
        assert_near(ode().steady_state().unwrap()[1], 0.5, 1e-9);
    });
    in_both_forms!(|_t, [x, v]| [v, 1.0 - x - 0.05 * v], [0.0, 0.0], |ode| {
        assert_near(ode().steady_state().unwrap()[0], 1.0, 1e-9);
        assert_near(ode().tolerance(1e-8, 1e-12).steady_state().unwrap()[0], 1.0, 1e-9);
    });
    in_both_forms!(|_t, [y]| [0.99999 - y / (1.0 + y)], [0.0], |ode| {
        assert_near(ode().steady_state().unwrap()[0], 99_999.0, 1e-3);
    });
}

#[test]
fn doses_inputs_and_events_come_first() {
    in_both_forms!(|t, [y, _]| [if t < 50.0 { 0.0 } else { 2.0 } - y, 0.0], [0.0; 2], |ode| {
        let y = ode().break_at(50.0).dose(1e3, 1, 4.0).steady_state().unwrap();
        assert_near(y[0], 2.0, 1e-9);
        assert_eq!(y[1], 4.0);
    });
    in_both_forms!(|t, [y]| [2.0 - (-0.01 * t).exp() - y], [1.0], |ode| {
        assert_near(ode().steady_state().unwrap()[0], 2.0, 1e-9);
    });
    let ode = Ode::new(|_t, [y, goal]| [goal - y, 0.0], [0.0, 1.0]);
    let y = ode.event(|t, _| t - 1e6, |_t, [y, _]| [y, 5.0]).steady_state().unwrap();
    assert_near(y[0], 5.0, 1e-9);
    let stop = Ode::dynamic(|_t, y, dy| dy[0] = 1.0 - y[0], [0.0])
        .steady_state_until(1, |_t, y, g| g[0] = y[0] - 0.5);
    assert_near(stop.unwrap().time, f64::ln(2.0), 1e-6);
}

#[test]
fn oscillation_and_growth_have_no_steady_state() {
    type Rhs = fn(f64, [f64; 2]) -> [f64; 2];
    let systems: [Rhs; 7] = [
        |_t, [x, v]| [v, -x],
        |_t, [x, v]| [v, 1e3 * ((1.0 - x * x) * v - x)],
        |t, [x, _]| [t.sin() - x, 0.0],
        |_t, [x, _]| [x, 0.0],
        |_t, [x, _]| [1.0 - x, 1e-9 * x],
        |_t, [x, _]| [-x * x, x],
        |_t, [x, _]| [2.0 - x / (1.0 + x), 0.0],
    ];
    for (index, rhs) in systems.into_iter().enumerate() {
        in_both_forms!(rhs, [2.0, 0.0], |ode| {
            let result = ode().steady_state();
            assert!(matches!(result, Err(OdeError::NoSteadyState { .. })), "{index}: {result:?}");
        });
    }
}

#[test]
fn a_network_ends_where_a_long_solve_does() {
    let mut random = Random::new(1);
    for states in [5, 12, 30].repeat(8) {
        let network = Network::random(&mut random, states, 5.0);
        let (sparsity, ode) = (network.sparsity(), Ode::dynamic(network.rhs(), &network.y0));
        let with_jacobian = ode.clone().jacobian(&sparsity, network.jacobian());
        let late = with_jacobian.solve([1e8]).unwrap();
        for steady in [ode.steady_state(), with_jacobian.steady_state()] {
            for (found, late) in steady.unwrap().iter().zip(&late[0]) {
                assert_near(*found, *late, 1e-5 * late + 1e-12);
            }
        }
    }
}

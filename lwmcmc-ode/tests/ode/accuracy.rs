use lwmcmc_ode::{self as ode, Ode};

use crate::{assert_near, grid, in_both_forms};

#[test]
fn transfection_matches_its_closed_form() {
    let (beta, delta, kappa) = (0.05, 0.3, 0.8);
    let hours = grid(180, 1.0 / 6.0);
    let path = ode::solve(|_t, [m, g]| [-delta * m, kappa * m - beta * g], [1.0, 0.0], &hours).unwrap();
    for (t, [_, g]) in hours.iter().zip(path) {
        let exact = kappa * ((-delta * t).exp() - (-beta * t).exp()) / (beta - delta);
        assert_near(g, exact, 2e-6 * exact);
    }
}

#[test]
fn times_may_be_unsorted_repeated_or_at_the_start() {
    let times = [3.0, 0.0, 1.0, 3.0, 0.5, -0.0, 2.0, 1.0];
    in_both_forms!(|_t, [y]| [-y], [1.0], |ode| {
        let path = ode().solve(times).unwrap();
        assert_eq!(path.len(), times.len());
        times.iter().zip(&path).for_each(|(t, y)| assert_near(y[0], (-t).exp(), 1e-6));
        assert_eq!((path[1][0], path[0][0]), (1.0, path[3][0]));
        assert_eq!(ode().solve([0.0, 0.0]).unwrap(), [[1.0], [1.0]]);
    });
}

#[test]
fn no_times_and_no_states_are_fine() {
    in_both_forms!(|_t, [y]| [-y], [1.0], |ode| assert!(ode().solve([]).unwrap().is_empty()));
    in_both_forms!(|_t, []| [], [], |ode| assert_eq!(ode().solve([2.0, 1.0]).unwrap().len(), 2));
}

#[test]
fn the_unit_of_time_does_not_matter() {
    for unit in [1e-30, 1e-9, 1e9, 1e30] {
        in_both_forms!(|_t, [y]| [-y / unit], [1.0], |ode| {
            assert_near(ode().solve([unit]).unwrap()[0][0], f64::exp(-1.0), 1e-6);
        });
    }
}

#[test]
fn a_tighter_tolerance_is_met() {
    in_both_forms!(|_t, [x, v]| [v, -x], [1.0, 0.0], |ode| {
        assert_near(ode().tolerance(1e-12, 1e-14).solve([20.0]).unwrap()[0][0], f64::cos(20.0), 1e-10);
    });
}

#[test]
fn a_chain_sized_at_run_time_gives_poisson_probabilities() {
    let mut y0 = vec![0.0; 30];
    y0[0] = 1.0;
    let chain = |_t: f64, y: &[f64], dy: &mut [f64]| {
        for i in 1..y.len() {
            dy[i - 1] -= y[i - 1];
            dy[i] += y[i - 1];
        }
    };
    let mut probability = f64::exp(-4.0);
    for (k, &found) in Ode::dynamic(chain, &y0).solve([4.0]).unwrap()[0].iter().enumerate() {
        assert_near(found, probability, 1e-6);
        probability *= 4.0 / (k + 1) as f64;
    }
}

// The three faults of ode_solvers 0.6.2.

#[test]
fn the_last_output_is_not_extrapolated() {
    in_both_forms!(|_t, [x, v]| [v, -x], [1.0, 0.0], |ode| {
        for times in (1..=100).map(|count| grid(count, 0.1)) {
            let path = ode().solve(&times).unwrap();
            times.iter().zip(path).for_each(|(t, y)| assert_near(y[0], t.cos(), 1e-5));
        }
    });
}

#[test]
fn the_right_hand_side_may_depend_on_time() {
    in_both_forms!(|t, [y]| [y * t.cos()], [1.0], |ode| {
        let times = grid(10, 1.0);
        let path = ode().tolerance(1e-9, 1e-12).solve(&times).unwrap();
        times.iter().zip(path).for_each(|(t, y)| assert_near(y[0], t.sin().exp(), 1e-7));
    });
}

#[test]
fn times_may_be_negative_after_a_negative_start() {
    in_both_forms!(|t, [_]| [t.cos()], [f64::sin(-5.0)], |ode| {
        for times in [[-1.0, -5.0, 2.0, 0.0], [-4.0, -3.0, -2.5, -2.0]] {
            let path = ode().start(-5.0).solve(times).unwrap();
            times.iter().zip(path).for_each(|(t, y)| assert_near(y[0], t.sin(), 1e-5));
        }
    });
}

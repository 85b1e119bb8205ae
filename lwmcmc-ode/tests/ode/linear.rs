use lwmcmc_ode::{self as ode, OdeError};

use crate::{assert_near, grid};

fn schedules() -> [Vec<f64>; 6] {
    let even = grid(180, 1.0 / 6.0);
    [
        even.iter().map(|t| t + 1e-3 * (1e3 * t).sin()).collect(),
        even.iter().map(|t| (t * 100.0).round() / 100.0).collect(),
        even.iter().map(|t| t * t / 30.0).collect(),
        even.iter().map(|t| t + 7.0).collect(),
        vec![9.0, 0.0, 2.0, 2.0, 30.0, 1e-9, 0.0],
        even,
    ]
}

#[test]
fn rates_may_be_equal_nearly_equal_or_far_apart() {
    let delta = 2.0;
    for excess in [0.0, 1e-15, 1e-9, 1e-4, 1.0, 1e3, 1e12] {
        for times in schedules() {
            let path = ode::linear([[-delta, 0.0], [5.0, -delta - excess]], [1.0, 0.0], &times).unwrap();
            assert_eq!(path.len(), times.len());
            for (&t, [m, g]) in times.iter().zip(path) {
                let decay = f64::exp(-delta * t);
                let exact = 5.0 * decay * if excess == 0.0 { t } else { -f64::exp_m1(-excess * t) / excess };
                assert_near(m, decay, 1e-12 * decay);
                assert_near(g, exact, 1e-12 * exact);
            }
        }
    }
}

#[test]
fn a_rotation_keeps_its_phase() {
    for times in schedules() {
        for (t, [x, _]) in
            times.iter().zip(ode::linear([[0.0, 3.0], [-3.0, 0.0]], [1.0, 0.0], &times).unwrap())
        {
            assert_near(x, (3.0 * t).cos(), 1e-12);
        }
    }
}

#[test]
fn a_nilpotent_matrix_gives_a_polynomial() {
    let path = ode::linear([[0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [0.0; 3]], [0.0, 0.0, 1.0], [100.0]).unwrap();
    assert_eq!(path, [[5000.0, 100.0, 1.0]]);
}

#[test]
fn empty_and_zero_systems_are_fine() {
    assert_eq!(ode::linear([], [], [1.0, 2.0]).unwrap().len(), 2);
    assert!(ode::linear([[1.0]], [1.0], []).unwrap().is_empty());
    assert_eq!(ode::linear([[0.0]], [3.0], [1.0, 2.0, 1e300]).unwrap(), [[3.0]; 3]);
}

#[test]
fn bad_input_and_overflow_are_errors() {
    let error = ode::linear([[0.0, f64::INFINITY], [0.0; 2]], [1.0; 2], [1.0]);
    assert_eq!(error, Err(OdeError::InvalidMatrix { row: 0, column: 1, value: f64::INFINITY }));
    assert_eq!(
        ode::linear([[1.0]], [1.0], [-1.0]),
        Err(OdeError::TimeBeforeStart { time: -1.0, start: 0.0 })
    );
    assert_eq!(ode::linear([[1.0]], [1.0], [1e3]), Err(OdeError::Overflow { time: 1e3 }));
    assert_eq!(ode::linear([[f64::MAX; 2]; 2], [1.0; 2], [0.0, 1.0]), Err(OdeError::Overflow { time: 1.0 }));
    // The second state is finite again by the last time.
    let passing = ode::linear([[-1.0, 0.0], [1e3, -2.0]], [1e308, 0.0], [0.5, 1.7, 100.0]);
    assert_eq!(passing, Err(OdeError::Overflow { time: 0.5 }));
}

use std::cell::Cell;
use std::collections::HashSet;

use lwmcmc_base::error::{Error, ErrorKind};
use lwmcmc_ode::{self as ode, Ode, OdeError};

use crate::{assert_near, in_both_forms};

macro_rules! assert_fails {
    ($result:expr, $cause:pat $(if $guard:expr)?) => {{
        let result = $result;
        assert!(matches!(result, Err($cause) $(if $guard)?), "{result:?}");
    }};
}

#[test]
fn a_time_before_the_start_is_named() {
    let error = Error::from(ode::solve(|_t, [y]| [-y], [1.0], [1.0, -2.5]).unwrap_err());
    assert_eq!(error.kind(), ErrorKind::Ode);
    assert_eq!(error.to_string(), "the ODE's output time -2.5 is before its start at 0.0");
}

#[test]
fn a_blow_up_fails_early_and_says_when() {
    let evaluations = Cell::new(0);
    for k in [1.0, 1e3, 1e12] {
        let rhs = |_t: f64, [y]: [f64; 1]| {
            evaluations.set(evaluations.get() + 1);
            [k * y * y]
        };
        in_both_forms!(rhs, [1.0], |ode| {
            assert_fails!(ode().solve([2.0]), OdeError::StepTooSmall { time } if (k * time - 1.0).abs() < 1e-4);
            assert!(evaluations.take() < 4000);
        });
    }
}

#[test]
fn a_nan_right_hand_side_is_its_own_cause() {
    in_both_forms!(|_t, [_]| [f64::NAN], [1.0], |ode| {
        assert_eq!(ode().solve([1.0]), Err(OdeError::NonFiniteDerivative { time: 0.0 }));
    });
    for rate in [1.0, 1e8] {
        in_both_forms!(|t, [y]| [if t < 0.5 { rate * (t - y) } else { f64::NAN }], [1.0], |ode| {
            assert_fails!(ode().solve([1.0]), OdeError::NonFiniteDerivative { time } if (time - 0.5).abs() < 1e-6);
        });
    }
}

#[test]
fn a_trial_step_into_nan_is_retried() {
    in_both_forms!(|_t, [y]| [-y.sqrt()], [1.0], |ode| {
        assert_near(ode().solve([1.999]).unwrap()[0][0], 2.5e-7, 1e-8);
    });
}

#[test]
fn exponential_growth_overflows() {
    in_both_forms!(|_t, [y]| [1e3 * y], [1.0], |ode| assert_fails!(
        ode().solve([10.0]),
        OdeError::Overflow { .. }
    ));
}

#[test]
fn the_budget_is_in_steps() {
    in_both_forms!(|_t, [x, v]| [v, -1e12 * x], [1.0, 0.0], |ode| {
        assert_fails!(ode().solve([10.0]), OdeError::TooManySteps { steps: 20_000..21_000, .. });
        for budget in [0, 1, 7, 500, 503] {
            assert_fails!(ode().max_steps(budget).solve([10.0]), OdeError::TooManySteps { steps, .. } if steps == budget);
        }
        assert!(ode().max_steps(usize::MAX).solve([1e-2]).is_ok());
    });
}

#[test]
fn input_that_is_not_finite_is_refused() {
    for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
        in_both_forms!(|_t, [y]| [-y], [bad], |ode| {
            assert_fails!(ode().solve([1.0]), OdeError::InvalidInitialValue { state: 0, .. });
        });
        in_both_forms!(|_t, [y]| [-y], [1.0], |ode| {
            assert_fails!(ode().solve([bad]), OdeError::InvalidTime { index: 0, .. });
            assert_fails!(ode().solve([1.0, bad, 2.0]), OdeError::InvalidTime { index: 1, .. });
            assert_fails!(ode().start(bad).solve([1.0]), OdeError::InvalidStart { .. });
            assert_fails!(ode().tolerance(bad, 1e-9).solve([1.0]), OdeError::InvalidTolerance { .. });
            assert_fails!(ode().tolerance(1e-6, bad).solve([1.0]), OdeError::InvalidTolerance { .. });
            assert_fails!(ode().dose(bad, 0, 1.0).solve([1.0]), OdeError::InvalidDose { .. });
            assert_fails!(ode().dose(0.5, 0, bad).solve([1.0]), OdeError::InvalidDose { .. });
            assert_fails!(ode().break_at(bad).solve([1.0]), OdeError::InvalidBreak { .. });
        });
    }
}

#[test]
fn settings_out_of_range_are_refused() {
    in_both_forms!(|_t, [y]| [-y], [1.0], |ode| {
        assert_eq!(ode().dose(9.0, 1, 1.0).solve([1.0]), Err(OdeError::NoSuchState { state: 1, states: 1 }));
        assert_fails!(ode().dose(1.0, 0, 1.0).start(2.0).solve([3.0]), OdeError::DoseBeforeStart { .. });
        assert_fails!(ode().tolerance(0.0, -1.0).solve([1.0]), OdeError::InvalidTolerance { .. });
    });
}

#[test]
fn extreme_finite_input_gives_finite_values_or_an_error() {
    let sizes = [5e-324, 1e-300, 1e-20, 1.0, 1e20, 1e300, f64::MAX];
    for (rate, size) in sizes.into_iter().flat_map(|rate| sizes.map(|size| (rate, size))) {
        in_both_forms!(|_t, [y]| [-rate * y], [1.0], |ode| {
            let results = [
                ode().solve([size]),
                ode().start(-size).solve([0.0, size]),
                ode().tolerance(size, size).solve([1.0]),
                ode().dose(0.5, 0, size).dose(0.5, 0, size).solve([0.5, 1.0]),
            ];
            assert!(
                results.iter().flatten().flatten().all(|y| y[0].is_finite()),
                "{rate} {size} {results:?}"
            );
        });
    }
}

#[test]
fn causes_differ_in_more_than_their_numbers() {
    let decay = || Ode::new(|_t, [y]| [-y], [1.0]);
    let failures = [
        decay().start(f64::NAN).solve([1.0]),
        decay().solve([f64::NAN]),
        decay().solve([-1.0]),
        decay().tolerance(0.0, 0.0).solve([1.0]),
        decay().dose(f64::NAN, 0, 1.0).solve([1.0]),
        decay().dose(-1.0, 0, 1.0).solve([1.0]),
        decay().dose(1.0, 1, 1.0).solve([1.0]),
        decay().break_at(f64::NAN).solve([1.0]),
        decay().max_steps(1).solve([1.0]),
        ode::solve(|_t, [y]| [y * y], [1.0], [2.0]),
        ode::solve(|_t, [y]| [y.ln()], [-1.0], [1.0]),
        ode::linear([[1.0]], [f64::NAN], [1.0]),
        ode::linear([[f64::NAN]], [1.0], [1.0]),
        ode::linear([[1.0]], [1.0], [1e4]),
    ];
    let words = |error: &OdeError| error.to_string().replace(|c: char| !c.is_alphabetic(), "");
    let wordings: HashSet<_> = failures.iter().map(|result| words(result.as_ref().unwrap_err())).collect();
    assert_eq!(wordings.len(), failures.len());
}

//! Long solves, which a fit does not always finish.

use lwmcmc::{Asked, Need};
use lwmcmc_petab::Problem;

use crate::support::{Sbml, observing};

/// It swings at the rate `pace`, and is measured as 0 at each whole time, with the noise `noise`. It is not
/// quite linear, so that it needs steps.
fn swing(noise: &str, nominal: &str) -> Problem {
    let model = Sbml::default().parameter("x", 1.0).parameter("v", 0.0).parameter("pace", 1.0);
    let model = model.rate("x", "(times pace v)").rate("v", "(times -1 pace x (plus 1 (times 1e-9 x x)))");
    observing(&model.text(), &["x"], &Vec::from_iter((1..=20).map(f64::from)))
        .table("observables", &format!("observableId|observableFormula|noiseFormula\nseen_0|x|{noise}"))
        .table(
            "parameters",
            &format!("parameterId|estimate|lowerBound|upperBound|nominalValue\npace|true|0.1|1000|{nominal}\nnoise|true|0.1|10|1"),
        )
        .read()
        .unwrap()
}

fn at(problem: &Problem, pace: f64, floor: f64, is_dispensable: bool) -> Vec<f64> {
    problem
        .simulate_as_asked(Asked { points: &[vec![pace, 1.0]], needs: &[Need { floor, is_dispensable }] })
        .remove(0)
        .unwrap()
}

#[test]
fn a_solve_stops_only_when_its_misfit_has_ruled_it_out() {
    let above = |floor| at(&swing("0.1", "1"), 20.0, floor, false);
    let whole = above(f64::NEG_INFINITY);
    assert_eq!(above(whole[0]), whole);
    assert!(above(0.5 * whole[0]).is_empty());
    // A noise that is still to be solved for could make up for any misfit.
    assert!(!at(&swing("0.1 + x^2", "1"), 20.0, 1e3, false).is_empty());
}

#[test]
fn only_a_search_passes_over_a_solve_that_is_far_dearer_than_the_nominal_one() {
    let is_solved = |nominal, is_dispensable| {
        !at(&swing("1", nominal), 300.0, f64::NEG_INFINITY, is_dispensable).is_empty()
    };
    assert!(!is_solved("1", true));
    assert!(is_solved("1", false) && is_solved("300", true) && is_solved("", true));
}

#[test]
fn a_tolerance_that_is_set_later_is_not_served_from_kept_solutions() {
    let read = || swing("noise", "1");
    let points = [read().nominal_values().unwrap()];
    let used = read();
    let before = used.simulate_in_lanes(&points);
    let after = used.absolute_tolerance(10.0).simulate_in_lanes(&points);
    assert!(after != before && after == read().absolute_tolerance(10.0).simulate_in_lanes(&points));
}

#[test]
fn a_kept_solution_does_not_change_which_points_are_passed_over() {
    let problem = swing("noise", "1");
    let is_solved = |pace, is_dispensable| !at(&problem, pace, f64::NEG_INFINITY, is_dispensable).is_empty();
    assert!(is_solved(300.0, false) && !is_solved(300.0, true) && is_solved(300.0, false));
    assert!(is_solved(2.0, false) && is_solved(2.0, true));
}

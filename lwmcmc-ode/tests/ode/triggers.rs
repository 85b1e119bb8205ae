use std::cell::RefCell;
use std::f64::consts::TAU;

use lwmcmc_ode::{Ode, OdeError};

use crate::{assert_near, grid};

#[test]
fn a_threshold_is_located_by_both_methods_in_any_units() {
    for (rate, unit) in [(1.0, 1.0), (1e8, 1.0), (1.0, 1e-20), (1e8, 1e20)] {
        let (fired, period) = (RefCell::new(Vec::new()), f64::ln(2.0));
        let rhs = |_t, [y, follower]: [f64; 2]| [-y, rate * (y - follower)];
        let refill = |t, [y, follower]: [f64; 2]| {
            fired.borrow_mut().push(t);
            [2.0 * y, follower]
        };
        let times = grid(10, 1.0);
        let fixed =
            Ode::new(rhs, [unit; 2]).event(|_t, [y, _]| 0.5 * unit - y, refill).solve(&times).unwrap();
        let dynamic = Ode::dynamic(|t, y, dy| dy.copy_from_slice(&rhs(t, [y[0], y[1]])), [unit; 2])
            .event(|_t, y| 0.5 * unit - y[0], |_t, y| y[0] *= 2.0)
            .solve(&times)
            .unwrap();
        for (i, t) in times.iter().enumerate() {
            assert_near(fixed[i][0] / unit, (-(t % period)).exp(), 1e-5);
            assert_near(dynamic[i][0] / unit, (-(t % period)).exp(), 1e-5);
        }
        assert_eq!(fired.borrow().len(), 14);
        fired.borrow().iter().zip(grid(14, period)).for_each(|(&t, exact)| assert_near(t, exact, 1e-5));
    }
}

#[test]
fn an_event_that_leaves_its_trigger_alone_fires_once_for_each_rise() {
    for rate in [1.0, 1e8] {
        let rhs = |_t, [x, v, follower, _]: [f64; 4]| [v, -x, rate * (x - follower), 0.0];
        // The last level is exceeded for 0.03 in each period, far less than a step.
        for level in [0.0, 0.5, 0.9999] {
            let counting = Ode::new(rhs, [0.0, 1.0, 0.0, 0.0])
                .event(|_t, y| y[0] - level, |_t, [x, v, follower, count]| [x, v, follower, count + 1.0]);
            assert_eq!(counting.solve([5.0 * TAU - 1.0]).unwrap()[0][3], 5.0, "{rate} {level}");
        }
    }
}

#[test]
fn a_trigger_may_vary_faster_than_the_state() {
    let clock = Ode::new(|_t, [_]| [0.0], [0.0]).event(|t, _| t.sin() - 0.9, |_t, [count]| [count + 1.0]);
    assert_eq!(clock.solve([50.0 * TAU]).unwrap(), [[50.0]]);
}

#[test]
fn doses_and_events_set_off_events_in_the_order_given() {
    let ode = Ode::new(|_t, [_, _]| [0.0; 2], [0.0; 2])
        .event(|_t, [_, b]| b - 5.0, |_t, [a, b]| [a, b + 0.5])
        .event(|_t, [a, _]| a - 1.0, |_t, [a, b]| [a, b + 1.0])
        .event(|_t, [a, _]| a - 1.0, |_t, [a, b]| [a, b * 10.0])
        .dose(2.0, 0, 3.0);
    assert_eq!(ode.solve([2.0, 1.0, 3.0]).unwrap(), [[3.0, 10.5], [0.0, 0.0], [3.0, 10.5]]);
}

#[test]
fn an_output_at_the_time_of_an_event_sees_it() {
    for rate in [1.0, 1e8] {
        let ode = Ode::new(|t, [y, _]| [rate * (t - y), 0.0], [0.0; 2])
            .event(|t, _| t - 2.0, |_t, [y, _]| [y, 1.0]);
        let flags: Vec<f64> = ode.solve([1.0, 2.0, 2.0, 3.0]).unwrap().iter().map(|y| y[1]).collect();
        assert_eq!(flags, [0.0, 1.0, 1.0, 1.0]);
    }
}

#[test]
fn a_ball_bounces_until_it_chatters() {
    for kept in [0.1, 0.5, 0.9] {
        let ball =
            Ode::new(|_t, [_, v]| [v, -2.0], [1.0, 0.0]).event(|_t, [x, _]| -x, |_t, [x, v]| [x, -kept * v]);
        assert_near(ball.solve([1.0 + kept]).unwrap()[0][0], kept * kept, 1e-9);
        let Err(OdeError::Chattering { event: 0, time }) = ball.solve([30.0]) else { panic!("{kept}") };
        assert_near(time, (1.0 + kept) / (1.0 - kept), 1e-6);
    }
}

#[test]
fn faulty_events_are_errors() {
    let heater = || Ode::new(|_t, [_, power]| [power, 0.0], [0.0, 1.0]);
    let relay = heater()
        .event(|_t, [y, _]| y - 1.0, |_t, [y, _]| [y, -1.0])
        .event(|_t, [y, _]| 1.0 - y, |_t, [y, _]| [y, 1.0]);
    assert!(matches!(relay.solve([2.0]), Err(OdeError::Chattering { .. })));
    let spoiled = heater().event(|_t, [y, _]| y - 1.0, |_t, [y, _]| [y, f64::INFINITY]);
    assert!(matches!(spoiled.solve([2.0]), Err(OdeError::InvalidEvent { state: 1, .. })));
    let endless = heater().event(|_t, [y, _]| y - 1e-3, |_t, [_, power]| [0.0, power]).max_steps(1000);
    assert!(matches!(endless.solve([1e3]), Err(OdeError::TooManySteps { .. })));
}

#[test]
fn a_solve_stops_at_each_crossing_and_goes_on_from_there() {
    let triggers = |t: f64, y: &[f64], values: &mut [f64]| {
        let jumping = if y[0] < 0.25 { 1.0 } else { -1.0 };
        values.copy_from_slice(&[0.5 - y[0], jumping, t - 3.0, 1.0 - 2.0 * y[0], 1.0, f64::NAN]);
    };
    for rate in [1.0, 1e8] {
        let rhs = |_t: f64, y: &[f64], dy: &mut [f64]| dy.copy_from_slice(&[-y[0], rate * (y[0] - y[1])]);
        let (times, mut path) = (grid(8, 0.5), Vec::new());
        let (mut time, mut state) = (0.0, vec![1.0; 2]);
        let stops =
            [(f64::ln(2.0), vec![0, 3], 1), (f64::ln(4.0), vec![1], 2), (3.0, vec![2], 5), (4.0, vec![], 8)];
        for (exact, crossed, outputs) in stops {
            let stop =
                Ode::dynamic(rhs, state).start(time).solve_until(&times[path.len()..], 6, triggers).unwrap();
            assert_near(stop.time, exact, 1e-6);
            path.extend(stop.path);
            assert_eq!((stop.crossed, path.len()), (crossed, outputs));
            (time, state) = (stop.time, stop.state);
        }
        times.iter().zip(path).for_each(|(t, y)| assert_near(y[0], (-t).exp(), 1e-6));
    }
}

#[test]
fn a_solve_that_may_stop_needs_ascending_times_but_no_states() {
    let ode = Ode::dynamic(|_t, _y, _dy| {}, []);
    assert_eq!(
        ode.solve_until([1.0, 3.0, 2.0], 0, |_, _, _| {}),
        Err(OdeError::TimesNotAscending { index: 2 })
    );
    assert_near(ode.solve_until([9.0], 1, |t, _, g| g[0] = t * t - 2.0).unwrap().time, f64::sqrt(2.0), 1e-14);
}

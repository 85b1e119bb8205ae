use crate::{assert_near, grid, in_both_forms};

#[test]
fn a_short_pulse_is_seen_however_its_edges_are_written() {
    let pulses: [fn(f64) -> bool; 4] = [
        |t| (50.0..50.01).contains(&t),
        |t| (50.0..=50.01).contains(&t),
        |t| 50.0 < t && t <= 50.01,
        |t| 50.0 < t && t - 50.0 < 0.01,
    ];
    let exact = 100.0 * (1.0 - f64::exp(-0.01)) * f64::exp(-0.99);
    let mut results = Vec::new();
    for is_on in pulses {
        in_both_forms!(|t, [y]| [if is_on(t) { 100.0 - y } else { -y }], [0.0], |ode| {
            let path = ode().break_at(50.01).break_at(50.0).solve([50.0, 51.0]).unwrap();
            assert_eq!(path[0][0], 0.0);
            assert_near(path[1][0], exact, 1e-6);
            results.push(path[1][0]);
        });
    }
    assert!(results.chunks(2).all(|pair| pair == &results[..2]), "{results:?}");
}

#[test]
fn neither_method_evaluates_on_a_break_point_or_outside_the_solve() {
    for rate in [1.0, 1e8] {
        let input = |t: f64| {
            assert!(t > 0.0 && t != 1.0 && t < 2.0, "{t}");
            if t < 1.0 { 1.0 } else { 3.0 }
        };
        in_both_forms!(|t, [y, _area]| [rate * (input(t) - y), input(t)], [0.0, 0.0], |ode| {
            let path = ode().break_at(-1.0).break_at(1.0).break_at(9.0).solve([1.0, 2.0]).unwrap();
            assert_near(path[0][0], 1.0 - f64::exp(-rate), 1e-6);
            assert_near(path[1][1], 4.0, 1e-9);
        });
    }
}

#[test]
fn each_dose_is_seen_once() {
    let after = |doses: &[f64], t: f64| doses.iter().map(|dose| f64::exp(-0.2 * (t - dose))).sum::<f64>();
    let summed: f64 = [0.1; 240].iter().sum();
    in_both_forms!(|_t, [y]| [-0.2 * y], [0.0], |ode| {
        for (early, observed) in [(0.3, 0.1 + 0.2), (0.1 + 0.2, 0.3)] {
            for day in [24.0, 24.0_f64.next_down(), 24.0_f64.next_up(), summed] {
                let dosed = ode().dose(24.0, 0, 1.0).dose(0.0, 0, 1.0).dose(early, 0, 1.0);
                let path = dosed.solve([0.0, observed, 24.0 - 1e-9, day]).unwrap();
                assert_eq!(path[0][0], 1.0);
                assert_near(path[1][0], after(&[0.0, 0.3], 0.3), 1e-6);
                assert_near(path[2][0], after(&[0.0, 0.3], 24.0), 1e-6);
                assert_near(path[3][0], after(&[0.0, 0.3, 24.0], 24.0), 1e-6);
            }
        }
    });
}

#[test]
fn a_dose_time_may_be_a_parameter() {
    let times = grid(8, 0.5);
    in_both_forms!(|_t, [gut, blood]| [-gut, gut - blood], [0.0, 0.0], |ode| {
        for lag in grid(80, 1.0 / 16.0) {
            for (t, y) in times.iter().zip(ode().dose(lag, 0, 1.0).solve(&times).unwrap()) {
                let gut = if *t >= lag { (lag - t).exp() } else { 0.0 };
                assert_near(y[0], gut, 1e-6);
                assert_near(y[1], (t - lag) * gut, 1e-6);
            }
        }
    });
}

#[test]
fn doses_at_one_time_add_up() {
    in_both_forms!(|_t, [_]| [0.0], [0.0], |ode| {
        let dosed = ode().dose(0.3, 0, 1.0).break_at(0.3).dose(0.3, 0, 2.0).dose(0.1 + 0.2, 0, 4.0);
        assert_eq!(dosed.solve([0.2, 0.3, 1.0]).unwrap(), [[0.0], [7.0], [7.0]]);
    });
}

#[test]
fn a_late_dose_may_decay_faster_than_the_clock_resolves() {
    in_both_forms!(|_t, [gut, _]| [-1e15 * gut, 1e15 * gut], [0.0, 0.0], |ode| {
        assert_near(ode().dose(1000.0, 0, 1.0).solve([1001.0]).unwrap()[0][1], 1.0, 1e-6);
    });
}

#[test]
fn years_of_daily_doses_fit_the_default_budget() {
    in_both_forms!(|_t, [y]| [-0.2 * y], [0.0], |ode| {
        let dosed = grid(2000, 24.0).into_iter().fold(ode(), |ode, time| ode.dose(time, 0, 1.0));
        assert_near(dosed.solve([48_000.0]).unwrap()[0][0], 1.0 / (1.0 - f64::exp(-4.8)), 1e-6);
    });
}

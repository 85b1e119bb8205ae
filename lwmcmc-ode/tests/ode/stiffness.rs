use std::io::Write;
use std::path::Path;

use lwmcmc_base::random::Random;
use lwmcmc_ode::{self as ode, Ode};

use crate::boehm::{self, Boehm};
use crate::{assert_near, grid, in_both_forms, log_uniform};

#[test]
fn a_fast_follower_is_solved_at_every_rate() {
    let times = grid(27, 0.37);
    for k in (0..=12).map(|power| 10_f64.powi(power)) {
        for y0 in [0.0, 1.0] {
            let exact = |t: f64| {
                let steady = |t: f64| k * (k * t.cos() + t.sin()) / (k * k + 1.0);
                steady(t) + (y0 - steady(0.0)) * (-k * t).exp()
            };
            in_both_forms!(|t, [y]| [-k * (y - t.cos())], [y0], |ode| {
                let path = ode().max_steps(2000).solve(&times).unwrap();
                times.iter().zip(path).for_each(|(&t, y)| assert_near(y[0], exact(t), 5e-6));
                assert_near(ode().tolerance(1e-10, 1e-12).solve([10.0]).unwrap()[0][0], exact(10.0), 1e-9);
            });
        }
    }
}

#[test]
fn outputs_do_not_use_up_the_budget() {
    in_both_forms!(|t, [y]| [-1e9 * (y - t.cos())], [0.0], |ode| {
        assert_near(ode().solve(grid(50_000, 1e-4)).unwrap()[49_999][0], f64::cos(5.0), 1e-6);
    });
}

#[test]
fn a_state_may_rest_on_the_edge_of_its_domain() {
    in_both_forms!(|t, [y, full]| [-1e9 * (y - t.cos()), (1.0 - full).sqrt()], [0.0, 1.0], |ode| {
        assert_near(ode().solve([5.0]).unwrap()[0][0], f64::cos(5.0), 1e-6);
    });
}

#[test]
fn robertson_matches_its_known_values() {
    let rhs = |_t: f64, [a, b, c]: [f64; 3]| {
        [-0.04 * a + 1e4 * b * c, 0.04 * a - 1e4 * b * c - 3e7 * b * b, 3e7 * b * b]
    };
    in_both_forms!(rhs, [1.0, 0.0, 0.0], |ode| {
        let path = ode().solve([40.0, 1e11]).unwrap();
        assert_near(path[0][0], 0.715_827_07, 1e-6);
        assert_near(path[0][1], 9.185_535e-6, 1e-10);
        assert_near(path[1][0], 2.083_34e-8, 1e-9);
    });
}

#[test]
fn van_der_pol_matches_its_known_value() {
    in_both_forms!(|_t, [x, v]| [v, 1e6 * ((1.0 - x * x) * v - x)], [2.0, 0.0], |ode| {
        assert_near(ode().solve([2.0]).unwrap()[0][0], 1.706_167_732, 1e-5);
    });
}

#[test]
fn saturable_elimination_is_solved_across_its_prior() {
    let (mut random, times) = (Random::new(1), grid(20, 0.5));
    for _ in 0..500 {
        let [k_a, k_m, v_m] = log_uniform(&mut random, 3.0);
        let rhs = |t: f64, [c]: [f64; 1]| [15.0 * k_a * (-k_a * t).exp() - 0.5 * v_m * c / (k_m + c)];
        let reference = Ode::new(rhs, [0.0]).tolerance(1e-10, 1e-14).solve(&times).unwrap();
        in_both_forms!(rhs, [0.0], |ode| {
            for (y, [exact]) in ode().max_steps(2000).solve(&times).unwrap().iter().zip(&reference) {
                assert_near(y[0], *exact, 1e-3 * exact.abs() + 1e-8);
            }
        });
    }
}

#[test]
fn boehm_is_solved_across_its_prior() {
    let mut random = Random::new(1);
    for _ in 0..500 {
        let rates = log_uniform(&mut random, 5.0);
        let path = Ode::new(boehm::rhs(rates), boehm::INITIAL).max_steps(2000).solve(grid(16, 15.0));
        let y = path.unwrap_or_else(|error| panic!("{rates:?}: {error}"))[15];
        let protein =
            y[0] + y[1] + 2.0 * (y[2..5].iter().sum::<f64>() + 0.45 / 1.4 * y[5..].iter().sum::<f64>());
        assert_near(protein, 207.6, 1e-3);
    }
}

#[test]
fn boehm_has_its_published_likelihood() {
    let Some(data) = Boehm::read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/data/boehm"))
    else {
        // The test harness hides what `eprintln!` writes, but not this.
        _ = writeln!(std::io::stderr(), "skipped: boehm's likelihood needs the real data in ../shared");
        return;
    };
    let rhs = boehm::rhs(data.nominal_rates());
    let path = ode::solve(rhs, boehm::INITIAL, &data.times).unwrap();
    assert_near(data.negative_log_likelihood(&path), 138.222, 1e-3);
    let dynamic = Ode::dynamic(|t, y, dy| dy.copy_from_slice(&rhs(t, y.try_into().unwrap())), boehm::INITIAL);
    assert_near(data.negative_log_likelihood(&dynamic.solve(&data.times).unwrap()), 138.222, 1e-3);
}

//! Populations whose parent has several modes, against sums over grids.

use std::f64::consts::{PI, TAU};

use lwmcmc::math::log_sum_exp;
use lwmcmc::prelude::*;

use crate::support::*;

/// ln of the integral of a log density, by the midpoint rule.
fn log_integral(low: f64, high: f64, count: u32, log_density: impl Fn(f64) -> f64) -> f64 {
    let width = (high - low) / f64::from(count);
    log_sum_exp(&Vec::from_iter((0..count).map(|at| log_density(low + width * (f64::from(at) + 0.5)))))
        + width.ln()
}

/// Holds the share of `name` below `limit`, and the evidence, against its marginal `log_density` on a `range`.
#[track_caller]
fn check(fit: &Fit, name: &str, [low, limit, high]: [f64; 3], log_density: impl Fn(f64) -> f64) {
    let below = log_integral(low, limit, 300, &log_density);
    let all = log_sum_exp(&[below, log_integral(limit, high, 300, &log_density)]);
    let share = (below - all).exp();
    assert!((0.1..0.9).contains(&share), "{share}");
    assert_share_below(fit, name, limit, share);
    let evidence = fit.log_evidence().unwrap();
    assert!(
        evidence.error < 0.3 && (evidence.value - all).abs() < MOST_Z * evidence.error,
        "{evidence:?}, not {all}"
    );
}

#[model]
struct Reading {
    #[given]
    mean: f64,
    #[prior(Normal(mean, 0.1))]
    x: f64,
    #[observe(Normal(x * x, 0.3))]
    square: f64,
}

#[model]
struct Readings {
    #[prior(Normal(1.5, 3.0))]
    mean: f64,
    #[each(mean)]
    readings: Vec<Reading>,
}

#[test]
fn modes_from_the_likelihood_keep_their_unequal_shares_among_few_groups_and_many() {
    for count in [8, 120] {
        let fit = converged(&Readings { readings: (0..count).map(|_| Reading { square: 9.0 }).collect() });
        let of_group = |mean: f64| {
            log_integral(mean - 1.0, mean + 1.0, 200, |x| {
                Normal(mean, 0.1).log_density(x) + Normal(x * x, 0.3).log_density(9.0)
            })
        };
        check(&fit, "mean", [-3.4, 0.0, 3.4], |mean| {
            Normal(1.5, 3.0).log_density(mean) + f64::from(count) * of_group(mean)
        });
        assert!(fit.modes().len() == 2 && fit.modes()[0].summary("mean").unwrap().q05 > 2.0, "{fit}");
    }
}

#[test]
fn a_run_over_several_modes_has_the_same_bits_on_any_threads_and_after_it_is_stored() {
    let model = Readings { readings: (0..5).map(|_| Reading { square: 9.0 }).collect() };
    let folder = tempfile::tempdir().unwrap();
    let run = || sampler(&model).draws(300);
    let alone = run().threads(1).run().unwrap();
    run().threads(3).tune().unwrap().save(folder.path().join("tuned")).unwrap();
    let loaded = run().threads(2).load(folder.path().join("tuned")).unwrap().run().unwrap();
    assert!(alone.modes().len() == 2 && bits(&loaded) == bits(&alone));
    assert!(alone.loo_groups(&model).unwrap().elpd.is_finite());
}

#[test]
fn heavy_tails_give_the_parent_a_mode_at_each_cluster() {
    #[model]
    struct Site {
        #[given]
        mu: f64,
        #[prior(StudentT(2.0, mu, 0.3))]
        theta: f64,
        #[observe(Normal(theta, 0.1))]
        y: f64,
    }
    #[model]
    struct Sites {
        #[prior(Normal(0.0, 10.0))]
        mu: f64,
        #[each(mu)]
        sites: Vec<Site>,
    }
    let y = [-3.0, 2.0, -3.1, 2.2, -2.9, 2.4, -3.0, 2.3, -3.1, 1.9];
    let of_site = |mu: f64, y: f64| {
        log_integral(y - 0.8, y + 0.8, 100, |theta| {
            StudentT(2.0, mu, 0.3).log_density(theta) + Normal(theta, 0.1).log_density(y)
        })
    };
    let fit = converged(&Sites { sites: y.map(|y| Site { y }).into() });
    check(&fit, "mu", [-6.0, -0.5, 6.0], |mu| {
        Normal(0.0, 10.0).log_density(mu) + y.map(|y| of_site(mu, y)).iter().sum::<f64>()
    });
}

#[test]
fn a_wide_spread_can_explain_groups_that_lie_far_from_the_prior() {
    #[model]
    struct Unit {
        #[given]
        mu: f64,
        #[given]
        tau: f64,
        #[prior(Normal(mu, tau))]
        theta: f64,
        #[observe(Normal(theta, 0.3))]
        y: Vec<f64>,
    }
    #[model]
    struct Units {
        #[prior(Normal(0.0, 1.0))]
        mu: f64,
        #[prior(HalfCauchy(1.0))]
        tau: f64,
        #[each(mu, tau)]
        units: Vec<Unit>,
    }
    // Every other unit has no data, and so says nothing against either mode.
    let y = Vec::from_iter((0..20).map(|at| 11.0 + 0.085 * (f64::from(at) - 9.5)));
    let fit = converged(&Units {
        units: y.iter().flat_map(|&y| [Unit { y: vec![y] }, Unit { y: Vec::new() }]).collect(),
    });
    let log_density = |mu: f64| {
        let with_spread = |log_tau: f64| {
            let of_data: f64 = y.iter().map(|&y| Normal(mu, log_tau.exp().hypot(0.3)).log_density(y)).sum();
            of_data + HalfCauchy(1.0).log_density(log_tau.exp()) + log_tau
        };
        Normal(0.0, 1.0).log_density(mu) + log_integral(-7.0, 4.0, 200, with_spread)
    };
    check(&fit, "mu", [-4.0, 8.0, 13.0], log_density);
}

#[test]
fn a_frequency_and_its_alias_have_equal_shares() {
    #[model]
    struct Cell {
        #[given]
        typical: f64,
        #[prior(Normal(typical, 0.04))]
        frequency: f64,
        #[observe(|j| Normal((TAU * frequency * (j + 1) as f64).cos(), 0.3))]
        seen: Vec<f64>,
    }
    #[model]
    struct Dish {
        #[prior(Uniform(0.1, 0.9))]
        typical: f64,
        #[each(typical)]
        cells: Vec<Cell>,
    }
    let mut random = Random::new(2);
    let cell = |_| {
        let frequency = 0.3 + 0.04 * random.normal();
        Cell {
            seen: (1..=12)
                .map(|hour| (TAU * frequency * f64::from(hour)).cos() + 0.3 * random.normal())
                .collect(),
        }
    };
    assert_share_below(&converged(&Dish { cells: (0..10).map(cell).collect() }), "typical", 0.5, 0.5);
}

#[test]
fn the_labels_of_a_mixture_change_places() {
    #[model]
    struct Member {
        #[given]
        means: [f64; 2],
        #[prior(Bernoulli(0.5))]
        is_second: bool,
        #[prior(Normal(means[usize::from(is_second)], 0.3))]
        theta: f64,
        #[observe(Normal(theta, 0.1))]
        y: f64,
    }
    #[model]
    struct Members {
        #[prior(Normal(0.0, 5.0))]
        means: [f64; 2],
        #[each(means)]
        members: Vec<Member>,
    }
    let member = |at: i32| Member { y: 0.02 * f64::from(at) + if at % 3 == 0 { 2.0 } else { -2.0 } };
    assert_share_below(&converged(&Members { members: (0..12).map(member).collect() }), "means[0]", 0.0, 0.5);
}

#[test]
fn phases_at_the_seam_cost_and_show_what_they_do_elsewhere() {
    #[model]
    struct Cell {
        #[given]
        mu: f64,
        #[prior(VonMises(mu, 8.0))]
        phase: f64,
        #[observe(VonMises(phase, 20.0))]
        y: f64,
    }
    #[model]
    struct Clock {
        #[prior(Uniform(-PI, PI), periodic)]
        mu: f64,
        #[each(mu)]
        cells: Vec<Cell>,
    }
    let [plain, turned] = [0.0, PI].map(|turn| {
        let cell = |at: i32| Cell { y: (turn + 0.1 * f64::from(at) + PI).rem_euclid(TAU) - PI };
        converged(&Clock { cells: (-5..=5).map(cell).collect() })
    });
    let cost = |fit: &Fit| fit.evaluations().0 + fit.evaluations().1;
    assert!(cost(&turned) < 3 * cost(&plain), "{turned}");
    assert_mean(&turned, "mu", f64::sin, 0.0);
    let width = |fit: &Fit| {
        let text = fit.to_string();
        let row = text.lines().find(|line| line.starts_with("cells.phase")).unwrap();
        let cells = Vec::from_iter(row.split_whitespace().filter_map(|cell| cell.parse::<f64>().ok()));
        cells[5] - cells[1]
    };
    // Each end is the median of a posterior whose spread is 0.2.
    let error = 2.0 * 1.25 * 0.2 / plain.least_ess().min(turned.least_ess()).sqrt();
    assert!((width(&turned) - width(&plain)).abs() < MOST_Z * error, "{turned}");
}

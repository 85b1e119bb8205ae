//! Densities and starts that break other samplers.

use lwmcmc::ErrorKind;
use lwmcmc::prelude::*;

use crate::support::*;

const HALF_NORMAL_MEAN: f64 = 0.797_884_560_802_865_4;

#[test]
fn nan_and_infinity_are_rejected_counted_and_warned_of_once() {
    for bad in [f64::NAN, f64::INFINITY] {
        let model = under_normal(1, |x| if x[0] < 0.0 { bad } else { 0.0 });
        let fit = converged(&model);
        assert!(fit.draws("x[0]").unwrap().iter().all(|&x| x >= 0.0));
        assert_mean(&fit, "x[0]", |x| x, HALF_NORMAL_MEAN);
        assert_eq!(fit.warnings().len(), 1);
        assert_warns_once(&fit, &["NaN", "x[0] = -"]);
        assert_names(&sampler(&model).strict().run().unwrap_err().to_string(), &["NaN", "x[0] = -"]);
    }
}

#[test]
fn a_likelihood_of_zero_on_half_of_the_prior() {
    let fit =
        converged(&under_normal(2, |x| if x[0] < 0.0 { f64::NEG_INFINITY } else { -50.0 * x[1] * x[1] }));
    assert!(fit.warnings().is_empty());
    assert_mean(&fit, "x[0]", |x| x, HALF_NORMAL_MEAN);
    assert_evidence(&fit, (0.5 / 101f64.sqrt()).ln());
}

#[test]
fn a_likelihood_of_zero_on_nearly_all_of_the_prior() {
    let fit = converged(&under_normal(2, |x| if x[0] < 3.0 { f64::NEG_INFINITY } else { 0.0 }));
    assert_mean(&fit, "x[0]", |x| x, 3.283_098_654_930_44);
    assert_moments(&fit, "x[1]", 0.0, 1.0);
    assert_evidence(&fit, Normal(0.0, 1.0).log_survival(3.0));
}

#[model]
struct Weighings {
    #[prior(Normal(0.0, 1.0))]
    mu: f64,
    #[len(mass.len())]
    spread: Vec<f64>,
    shift: Vec<f64>,
    #[observe(|j| LogNormal(mu + shift[j], spread[j]))]
    mass: Vec<f64>,
}

fn weighings() -> Weighings {
    Weighings { spread: vec![1.0; 3], shift: vec![0.0; 3], mass: vec![1.0, 2.0, 3.0] }
}

#[test]
fn bad_data_is_named_before_sampling() {
    let case = |change: fn(&mut Weighings)| {
        let mut model = weighings();
        change(&mut model);
        error_of(&model)
    };
    assert_names(&case(|model| model.mass[2] = -3.0), &["`mass[2]`", "-3"]);
    assert_names(&case(|model| model.mass[1] = f64::NAN), &["`mass[1]`", "NaN"]);
    assert_names(&case(|model| model.shift.truncate(2)), &["`shift`", "too short", "index 2"]);
    assert_names(&case(|model| model.spread.push(1.0)), &["`spread`", "4 elements", "`len` is 3"]);
    assert_names(&case(|model| model.spread[1] = -1.0), &["no start", "`mass[1]`", "NaN"]);
    assert_names(
        &error_of(&under_normal(1, |_| f64::NEG_INFINITY)),
        &["no start", "`log_likelihood`", "-inf"],
    );
}

#[test]
fn a_panic_ends_the_run_with_its_message() {
    let model = under_normal(1, |x| if x[0] > 2.0 { panic!("the simulator fell over") } else { 0.0 });
    for threads in [1, 2] {
        let error = sampler(&model).threads(threads).run().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Panic);
        assert_names(&error.to_string(), &["the simulator fell over"]);
    }
}

#[test]
fn bad_weights_name_the_kernel_and_the_point() {
    #[model(proposals(axes), weights = Self::weight)]
    struct Weighed {
        #[prior(Normal(0.0, 1.0))]
        x: [f64; 2],
        weights: [f64; 2],
    }
    impl Weighed {
        fn weight(&self, p: &WeighedParams, kernel: Move) -> f64 {
            if p.x[0] > 1.0 { self.weights[usize::from(kernel == Move::Axis { index: 1 })] } else { 1.0 }
        }
    }
    assert_names(&error_of(&Weighed { weights: [1.0, f64::NAN] }), &["NaN", "axis 1", "x[0] = "]);
    assert_names(&error_of(&Weighed { weights: [-2.0, 1.0] }), &["-2", "axis 0", "x[0] = "]);
    assert_names(
        &error_of(&Weighed { weights: [0.0, 0.0] }),
        &["zero for every kernel", "axis 0", "x[0] = "],
    );
}

#[test]
fn improper_posteriors_end_and_say_so() {
    type Density = fn(&[f64]) -> f64;
    let densities: [(usize, Density); 4] = [
        (1, |_| 0.0),
        (2, |x| -0.5 * x[0] * x[0]),
        (2, |x| -0.5 * (x[0] + x[1]).powi(2)),
        (1, |x| -(-x[0]).exp().ln_1p()),
    ];
    for (dimension, density) in densities {
        let fit = sampler(&Custom(dimension, density)).run().unwrap();
        assert!(!fit.converged() && fit.log_evidence().is_none(), "{fit}");
        assert_warns_once(&fit, &["improper"]);
    }
}

#[test]
fn scales_from_tiny_to_huge_side_by_side() {
    const SCALES: [f64; 3] = [1e-8, 1.0, 1e8];
    #[model]
    struct Priors {
        #[prior(|k| Normal(3.0 * SCALES[k], SCALES[k]))]
        x: [f64; 3],
    }
    let density =
        |x: &[f64]| x.iter().zip(SCALES).map(|(x, scale)| -0.5 * (x / scale - 3.0).powi(2)).sum::<f64>();
    let wide = UnderNormal { dimension: 3, prior_sd: 1e12, likelihood: density };
    for fit in [converged(&Priors), converged(&Custom(3, density)), converged(&wide)] {
        SCALES
            .iter()
            .enumerate()
            .for_each(|(k, &scale)| assert_moments(&fit, &format!("x[{k}]"), 3.0 * scale, scale));
    }
}

#[test]
fn only_a_sum_is_measured() {
    let fit = converged(&under_normal(3, |x| Normal(x[0] + x[1], 1e-7).log_density(1.0)));
    assert_moments(&fit, "x[0]", 0.5, 0.5f64.sqrt());
    assert_evidence(&fit, Normal(0.0, 2f64.sqrt()).log_density(1.0));
    assert_names(
        &fit.to_string(),
        &["fixes `x[0]` and `x[1]` much better in combination", "leaves `x[2]` near its prior"],
    );
}

#[test]
fn a_start_from_fewer_points_than_parameters() {
    #[model(log_likelihood = |_, p| if p.x.iter().all(|x| (x - 2.0).abs() < 0.01) { 0.0 } else { f64::NEG_INFINITY })]
    struct Cage {
        #[prior(Uniform(-10.0, 10.0), init = 2.0)]
        x: [f64; 4],
    }
    let fit = converged(&Cage);
    assert_moments(&fit, "x[3]", 2.0, 0.02 / 12f64.sqrt());
    assert_evidence(&fit, 4.0 * 0.001f64.ln());
}

#[test]
fn priors_alone_come_back_flat_to_their_edges() {
    #[model]
    struct Priors {
        #[prior(Exponential(1.0))]
        rate: f64,
        #[prior(Beta(2.0, 5.0))]
        share: f64,
        #[prior(Uniform(1.0, 100.0))]
        size: f64,
    }
    let fit = sampler(&Priors).ess(10_000.0).run().unwrap();
    [("rate", 1.0), ("share", 2.0 / 7.0), ("size", 50.5)]
        .into_iter()
        .for_each(|(name, mean)| assert_mean(&fit, name, |x| x, mean));
    assert_share_below(&fit, "size", 1.99, 0.01);
    assert_share_below(&fit, "size", 99.01, 0.99);
    assert_evidence(&fit, 0.0);
}

#[test]
fn a_bound_that_is_a_parameter_is_renormalised() {
    #[model]
    struct Bounded {
        #[prior(Uniform(-5.0, 5.0))]
        x: f64,
        #[prior(Normal(0.0, 1.0), lower = x)]
        y: f64,
    }
    let fit = converged(&Bounded);
    assert_moments(&fit, "x", 0.0, 10.0 / 12f64.sqrt());
    assert_share_below(&fit, "x", 4.0, 0.9);
}

/// 0.3 of the mass around −15 with unit spread, and 0.7 around 15 with `narrow`.
fn far_modes(x: &[f64], narrow: f64) -> f64 {
    let part = |centre: f64, sd: f64| x.iter().map(|&x| Normal(centre, sd).log_density(x)).sum::<f64>();
    let (a, b) = (0.3f64.ln() + part(-15.0, 1.0), 0.7f64.ln() + part(15.0, narrow));
    a.max(b) + (-(a - b).abs()).exp().ln_1p()
}

#[test]
fn far_modes_come_in_proportion() {
    for (dimension, narrow) in [(1, 1.0), (1, 0.05), (2, 0.2), (3, 0.2), (6, 1.0)] {
        // The prior is the same at both centres, and too wide to matter within a mode.
        let proper = converged(&UnderNormal {
            dimension,
            prior_sd: 25.0,
            likelihood: |x: &[f64]| far_modes(x, narrow),
        });
        let flat = converged(&Custom(dimension, |x: &[f64]| far_modes(x, narrow)));
        for fit in [proper, flat] {
            assert_share_below(&fit, "x[0]", 0.0, 0.3);
            assert_names(&fit.to_string(), &["2 separate modes"]);
        }
    }
}

#[test]
fn a_small_basin_under_a_flat_prior_is_seldom_lost() {
    // About one run in 30 loses it, so 4 of 12 would happen under once in 1,000 tries.
    let model = Custom(4, |x: &[f64]| far_modes(x, 0.3));
    let lost = (1..=12).filter(|&seed| sampler(&model).seed(seed).run().unwrap().modes().len() < 2).count();
    assert!(lost < 4, "{lost} of 12 runs lost the narrow mode");
}

#[test]
fn chains_that_cannot_cross_between_modes_are_not_converged() {
    #[model(proposals(walk), log_likelihood = |_, p| far_modes(&[p.x], 1.0))]
    struct Walked {
        #[prior(Normal(0.0, 25.0))]
        x: f64,
    }
    let fit = sampler(&Walked).max_draws(5_000).run().unwrap();
    assert!(!fit.converged());
    assert_warns_once(&fit, &["R-hat", "differs most"]);
    // Two chains that agree, both in the heavier mode.
    let fit = sampler(&Walked).chain_numbers([1, 3]).draws(5_000).run().unwrap();
    assert!(fit.summary("x").unwrap().r_hat < 1.01 && !fit.converged(), "{fit}");
    assert_warns_once(&fit, &["do not cross between modes"]);
}

#[test]
fn failed_solves_are_counted_by_cause() {
    #[model]
    struct BlowUp {
        #[prior(Uniform(0.0, 2.0))]
        k: f64,
        #[local(ode::solve(|_t, [y]| [if k < 0.2 { f64::NAN } else { k * y * y }], [1.0], [1.0])?)]
        path: Vec<[f64; 1]>,
    }
    let fit = converged(&BlowUp);
    assert_moments(&fit, "k", 0.6, 0.8 / 12f64.sqrt());
    let counted = fit
        .warnings()
        .iter()
        .filter(|warning| warning.contains("`path` failed at") && warning.contains("cuts them out"));
    assert_eq!((counted.count(), fit.warnings().len()), (2, 2), "{fit}");
}

#[test]
fn a_state_below_its_absolute_tolerance_gets_its_digits_if_they_matter() {
    #[model]
    struct Decay {
        #[prior(LogNormal(0.0, 1.5))]
        rate: f64,
        #[local(Ode::new(|_t, [y]| [-rate * y], [1.0]).tolerance(1e-6, 1e-7).solve([1.0, 30.0])?)]
        path: Vec<[f64; 1]>,
        #[observe(|j| LogNormal(path[j][0].ln(), 5.0))]
        level: [f64; 2],
    }
    let density = |rate: f64| {
        let term = |time: f64, level: f64| LogNormal(-rate * time, 5.0).log_density(level);
        (LogNormal(0.0, 1.5).log_density(rate) + term(1.0, 0.5) + term(30.0, 1e-9)).exp()
    };
    let moment = |power| {
        (1..4_000).map(|at| 1e-3 * f64::from(at)).map(|rate| rate.powi(power) * density(rate)).sum::<f64>()
    };
    for seed in 1..=4 {
        let fit = sampler(&Decay { level: [0.5, 1e-9] }).seed(seed).run().unwrap();
        assert_mean(&fit, "rate", |rate| rate, moment(1) / moment(0));
    }
}

#[test]
fn a_bounded_prior_is_renormalised_whenever_its_law_or_its_bounds_move() {
    #[model]
    struct Bounded {
        #[prior(Normal(1.0, 2.0), upper = 3.0)]
        x: f64,
        #[prior(Normal(0.0, 1.0), lower = x)]
        y: f64,
        #[local(2.0 * x)]
        twice: f64,
        #[prior(Normal(twice, 1.0), lower = 0.0)]
        z: f64,
    }
    let checked = lwmcmc_runtime::evaluate::with_density(&Bounded, |density| {
        for [x, y, z] in [[0.5, 1.0, 2.0], [-1.0, 1.0, 0.5], [0.5, 3.0, 1.0]] {
            let exact = Truncated(Normal(1.0, 2.0), f64::NEG_INFINITY, 3.0).log_density(x)
                + Truncated(Normal(0.0, 1.0), x, f64::INFINITY).log_density(y)
                + Truncated(Normal(2.0 * x, 1.0), 0.0, f64::INFINITY).log_density(z);
            assert!((density(&[x, y, z]) - exact).abs() < 1e-12, "{x}, {y}, {z}");
        }
        assert_eq!(density(&[3.5, 4.0, 1.0]), f64::NEG_INFINITY);
    });
    checked.unwrap();
}

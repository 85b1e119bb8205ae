//! Ordinary models that could get a wrong answer under a clean verdict.

use lwmcmc::prelude::*;

use crate::support::*;

/// Converged, with nothing to warn of.
#[track_caller]
fn clean(model: &impl Model) -> Fit {
    let fit = converged(model);
    assert!(fit.warnings().is_empty(), "{fit}");
    fit
}

mod rounding {
    use super::*;

    #[test]
    fn mass_that_rounds_to_one_is_kept() {
        #[model]
        struct Trial {
            #[prior(Beta(0.01, 0.01))]
            p: f64,
            #[observe(Binomial(10, p))]
            successes: Vec<u32>,
        }
        let alone = clean(&Trial { successes: vec![] });
        assert_mean(&alone, "p", |p| p, 0.5);
        assert_evidence(&alone, 0.0);
        let model = Trial { successes: vec![10] };
        let fit = clean(&model);
        assert_mean(&fit, "p", |p| 1.0 - p, 0.01 / 10.02);
        assert_evidence(&fit, (0..10).map(|i| ((0.01 + f64::from(i)) / (0.02 + f64::from(i))).ln()).sum());
        fit.loo(&model).unwrap();
    }

    #[test]
    fn mass_that_rounds_to_zero_or_infinity_is_kept() {
        #[model]
        struct Vague {
            #[prior(Gamma(0.001, 0.001))]
            rate: f64,
            #[prior(InverseGamma(0.001, 0.001))]
            variance: f64,
            #[prior(LogNormal(0.0, 1_000.0))]
            size: f64,
            #[observe(Poisson(rate))]
            counts: [u32; 3],
        }
        let fit = clean(&Vague { counts: [0; 3] });
        assert_evidence(&fit, 0.001 * (0.001f64 / 3.001).ln());
        assert_share_below(&fit, "rate", 1e-300, Gamma(0.001, 3.001).cdf(1e-300));
        assert_share_below(&fit, "size", 1e-300, LogNormal(0.0, 1_000.0).cdf(1e-300));
    }

    #[test]
    fn sparse_simplexes_and_ordered_vectors_keep_theirs() {
        #[model]
        struct Sparse {
            #[prior(Dirichlet([0.001, 0.002, 0.001]))]
            parts: [f64; 3],
            #[prior(Gamma(0.001, 1.0), ordered)]
            pair: [f64; 2],
        }
        let fit = clean(&Sparse);
        assert_evidence(&fit, 0.0);
        assert_mean(&fit, "parts[1]", |x| x, 0.5);
        assert_share_below(&fit, "pair[1]", 1e-300, Gamma(0.001, 1.0).cdf(1e-300).powi(2));
    }

    #[test]
    fn mass_that_cannot_be_kept_denies_the_verdict() {
        #[model(log_likelihood = |_, p| 0.005 * (1.0 - p.p).ln())]
        struct StillSloping {
            #[prior(Beta(1.0, 0.01))]
            p: f64,
        }
        #[model]
        struct WalkedPlainly {
            #[prior(Mixture([0.5, 0.5], (Beta(1.0, 0.01), Uniform(0.0, 2.0))))]
            p: f64,
        }
        for fit in
            [sampler(&StillSloping).run().unwrap(), sampler(&WalkedPlainly).max_draws(2_000).run().unwrap()]
        {
            assert!(!fit.converged());
            assert_warns_once(&fit, &["`p`", "closer to 1"]);
        }
    }
}

mod failures {
    use super::*;

    /// Two equal modes, at −2 and 2.
    #[model]
    struct Mirror {
        #[prior(Normal(0.0, 2.0))]
        x: f64,
        failing: std::ops::Range<f64>,
        #[local(if failing.contains(&x) { Err("too many steps")? } else { x * x })]
        square: f64,
        #[observe(Normal(square, 0.1))]
        y: f64,
    }

    #[test]
    fn those_that_hide_a_mode_or_border_on_one_are_warned_of() {
        for failing in [-99.0..0.0, -99.0..1.5, -99.0..-1.0, -2.3..-1.7, 2.03..99.0] {
            assert_warns_once(
                &sampler(&Mirror { failing, y: 4.0 }).run().unwrap(),
                &["`square`", "too many steps"],
            );
        }
    }

    #[test]
    fn those_far_away_are_not() {
        for failing in [2.5..99.0, -99.0..-4.0, -0.2..0.2] {
            assert_share_below(&clean(&Mirror { failing, y: 4.0 }), "x", 0.0, 0.5);
        }
    }

    #[test]
    fn the_tutorial_has_no_warning() {
        for seed in 1..=4 {
            let fit = sampler(&tutorial()).seed(seed).run().unwrap();
            assert!(fit.converged() && fit.warnings().is_empty(), "{fit}");
        }
    }

    #[test]
    fn an_error_or_a_panic_names_the_parameters() {
        #[model]
        struct Star {
            #[prior(Normal(5.0, 2.0))]
            temperature: f64,
            grid: Vec<f64>,
            #[observe(Normal(grid[temperature as usize], 0.5))]
            colour: f64,
        }
        let star = Star { grid: (0..9).map(f64::from).collect(), colour: 7.0 };
        assert_names(&error_of(&star), &["`grid`", "at temperature = "]);
        let model = under_normal(1, |x| if x[0] > 2.0 { panic!("fell over") } else { 0.0 });
        let message = error_of(&model);
        let value = message.split("x[0] = ").nth(1).unwrap().trim_end_matches(')');
        assert!(value.parse::<f64>().unwrap() > 2.0, "{message}");
    }
}

mod evidence {
    use super::*;

    macro_rules! priors {
        ($($name:ident { $($field:tt)+ })+) => {$(
            #[test]
            fn $name() {
                #[model]
                struct Alone { $($field)+ }
                assert_evidence(&converged(&Alone), 0.0);
            }
        )+};
    }

    priors! {
        ordered_closure { #[prior(|k| Normal(0.3 * k as f64, 1.0), ordered)] x: [f64; 4] }
        ordered_simplex { #[prior(Dirichlet([2.0, 2.0, 2.0]), ordered)] x: [f64; 3] }
        ordered_counts { #[prior(Poisson(2.0), ordered)] x: [usize; 3] }
        ordered_and_correlated { #[prior(MvNormal([0.0; 2], [[1.0, 0.5], [0.5, 1.0]]), ordered)] x: [f64; 2] }
        range_that_may_be_empty { #[prior(Uniform(-1.0, 3.0))] x: f64, #[prior(Uniform(0.0, 2.0), lower = x)] y: f64 }
    }

    #[test]
    fn an_order_too_rare_to_measure_has_none() {
        #[model]
        struct Against {
            #[prior(|k| Normal(-6.0 * k as f64, 1.0), ordered)]
            x: [f64; 2],
        }
        assert_eq!(sampler(&Against).draws(0).run().unwrap().log_evidence(), None);
    }

    #[test]
    fn a_censored_prior_is_refused() {
        #[model]
        struct Clipped {
            #[prior(Censored(Gamma(2.0, 1.0), 0.5, f64::INFINITY))]
            x: f64,
        }
        assert_names(&error_of(&Clipped), &["`x`", "censored", "`Truncated`"]);
    }

    #[test]
    fn a_fit_that_has_not_converged_gives_none_as_known() {
        let (fit, folder) = (sampler(&line()).draws(20).run().unwrap(), tempfile::tempdir().unwrap());
        assert!(
            !fit.to_string().contains("Log evidence") && fit.log_evidence().unwrap().error == f64::INFINITY
        );
        fit.save(&folder).unwrap();
        assert_names(
            &std::fs::read_to_string(folder.path().join("summary.json")).unwrap(),
            &["\"log_evidence\": null"],
        );
    }
}

#[model]
struct Decay {
    #[prior(Uniform(0.0, 5.0))]
    rate: f64,
    start: f64,
    tolerance: Option<(f64, f64)>,
    #[local({
        let decay = Ode::new(|_t, [c]| [-rate * c], [start]);
        tolerance.map_or(decay.clone(), |(relative, absolute)| decay.tolerance(relative, absolute)).solve(HOURS)?
    })]
    path: Vec<[f64; 1]>,
    #[observe(|j| Normal(path[j][0], 0.01 * start))]
    level: [f64; 6],
}

const HOURS: [f64; 6] = [0.5, 1.0, 2.0, 4.0, 8.0, 12.0];

fn decay(start: f64, tolerance: Option<(f64, f64)>) -> Decay {
    Decay { start, tolerance, level: HOURS.map(|t| start * (-0.7 * t).exp()) }
}

#[test]
fn the_units_of_an_ode_do_not_matter() {
    for start in [1e-20, 1e-12, 1e20] {
        // The mean is by quadrature of the closed form.
        assert_mean(&clean(&decay(start, None)), "rate", |rate| rate, 0.700_2);
    }
}

#[test]
fn a_tolerance_that_would_shape_the_posterior_is_tightened() {
    let folder = tempfile::tempdir().unwrap();
    let model = decay(1e-12, Some((1e-6, 1e-11)));
    let run = |threads| sampler(&model).threads(threads).checkpoint(&folder).with_pointwise().run().unwrap();
    let fit = run(2);
    assert!(fit.converged() && fit.warnings().is_empty(), "{fit}");
    assert_mean(&fit, "rate", |rate| rate, 0.700_2);
    assert!(bits(&run(1)) == bits(&fit));
    fit.save(folder.path().join("fit")).unwrap();
    let mut loaded = Fit::load(folder.path().join("fit")).unwrap();
    loaded.add_pointwise(&model).unwrap();
    assert!(bits(&loaded) == bits(&fit));
    let hopeless = sampler(&decay(1e-30, Some((1e-6, 1e-26)))).max_draws(2_000).run().unwrap();
    assert!(
        !hopeless.converged() || estimate(&hopeless, "rate", |rate| rate - 0.700_2).0.abs() < 0.01,
        "{hopeless}"
    );
    clean(&decay(1.0, Some((1e-5, 1e-8))));
}

#[test]
fn the_error_of_loo_divides_by_one_less_than_the_observations() {
    let loo = converged(&line()).loo(&line()).unwrap();
    let variance = loo.pointwise.iter().map(|term| (term - loo.elpd / 6.0).powi(2)).sum::<f64>() / 5.0;
    assert!((loo.error - (6.0 * variance).sqrt()).abs() < 1e-12);
}

#[test]
fn a_summary_has_the_digits_that_its_spread_needs() {
    #[model]
    struct Event {
        #[prior(Normal(centre, sd))]
        epoch: f64,
        centre: f64,
        sd: f64,
    }
    for (centre, sd) in [(2_459_000.534_72, 2e-4), (-1.234_567_891_234e18, 1e7), (6.626_070_151e-34, 1e-43)] {
        let fit = converged(&Event { centre, sd });
        let (text, exact) = (fit.to_string(), fit.summary("epoch").unwrap());
        let row = text.lines().find(|line| line.starts_with("epoch")).unwrap().split_whitespace().skip(1);
        for (printed, value) in row.zip([exact.mean, exact.sd, exact.q05, exact.q50, exact.q95]) {
            assert!((printed.parse::<f64>().unwrap() - value).abs() < 0.01 * sd, "{text}");
        }
    }
}

//! What can be written in a `#[model]`, and what follows from one declaration.

use lwmcmc::prelude::*;

use crate::support::*;

#[path = "../../examples/gallery/change_point.rs"]
mod change_point;

#[test]
fn the_change_point_posterior_matches_its_exact_sum() {
    let model = change_point::simulated().unwrap();
    // A rate with an Exponential(0.5) prior sums out of its segment in closed form.
    let log_factorial = |n: u32| (1..=n).map(|k| f64::from(k).ln()).sum::<f64>();
    let segment = |counts: &[u32]| {
        let total: u32 = counts.iter().sum();
        0.5f64.ln() + log_factorial(total)
            - f64::from(total + 1) * (counts.len() as f64 + 0.5).ln()
            - counts.iter().map(|&n| log_factorial(n)).sum::<f64>()
    };
    let len = model.counts.len();
    let masses: Vec<f64> =
        (1..len).map(|at| (segment(&model.counts[..at]) + segment(&model.counts[at..])).exp()).collect();
    let total: f64 = masses.iter().sum();

    let fit = sampler(&model).ess(10_000.0).run().unwrap();
    assert!(fit.converged());
    let likely = (1..).zip(&masses).filter(|(_, mass)| *mass / total > 0.01);
    assert!(likely.clone().count() > 3);
    likely
        .for_each(|(at, mass)| assert_mean(&fit, "change", |x| f64::from(x == f64::from(at)), mass / total));
    assert_evidence(&fit, (total / (len - 1) as f64).ln());
}

#[test]
fn ordered_vectors_and_simplexes() {
    #[model]
    struct Shapes {
        #[prior(Uniform(0.0, 1.0), ordered)]
        cuts: [f64; 3],
        #[prior(Exponential(1.0), ordered, len = 2)]
        waits: Vec<f64>,
        #[prior(Dirichlet([1.0, 2.0, 3.0]))]
        shares: [f64; 3],
        #[derived(shares.iter().sum())]
        one: f64,
        #[observe(Categorical(shares))]
        picks: Vec<usize>,
    }
    let fit = converged(&Shapes { picks: vec![0, 0] });
    for (name, mean) in [
        ("cuts[0]", 0.25),
        ("cuts[2]", 0.75),
        ("waits[0]", 0.5),
        ("waits[1]", 1.5),
        ("shares[0]", 0.375),
        ("shares[1]", 0.25),
    ] {
        assert_mean(&fit, name, |x| x, mean);
    }
    assert_evidence(&fit, (1.0f64 / 6.0 * 2.0 / 7.0).ln());
}

#[test]
fn ordering_unlike_priors_restricts_them() {
    #[model]
    struct Unlike {
        #[prior(|k| Normal(k as f64, 1.0), ordered)]
        x: [f64; 2],
    }
    // The gap is Normal(1, √2) above 0, and the sum is as it was.
    let (z, standard) = (0.5f64.sqrt(), Normal(0.0, 1.0));
    let gap = 1.0 + 2f64.sqrt() * (standard.log_density(z) - standard.log_cdf(z)).exp();
    assert_mean(&converged(&Unlike), "x[1]", |x| x, 0.5 * (1.0 + gap));
}

#[test]
fn discrete_parameters_of_every_type() {
    #[model]
    struct Whole {
        #[prior(Bernoulli(0.25))]
        flags: [bool; 3],
        #[prior(DiscreteUniform(-3, 3))]
        offset: i64,
        #[prior(Poisson(400.0), len = 2)]
        sizes: Vec<usize>,
        #[prior(DiscreteUniform(0, 9))]
        known: usize,
        #[observe(Normal(known as f64, 0.01))]
        reading: f64,
        #[observe(Bernoulli(if flags[0] { 0.9 } else { 0.1 }))]
        hint: bool,
    }
    let fit = converged(&Whole { reading: 7.0, hint: true });
    assert_mean(&fit, "flags[0]", |x| x, 0.75);
    assert_mean(&fit, "flags[2]", |x| x, 0.25);
    assert_moments(&fit, "offset", 0.0, 2.0);
    assert_moments(&fit, "sizes[1]", 400.0, 20.0);
    assert!(fit.params::<WholeParams>().unwrap().iter().all(|p| p.known == 7));
}

#[test]
fn multivariate_priors_and_observations() {
    const COVARIANCE: [[f64; 2]; 2] = [[1.0, 0.8], [0.8, 1.0]];
    #[model]
    struct Paired {
        #[prior(MvNormal([0.0, 0.0], COVARIANCE))]
        mean: [f64; 2],
        #[observe(MvNormal(mean, COVARIANCE))]
        pairs: Vec<Option<[f64; 2]>>,
    }
    let fit = converged(&Paired { pairs: vec![Some([1.0, 2.0]), None, Some([2.0, 4.0])] });
    assert_moments(&fit, "mean[0]", 1.0, 3f64.sqrt().recip());
    assert_moments(&fit, "mean[1]", 2.0, 3f64.sqrt().recip());
}

/// No prelude, another module, borrowed and generic data, a generic size, and a raw name.
mod elsewhere {
    pub type Width = f64;

    #[lwmcmc::model]
    #[derive(Clone, Debug)]
    pub struct Borrowed<'a, T: AsRef<[f64]>, const N: usize> {
        /// Documented.
        #[prior(lwmcmc::dist::Normal(0.0, width * 1.0))]
        pub level: [f64; N],
        #[derived(level[0] + self.shift.as_ref()[0])]
        pub r#type: f64,
        pub width: Width,
        pub shift: T,
        pub groups: &'a [usize],
        #[observe(|i| lwmcmc::dist::Normal(level[groups[i]], 1.0), len = groups.len())]
        pub y: &'a [Option<f64>],
    }
}

#[test]
fn generic_borrowed_and_missing_data() {
    let y = [Some(3.0), None, Some(1.0), Some(-2.0)];
    let model = elsewhere::Borrowed::<_, 2> { width: 1.0, shift: vec![10.0], groups: &[0, 0, 0, 1], y: &y };
    let fit = sampler(&model).with_predictions().with_pointwise().run().unwrap();
    assert_moments(&fit, "level[0]", 4.0 / 3.0, 3f64.sqrt().recip());
    assert_moments(&fit, "type", 10.0 + 4.0 / 3.0, 3f64.sqrt().recip());
    assert_moments(&fit, "y_rep[1]", 4.0 / 3.0, (4f64 / 3.0).sqrt());
    let (level, term) = (fit.draws("level[1]").unwrap(), fit.draws("log_lik[2]").unwrap());
    assert!(level.iter().zip(term).all(|(&level, &term)| term == Normal(level, 1.0).log_density(-2.0)));
    assert!(fit.draws("log_lik[3]").is_err());
}

#[test]
fn any_error_type_can_follow_a_question_mark() {
    struct Silent;
    #[derive(Debug)]
    struct Terse;
    #[model(log_likelihood = Self::checked)]
    struct Fussy {
        #[prior(Uniform(0.0, 5.0))]
        x: f64,
        #[local(if x < 1.0 { Err(Silent) } else { Ok(x) }?)]
        first: f64,
        #[derived((first < 4.0).then_some(first)?)]
        second: f64,
    }
    impl Fussy {
        fn checked(&self, p: &FussyParams) -> Result<f64, Terse> {
            if p.x < 2.0 { Err(Terse) } else { Ok(0.0) }
        }
    }
    let fit = converged(&Fussy);
    assert_moments(&fit, "second", 3.0, 2.0 / 12f64.sqrt());
    assert_warns_once(&fit, &["`log_likelihood` failed", "Terse"]);
    assert_warns_once(&fit, &["`second` failed", "None"]);
}

#[test]
fn a_distribution_of_ones_own_and_censoring() {
    struct Triangle;
    impl Distribution for Triangle {
        fn log_density(&self, x: f64) -> f64 {
            if (0.0..=1.0).contains(&x) { (2.0 * x).ln() } else { f64::NEG_INFINITY }
        }
        fn draw(&self, random: &mut Random) -> f64 {
            random.uniform().sqrt()
        }
    }
    #[model]
    struct Own {
        #[prior(Triangle)]
        x: f64,
        #[prior(Gamma(2.0, 1.0))]
        rate: f64,
        #[observe(Censored(Exponential(rate), 0.0, 3.0))]
        lives: [f64; 3],
    }
    let fit = converged(&Own { lives: [1.0, 3.0, 3.0] });
    assert_mean(&fit, "x", |x| x, 2.0 / 3.0);
    assert_moments(&fit, "rate", 3.0 / 8.0, 3f64.sqrt() / 8.0);
}

#[test]
fn prior_prediction_simulation_and_the_mode() {
    let draws = line().prior_predictive(4_000, 1).unwrap();
    let standardised = |draw: &lwmcmc::PriorPredictive<LineParams>| {
        (draw.data.field::<Vec<f64>>("y").unwrap()[2] - 3.0 * draw.params.slope) / draw.params.sigma
    };
    for values in [
        draws.iter().map(standardised).collect::<Vec<_>>(),
        draws.iter().map(|draw| draw.params.slope / 3.0).collect(),
    ] {
        let second_moment = values.iter().map(|z| z * z).sum::<f64>() / 4_000.0;
        assert!((second_moment - 1.0).abs() < MOST_Z * (2.0f64 / 4_000.0).sqrt());
    }

    let data = line().simulate(&LineParams { slope: 2.0, sigma: 1e-9 }, 1).unwrap();
    assert!((data.field::<[f64; 6]>("y").unwrap()[5] - 12.0).abs() < 1e-7);
    assert!(
        data.field::<Vec<u32>>("y").is_err()
            && data.field::<f64>("y").is_err()
            && data.field::<Vec<f64>>("x").is_err()
    );
    assert_names(
        &line().simulate(&LineParams { slope: 2.0, sigma: -1.0 }, 1).unwrap_err().to_string(),
        &["`y[0]`"],
    );

    // On the declared scale: with the Jacobian of the log, the rate's mode would be 1.5.
    #[model(log_likelihood = |_, p| Mixture([0.3, 0.7], [Normal(-5.0, 0.1), Normal(5.0, 1.0)]).log_density(p.x))]
    struct Peaks {
        #[prior(Uniform(-10.0, 10.0))]
        x: f64,
        #[prior(Gamma(3.0, 2.0))]
        rate: f64,
        #[prior(Poisson(30.5))]
        count: usize,
    }
    let mode = Peaks.posterior_mode(1).unwrap();
    assert!((mode.x + 5.0).abs() < 1e-4 && (mode.rate - 1.0).abs() < 1e-3 && mode.count == 30, "{mode:?}");
}

#[test]
fn mistakes_that_show_only_at_run_time_are_named() {
    refused!(["`x`", "discrete"], [], #[prior(Poisson(1.0))] x: f64);
    refused!(["`n`", "continuous"], [], #[prior(Normal(0.0, 1.0))] n: usize);
    refused!(["`n`", "`i64`"], [], #[prior(DiscreteUniform(-1, 1))] n: usize);
    refused!(["`x`", "3 elements"], [], #[prior(Dirichlet([1.0; 3]))] x: [f64; 2]);
    refused!(["`x`", "arguments"], [], #[prior(Normal(0.0, -1.0))] x: f64);
    refused!(["`init` of `x`"], [], #[prior(Flat, init = [1.0, 2.0, 3.0])] x: [f64; 2]);
    refused!(["`d`", "keeps its size"], [], #[prior(Normal(0.0, 1.0))] x: f64, #[derived(vec![x; usize::from(x > 0.0)])] d: Vec<f64>);
    refused!(["`x[2]`", "unmoved"], [proposals(planes(turn = (x[0], x[1]), n = 4))], #[prior(Normal(0.0, 1.0))] x: [f64; 3]);
    refused!(["unmoved"], [proposals(directions([1.0, 1.0]))], #[prior(Normal(0.0, 1.0))] x: [f64; 2]);
    refused!(["direction 0", "3 elements"], [proposals(directions([1.0; 3]))], #[prior(Normal(0.0, 1.0))] x: [f64; 2]);
}

#[test]
fn data_that_counts_from_one_is_suspected() {
    #[model]
    struct Sites {
        #[prior(Dirichlet([1.0; 2]))]
        share: [f64; 2],
        site: usize,
        #[observe(Bernoulli(share[site]))]
        seen: bool,
        #[observe(Categorical(share))]
        picked: usize,
    }
    let error = |site, picked| error_of(&Sites { site, seen: true, picked });
    assert_names(&error(2, 0), &["`share`", "index 2", "count from 1?"]);
    assert_names(&error(0, 2), &["`picked`", "count from 1?"]);
    assert!(!error(3, 0).contains("from 1"));
}

#[test]
fn a_users_type_may_have_the_name_of_a_later_distribution() {
    struct PoissonLog<'a>(&'a [f64]);
    impl Distribution for PoissonLog<'_> {
        fn log_density(&self, count: f64) -> f64 {
            Poisson(self.0.iter().sum::<f64>().exp()).log_density(count)
        }

        fn draw(&self, random: &mut Random) -> f64 {
            Poisson(self.0.iter().sum::<f64>().exp()).draw(random)
        }
    }
    #[model]
    struct Own {
        #[prior(Normal(0.0, 1.0))]
        effects: [f64; 2],
        #[observe(PoissonLog(effects))]
        count: u32,
    }
    let densities = Own { count: 2 }.log_densities(&OwnParams { effects: [1.0, -1.0] }).unwrap();
    assert_eq!(densities.likelihood, Poisson(1.0).log_density(2.0));
}

#[test]
fn an_axis_of_the_wrong_length_is_named() {
    #[model]
    struct Course {
        #[prior(Normal(0.0, 1.0))]
        level: f64,
        hours: Vec<f64>,
        #[observe(Normal(level, 1.0), against = hours)]
        y: [f64; 3],
    }
    assert_names(&error_of(&Course { hours: vec![1.0, 2.0], y: [0.0; 3] }), &["`y` has 3", "2 of `hours`"]);
}

#[test]
fn a_climb_leaves_a_point_at_which_the_sds_only_happen_to_be_equal() {
    // No draw of these priors has a density, so every climb starts from `init`.
    #[model]
    struct Fanning {
        #[prior(Normal(0.0, 1e7), init = 0.0)]
        level: f64,
        #[prior(Normal(0.0, 1e7), init = 0.0)]
        slope: f64,
        x: [f64; 4],
        #[observe(|j| Normal(0.0, (level + slope * x[j]).exp()))]
        y: [f64; 4],
    }
    // Equal sds are best at a level of 0, so only the slope leads away.
    let [narrow, wide] = [0.2f64.sqrt(), 1.8f64.sqrt()];
    let model = Fanning { x: [-0.01, -0.01, 0.01, 0.01], y: [narrow, -narrow, wide, -wide] };
    let mode = model.posterior_mode(1).unwrap();
    assert!((mode.slope - 50.0 * 3f64.ln()).abs() < 0.5, "{}", mode.slope);
}

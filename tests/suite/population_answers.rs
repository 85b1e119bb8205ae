//! Populations and funnels whose posteriors are known.

use lwmcmc::nalgebra::{Matrix2, Vector2};
use lwmcmc::prelude::*;

use crate::support::*;

const SPREAD: f64 = 0.7;

#[model]
struct Unit {
    #[given]
    beta: [f64; 2],
    covariate: f64,
    #[prior(Normal(beta[0] + beta[1] * covariate, SPREAD))]
    theta: f64,
    #[observe(Normal(theta, 1.0))]
    y: Vec<f64>,
}

#[model]
struct Units {
    #[prior(Normal(0.0, 2.0))]
    beta: [f64; 2],
    #[each(beta)]
    units: Vec<Unit>,
}

fn units(count: usize) -> Units {
    let mut random = Random::new(1);
    let unit = |at: usize| {
        let covariate = 1.0 + random.normal();
        let theta = 0.5 - covariate + SPREAD * random.normal();
        Unit { covariate, y: (0..at % 5).map(|_| theta + random.normal()).collect() }
    };
    Units { units: (0..count).map(unit).collect() }
}

/// The precision of the coefficients, and its product with their mean.
fn normal_equations<'a>(units: impl IntoIterator<Item = &'a Unit>) -> (Matrix2<f64>, Vector2<f64>) {
    let (mut precision, mut pull) = (Matrix2::identity() / 4.0, Vector2::zeros());
    for Unit { covariate, y } in units {
        let (x, weight) = (Vector2::new(1.0, *covariate), 1.0 / (1.0 + y.len() as f64 * SPREAD * SPREAD));
        precision += x * x.transpose() * y.len() as f64 * weight;
        pull += x * y.iter().sum::<f64>() * weight;
    }
    (precision, pull)
}

fn log_evidence<'a>(units: impl IntoIterator<Item = &'a Unit> + Clone) -> f64 {
    let at_zero = |Unit { y, .. }: &Unit| {
        let stretch = 1.0 + y.len() as f64 * SPREAD * SPREAD;
        let alone: f64 = y.iter().map(|&y| Normal(0.0, 1.0).log_density(y)).sum();
        alone + 0.5 * (SPREAD * y.iter().sum::<f64>()).powi(2) / stretch - 0.5 * stretch.ln()
    };
    let (precision, pull) = normal_equations(units.clone());
    let of_coefficients =
        pull.dot(&(precision.try_inverse().unwrap() * pull)) - (4.0 * precision).determinant().ln();
    units.into_iter().map(at_zero).sum::<f64>() + 0.5 * of_coefficients
}

#[test]
fn the_evidence_and_cross_validation_by_groups_match_their_closed_forms() {
    let model = units(30);
    let folder = tempfile::tempdir().unwrap();
    converged(&model).save(&folder).unwrap();
    let fit = Fit::load(&folder).unwrap();
    assert_evidence(&fit, log_evidence(&model.units));
    let loo = fit.loo_groups(&model).unwrap();
    let [first, second] = ["beta[0]", "beta[1]"].map(|name| fit.draws(name).unwrap());
    for (at, Unit { covariate, y }) in model.units.iter().enumerate() {
        let others = model.units.iter().enumerate().filter(|(other, _)| *other != at).map(|it| it.1);
        let expected = log_evidence(&model.units) - log_evidence(others);
        // The error is that of the mean of the importance ratios, whose own noise has a variance under 0.05.
        let sd = (SPREAD * SPREAD + 1.0 / y.len() as f64).sqrt();
        let mean = y.iter().sum::<f64>() / y.len() as f64;
        let ratios =
            first.iter().zip(second).map(|(a, b)| (0.5 * ((mean - a - b * covariate) / sd).powi(2)).exp());
        let [sum, squares] = [1, 2].map(|power| ratios.clone().map(|ratio| ratio.powi(power)).sum::<f64>());
        let variance =
            if y.is_empty() { 0.0 } else { first.len() as f64 * squares / (sum * sum) - 1.0 + 0.05 };
        let error = (variance / fit.least_ess().min(2_000.0)).sqrt();
        assert!(
            (loo.pointwise[at] - expected).abs() <= MOST_Z * error + 1e-9,
            "{at}: {}, {expected}",
            loo.pointwise[at]
        );
    }
    assert!(loo.warnings.is_empty() && loo.compare(&loo).unwrap().difference == 0.0, "{loo}");
    assert_names(
        &loo.compare(&fit.loo(&model).unwrap()).unwrap_err().to_string(),
        &["`loo_groups`", "`loo`"],
    );
    assert_names(&fit.loo_groups(&units(31)).unwrap_err().to_string(), &["parameters"]);
    assert_names(&converged(&line()).loo_groups(&line()).unwrap_err().to_string(), &["no groups"]);
}

#[test]
fn a_thousand_linear_groups_match_their_closed_form() {
    let model = units(1_000);
    let (precision, pull) = normal_equations(&model.units);
    let covariance = precision.try_inverse().unwrap();
    let (mean, fit) = (covariance * pull, converged(&model));
    (0..2).for_each(|k| assert_moments(&fit, &format!("beta[{k}]"), mean[k], covariance[(k, k)].sqrt()));
    let mut squares = [0.0; 2];
    for (at, Unit { covariate, y }) in model.units.iter().enumerate() {
        let variance = 1.0 / (y.len() as f64 + SPREAD.powi(-2));
        let slope = Vector2::new(1.0, *covariate) * variance / (SPREAD * SPREAD);
        let (centre, sd) = (
            slope.dot(&mean) + variance * y.iter().sum::<f64>(),
            (variance + slope.dot(&(covariance * slope))).sqrt(),
        );
        for (power, sum) in (1..).zip(&mut squares) {
            let (moment, error) =
                estimate(&fit, &format!("units[{at}].theta"), |x| ((x - centre) / sd).powi(power));
            *sum += ((moment - f64::from(power - 1)) / error).powi(2);
        }
    }
    // Each is χ² with 1,000 degrees of freedom.
    assert!(squares.iter().all(|sum| (sum - 1_000.0).abs() < MOST_Z * 2_000f64.sqrt()), "{squares:?}");
    let evidence = fit.log_evidence().unwrap();
    assert!(fit.warnings().is_empty() && evidence.error < 0.5, "{fit}");
    assert!((evidence.value - log_evidence(&model.units)).abs() < MOST_Z * evidence.error, "{evidence:?}");
}

const EFFECTS: [f64; 8] = [28.0, 8.0, -3.0, 7.0, -1.0, 1.0, 18.0, 12.0];
const ERRORS: [f64; 8] = [15.0, 10.0, 16.0, 11.0, 9.0, 11.0, 10.0, 18.0];
/// The 5% quantile of `tau` under a flat prior, by quadrature.
const NECK: f64 = 0.475;

#[test]
fn a_plain_vector_reaches_the_neck_of_its_funnel() {
    #[model]
    struct Schools {
        #[prior(Normal(0.0, 5.0))]
        mu: f64,
        #[prior(Flat, lower = 0.0)]
        tau: f64,
        #[prior(Normal(mu, tau))]
        theta: [f64; 8],
        #[observe(|j| Normal(theta[j], ERRORS[j]))]
        y: [f64; 8],
    }
    let fit = converged(&Schools { y: EFFECTS });
    assert_share_below(&fit, "tau", NECK, 0.05);
    assert_share_below(&fit, "tau", 0.2 * NECK, 0.01);
}

#[test]
fn groups_reach_the_neck_of_their_funnel() {
    #[model]
    struct School {
        #[given]
        mu: f64,
        #[given]
        tau: f64,
        #[prior(Normal(mu, tau))]
        theta: f64,
        error: f64,
        #[observe(Normal(theta, error))]
        y: f64,
    }
    #[model]
    struct Schools {
        #[prior(Normal(0.0, 5.0))]
        mu: f64,
        #[prior(Flat, lower = 0.0)]
        tau: f64,
        #[each(mu, tau)]
        schools: [School; 8],
    }
    let fit =
        converged(&Schools { schools: std::array::from_fn(|j| School { error: ERRORS[j], y: EFFECTS[j] }) });
    assert_share_below(&fit, "tau", NECK, 0.05);
}

#[test]
fn each_group_keeps_its_modes_and_whole_numbers() {
    #[model]
    struct Root {
        #[given]
        scale: f64,
        #[prior(Normal(0.0, scale))]
        x: f64,
        #[prior(Bernoulli(0.3))]
        is_odd: bool,
        #[observe(Normal(x * x, 0.05))]
        squares: Vec<Option<f64>>,
        #[observe(Poisson(if is_odd { 3.0 } else { 1.0 }))]
        count: u32,
    }
    #[model]
    struct Roots {
        #[prior(LogNormal(0.0, 1.0))]
        variance: f64,
        #[each(scale = variance.sqrt())]
        roots: Vec<Root>,
    }
    let root = |count: u32| Root { squares: vec![None, Some(f64::from(count + 1))], count };
    let fit = converged(&Roots { roots: (0..4).map(root).collect() });
    for count in 0..4 {
        assert_share_below(&fit, &format!("roots[{count}].x"), 0.0, 0.5);
        let odds = 0.3 / 0.7 * 3f64.powi(count) * (-2f64).exp();
        assert_mean(&fit, &format!("roots[{count}].is_odd"), |x| x, odds / (1.0 + odds));
    }
}

#[test]
fn groups_that_have_no_parameters_and_a_parent_with_data() {
    #[model]
    struct Batch {
        #[given]
        mean: f64,
        #[derived(2.0 * mean)]
        twice: f64,
        #[observe(Normal(mean, 1.0))]
        y: Vec<f64>,
    }
    #[model]
    struct Batches {
        #[prior(Normal(0.0, 1.0))]
        mean: f64,
        #[each(mean)]
        first: Vec<Batch>,
        #[each(mean = -mean)]
        second: Vec<Batch>,
        #[observe(Normal(mean, 1.0))]
        own: f64,
    }
    let fit = converged(&Batches {
        first: vec![Batch { y: vec![1.0, 2.0] }],
        second: vec![Batch { y: vec![-3.0] }],
        own: 4.0,
    });
    assert_moments(&fit, "mean", 2.0, 0.2f64.sqrt());
    assert_moments(&fit, "second[0].twice", -4.0, 0.8f64.sqrt());
}

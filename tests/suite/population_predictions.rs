//! Labels, predictions under another regimen, and the report of a population.

use std::fs;

use lwmcmc::prelude::*;
use lwmcmc::{Dose, WarningKind};

use crate::support::*;

#[model]
struct Patient {
    #[given]
    mu: [f64; 2],
    #[given]
    omega: f64,
    #[given]
    sigma: f64,
    #[label]
    id: u32,
    weight: f64,
    #[prior(LogNormal(mu[0], omega))]
    clearance: f64,
    #[local(mu[1].exp() * weight / 70.0)]
    volume: f64,
    regimen: Regimen,
    hours: Vec<f64>,
    #[derived(1.0 / clearance)]
    auc: f64,
    #[local(ode::linear_dosed([[-clearance / volume]], [0.0], regimen, hours)?)]
    amount: Vec<[f64; 1]>,
    #[observe(|j| LogNormal::around(amount[j][0] / volume, sigma), against = hours)]
    conc: Vec<f64>,
}

#[model]
struct Ward {
    #[prior(Normal(0.0, 1.0), names = ["CL", "V"])]
    mu: [f64; 2],
    #[prior(HalfNormal(0.5))]
    omega: f64,
    #[prior(HalfNormal(0.3))]
    sigma: f64,
    #[each(mu, omega, sigma)]
    patients: Vec<Patient>,
}

/// Simulated. The patients are numbered from 12.
fn ward() -> Ward {
    let mut random = Random::new(1);
    let patient = |id: u32| {
        let weight = f64::from(4 * id);
        let rate = (0.3 * random.normal() - 1.0).exp() * 70.0 / weight;
        let hours = vec![0.5, 2.0, 6.0];
        let conc =
            hours.iter().map(|hour| 70.0 / weight * (0.1 * random.normal() - rate * hour).exp()).collect();
        Patient { id, weight, regimen: Regimen::new().dose(Dose::bolus(0.0, 1.0)), hours, conc }
    };
    Ward { patients: (12..24).map(patient).collect() }
}

/// One patient of 70 kg on 3 units every 4 hours, with no observation.
fn maintained(id: u32) -> Ward {
    let regimen = Regimen::new().dose(Dose::bolus(0.0, 3.0).every(4.0).at_steady_state());
    Ward { patients: vec![Patient { id, weight: 70.0, regimen, hours: vec![1.0, 3.0], conc: Vec::new() }] }
}

/// Holds each draw of `predictions` against the closed form, and returns the mean square of their noise.
fn check_curves(predictions: &lwmcmc::Predictions) -> f64 {
    let names = [
        "mu[V]",
        "sigma",
        "patients[0].clearance",
        "patients[0].auc",
        "patients[0].conc_mean[1]",
        "patients[0].conc_rep[1]",
    ];
    let [log_volume, sigma, clearance, auc, mean, new] = names.map(|name| predictions.draws(name).unwrap());
    let mut squares = 0.0;
    for at in 0..mean.len() {
        let rate = clearance[at] / log_volume[at].exp();
        let expected = 3.0 / log_volume[at].exp() * (-3.0 * rate).exp() / -(-4.0 * rate).exp_m1();
        assert!((mean[at] / expected - 1.0).abs() < 1e-8 && auc[at] == 1.0 / clearance[at]);
        squares += ((new[at] / mean[at]).ln() / sigma[at]).powi(2);
    }
    squares / mean.len() as f64
}

#[test]
fn a_fitted_group_and_a_new_one_under_another_regimen() {
    let fit = converged(&ward());
    let count = fit.draws("sigma").unwrap().len() as f64;
    let is_unit = |mean_square: f64| (mean_square - 1.0).abs() < MOST_Z * (2.0 / count).sqrt();

    let known = maintained(15).predict(&fit).unwrap();
    assert_eq!(known.draws("patients[0].clearance").unwrap(), fit.draws("patients[3].clearance").unwrap());
    assert!(is_unit(check_curves(&known)) && known.failures() == 0 && known.warnings().is_empty(), "{known}");
    let band = known.band("patients[\"15\"].conc_mean").unwrap();
    assert_eq!((band.len(), band[1][1]), (2, known.summary("patients[0].conc_mean[1]").unwrap().q50));
    assert_names(&known.band("patients[0].conc").unwrap_err().to_string(), &["`patients[0].conc`"]);

    let new = maintained(99).predict_new(&fit).unwrap();
    let [mu, omega, clearance] =
        ["mu[CL]", "omega", "patients[0].clearance"].map(|name| new.draws(name).unwrap());
    let squares: f64 = (0..mu.len()).map(|at| ((clearance[at].ln() - mu[at]) / omega[at]).powi(2)).sum();
    assert!(is_unit(check_curves(&new)) && is_unit(squares / count));
    assert_names(&maintained(99).predict(&fit).unwrap_err().to_string(), &["`99`", "`predict_new`"]);
    let study = maintained(99).predict_new_groups(&fit, 1, 1).unwrap();
    assert_eq!(study[0].data.field::<Vec<f64>>("patients[0].conc").unwrap().len(), 2);
    assert_names(&line().predict(&fit).unwrap_err().to_string(), &["no draws of the parameters"]);
}

#[test]
fn draws_at_which_a_prediction_fails_are_counted() {
    #[model]
    struct Level {
        #[prior(Normal(0.0, 1.0))]
        x: f64,
        least: f64,
        #[derived((x >= least).then_some(2.0 * x).ok_or("too low")?)]
        twice: f64,
    }
    let fit = converged(&Level { least: f64::MIN });
    let draws = fit.draws("x").unwrap();
    let predictions = Level { least: 0.0 }.predict(&fit).unwrap();
    assert_eq!(predictions.failures(), draws.iter().filter(|&&x| x < 0.0).count());
    assert_eq!(predictions.draws("twice").unwrap().len() + predictions.failures(), draws.len());
    assert_names(&predictions.to_string(), &["failed at", "too low"]);
}

#[test]
fn people_read_labels_and_the_report_checks_all_groups_together() {
    let model = ward();
    let folder = tempfile::tempdir().unwrap();
    let fit = converged(&model);
    assert_names(&format!("{fit}{}", fit.tuning()), &["\nmu[CL] ", "step in mu[V]"]);
    assert_eq!(fit.draws("patients[\"13\"].clearance").unwrap(), fit.draws("patients[1].clearance").unwrap());
    let short = sampler(&model).draws(12).run().unwrap();
    assert_names(&short.warnings().concat(), &["`patients[\""]);
    fit.save(folder.path().join("first")).unwrap();
    Fit::load(folder.path().join("first")).unwrap().save(folder.path().join("second")).unwrap();
    let read = |name: &str| fs::read_to_string(folder.path().join("second").join(name)).unwrap();
    assert_eq!(
        Table::read(folder.path().join("second/groups.csv")).unwrap().column("label").unwrap()[2],
        14.0
    );
    assert_names(&read("draws/chain_1.csv"), &[",mu.1,", ",patients_clearance.1,"]);
    if cfg!(feature = "report") {
        let plots = [
            "Visual predictive check of patients.conc",
            "population prediction",
            "Residuals against hours",
            "clearance against weight",
        ];
        assert_names(&read("report.html"), &plots);
    }
}

#[test]
fn zeros_that_drive_a_noise_level_to_zero_are_named() {
    #[model]
    struct Tube {
        #[given]
        mu: f64,
        #[given]
        add: f64,
        #[prior(LogNormal(mu, 0.3))]
        slope: f64,
        #[observe(|j| Normal(slope * j as f64, add.hypot(0.1 * slope * j as f64)))]
        y: [f64; 3],
    }
    #[model]
    struct Rack {
        #[prior(Normal(0.0, 1.0))]
        mu: f64,
        #[prior(HalfNormal(1.0))]
        add: f64,
        #[each(mu, add)]
        tubes: Vec<Tube>,
    }
    let tube = |at: i32| Tube { y: [0.0, 1.0 + 0.1 * f64::from(at), 2.1 + 0.2 * f64::from(at)] };
    let fit = sampler(&Rack { tubes: (0..5).map(tube).collect() }).max_draws(2_000).run().unwrap();
    assert_warns_once(&fit, &["`add` falls to 0", "`tubes[4].y[0]`", "exactly"]);
    assert!(!fit.converged() && !fit.warning_kinds().contains(&WarningKind::PriorConflict), "{fit}");
}

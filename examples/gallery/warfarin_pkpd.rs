//! Warfarin and its effect: it inhibits the making of clotting factors, whose activity is measured as `pca`.

use std::path::Path;

use lwmcmc::prelude::*;

use super::warfarin::{self, combined_error, observed};

const EFFECTS: [&str; 7] = ["CL", "V", "ka", "lag", "e0", "c50", "kout"];

#[model]
pub struct Subject {
    #[given]
    mu: [f64; 7],
    #[given]
    omega: [f64; 7],
    #[given]
    spread: [[f64; 3]; 3],
    #[given]
    add: f64,
    #[given]
    prop: f64,
    #[given]
    sd_pca: f64,
    #[label]
    id: String,
    /// The logarithm of its weight over 70 kg.
    size: f64,
    #[prior(MvNormalCholesky([mu[0] + 0.75 * size, mu[1] + size, mu[2]], spread), names = EFFECTS[..3])]
    log: [f64; 3],
    #[prior(LogNormal(mu[3], omega[3]))]
    lag: f64,
    #[prior(LogNormal(mu[4], omega[4]))]
    e0: f64,
    #[prior(LogNormal(mu[5], omega[5]))]
    c50: f64,
    #[prior(LogNormal(mu[6], omega[6]))]
    kout: f64,
    regimen: Regimen,
    hours: Vec<f64>,
    pca_hours: Vec<f64>,
    #[local(log.map(f64::exp))]
    kinetics: [f64; 3],
    #[local(course(*kinetics, [e0, c50, kout], regimen.lag(0, lag), &[&hours[..], pca_hours].concat())?)]
    states: Vec<[f64; 3]>,
    #[observe(|j| combined_error(states[j][1], add, prop), against = hours)]
    conc: Vec<f64>,
    #[observe(|j| Normal(states[hours.len() + j][2], sd_pca), against = pca_hours)]
    pca: Vec<f64>,
}

#[model]
pub struct Trial {
    #[prior(|k| Normal([-2.0, 2.0, 0.0, -0.3, 4.6, 0.0, -3.0][k], 1.0), names = EFFECTS)]
    mu: [f64; 7],
    #[prior(HalfNormal(0.7), names = EFFECTS)]
    omega: [f64; 7],
    #[prior(LkjCholesky(3, 2.0))]
    factor: [[f64; 3]; 3],
    #[prior(HalfNormal(1.0))]
    add: f64,
    #[prior(HalfNormal(0.3))]
    prop: f64,
    #[prior(HalfNormal(10.0))]
    sd_pca: f64,
    #[each(mu, omega, spread = [0, 1, 2].map(|row| factor[row].map(|entry| omega[row] * entry)), add, prop, sd_pca)]
    subjects: Vec<Subject>,
}

/// The amount in the gut, the concentration in the blood, and the activity.
fn course(
    [clearance, volume, ka]: [f64; 3],
    [e0, c50, kout]: [f64; 3],
    dosing: ode::Dosing,
    hours: &[f64],
) -> Result<Vec<[f64; 3]>, ode::OdeError> {
    let uptake = ka / volume;
    let elimination = clearance / volume;
    let rates = |_, [gut, conc, activity]: [f64; 3]| {
        [-ka * gut, uptake * gut - elimination * conc, kout * (e0 * c50 / (c50 + conc) - activity)]
    };
    Ode::new(rates, [0.0, 0.0, e0]).regimen(dosing).solve(hours)
}

fn subject(kinetic: warfarin::Subject, pca_hours: Vec<f64>, pca: Vec<f64>) -> Subject {
    let warfarin::Subject { id, size, regimen, hours, conc } = kinetic;
    Subject { id, size, regimen, hours, pca_hours, conc, pca }
}

pub fn load(data: Option<&Path>) -> Result<Trial, lwmcmc::Error> {
    let Some(data) = data else { return simulated() };
    let mut subjects = Vec::new();
    for (id, rows) in Table::read(data.join("populations/Warfarin.csv"))?.split_by("id")? {
        let (pca_hours, pca) = observed(&rows, "pca")?;
        subjects.push(subject(warfarin::subject(id, &rows)?, pca_hours, pca));
    }
    Ok(Trial { subjects })
}

fn simulated() -> Result<Trial, lwmcmc::Error> {
    let hours = vec![0.0, 24.0, 36.0, 48.0, 72.0, 96.0, 120.0, 144.0];
    let blank = |kinetic| subject(kinetic, hours.clone(), vec![0.0; hours.len()]);
    let mut trial = Trial { subjects: warfarin::design().into_iter().map(blank).collect() };
    let mu = [-2.0, 2.1, 0.2, -0.2, 4.57, 0.15, -2.9];
    let omega = [0.27, 0.13, 0.8, 0.5, 0.05, 0.45, 0.1];
    let effects = crate::common::effects(32, mu, omega).zip(&trial.subjects);
    let subjects = effects.map(|([cl, v, ka, lag, e0, c50, kout], own)| SubjectParams {
        log: [cl.ln() + 0.75 * own.size, v.ln() + own.size, ka.ln()],
        lag,
        e0,
        c50,
        kout,
    });
    let subjects = subjects.collect();
    let factor = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    let data =
        trial.simulate(&TrialParams { mu, omega, factor, add: 0.3, prop: 0.08, sd_pca: 4.0, subjects }, 1)?;
    for (index, subject) in trial.subjects.iter_mut().enumerate() {
        subject.conc = data.field(&format!("subjects[{index}].conc"))?;
        subject.pca = data.field(&format!("subjects[{index}].pca"))?;
    }
    Ok(trial)
}

//! Warfarin in 32 subjects after one oral dose. Clearance and volume are correlated, and grow with body weight.

use std::path::Path;

use lwmcmc::prelude::*;

const USUAL_WEIGHT: f64 = 70.0;

#[model]
#[derive(Clone)]
pub struct Subject {
    #[given]
    mu: [f64; 4],
    #[given]
    omega: [f64; 4],
    #[given]
    rho: f64,
    #[given]
    b_cl: f64,
    #[given]
    b_v: f64,
    #[given]
    add: f64,
    #[given]
    prop: f64,
    #[label]
    pub id: String,
    /// The logarithm of its weight over 70 kg.
    pub size: f64,
    #[prior(
        MvNormalCholesky(
            [mu[0] + b_cl * size, mu[1] + b_v * size],
            [[omega[0], 0.0], [rho * omega[1], (1.0 - rho * rho).sqrt() * omega[1]]],
        ),
        names = ["CL", "V"]
    )]
    log: [f64; 2],
    #[prior(LogNormal(mu[2], omega[2]))]
    ka: f64,
    #[prior(LogNormal(mu[3], omega[3]))]
    lag: f64,
    pub regimen: Regimen,
    pub hours: Vec<f64>,
    #[local(log[1].exp())]
    volume: f64,
    #[local(ode::linear_dosed([[-ka, 0.0], [ka, -log[0].exp() / volume]], [0.0; 2], regimen.lag(0, lag), hours)?)]
    amount: Vec<[f64; 2]>,
    #[observe(|j| combined_error(amount[j][1] / volume, add, prop), against = hours)]
    pub conc: Vec<f64>,
}

#[model]
pub struct Trial {
    #[prior(|k| Normal([-2.0, 2.0, 0.0, -0.3][k], 1.0), names = ["CL", "V", "ka", "lag"])]
    mu: [f64; 4],
    #[prior(HalfNormal(0.7), names = ["CL", "V", "ka", "lag"])]
    omega: [f64; 4],
    #[prior(Uniform(-1.0, 1.0))]
    rho: f64,
    #[prior(Normal(0.75, 1.0))]
    b_cl: f64,
    #[prior(Normal(1.0, 1.0))]
    b_v: f64,
    #[prior(HalfNormal(1.0))]
    add: f64,
    #[prior(HalfNormal(0.3))]
    prop: f64,
    #[each(mu, omega, rho, b_cl, b_v, add, prop)]
    pub subjects: Vec<Subject>,
}

/// Noise with one part that is constant, and one that grows with the `mean`.
pub fn combined_error(mean: f64, add: f64, prop: f64) -> Normal {
    Normal(mean, (add * add + (prop * mean).powi(2)).sqrt())
}

/// The times and values of one subject's observations of a `kind`, less any of 0.
pub fn observed(rows: &Table, kind: &str) -> Result<(Vec<f64>, Vec<f64>), lwmcmc::Error> {
    let rows = rows.observations()?.rows_where("dvid", kind)?;
    Ok(rows.column("time")?.into_iter().zip(rows.column("dv")?).filter(|(_, value)| *value > 0.0).unzip())
}

pub fn subject(id: String, rows: &Table) -> Result<Subject, lwmcmc::Error> {
    let (hours, conc) = observed(rows, "cp")?;
    Ok(Subject {
        id,
        size: (rows.column("wt")?[0] / USUAL_WEIGHT).ln(),
        regimen: rows.regimen()?,
        hours,
        conc,
    })
}

pub fn load(data: Option<&Path>) -> Result<Trial, lwmcmc::Error> {
    let Some(data) = data else { return simulated() };
    let subjects = Table::read(data.join("populations/Warfarin.csv"))?.split_by("id")?;
    Ok(Trial {
        subjects: subjects.into_iter().map(|(id, rows)| subject(id, &rows)).collect::<Result<_, _>>()?,
    })
}

/// Subjects of 40 to 100 kg, a third of whom are also sampled in the first hours. They have no concentrations yet.
pub fn design() -> Vec<Subject> {
    let subject = |index: usize| {
        let weight = 40.0 + 2.0 * (7 * index % 32) as f64;
        let all = [1.5, 3.0, 6.0, 12.0, 24.0, 36.0, 48.0, 72.0, 96.0, 120.0];
        let hours = all[if index.is_multiple_of(3) { 0 } else { 4 }..].to_vec();
        let regimen = Regimen::new().dose(Dose::bolus(0.0, 1.5 * weight));
        let conc = vec![0.0; hours.len()];
        Subject { id: format!("S{}", index + 1), size: (weight / USUAL_WEIGHT).ln(), regimen, hours, conc }
    };
    (0..32).map(subject).collect()
}

fn simulated() -> Result<Trial, lwmcmc::Error> {
    let mut trial = Trial { subjects: design() };
    let mu = [-2.0, 2.1, 0.2, -0.2];
    let omega = [0.27, 0.13, 0.8, 0.5];
    let subjects =
        crate::common::effects(32, mu, omega).zip(&trial.subjects).map(|([cl, v, ka, lag], own)| {
            SubjectParams { log: [cl.ln() + 0.75 * own.size, v.ln() + own.size], ka, lag }
        });
    let subjects = subjects.collect();
    let truth = TrialParams { mu, omega, rho: 0.0, b_cl: 0.75, b_v: 1.0, add: 0.3, prop: 0.08, subjects };
    let data = trial.simulate(&truth, 1)?;
    for (index, subject) in trial.subjects.iter_mut().enumerate() {
        subject.conc = data.field(&format!("subjects[{index}].conc"))?;
    }
    Ok(trial)
}

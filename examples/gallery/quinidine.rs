//! Quinidine in 136 patients in routine care: many doses, some at steady state, and few concentrations. Clearance
//! follows two covariates that change over time, and the rate of absorption is the same for all.

use std::path::Path;

use lwmcmc::prelude::*;

use super::warfarin::combined_error;

#[model]
pub struct Patient {
    #[given]
    typical: [f64; 2],
    #[given]
    spread: [[f64; 2]; 2],
    #[given]
    ka: f64,
    #[given]
    b: [f64; 2],
    #[given]
    add: f64,
    #[given]
    prop: f64,
    #[label]
    id: String,
    #[prior(MvNormalCholesky(typical, spread), names = ["CL", "V"])]
    log: [f64; 2],
    regimen: Regimen,
    hours: Vec<f64>,
    #[local(ode::linear_varying(|t| rates(ka, log[0] - log[1], b, regimen, t), [0.0; 2], regimen, hours)?)]
    amount: Vec<[f64; 2]>,
    #[local(log[1].exp())]
    volume: f64,
    #[observe(|j| combined_error(amount[j][1] / volume, add, prop), against = hours)]
    conc: Vec<f64>,
}

#[model]
pub struct Clinic {
    #[prior(|k| Normal([2.5, 5.4, -0.2][k], 1.0), names = ["CL", "V", "ka"])]
    mu: [f64; 3],
    #[prior(HalfNormal(0.5), names = ["CL", "V"])]
    omega: [f64; 2],
    #[prior(Uniform(-1.0, 1.0))]
    rho: f64,
    #[prior(Normal(0.0, 1.0), names = ["glyco", "renal"])]
    b: [f64; 2],
    #[prior(HalfNormal(1.0))]
    add: f64,
    #[prior(HalfNormal(0.3))]
    prop: f64,
    #[each(
        typical = [mu[0], mu[1]],
        spread = [[omega[0], 0.0], [rho * omega[1], (1.0 - rho * rho).sqrt() * omega[1]]],
        ka = mu[2].exp(),
        b,
        add,
        prop
    )]
    patients: Vec<Patient>,
}

/// `log_rate` is that of elimination in a patient with the usual covariates.
fn rates(ka: f64, log_rate: f64, b: &[f64; 2], regimen: &Regimen, time: f64) -> [[f64; 2]; 2] {
    let change = b[0] * (regimen.value("glyco", time) - 1.3) + b[1] * regimen.value("renal", time);
    [[-ka, 0.0], [ka, -(log_rate + change).exp()]]
}

pub fn load(data: Option<&Path>) -> Result<Clinic, lwmcmc::Error> {
    let Some(data) = data else { return simulated() };
    let columns = DoseColumns::new().amount("dose").steady_state_interval("interval");
    let mut patients = Vec::new();
    for (id, rows) in Table::read(data.join("populations/Quinidine.csv"))?.split_by("Subject")? {
        let times = rows.column("time")?;
        let renal =
            Vec::from_iter(rows.text_column("Creatinine")?.iter().map(|class| f64::from(class == "< 50")));
        let regimen = rows
            .regimen_from(&columns)?
            .covariate("glyco", Covariate::up_to(&times, rows.column("glyco")?)?)
            .covariate("renal", Covariate::up_to(&times, renal)?);
        let seen = rows.observations_from(&columns)?;
        // Some rows only record a change of the covariates.
        let samples = seen.column("time")?.into_iter().zip(seen.optional_column("conc")?);
        let (hours, conc) = samples.filter_map(|(hour, conc)| Some((hour, conc?))).unzip();
        patients.push(Patient { id, regimen, hours, conc });
    }
    Ok(Clinic { patients })
}

fn simulated() -> Result<Clinic, lwmcmc::Error> {
    let patient = |index: usize| {
        let hours = [1.5, 45.0, 203.0, 226.0][index % 2..2 + index % 3].to_vec();
        let glyco = [0.6 + 0.1 * (index % 15) as f64, 0.6 + 0.1 * (index % 11) as f64];
        let regimen = Regimen::new()
            .dose(Dose::bolus(0.0, 249.0).every(8.0).additional(5))
            .dose(Dose::bolus(200.0, 201.0).every(6.0).at_steady_state())
            .covariate("glyco", Covariate::up_to([48.0, 226.0], glyco)?)
            .covariate("renal", Covariate::up_to([0.0], [f64::from(index.is_multiple_of(4))])?);
        Ok(Patient { id: format!("P{}", index + 1), regimen, conc: vec![0.0; hours.len()], hours })
    };
    let mut clinic = Clinic { patients: (0..136).map(patient).collect::<Result<_, lwmcmc::Error>>()? };
    let mu = [2.5, 5.4, -0.2];
    let omega = [0.3, 0.3];
    let effects = crate::common::effects(136, [mu[0], mu[1]], omega);
    let patients = effects.map(|values| PatientParams { log: values.map(f64::ln) }).collect();
    let truth = ClinicParams { mu, omega, rho: 0.0, b: [-0.4, -0.1], add: 0.2, prop: 0.2, patients };
    let data = clinic.simulate(&truth, 1)?;
    for (index, patient) in clinic.patients.iter_mut().enumerate() {
        patient.conc = data.field(&format!("patients[{index}].conc"))?;
    }
    Ok(clinic)
}

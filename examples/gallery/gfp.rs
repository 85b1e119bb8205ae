//! The paper's transfection model, with nothing said about its shape.

use std::path::Path;

use lwmcmc::prelude::*;

use crate::common::experiment::Source;

const PRIOR_SD: f64 = 3.162_277_660_168_379_5;

#[model]
pub struct Transfection {
    #[prior(Normal(2.0, PRIOR_SD), upper = 0.0)]
    log_beta: f64,
    #[prior(Normal(2.0, PRIOR_SD), upper = 0.0)]
    log_delta: f64,
    #[prior(Normal(2.0, PRIOR_SD), upper = 0.0)]
    log_kappa: f64,
    pub hours: Vec<f64>,
    #[local({
        let [beta, delta, kappa] = [log_beta, log_delta, log_kappa].map(f64::exp);
        ode::linear([[-delta, 0.0], [kappa, -beta]], [1.0, 0.0], hours)?
    })]
    path: Vec<[f64; 2]>,
    #[observe(|_cell, j| Normal(path[j][1], 5.0))]
    pub gfp: Vec<Vec<Option<f64>>>,
}

pub fn load(data: Option<&Path>) -> Result<Transfection, lwmcmc::Error> {
    let (hours, gfp) = Source::workbook_in(data).scaled_cells()?;
    Ok(Transfection { hours, gfp })
}

//! STAT5 dimerisation (Boehm and others, 2014): eight states, and rates up to 1e5.

use std::path::Path;

use lwmcmc::ode::OdeError;
use lwmcmc::prelude::*;

use crate::common::bad_data;

const OBSERVABLES: [&str; 3] = ["pSTAT5A_rel", "pSTAT5B_rel", "rSTAT5A_rel"];
const NUCLEUS_TO_CYTOPLASM: f64 = 0.45 / 1.4;
const SPECIFICITY: f64 = 0.107;

#[model]
pub struct Boehm {
    /// Epo's decay, export of mixed and of like dimers, their import, and phosphorylation.
    #[prior(Uniform(-5.0, 5.0))]
    log10_rate: [f64; 6],
    #[prior(Uniform(-5.0, 5.0))]
    log10_sd: [f64; 3],
    pub times: Vec<f64>,
    pub observable: Vec<usize>,
    #[local(solve(log10_rate.map(|rate| 10_f64.powf(rate)), times)?)]
    states: Vec<[f64; 8]>,
    #[local(log10_sd.map(|sd| 10_f64.powf(sd)))]
    sd: [f64; 3],
    #[observe(|i| Normal(percentages(states[i])[observable[i]], sd[observable[i]]))]
    pub measured: Vec<f64>,
}

fn solve(rates: [f64; 6], times: &[f64]) -> Result<Vec<[f64; 8]>, OdeError> {
    let ([decay, export_mixed, export_like, import_mixed, import_like, phosphorylation], r) =
        (rates, NUCLEUS_TO_CYTOPLASM);
    let change = |t: f64, [a, b, aa, ab, bb, naa, nab, nbb]: [f64; 8]| {
        let k = phosphorylation * 1.25e-7 * (-decay * t).exp();
        [
            -2.0 * k * a * a - k * a * b + r * (export_mixed * nab + 2.0 * export_like * naa),
            -2.0 * k * b * b - k * a * b + r * (export_mixed * nab + 2.0 * export_like * nbb),
            k * a * a - import_like * aa,
            k * a * b - import_mixed * ab,
            k * b * b - import_like * bb,
            import_like * aa / r - export_like * naa,
            import_mixed * ab / r - export_mixed * nab,
            import_like * bb / r - export_like * nbb,
        ]
    };
    ode::solve(change, [207.6 * 0.693, 207.6 * 0.307, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0], times)
}

fn percentages([a, b, aa, ab, bb, ..]: [f64; 8]) -> [f64; 3] {
    let (c, other) = (SPECIFICITY, 1.0 - SPECIFICITY);
    let (bound_a, bound_b) = (ab + 2.0 * c * aa, ab + 2.0 * other * bb);
    let (all_a, all_b) = (bound_a + c * a, bound_b + other * b);
    [bound_a / all_a, bound_b / all_b, all_a / (all_a + all_b)].map(|share| 100.0 * share)
}

pub fn load(data: Option<&Path>) -> Result<Boehm, lwmcmc::Error> {
    if let Some(folder) = data {
        let table = Table::read(folder.join("boehm/measurements.tsv"))?;
        let number = |id: &String| {
            OBSERVABLES
                .iter()
                .position(|known| known == id)
                .ok_or_else(|| bad_data(format!("unknown observable {id}")))
        };
        let observable = table.text_column("observableId")?.iter().map(number).collect::<Result<_, _>>()?;
        return Ok(Boehm {
            times: table.column("time")?,
            observable,
            measured: table.column("measurement")?,
        });
    }
    let times = (0..48).map(|i| f64::from(i % 16).powi(2)).collect();
    let design = Boehm { times, observable: (0..48).map(|i| i / 16).collect(), measured: vec![0.0; 48] };
    let truth = BoehmParams { log10_rate: [-1.6, -4.0, -2.2, -1.8, 4.0, 4.2], log10_sd: [0.6, 0.8, 0.5] };
    Ok(Boehm { measured: design.simulate(&truth, 1)?.field("measured")?, ..design })
}

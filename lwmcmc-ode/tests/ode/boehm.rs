//! STAT5 dimerisation (Boehm et al. 2014): eight states, and rates up to 1e5.

use std::collections::HashMap;
use std::fs;
use std::path::Path;

const VOLUME_RATIO: f64 = 0.45 / 1.4;
const SPECIFICITY: f64 = 0.107;
pub const INITIAL: [f64; 8] = [207.6 * 0.693, 207.6 - 207.6 * 0.693, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];

pub struct Boehm {
    nominal: HashMap<String, f64>,
    measurements: Vec<Measurement>,
    /// Distinct and ascending.
    pub times: Vec<f64>,
}

struct Measurement {
    observable: String,
    time: f64,
    value: f64,
}

impl Boehm {
    /// Reads the PEtab tables, or gives `None` if they are not there.
    pub fn read(directory: &Path) -> Option<Self> {
        let table = |name: &str| -> Option<Vec<Vec<String>>> {
            let text = fs::read_to_string(directory.join(name)).ok()?;
            Some(text.lines().skip(1).map(|line| line.split('\t').map(String::from).collect()).collect())
        };
        let number = |cell: &str| cell.parse::<f64>().unwrap();
        let nominal = table("parameters.tsv")?.iter().map(|row| (row[0].clone(), number(&row[5]))).collect();
        let measurements: Vec<_> = table("measurements.tsv")?
            .iter()
            .map(|row| Measurement {
                observable: row[0].clone(),
                time: number(&row[4]),
                value: number(&row[3]),
            })
            .collect();
        let mut times: Vec<f64> = measurements.iter().map(|measurement| measurement.time).collect();
        times.sort_by(f64::total_cmp);
        times.dedup();
        Some(Self { nominal, measurements, times })
    }

    pub fn nominal_rates(&self) -> [f64; 6] {
        ["Epo_degradation_BaF3", "k_exp_hetero", "k_exp_homo", "k_imp_hetero", "k_imp_homo", "k_phos"]
            .map(|name| self.nominal[name])
    }

    /// `path` holds the state at each of `self.times`.
    pub fn negative_log_likelihood(&self, path: &[impl AsRef<[f64]>]) -> f64 {
        let term = |Measurement { observable, time, value }: &Measurement| {
            let state = &path[self.times.partition_point(|other| other < time)];
            let sd = self.nominal[&format!("sd_{observable}")];
            let residual = (value - observe(observable, state.as_ref())) / sd;
            0.5 * (residual * residual + (std::f64::consts::TAU * sd * sd).ln())
        };
        self.measurements.iter().map(term).sum()
    }
}

pub fn rhs(rates: [f64; 6]) -> impl Fn(f64, [f64; 8]) -> [f64; 8] + Copy {
    let [degradation, export_hetero, export_homo, import_hetero, import_homo, phosphorylation] = rates;
    move |t, [a, b, aa, ab, bb, nuclear_aa, nuclear_ab, nuclear_bb]| {
        let k = phosphorylation * 1.25e-7 * (-degradation * t).exp();
        let exported = [export_homo * nuclear_aa, export_hetero * nuclear_ab, export_homo * nuclear_bb];
        [
            -2.0 * k * a * a - k * a * b + VOLUME_RATIO * (exported[1] + 2.0 * exported[0]),
            -2.0 * k * b * b - k * a * b + VOLUME_RATIO * (exported[1] + 2.0 * exported[2]),
            k * a * a - import_homo * aa,
            k * a * b - import_hetero * ab,
            k * b * b - import_homo * bb,
            import_homo * aa / VOLUME_RATIO - exported[0],
            import_hetero * ab / VOLUME_RATIO - exported[1],
            import_homo * bb / VOLUME_RATIO - exported[2],
        ]
    }
}

fn observe(observable: &str, state: &[f64]) -> f64 {
    let &[a, b, aa, ab, bb, ..] = state else { panic!("too few states") };
    let (dimers_a, dimers_b) = (ab + 2.0 * SPECIFICITY * aa, ab + 2.0 * (1.0 - SPECIFICITY) * bb);
    let (total_a, total_b) = (dimers_a + SPECIFICITY * a, dimers_b + (1.0 - SPECIFICITY) * b);
    match observable {
        "pSTAT5A_rel" => 100.0 * dimers_a / total_a,
        "pSTAT5B_rel" => 100.0 * dimers_b / total_b,
        "rSTAT5A_rel" => 100.0 * total_a / (total_a + total_b),
        _ => panic!("unknown observable {observable}"),
    }
}

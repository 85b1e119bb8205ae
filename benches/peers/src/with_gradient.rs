//! The densities that nuts-rs runs too. Without `GRADIENT`, the derivatives are compiled away.

use crate::Data;

/// `(exp(x) - 1) / x` and its derivative.
fn relative_growth(x: f64) -> (f64, f64) {
    if x.abs() < 1e-4 {
        return (1.0 + x / 2.0 + x * x / 6.0, 0.5 + x / 3.0 + x * x / 8.0);
    }
    let value = x.exp_m1() / x;
    (value, value + (1.0 - value) / x)
}

/// The times are evenly spaced from 0, so one matrix exponential serves every step.
/// The values are means over the cells, and the scales their standard errors.
pub fn gfp<const GRADIENT: bool>(data: &Data, q: &[f64], gradient: &mut [f64]) -> f64 {
    let logs = [q[0], q[1], q[2]].map(|q| -q.exp());
    let rates @ [beta, delta, kappa] = logs.map(f64::exp);
    let (step, precision) = (data.times[0], data.scales[0].powi(-2));
    let (mrna_left, protein_left) = ((-delta * step).exp(), (-beta * step).exp());
    let (growth, slope) = relative_growth((beta - delta) * step);
    let made = kappa * step * protein_left * growth;
    let made_by_delta = -kappa * step * step * protein_left * slope;
    let made_by_beta = -step * made - made_by_delta;

    let (mut mrna, mut protein, mut by_beta, mut by_delta) = (1.0, 0.0, 0.0, 0.0);
    let (mut squares, mut pulls) = (0.0, [0.0; 3]);
    for (time, value) in data.times.iter().zip(&data.values) {
        by_beta = protein_left * (by_beta - step * protein) + made_by_beta * mrna;
        by_delta = protein_left * by_delta + (made_by_delta - (time - step) * made) * mrna;
        protein = protein_left * protein + made * mrna;
        mrna *= mrna_left;
        let miss = value - protein;
        squares += miss * miss;
        pulls = [pulls[0] + miss * by_beta, pulls[1] + miss * by_delta, pulls[2] + miss * protein];
    }
    if GRADIENT {
        let by_log = [pulls[0] * rates[0], pulls[1] * rates[1], pulls[2]];
        for k in 0..3 {
            gradient[k] = 1.0 + logs[k] * (precision * by_log[k] - (logs[k] - 2.0) / 10.0);
        }
    }
    gfp_prior(q, logs) - 0.5 * precision * squares
}

fn gfp_prior(q: &[f64], logs: [f64; 3]) -> f64 {
    logs.iter().zip(q).map(|(log, q)| q - (log - 2.0).powi(2) / 20.0).sum()
}

pub fn gfp_likelihood(data: &Data, logs: [f64; 3]) -> f64 {
    let q = logs.map(|log| (-log).ln());
    gfp::<false>(data, &q, &mut []) - gfp_prior(&q, logs)
}

pub fn ridge<const GRADIENT: bool>(data: &Data, q: &[f64], gradient: &mut [f64]) -> f64 {
    let (mut total, mut squares) = (0.0, 0.0);
    for (k, x) in q.iter().enumerate() {
        let term = x.exp();
        total += term;
        squares += x * x;
        if GRADIENT {
            gradient[k] = term;
        }
    }
    let miss = data.values[0] - total;
    let pull = miss / data.scales[0].powi(2);
    for (slope, x) in gradient.iter_mut().zip(q) {
        *slope = *slope * pull - x;
    }
    -0.5 * (squares + miss * pull)
}

pub fn schools<const GRADIENT: bool>(data: &Data, q: &[f64], gradient: &mut [f64]) -> f64 {
    let (mu, tau) = (q[0], q[1].exp());
    let spread = tau * tau / 25.0;
    let mut value = q[1] - mu * mu / 50.0 - spread.ln_1p();
    let (mut by_mu, mut by_log_tau) = (-mu / 25.0, 1.0 - 2.0 * spread / (1.0 + spread));
    for (j, ((z, y), se)) in q[2..].iter().zip(&data.values).zip(&data.scales).enumerate() {
        let miss = y - mu - tau * z;
        let pull = miss / (se * se);
        value -= 0.5 * (z * z + miss * pull);
        if GRADIENT {
            by_mu += pull;
            by_log_tau += pull * tau * z;
            gradient[2 + j] = pull * tau - z;
        }
    }
    if GRADIENT {
        (gradient[0], gradient[1]) = (by_mu, by_log_tau);
    }
    value
}

//! The densities that have no gradient.

use std::array;
use std::f64::consts::LN_10;

use crate::{Data, ode};

fn normal(x: f64, mean: f64, sd: f64) -> f64 {
    -0.5 * ((x - mean) / sd).powi(2)
}

fn expression(beta: f64, delta: f64, since: f64) -> f64 {
    // The difference cancels when the rates are nearly equal.
    if (beta - delta).abs() < 1e-7 {
        return since * (-0.5 * (beta + delta) * since).exp();
    }
    ((-delta * since).exp() - (-beta * since).exp()) / (beta - delta)
}

pub fn cell_prior(q: &[f64]) -> f64 {
    const PRIORS: [(f64, f64); 6] =
        [(0.0, 1.0), (6.0, 2.0), (-2.0, 2.0), (-2.0, 2.0), (2.0, 1.0), (-2.0, 1.0)];
    q.iter().zip(PRIORS).map(|(&q, (mean, sd))| normal(q, mean, sd)).sum()
}

pub fn cell_likelihood(data: &Data, q: &[f64]) -> f64 {
    let [onset, gain, beta, delta, offset, sigma] = array::from_fn(|k| q[k].exp());
    let log_signal = |since: f64| match since {
        ..=0.0 => q[4],
        _ => (offset + gain * expression(beta, delta, since)).ln(),
    };
    let misses = data.times.iter().zip(&data.values).map(|(time, value)| value - log_signal(time - onset));
    let squares: f64 = misses.map(|miss| miss * miss).sum();
    -0.5 * squares / (sigma * sigma) - data.values.len() as f64 * q[5]
}

pub fn sound(data: &Data, q: &[f64]) -> f64 {
    let [x, y] = [q[0], q[1]].map(|q| (0.5 * q).tanh());
    let distance = |along: f64, across: f64| (along * along + across * across).sqrt();
    let student = |along: f64, across: f64| {
        let delay = (distance(along - 0.22, across) - distance(along + 0.22, across)).abs();
        (1.0 + ((data.values[0] - delay) / data.scales[0]).powi(2) / 3.0).powi(-2)
    };
    ((student(x, y) + student(y, x)) * (1.0 - x * x) * (1.0 - y * y)).ln()
}

pub fn filament(data: &Data, q: &[f64]) -> f64 {
    /// The standard normal's 90% quantile.
    const CORNER: f64 = 1.281_551_565_544_600_4;
    let noise = data.scales[0];
    let step = CORNER / noise;
    let exponent = |link: usize| {
        let squared = |(axis, x): (usize, &f64)| {
            let steps = u8::from(0 < axis && axis <= link) + u8::from(axis < link);
            ((x - step * f64::from(steps)) * if axis == link { noise } else { 1.0 }).powi(2)
        };
        -0.5 * q.iter().enumerate().map(squared).sum::<f64>()
    };
    let add = |sum: f64, term: f64| sum.max(term) + (-(sum - term).abs()).exp().ln_1p();
    (0..q.len()).map(exponent).reduce(add).unwrap_or(0.0)
}

pub fn lynx_hare_prior(q: &[f64]) -> f64 {
    const RATES: [(f64, f64); 4] = [(1.0, 0.5), (0.05, 0.05), (1.0, 0.5), (0.05, 0.05)];
    let rates: f64 = q.iter().zip(RATES).map(|(q, (mean, sd))| q + normal(q.exp(), mean, sd)).sum();
    rates + (0..2).map(|k| normal(q[4 + k], LN_10, 1.0) + normal(q[6 + k], -1.0, 1.0)).sum::<f64>()
}

/// The values are one species' series from time 0, then the other's.
pub fn lynx_hare_likelihood(data: &Data, q: &[f64]) -> f64 {
    let [a, b, c, d, hares, lynxes, sigma @ ..]: [f64; 8] = array::from_fn(|k| q[k].exp());
    let length = data.times.len() + 1;
    let series = [&data.values[..length], &data.values[length..]];
    let mut squares = [0, 1].map(|k| (series[k][0] - q[4 + k]).powi(2));
    let observe = |j: usize, state: [f64; 2]| {
        for k in 0..2 {
            squares[k] += (series[k][j + 1] - state[k].ln()).powi(2);
        }
    };
    if !ode::solve(|[u, v]| [(a - b * v) * u, (d * u - c) * v], [hares, lynxes], &data.times, observe) {
        return f64::NEG_INFINITY;
    }
    (0..2).map(|k| -0.5 * squares[k] / sigma[k].powi(2) - length as f64 * q[6 + k]).sum()
}

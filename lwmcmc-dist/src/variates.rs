//! Draws that several distributions build on, for any valid arguments however extreme.

use rand::Rng;

use crate::random::Random;

/// The log of a Gamma(shape, 1) draw. For a small shape the draw itself would underflow.
pub(super) fn log_gamma(shape: f64, random: &mut Random) -> f64 {
    if shape < 1.0 {
        return (log_gamma(shape + 1.0, random) + random.uniform().ln() / shape).max(f64::MIN);
    }
    rand_distr::Gamma::new(shape, 1.0).map_or(f64::NAN, |gamma| random.sample(gamma).ln())
}

pub(super) fn beta(a: f64, b: f64, random: &mut Random) -> f64 {
    let log_odds = log_gamma(a, random) - log_gamma(b, random);
    let lesser_odds = (-log_odds.abs()).exp();
    let lesser = lesser_odds / (1.0 + lesser_odds);
    if log_odds < 0.0 { lesser } else { 1.0 - lesser }
}

pub(super) fn poisson(rate: f64, random: &mut Random) -> f64 {
    // Here an exact sampler's rounding errors outgrow those of a normal corrected for skew.
    if rate > 1e9 {
        let rate = rate.min(f64::MAX);
        let z = random.normal();
        return (rate + rate.sqrt() * z + (z * z - 1.0) / 6.0).round();
    }
    rand_distr::Poisson::new(rate).map_or(0.0, |poisson| random.sample(poisson))
}

pub(super) fn binomial(mut trials: f64, mut p: f64, random: &mut Random) -> f64 {
    let mut successes = 0.0;
    // The median of the trials' uniforms settles half of them at once.
    while trials > 1e9 && p > 0.0 && p < 1.0 {
        let rank = (0.5 * trials).ceil();
        let median = beta(rank, trials + 1.0 - rank, random);
        if median <= p {
            successes += rank;
            (trials, p) = (trials - rank, (p - median) / (1.0 - median));
        } else {
            (trials, p) = (rank - 1.0, p / median);
        }
    }
    if p == 0.0 || p == 1.0 {
        return successes + p * trials;
    }
    successes
        + rand_distr::Binomial::new(trials as u64, p).map_or(f64::NAN, |rest| random.sample(rest) as f64)
}

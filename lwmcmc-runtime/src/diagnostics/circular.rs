//! Summaries of a variable whose ends meet (Mardia and Jupp, *Directional Statistics*).

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use super::summary::{Summary, summarise};

/// The values from `low` up to `high`, which is `low` again.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Circle {
    pub low: f64,
    pub high: f64,
}

impl Circle {
    #[inline]
    pub fn period(self) -> f64 {
        self.high - self.low
    }

    #[inline]
    pub fn starting_at(self, low: f64) -> Self {
        Self { low, high: self.high + (low - self.low) }
    }

    /// The value between the ends that is the same place as `x`.
    #[inline]
    pub fn wrap(self, x: f64) -> f64 {
        if (self.low..self.high).contains(&x) {
            return x;
        }
        let wrapped = self.low + (x - self.low).rem_euclid(self.period());
        if wrapped >= self.high { self.low } else { wrapped }
    }

    /// The shorter way from `from` to `to`.
    pub fn difference(self, to: f64, from: f64) -> f64 {
        to - from - self.period() * ((to - from) / self.period()).round()
    }

    /// The circular mean and standard deviation. The quantiles and the diagnostics are those of the
    /// draws within half a period of that mean, so an interval may pass an end.
    pub fn summarise(self, draws: &[f64], chains: usize) -> Summary {
        let radian = self.period() / TAU;
        let first = draws.first().copied().unwrap_or(f64::NAN);
        let average = |of: &dyn Fn(f64) -> f64, from: f64| {
            draws.iter().map(|x| of((x - from) / radian)).sum::<f64>() / draws.len() as f64
        };
        let mean = self.wrap(first + radian * average(&f64::sin, first).atan2(average(&f64::cos, first)));
        // One less the length of the mean vector, in a form that keeps its digits when the draws are close.
        let variance = average(&|angle| 2.0 * (0.5 * angle).sin().powi(2), mean).min(1.0);
        let sines: Vec<f64> = draws.iter().map(|x| ((x - mean) / radian).sin()).collect();
        let near: Vec<f64> = draws.iter().map(|&x| mean + self.difference(x, mean)).collect();
        Summary {
            mean,
            sd: radian * (-2.0 * (-variance).ln_1p()).sqrt(),
            mcse_mean: radian * summarise(&sines, chains).mcse_mean / (1.0 - variance),
            ..summarise(&near, chains)
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::random::Random;

    const DAY: Circle = Circle { low: 0.0, high: 24.0 };

    proptest! {
            #![proptest_config(ProptestConfig { cases: 32, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

            #[test]
            fn a_narrow_sample_has_its_ordinary_summary_wherever_it_lies(centre in -0.1..0.1f64, turn in 0..4, seed: u64) {
                let mut random = Random::new(seed);
                let draws: Vec<f64> = (0..400).map(|_| centre + 6.0 * f64::from(turn) + 0.05 * random.normal()).collect();
                let wrapped: Vec<f64> = draws.iter().map(|&x| DAY.wrap(x)).collect();
    let line = summarise(&draws, 4);
    let circle = DAY.summarise(&wrapped, 4);
                prop_assert!((0.0..24.0).contains(&circle.mean) && DAY.difference(circle.mean, line.mean).abs() < 1e-5);
                let figures = |it: Summary| [it.sd, it.mcse_mean, it.q95 - it.mean, it.q05 - it.mean, it.ess_bulk, it.r_hat];
                prop_assert!(figures(line).iter().zip(figures(circle)).all(|(a, b)| (a / b - 1.0).abs() < 1e-2));
            }
        }

    #[test]
    fn chains_on_opposite_sides_disagree() {
        let mut random = Random::new(1);
        let draws: Vec<f64> =
            (0..400).map(|at| DAY.wrap(f64::from(at / 200) * 12.0 + random.normal())).collect();
        assert!(DAY.summarise(&draws, 2).r_hat > 1.2);
    }
}

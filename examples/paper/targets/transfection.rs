//! The model of the `gfp` example, with its ODE solved and its cells averaged. The posterior is the
//! same, and costs little enough to evaluate millions of times.

use lwmcmc::prelude::*;

use crate::common::experiment::expression;

const PRIOR_SD: f64 = 3.162_277_660_168_379_5;

#[model(
    log_likelihood = Self::log_likelihood,
    proposals(walk, planes(turn = (log_beta, log_delta), with = log_kappa, n = plane_counts)),
    weights = Self::favour_tails,
)]
pub struct Transfection {
    #[prior(Normal(2.0, PRIOR_SD), upper = 0.0)]
    log_beta: f64,
    #[prior(Normal(2.0, PRIOR_SD), upper = 0.0)]
    log_delta: f64,
    #[prior(Normal(2.0, PRIOR_SD), upper = 0.0)]
    log_kappa: f64,
    frames: Vec<Frame>,
    plane_counts: Vec<usize>,
}

/// The mean over the cells at one time.
struct Frame {
    hours_since_last: f64,
    mean: f64,
    precision: f64,
}

impl Transfection {
    pub fn new(hours: &[f64], cells: &[Vec<Option<f64>>], noise: f64, plane_counts: &[usize]) -> Self {
        let frame = |at: usize| {
            let values: Vec<f64> = cells.iter().filter_map(|cell| cell[at]).collect();
            Frame {
                hours_since_last: hours[at] - hours[..at].last().unwrap_or(&0.0),
                mean: values.iter().sum::<f64>() / values.len() as f64,
                precision: values.len() as f64 / (noise * noise),
            }
        };
        Self { frames: (0..hours.len()).map(frame).collect(), plane_counts: plane_counts.to_vec() }
    }

    fn log_likelihood(&self, p: &TransfectionParams) -> f64 {
        let [beta, delta, kappa] = [p.log_beta, p.log_delta, p.log_kappa].map(f64::exp);
        let (mut mrna, mut gfp, mut squares) = (1.0, 0.0, 0.0);
        // Evenly spaced frames share one set of exponentials.
        for run in self.frames.chunk_by(|a, b| (a.hours_since_last - b.hours_since_last).abs() < 1e-12) {
            let gap = run[0].hours_since_last;
            let [gfp_left, mrna_left] = [beta, delta].map(|rate| (-rate * gap).exp());
            let made = kappa * expression(beta, delta, gap);
            for frame in run {
                (mrna, gfp) = (mrna * mrna_left, gfp * gfp_left + mrna * made);
                squares += frame.precision * (frame.mean - gfp).powi(2);
            }
        }
        -0.5 * squares
    }

    /// Each weight goes to the plane that moves its own rate alone, which is not as the paper prints it.
    fn favour_tails(&self, p: &TransfectionParams, kernel: Move) -> f64 {
        let pull = |x: f64| (x + 2.5).powi(2).max(1.0);
        match kernel {
            Move::Plane { index: 0, .. } => pull(p.log_beta),
            Move::Plane { index, n } if 2 * index == n => pull(p.log_delta),
            _ => 1.0,
        }
    }

    /// Not normalised.
    pub fn log_posterior(&self, x: &[f64]) -> f64 {
        let params = TransfectionParams { log_beta: x[0], log_delta: x[1], log_kappa: x[2] };
        self.log_densities(&params).map_or(f64::NEG_INFINITY, |parts| parts.prior + parts.likelihood)
    }

    pub fn draw_from_prior(random: &mut Random) -> Vec<f64> {
        std::iter::repeat_with(|| Normal(2.0, PRIOR_SD).draw(random)).filter(|&x| x < 0.0).take(3).collect()
    }

    pub fn test_functions(x: &[f64]) -> [f64; 4] {
        [x[0], x[2], x.iter().map(|x| x * x).sum::<f64>().sqrt(), f64::from(x[0] < -10.0)]
    }
}

//! A model with its right answer.

use lwmcmc::prelude::*;

/// Fits with a seed, to an effective sample size.
type Run = Box<dyn Fn(u64, f64) -> Result<Fit, lwmcmc::Error> + Sync>;

pub struct Problem {
    pub fit: Run,
    /// Each a scalar, a value, and the probability of being at most that.
    pub shares: Vec<(String, f64, f64)>,
    /// Each a scalar, with its mean and its standard deviation.
    #[allow(dead_code, reason = "the tests use only the exact problems, which give none")]
    pub moments: Vec<(String, f64, f64)>,
    /// The draws that those come from.
    pub reference_draws: f64,
    pub log_evidence: Option<f64>,
}

impl Problem {
    pub fn new(model: impl Model + 'static) -> Self {
        let fit =
            Box::new(move |seed, ess| Sampler::new(&model).seed(seed).ess(ess).threads(1).quiet().run());
        Self {
            fit,
            shares: Vec::new(),
            moments: Vec::new(),
            reference_draws: f64::INFINITY,
            log_evidence: None,
        }
    }

    pub fn share(mut self, name: &str, limit: f64, probability: f64) -> Self {
        self.shares.push((name.to_owned(), limit, probability));
        self
    }

    /// Multiplies the evidence.
    pub fn evidence(self, log_factor: f64) -> Self {
        Self { log_evidence: Some(self.log_evidence.unwrap_or(0.0) + log_factor), ..self }
    }

    /// Takes the quantiles of `name`, and a factor of the evidence, from its unnormalised marginal
    /// density by the midpoint rule.
    pub fn marginal(mut self, name: &str, (low, high): (f64, f64), log_density: impl Fn(f64) -> f64) -> Self {
        const STEPS: usize = 400_000;
        let width = (high - low) / STEPS as f64;
        let logs: Vec<f64> = (0..STEPS).map(|step| log_density(low + width * (step as f64 + 0.5))).collect();
        let top = logs.iter().copied().fold(f64::MIN, f64::max);
        let sums: Vec<f64> = logs
            .iter()
            .scan(0.0, |sum, log| Some(*sum + (log - top).exp()).inspect(|next| *sum = *next))
            .collect();
        let total = sums[STEPS - 1];
        for level in [0.05, 0.3, 0.7, 0.95] {
            let step = sums.partition_point(|sum| *sum < level * total);
            self = self.share(name, low + width * (step + 1) as f64, sums[step] / total);
        }
        self.evidence(top + (total * width).ln())
    }
}

//! The generalised Pareto distribution, fitted as by Zhang and Stephens (2009).

/// The shape is drawn towards ½ with the weight of this many points (Vehtari et al. 2024).
const PRIOR_POINTS: f64 = 10.0;

pub(super) struct Pareto {
    pub shape: f64,
    scale: f64,
}

impl Pareto {
    /// Fits five or more increasing excesses over a threshold.
    pub fn fit(excesses: &[f64]) -> Option<Self> {
        let count = excesses.len() as f64;
        let quartile = excesses[(excesses.len() + 2) / 4 - 1];
        let largest = *excesses.last()?;
        // The rate is −shape/scale. Given the rate, the likeliest shape has a closed form.
        let shape_at =
            |rate: f64| excesses.iter().map(|excess| libm::log1p(-rate * excess)).sum::<f64>() / count;
        let grid_size = 30 + excesses.len().isqrt();
        let grid: Vec<(f64, f64)> = (0..grid_size)
            .map(|node| {
                let spread = 1.0 - (grid_size as f64 / (node as f64 + 0.5)).sqrt();
                let rate = spread / (3.0 * quartile) + 1.0 / largest;
                let shape = shape_at(rate);
                (rate, count * (libm::log(-rate / shape) - shape - 1.0))
            })
            .filter(|(_, log_likelihood)| log_likelihood.is_finite())
            .collect();
        let peak = grid.iter().fold(f64::NEG_INFINITY, |peak, node| peak.max(node.1));
        let mut weighted_rates = 0.0;
        let mut weights = 0.0;
        for (rate, log_likelihood) in grid {
            let weight = libm::exp(log_likelihood - peak);
            weighted_rates += weight * rate;
            weights += weight;
        }
        let rate = weighted_rates / weights;
        let likeliest = shape_at(rate);
        let shape = (count * likeliest + 0.5 * PRIOR_POINTS) / (count + PRIOR_POINTS);
        let scale = -likeliest / rate;
        (shape.is_finite() && scale > 0.0).then_some(Self { shape, scale })
    }

    pub fn quantile(&self, p: f64) -> f64 {
        let exponential = -libm::log1p(-p);
        if self.shape.abs() < f64::EPSILON {
            self.scale * exponential
        } else {
            self.scale * libm::expm1(self.shape * exponential) / self.shape
        }
    }
}

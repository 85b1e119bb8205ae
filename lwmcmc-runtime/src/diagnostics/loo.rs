//! Leave-one-out cross-validation by Pareto-smoothed importance sampling (Vehtari, Gelman and
//! Gabry 2017).

use super::pareto::Pareto;

const SHORTEST_TAIL: usize = 5;

/// How well one observation is predicted.
#[derive(Clone, Copy, Debug)]
pub struct LooPoint {
    /// The log predictive density of the observation when it is left out of the fit.
    pub elpd: f64,
    /// Its log predictive density under the full posterior.
    pub lppd: f64,
    /// The shape of the importance ratios' tail. Above 0.7, `elpd` is unreliable. As in ArviZ, it
    /// is infinite when fewer than five ratios stand out to be fitted, as when all are equal.
    pub pareto_k: f64,
}

/// Estimates one observation's leave-one-out density from its log likelihood at every draw.
///
/// `relative_efficiency` is the ESS over the number of draws, and counts as 1 unless it is positive
/// and finite. With no draws, or with one that is NaN or +∞, every figure is NaN.
pub fn psis_loo(log_likelihood: &[f64], relative_efficiency: f64) -> LooPoint {
    if log_likelihood.is_empty() || log_likelihood.iter().any(|&term| term.is_nan() || term == f64::INFINITY)
    {
        return LooPoint { elpd: f64::NAN, lppd: f64::NAN, pareto_k: f64::NAN };
    }
    let draws = log_likelihood.len() as f64;
    let lppd = log_sum_exp(log_likelihood.iter().copied()) - libm::log(draws);
    let least = log_likelihood.iter().copied().fold(f64::INFINITY, f64::min);
    if least == f64::NEG_INFINITY {
        return LooPoint { elpd: least, lppd, pareto_k: f64::INFINITY };
    }

    let is_usable = relative_efficiency > 0.0 && relative_efficiency.is_finite();
    let efficiency = if is_usable { relative_efficiency } else { 1.0 };
    let longest_tail = (draws / 5.0).min(3.0 * (draws / efficiency).sqrt()).ceil() as usize;
    let mut log_ratios: Vec<f64> = log_likelihood.iter().map(|term| least - term).collect();
    let (threshold, tail_start) = gather_tail(&mut log_ratios, longest_tail);
    let (body, tail) = log_ratios.split_at(tail_start);
    let (smoothed, pareto_k) = smooth(tail, threshold).unwrap_or_else(|| (tail.to_vec(), f64::INFINITY));

    // A raw ratio times its likelihood is exp(least) at every draw, so the body adds up to its length.
    let tail_terms = smoothed.iter().zip(tail).map(|(smoothed, raw)| smoothed - raw);
    let weighted = least + log_sum_exp(tail_terms.chain([libm::log(body.len() as f64)]));
    LooPoint { elpd: weighted - log_sum_exp(body.iter().chain(&smoothed).copied()), lppd, pareto_k }
}

/// Moves the largest ratios to the end, in order. Returns the threshold that they exceed, and
/// where they start.
fn gather_tail(log_ratios: &mut [f64], longest: usize) -> (f64, usize) {
    let last_of_body = log_ratios.len().saturating_sub(longest + 1);
    let (_, threshold, candidates) = log_ratios.select_nth_unstable_by(last_of_body, f64::total_cmp);
    let threshold = threshold.max(libm::log(f64::MIN_POSITIVE));
    candidates.sort_unstable_by(f64::total_cmp);
    (threshold, last_of_body + 1 + candidates.partition_point(|&ratio| ratio <= threshold))
}

/// The fitted distribution's log quantiles, capped at the largest raw ratio, and its shape.
fn smooth(tail: &[f64], threshold: f64) -> Option<(Vec<f64>, f64)> {
    if tail.len() < SHORTEST_TAIL {
        return None;
    }
    let floor = libm::exp(threshold);
    let excesses: Vec<f64> = tail.iter().map(|&ratio| libm::exp(ratio) - floor).collect();
    let pareto = Pareto::fit(&excesses)?;
    let at_rank = |rank| libm::log(floor + pareto.quantile((rank as f64 + 0.5) / tail.len() as f64)).min(0.0);
    Some(((0..tail.len()).map(at_rank).collect(), pareto.shape))
}

fn log_sum_exp(terms: impl Iterator<Item = f64> + Clone) -> f64 {
    let largest = terms.clone().fold(f64::NEG_INFINITY, f64::max);
    if largest.is_infinite() {
        return largest;
    }
    largest + libm::log(terms.map(|term| libm::exp(term - largest)).sum())
}

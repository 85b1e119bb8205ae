//! The log of a density's mass, by bridge sampling between it and a normalised proposal (Meng and Wong, 1996).

/// A point from either side.
#[derive(Clone, Copy)]
pub(crate) struct Ratio {
    /// Replicates are independent of each other, and their scatter gives the error.
    pub replicate: usize,
    pub weight: f64,
    /// ln of the density over the proposal's.
    pub log_ratio: f64,
}

/// The estimate and its standard error, which is infinite if the two sides do not meet. `proposed` are from the
/// proposal, and `sampled` are from the density and count for `sampled_share` of all the information.
pub(crate) fn bridge(
    proposed: &[Ratio],
    sampled: &[Ratio],
    sampled_share: f64,
    replicates: usize,
) -> (f64, f64) {
    let mut value = super::median(sampled.iter().map(|it| it.log_ratio).collect());
    // For each side and replicate: the sum of its terms, and of their weights.
    let mut sums = [(); 2].map(|()| vec![(0.0, 0.0); replicates]);
    let total = |side: &[(f64, f64)]| side.iter().map(|(_, total)| total).sum::<f64>();
    let mean = |side: &[(f64, f64)]| side.iter().map(|(sum, _)| sum).sum::<f64>() / total(side);
    for _ in 0..100 {
        sums.iter_mut().for_each(|side| side.fill((0.0, 0.0)));
        let mut add = |side: usize, point: &Ratio, term: f64| {
            let (sum, total) = &mut sums[side][point.replicate];
            (*sum, *total) = (*sum + point.weight * term, *total + point.weight);
        };
        for point in proposed {
            let inverse =
                if point.log_ratio.is_finite() { (value - point.log_ratio).exp() } else { f64::INFINITY };
            add(0, point, 1.0 / (sampled_share + (1.0 - sampled_share) * inverse));
        }
        for point in sampled {
            add(1, point, 1.0 / (sampled_share * (point.log_ratio - value).exp() + 1.0 - sampled_share));
        }
        let change = (mean(&sums[0]) / mean(&sums[1])).ln();
        if !change.is_finite() {
            return (value, f64::INFINITY);
        }
        value += change;
        if change.abs() < 1e-4 {
            break;
        }
    }
    let influence = |side: &[(f64, f64)], at: usize| (side[at].0 / mean(side) - side[at].1) / total(side);
    let squares: f64 =
        (0..replicates).map(|at| (influence(&sums[0], at) - influence(&sums[1], at)).powi(2)).sum();
    (value, (squares * replicates as f64 / (replicates - 1) as f64).sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    #[test]
    fn the_error_is_the_scatter_of_the_estimate() {
        const RUNS: usize = 400;
        // A standard normal of mass e³, and a proposal that is twice as wide and lies 1 to its side.
        let log_ratio = |x: f64| 3.0 - 0.5 * x * x + 0.125 * (x - 1.0).powi(2) + 2f64.ln();
        let mut random = Random::new(1);
        let mut side = |mean: f64, sd: f64| {
            let point = |at: usize| Ratio {
                replicate: at % 32,
                weight: 1.0,
                log_ratio: log_ratio(mean + sd * random.normal()),
            };
            Vec::from_iter((0..640).map(point))
        };
        let runs = (0..RUNS).map(|_| bridge(&side(1.0, 2.0), &side(0.0, 1.0), 0.5, 32));
        let scores = Vec::from_iter(runs.map(|(value, error)| (value - 3.0) / error));
        let [mean, variance] =
            [1, 2].map(|power| scores.iter().map(|z| z.powi(power)).sum::<f64>() / RUNS as f64);
        // Those of Student's t with 31 degrees of freedom, to four standard errors.
        let error = (RUNS as f64).sqrt().recip();
        assert!(
            mean.abs() < 4.0 * 1.04 * error && (variance - 1.07).abs() < 4.0 * 1.6 * error,
            "{mean}, {variance}"
        );
    }
}

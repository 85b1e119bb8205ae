//! Finds parameters that the data has pulled far into the tails of their priors.

use super::examiner::Examiner;
use crate::diagnostics::quantile;
use crate::fit::{Remark, WarningKind};

/// The last of some hundred draws of a normal prior lies 3 standard deviations out. A posterior
/// must lie this many times as far, which one that is drawn from the prior does once in 50,000.
const MARGIN: f64 = 1.4;
const FEWEST_DRAWS: usize = 200;

pub(super) fn check(prior_draws: &[Vec<f64>], examiner: &Examiner) -> Option<Remark> {
    let layout = examiner.layout;
    let positions: Vec<Vec<f64>> = prior_draws.iter().map(|values| layout.position(values, None)).collect();
    let levels = |positions: &[Vec<f64>], axis: usize, levels: [f64; 3]| {
        let mut values: Vec<f64> = positions.iter().map(|position| position[axis]).collect();
        values.sort_unstable_by(f64::total_cmp);
        levels.map(|level| quantile(&values, level))
    };
    let is_far = |&axis: &usize| {
        let [least, middle, most] = levels(&positions, axis, [0.0, 0.5, 1.0]);
        let [low, _, high] = levels(&examiner.draws, axis, [0.05, 0.5, 0.95]);
        // On the log scale, a prior that is flat near zero has a long, thin tail that is no conflict.
        let is_log = layout.block_of(axis).scale != crate::target::Scale::Plain;
        low > middle + MARGIN * (most - middle) + 1e-9 * most.abs()
            || high < middle - MARGIN * (middle - least) * if is_log { 2.0 } else { 1.0 }
    };
    let axes = layout.coordinates_where(|block| !block.is_discrete() && positions.len() >= FEWEST_DRAWS);
    let far: Vec<&str> =
        axes.iter().copied().filter(is_far).map(|axis| layout.coordinate_name(axis)).collect();
    (!far.is_empty()).then(|| Remark::beside_verdict(WarningKind::PriorConflict, "conflict".into(), format!(
        "The data conflicts with the prior of {}: the posterior lies far out in that prior's tail. Check the units, and \
         whether the prior is meant to be so narrow.",
        crate::fit::listed(&far)
    )))
}

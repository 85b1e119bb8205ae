//! Finds mass that lies nearer to an end of a support than `f64` can tell, where that matters.

use super::examiner::Examiner;
use crate::error::Result;
use crate::fit::{Columns, Remark, WarningKind};
use crate::target::{ALMOST_ONE, Scale};

/// A smaller share of the draws does not show in a summary.
const LEAST_SHARE: f64 = 0.005;
/// The last number inside each end, one that lies a thousand times further in, and the end's name.
const ENDS: [(f64, f64, &str); 3] = [
    (f64::MIN_POSITIVE, 1e3 * f64::MIN_POSITIVE, "0"),
    (ALMOST_ONE, 1.0 - 1e3 * (1.0 - ALMOST_ONE), "1"),
    (f64::MAX, 1e-3 * f64::MAX, "infinity"),
];

pub(super) fn check(
    columns: &Columns,
    prior_draws: &[Vec<f64>],
    examiner: &mut Examiner,
) -> Result<Vec<Remark>> {
    let layout = examiner.layout;
    let mut remarks = Vec::new();
    for (block, at) in layout.blocks.iter().flat_map(|block| block.values.clone().map(move |at| (block, at)))
    {
        for (last, inner, end) in ENDS {
            let is_walked = matches!(
                (block.scale, end),
                (Scale::Log, "0" | "infinity") | (Scale::Logit, _) | (Scale::Simplex, "0")
            );
            let in_prior = prior_draws.iter().filter(|values| values.get(at) == Some(&last)).count();
            let column = &columns.scalars()[at];
            let there: Vec<usize> = (0..column.len()).filter(|&draw| column[draw] == last).collect();
            let is_lost = if !examiner.affords(2) {
                false
            } else if is_walked && there.len() as f64 >= LEAST_SHARE * column.len() as f64 {
                let values = columns.draw(there[there.len() / 2], layout.parameter_count());
                likelihood_change(values, at, inner, examiner)?.abs() > 0.01
            } else if !is_walked
                && block.scale != Scale::Simplex
                && in_prior as f64 > LEAST_SHARE * prior_draws.len() as f64
            {
                // The chains cannot go there, which is harmless only if the data rules it out.
                likelihood_change(layout.declared(&examiner.draws[0]), at, last, examiner)? > -10.0
            } else {
                false
            };
            let name = &layout.names[at];
            remarks.extend(is_lost.then(|| Remark::against_verdict(WarningKind::Rounding, format!("rounding of {name}"), format!(
                "Part of the posterior of `{name}` lies closer to {end} than a number can tell, where its weight \
                 cannot be computed. Give `{name}` a prior with less mass there, or make its log or logit the parameter."
            ))));
        }
    }
    Ok(remarks)
}

/// What the log-likelihood gains when one of `values` is replaced.
fn likelihood_change(mut values: Vec<f64>, at: usize, value: f64, examiner: &mut Examiner) -> Result<f64> {
    let before = examiner.evaluate_declared(&values)?;
    values[at] = value;
    let after = examiner.evaluate_declared(&values)?;
    // The change may break an order, which says nothing.
    Ok(if (before.total() + after.total()).is_finite() {
        after.log_likelihood - before.log_likelihood
    } else {
        f64::NAN
    })
}

//! Finds a noise level that falls to 0 because the model matches some observations exactly.

use super::examiner::Examiner;
use crate::diagnostics::quantile;
use crate::error::Result;
use crate::fit::{Columns, Remark, WarningKind, listed};
use crate::target::{Posterior, Scale};

/// Only a positive parameter whose draws reach this far below its prior's median, or below 1, is looked at.
const COLLAPSED: f64 = 1e-5;
/// The factor between the values at which the terms are compared.
const STEP: f64 = 100.0;
const EVALUATIONS: u64 = 3;

/// A remark on the first such scalar outside any groups.
///
/// As a noise level grows, the term of an observation that is matched exactly falls by the same amount for each
/// factor. Any other gains as its residual loses weight.
pub(super) fn check(
    posterior: &Posterior,
    columns: &Columns,
    prior_draws: &[Vec<f64>],
    examiner: &mut Examiner,
) -> Result<Option<Remark>> {
    let layout = &posterior.layout;
    let positive = layout
        .outer_blocks()
        .iter()
        .filter(|block| block.scale == Scale::Log)
        .flat_map(|it| it.values.clone());
    for at in positive.filter(|_| posterior.check_pointwise().is_ok()) {
        let column = &columns.scalars()[at];
        let Some(lowest) = (0..column.len()).min_by(|&a, &b| column[a].total_cmp(&column[b])) else { break };
        let mut prior = Vec::from_iter(prior_draws.iter().map(|values| values[at]));
        prior.sort_unstable_by(f64::total_cmp);
        let usual = if prior.is_empty() { 1.0 } else { quantile(&prior, 0.5) };
        if column[lowest] > COLLAPSED * usual || !examiner.pay(EVALUATIONS) {
            continue;
        }
        let mut values = columns.draw(lowest, layout.parameter_count());
        // Squares of far smaller numbers lose their digits.
        let start = values[at].max(1e-100 * usual);
        let mut terms = Vec::new();
        for power in 0..EVALUATIONS as i32 {
            values[at] = start * STEP.powi(power);
            terms.extend(posterior.pointwise(&values)?);
        }
        let [first, second, third] = &terms[..] else { continue };
        let is_exact = |&term: &usize| {
            let fall = first[term] - second[term];
            fall > 1.0 && (second[term] - third[term] - fall).abs() < 1e-11
        };
        let exact = Vec::from_iter((0..first.len()).filter(is_exact).map(|term| &posterior.terms[term]));
        if !exact.is_empty() {
            let name = &layout.names[at];
            let text = format!(
                "The noise level `{name}` falls to 0, because the model matches {} exactly, as when an observation of \
                 0 meets a prediction of 0. The likelihood then grows without bound, whatever the prior. Leave such \
                 observations out, or give them a `Censored` distribution at the limit of detection.",
                listed(&exact)
            );
            return Ok(Some(Remark::against_verdict(
                WarningKind::Improper,
                format!("exact match in {name}"),
                text,
            )));
        }
    }
    Ok(None)
}

//! Solves a few draws again more tightly, to see whether the ODE solver's error shapes the posterior.

use super::examiner::Examiner;
use crate::error::Result;
use crate::fit::{Record, Remark, WarningKind};
use crate::workers::Workers;
use lwmcmc_ode::tightened;

const DRAWS: usize = 8;
/// An error in the log-likelihood that varies by s over the posterior moves a mean by at most about
/// s standard deviations. The first of these is near the Monte Carlo error of a default run.
const NOTICEABLE: f64 = 0.05;
const SERIOUS: f64 = 0.25;

pub(super) fn check(record: &Record, examiner: &mut Examiner, workers: &Workers) -> Result<Option<Remark>> {
    if !record.findings.solves_odes || !examiner.affords(2 * DRAWS as u64) {
        return Ok(None);
    }
    let draws = examiner.some_draws(DRAWS);
    let usual = examiner.map(draws.len(), workers, |at, own| Ok(own.evaluate(&draws[at])?.total()))?;
    let changes = examiner.map(draws.len(), workers, |at, own| {
        let tight = tightened(|| own.evaluate(&draws[at])).0?.total();
        // A solve that cannot meet the tighter tolerance says nothing of the usual one.
        let is_solved = usual[at].is_finite() && own.failure().is_none_or(|(_, message)| message.is_none());
        Ok(is_solved.then_some((tight - usual[at]).max(-1e6)))
    })?;
    let changes = Vec::from_iter(changes.into_iter().flatten());
    let mean = changes.iter().sum::<f64>() / changes.len() as f64;
    let spread =
        (changes.iter().map(|change| (change - mean).powi(2)).sum::<f64>() / changes.len() as f64).sqrt();
    // The errors of independent groups add in squares, and each moves mostly its own group.
    let (groups, own) =
        (record.layout.groups.len(), spread / (record.layout.groups.len().max(1) as f64).sqrt());
    // An error that is the same everywhere moves only the evidence.
    if !(own > NOTICEABLE || spread > SERIOUS || (mean.abs() > SERIOUS && groups == 0)) {
        return Ok(None);
    }
    let text = format!(
        "The ODE solver's error matters: solved more tightly, the log-likelihood of a draw moves by up to {:.2}. \
         Lower both values of `Ode::tolerance`, and declare any jump with `break_at`.",
        changes.iter().fold(0.0, |most: f64, change| most.max(change.abs()))
    );
    Ok(Some(Remark {
        kind: WarningKind::SolverError,
        subject: "solver".into(),
        text,
        denies_verdict: own > SERIOUS,
    }))
}

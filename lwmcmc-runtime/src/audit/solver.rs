//! Solves a few draws again, more tightly and by a second solver, to see whether the ODE solver's error
//! shapes the posterior.

use lwmcmc_ode::rigour::{Rigour, cross_checked};
use serde::{Deserialize, Serialize};

use super::examiner::{Examiner, spread_over};
use crate::error::Result;
use crate::fit::{Record, Remark, WarningKind};
use crate::moves::Executor;
use crate::search::Margins;
use crate::target::{Evaluation, Layout, Posterior};
use crate::workers::Workers;

const DRAWS: usize = 16;
/// An error in the log-likelihood that varies by s over the posterior moves a mean by at most about
/// s standard deviations. The first of these is near the Monte Carlo error of a default run.
const NOTICEABLE: f64 = 0.05;
const SERIOUS: f64 = 0.25;
/// A warm-up leaves this share of the limits, so that other draws do not pass them by chance.
const MARGIN: f64 = 0.3;

/// The log density of one draw, solved both ways.
#[derive(Serialize, Deserialize)]
struct Check {
    usual: f64,
    tighter: f64,
}

impl Check {
    fn higher(&self) -> f64 {
        self.usual.max(self.tighter)
    }
}

/// How the log density of some draws changes under the check.
struct Changes {
    mean: f64,
    spread: f64,
    largest: f64,
    groups: usize,
}

impl Changes {
    /// A draw that is far below the others both ways is left out. Looser solves may have put it there.
    fn of(checks: Vec<Option<Check>>, layout: &Layout) -> Self {
        let checks = Vec::from_iter(checks.into_iter().flatten());
        let floor = Margins::floor_of(checks.iter().map(Check::higher), layout.dimension());
        let plausible = checks.iter().filter(|check| check.higher() > floor);
        let changes = Vec::from_iter(plausible.map(|check| (check.tighter - check.usual).max(-1e6)));
        let groups = layout.groups.len();
        let mean = changes.iter().sum::<f64>() / changes.len() as f64;
        let variance =
            changes.iter().map(|change| (change - mean).powi(2)).sum::<f64>() / changes.len() as f64;
        let largest = changes.iter().fold(0.0, |most: f64, change| most.max(change.abs()));
        Self { mean, spread: variance.sqrt(), largest, groups }
    }

    /// The errors of independent groups add in squares, and each moves mostly its own group.
    fn in_one_group(&self) -> f64 {
        self.spread / (self.groups.max(1) as f64).sqrt()
    }

    /// Whether they pass this share of the limits. An error that is the same everywhere moves only the evidence.
    fn matter(&self, share: f64) -> bool {
        self.in_one_group() > share * NOTICEABLE
            || self.spread > share * SERIOUS
            || (self.mean.abs() > share * SERIOUS && self.groups == 0)
    }
}

/// `evaluate` also tells whether the model failed. A solve that does so says nothing of the other.
fn change(mut evaluate: impl FnMut() -> Result<(Evaluation, bool)>) -> Result<Option<Check>> {
    let usual = evaluate()?.0.total();
    let (checked, has_failed) = cross_checked(evaluate).0?;
    Ok((usual.is_finite() && !has_failed).then_some(Check { usual, tighter: checked.total() }))
}

pub(super) fn check(record: &Record, examiner: &mut Examiner, workers: &Workers) -> Result<Option<Remark>> {
    if !record.findings.solves_odes || !examiner.affords(2 * DRAWS as u64) {
        return Ok(None);
    }
    let draws = examiner.some_draws(DRAWS);
    let changes = examiner.map(draws.len(), workers, |at, own| {
        change(|| {
            Ok((own.evaluate(&draws[at])?, own.failure().is_some_and(|(_, message)| message.is_some())))
        })
    })?;
    let changes = Changes::of(changes, &record.layout);
    let text = format!(
        "The ODE solver's error matters: solved more tightly, the log-likelihood of a draw moves by up to {:.2}. \
         The model may be chaotic, or have a jump that was not declared.",
        changes.largest
    );
    Ok(changes.matter(1.0).then(|| Remark {
        kind: WarningKind::SolverError,
        subject: "solver".into(),
        text,
        denies_verdict: changes.in_one_group() > SERIOUS,
    }))
}

/// Raises the model's rigour until the solver's error does not matter at some of the positions `draws`, within
/// `allowance` evaluations. Returns whether it did; if no rigour will do, it stays as it was.
pub(crate) fn tighten(draws: &[Vec<f64>], executor: &mut Executor, mut allowance: u64) -> Result<bool> {
    let draws = &spread_over(draws, DRAWS);
    let posterior = executor.posterior;
    let before = posterior.shared.rigour();
    let mut next = Some(before);
    while let Some((rigour, left)) = next.zip(allowance.checked_sub(2 * draws.len() as u64)) {
        allowance = left;
        if !matters_at(rigour, draws, posterior, executor)? {
            return Ok(rigour > before);
        }
        next = rigour.next();
    }
    posterior.shared.set_rigour(before);
    Ok(false)
}

fn matters_at(
    rigour: Rigour,
    draws: &[Vec<f64>],
    posterior: &Posterior,
    executor: &mut Executor,
) -> Result<bool> {
    posterior.shared.set_rigour(rigour);
    // The check is in force on one thread only, so no other may evaluate for it.
    let changes = executor.workers.map(draws.len(), |at| {
        change(|| {
            let mut probe = posterior.probe().inspecting();
            let evaluation = probe.evaluate(&draws[at])?;
            Ok((evaluation, probe.ledger.causes.iter().any(|cause| cause.message.is_some())))
        })
    })?;
    executor.ledger.evaluations += 2 * draws.len() as u64;
    Ok(Changes::of(changes, &posterior.layout).matter(MARGIN))
}

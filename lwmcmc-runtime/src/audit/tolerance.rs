//! Chooses the loosest tolerance at which a model's solves in lanes are accurate enough.

use lwmcmc_ode::rigour::{Rigour, cross_checked};

use super::examiner::spread_over;
use crate::diagnostics::quantile;
use crate::error::Result;
use crate::moves::Executor;
use crate::search::Margins;

const DRAWS: usize = 40;
/// The log-likelihood of 95% of the draws must be within this of a tight solve's, and that of all within ten times it.
const WANTED: f64 = 0.02;
/// A relative tolerance of 3e-3. Beyond it, steps are limited by stability and not by accuracy.
const LOOSEST: i8 = -7;
/// A relative tolerance of 3e-8. Any tighter one was set by the solver check, and stays.
const TIGHTEST: i8 = 3;
/// Until there are draws to measure by: 1e-4.
pub(crate) const FIRST_RIGOUR: Rigour = Rigour(-4);

/// Sets the model's rigour by its errors at some of the positions `draws`, unless that would take more than
/// `allowance` evaluations. Returns whether it found one that is accurate enough.
pub(crate) fn choose_tolerance(draws: &[Vec<f64>], executor: &mut Executor, allowance: u64) -> Result<bool> {
    let posterior = executor.posterior;
    let most_evaluations = DRAWS as u64 * (2 + (TIGHTEST - LOOSEST) as u64);
    let before = posterior.shared.rigour();
    let is_free = posterior.outline.is_tolerance_free && before <= Rigour(TIGHTEST);
    if !is_free || draws.is_empty() || allowance < most_evaluations {
        return Ok(false);
    }
    let draws = spread_over(draws, DRAWS);
    // The check is in force on one thread only, so no other may evaluate for it.
    let exact = executor.workers.map(draws.len(), |at| {
        Ok(cross_checked(|| posterior.probe().inspecting().evaluate(&draws[at])).0?.total())
    })?;
    executor.ledger.evaluations += draws.len() as u64;
    // A draw that is far below the others says nothing of the posterior.
    let floor =
        exact.iter().copied().fold(f64::MIN, f64::max) - Margins::of(posterior.layout.dimension()).hopeless;
    let (draws, exact): (Vec<Vec<f64>>, Vec<f64>) =
        draws.into_iter().zip(exact).filter(|(_, exact)| *exact > floor).unzip();
    let best = executor.ledger.best.take();
    let chosen = loosest(&draws, &exact, executor);
    executor.ledger.best = best;
    posterior.shared.set_rigour(chosen.as_ref().ok().copied().flatten().unwrap_or(before));
    Ok(chosen?.is_some())
}

fn loosest(draws: &[Vec<f64>], exact: &[f64], executor: &mut Executor) -> Result<Option<Rigour>> {
    for rigour in (LOOSEST..=TIGHTEST).map(Rigour).filter(|_| !draws.is_empty()) {
        executor.posterior.shared.set_rigour(rigour);
        let evaluations = executor.evaluate_all(draws)?;
        let mut errors =
            Vec::from_iter(evaluations.iter().zip(exact).map(|(own, exact)| (own.total() - exact).abs()));
        errors.sort_unstable_by(f64::total_cmp);
        if quantile(&errors, 0.95) <= WANTED && errors[errors.len() - 1] <= 10.0 * WANTED {
            return Ok(Some(rigour));
        }
    }
    Ok(None)
}

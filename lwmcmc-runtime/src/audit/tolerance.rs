//! Chooses the loosest tolerance at which a model's solves are accurate enough.

use lwmcmc_ode::rigour::{Check, Rigour, checked};
use serde::{Deserialize, Serialize};

use super::examiner::spread_over;
use crate::diagnostics::{quantile, robust_spread};
use crate::error::Result;
use crate::evaluate::Probe;
use crate::moves::Executor;
use crate::search::Margins;
use crate::target::Posterior;

const DRAWS: usize = 40;
/// The second solver takes one in so many of those. What the first is blind to shows in most.
const DRAWS_FOR_A_CROSS_CHECK: usize = 4;
/// The log-likelihood of 95% of the draws must be within this of a tight solve's, and that of all within ten
/// times it. So must each derived value, in its own spreads.
const WANTED: f64 = 0.02;
/// What was learned under a larger error than this is of another posterior.
const MISLEADING: f64 = 2.0;
/// A relative tolerance of 3e-3. Beyond it, steps are limited by stability and not by accuracy.
const LOOSEST_IN_LANES: Rigour = Rigour(-7);
/// A relative tolerance of 3e-8. Any tighter one was set by the solver check, and stays.
const TIGHTEST_IN_LANES: Rigour = Rigour(3);

/// What came of measuring the tolerance.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Accuracy {
    /// It was not measured, or none would do.
    Unknown,
    Enough,
    /// The tolerance so far was much too loose.
    Misled,
}

/// One draw, solved at one tolerance.
#[derive(Serialize, Deserialize)]
struct Solved {
    log_density: f64,
    derived: Vec<f64>,
}

impl Solved {
    fn at(position: &[f64], probe: &mut Probe) -> Result<Self> {
        let log_density = probe.evaluate(position)?.total();
        let derived = probe.row[probe.posterior().layout.parameter_count()..].to_vec();
        Ok(Self { log_density, derived })
    }
}

/// The rigour that a warm-up starts with. A cap may leave no evaluations for measuring a loose one.
pub(crate) fn first_rigour(posterior: &Posterior, is_capped: bool) -> Rigour {
    let outline = &posterior.outline;
    let is_free = match outline.is_in_lanes {
        true => outline.is_tolerance_free,
        false => !is_capped && posterior.population().is_none(),
    };
    if is_free { Rigour::LOOSEST_ALONE } else { Rigour::default() }
}

/// The rigours to choose among, loosest first. Outside the lanes, a model that has come back to its own
/// tolerances keeps them.
fn candidates(posterior: &Posterior) -> Vec<Rigour> {
    let before = posterior.shared.rigour();
    let range = match posterior.outline.is_in_lanes {
        true if posterior.outline.is_tolerance_free && before <= TIGHTEST_IN_LANES => {
            LOOSEST_IN_LANES.0..=TIGHTEST_IN_LANES.0
        }
        false if before < Rigour::default() => before.0..=0,
        _ => return Vec::new(),
    };
    range.map(Rigour).collect()
}

/// Whether to measure the tolerance after this many `rounds`, and not only at the end. In lanes that costs little
/// beside a round.
pub(crate) fn is_tolerance_due(posterior: &Posterior, rounds: usize, is_on_ladders: bool) -> bool {
    let is_time =
        rounds == 1 || (posterior.outline.is_in_lanes && (rounds.is_power_of_two() || is_on_ladders));
    is_time && !candidates(posterior).is_empty()
}

/// Sets the model's rigour by its errors at some of the positions `draws`, unless that would take more than
/// `allowance` evaluations.
pub(crate) fn choose_tolerance(
    draws: &[Vec<f64>],
    executor: &mut Executor,
    allowance: u64,
) -> Result<Accuracy> {
    let posterior = executor.posterior;
    let candidates = candidates(posterior);
    if candidates.is_empty() || draws.is_empty() || allowance < (DRAWS * (2 + candidates.len())) as u64 {
        return Ok(Accuracy::Unknown);
    }
    let before = posterior.shared.rigour();
    let fallback = before.max(Rigour::default());
    let mut draws = spread_over(draws, DRAWS);
    let (mut exact, solves_odes) = solve_tightly(&draws[..1], executor)?;
    if !solves_odes {
        posterior.shared.set_rigour(fallback);
        return Ok(Accuracy::Unknown);
    }
    exact.extend(solve_tightly(&draws[1..], executor)?.0);
    let floor = Margins::floor_of(exact.iter().map(|it| it.log_density), posterior.layout.dimension());
    (draws, exact) = draws.into_iter().zip(exact).filter(|(_, exact)| exact.log_density > floor).unzip();

    // Trials at a loose tolerance must not set a record.
    let best = executor.ledger.best.take();
    let measured = measure(&candidates, &draws, &exact, executor);
    executor.ledger.best = best;
    let errors = measured.inspect_err(|_| posterior.shared.set_rigour(before))?;
    let is_enough = errors.last().is_some_and(|&error| error <= WANTED);
    let was_misled = candidates.iter().zip(&errors).any(|(&own, &error)| own == before && error > MISLEADING);
    posterior.shared.set_rigour(if is_enough { candidates[errors.len() - 1] } else { fallback });
    Ok(match is_enough {
        _ if was_misled && posterior.shared.rigour() > before => Accuracy::Misled,
        true => Accuracy::Enough,
        false => Accuracy::Unknown,
    })
}

/// Also says whether the model made a solve.
fn solve_tightly(draws: &[Vec<f64>], executor: &mut Executor) -> Result<(Vec<Solved>, bool)> {
    let posterior = executor.posterior;
    // The check is in force on one thread only, so no other may evaluate for it.
    let solved = executor.workers.map(draws.len(), |at| {
        let check = if at.is_multiple_of(DRAWS_FOR_A_CROSS_CHECK) { Check::Cross } else { Check::Tight };
        let (solved, has_solved) =
            checked(check, || Solved::at(&draws[at], &mut posterior.probe().inspecting()));
        Ok((solved?, has_solved))
    })?;
    executor.ledger.evaluations += draws.len() as u64;
    let has_solved = solved.iter().any(|(_, has_solved)| *has_solved);
    Ok((solved.into_iter().map(|(solved, _)| solved).collect(), has_solved))
}

/// The error at each of `candidates`, up to the first that is accurate enough.
fn measure(
    candidates: &[Rigour],
    draws: &[Vec<f64>],
    exact: &[Solved],
    executor: &mut Executor,
) -> Result<Vec<f64>> {
    let mut errors = Vec::new();
    for &rigour in candidates.iter().filter(|_| !draws.is_empty()) {
        executor.posterior.shared.set_rigour(rigour);
        let solved = executor.probing(draws.len(), |at, probe, _| Solved::at(&draws[at], probe))?;
        let error = error(&solved, exact);
        errors.push(error);
        if error <= WANTED {
            break;
        }
    }
    Ok(errors)
}

/// What is held against [`WANTED`].
fn error(solved: &[Solved], exact: &[Solved]) -> f64 {
    let of = |value: &dyn Fn(&Solved) -> f64, unit: f64| {
        let gap = |(own, exact): (&Solved, &Solved)| match (value(own), value(exact)) {
            (own, exact) if own.total_cmp(&exact).is_eq() => 0.0,
            (own, exact) => ((own - exact) / unit).abs().min(f64::MAX),
        };
        let mut gaps = Vec::from_iter(solved.iter().zip(exact).map(gap));
        gaps.sort_unstable_by(f64::total_cmp);
        quantile(&gaps, 0.95).max(0.1 * gaps[gaps.len() - 1])
    };
    let of_derived = |at: usize| {
        let spread = robust_spread(exact.iter().map(|it| it.derived[at]).collect());
        of(&|it| it.derived[at], spread)
    };
    (0..exact[0].derived.len()).map(of_derived).fold(of(&|it| it.log_density, 1.0), f64::max)
}

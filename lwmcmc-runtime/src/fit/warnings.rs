//! The wording of what happened in a run, with what to do about it.

use super::record::{Ending, Record};
use super::verdict::Verdict;
use crate::target::{Failure, Interruption};
use crate::tune::Concern;

/// Every warning: the reasons against the verdict first, then what the user should know anyway.
pub(super) fn all(verdict: &Verdict, record: &Record) -> Vec<String> {
    let mut warnings = Vec::from_iter(ending(record));
    warnings.extend(verdict.faults.iter().chain(&verdict.shortfalls).cloned());
    if record.ending == Ending::OutOfDraws && !record.layout.is_proper() {
        warnings.push("With `Flat` priors the posterior may be improper; try proper ones.".into());
    }
    let sampling = record.sampling();
    let mut whole_run = record.warmup.clone();
    whole_run.absorb(&sampling);
    for failure in whole_run.causes.iter().filter(|failure| failure.message.is_none()) {
        let late = sampling.causes.iter().find(|late| late.message.is_none() && late.field == failure.field);
        warnings.push(undefined_density(failure, late, record));
    }
    for Failure { field, message, count, point } in &sampling.causes {
        warnings.extend(message.iter().map(|message| {
            format!(
                "`{field}` failed at {count} of {} points after the warm-up, first at {}: {message}. Those points \
                 were rejected, which cuts them out of the posterior. If they are plausible, mend the cause.",
                sampling.evaluations,
                record.layout.describe(point)
            )
        }));
    }
    warnings
}

fn ending(record: &Record) -> Option<String> {
    let when = if record.findings.modes.is_empty() {
        "in the warm-up, so there are no draws"
    } else {
        "while sampling"
    };
    Some(match record.ending {
        Ending::Finished => return None,
        Ending::Interrupted(Interruption::Cancelled) => {
            format!("The run was cut short: it was cancelled {when}.")
        }
        Ending::Interrupted(Interruption::TimeLimit) => {
            format!(
                "The run was cut short by its time limit {when}. Allow more time; a `checkpoint` lets it go on."
            )
        }
        Ending::Interrupted(Interruption::EvaluationLimit) => format!(
            "The run was cut short by `max_evaluations` {when}. Allow more; a `checkpoint` lets it go on."
        ),
        Ending::OutOfDraws => {
            format!("The budget of {} draws for each chain ended first; `max_draws` raises it.", record.steps)
        }
    })
}

fn undefined_density(failure: &Failure, late: Option<&Failure>, record: &Record) -> String {
    let when = late
        .map_or("all in the warm-up".to_owned(), |late| format!("{} of them after the warm-up", late.count));
    format!(
        "The log density of `{}` was NaN or +inf at {} points ({when}), for example at {}. They were rejected. \
         Check its arguments there; if one is an ODE state that dips just below zero, tighten the absolute \
         tolerance with `Ode::tolerance`.",
        failure.field,
        failure.count,
        record.layout.describe(&late.unwrap_or(failure).point)
    )
}

pub(super) fn concern(concern: &Concern) -> String {
    match concern {
        Concern::Improper(names) => format!(
            "The posterior looks improper: {} kept spreading however wide the warm-up looked. Replace `Flat` by a \
             proper prior.",
            listed(names)
        ),
        Concern::Disagreement { finders, populations, share } => format!(
            "The warm-up's populations disagree: {finders} of {populations} found a mode that holds {:.0}% of the \
             mass, so other modes may have been missed by all. Narrow the priors or give an `init`, and compare seeds.",
            100.0 * share
        ),
        Concern::Unreached(share) => format!(
            "At least {:.0}% of the posterior lies further along a thin ridge than the kernels reach. Narrow the \
             priors, or sample the combination that the data fixes as a parameter of its own.",
            100.0 * share
        ),
        Concern::Rushed => {
            "The tempering did not reach the posterior in its number of steps. The likelihood may be \
             unbounded, as when a scale can shrink to zero; bound such parameters."
                .to_owned()
        }
    }
}

/// "`a`, `b` and `c`", cut short if there are many.
pub(super) fn listed(names: &[impl AsRef<str>]) -> String {
    const MOST: usize = 8;
    let mut parts: Vec<String> = names.iter().take(MOST).map(|name| format!("`{}`", name.as_ref())).collect();
    parts.extend((names.len() > MOST).then(|| format!("{} more", names.len() - MOST)));
    match parts.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => parts.concat(),
    }
}

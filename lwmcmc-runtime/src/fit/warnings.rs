//! The wording of what happened in a run, with what to do about it.

use super::kind::{Warning, WarningKind};
use super::record::{Ending, Record, Remark};
use crate::evaluate::Failure;
use crate::frozen::Concern;
use crate::target::{Interruption, Layout};

/// Every warning: the reasons against the verdict first, then what the user should know anyway.
pub(super) fn all(doubts: Vec<Warning>, record: &Record) -> Vec<Warning> {
    let mut warnings = Vec::from_iter(ending(record));
    warnings.extend(doubts);
    if record.ending == Ending::OutOfDraws && !record.layout.is_proper() {
        let text = "With `Flat` priors the posterior may be improper; try proper ones.";
        warnings.push((WarningKind::Improper, text.into()));
    }
    warnings.extend(record.findings.dropped_init.iter().map(|reason| {
        (WarningKind::InitUnused, format!("The `init` has no density, and was not used. {reason}."))
    }));
    warnings
        .extend(record.remarks.iter().filter(|it| !it.denies_verdict).map(|it| (it.kind, it.text.clone())));
    warnings
}

fn ending(record: &Record) -> Option<Warning> {
    let round = record.choices.rounds.len() + 1;
    let evaluations = counted(record.warmup.evaluations, "evaluation");
    let when = match (record.findings.modes.is_empty(), record.steps) {
        (true, 0) => {
            format!("in the warm-up, in round {round} after {evaluations}, so there are no draws")
        }
        (true, _) => format!(
            "in the warm-up, in round {round} after {evaluations}. Its draws are rough points of the warm-up, \
             and not a sample of the posterior"
        ),
        (false, _) => "while sampling".to_owned(),
    };
    let text = match record.ending {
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
            let draws = counted(record.steps, "draw");
            let text = format!("The budget of {draws} for each chain ended first; `max_draws` raises it.");
            return Some((WarningKind::OutOfDraws, text));
        }
    };
    Some((WarningKind::CutShort, text))
}

/// `how` completes "those points ...", and `example` is one of them.
pub(crate) fn failure_remark(record: &Record, failure: &Failure, example: &[f64], how: &str) -> Remark {
    let Failure { field, message, count, .. } = failure;
    let example = record.layout.describe(example);
    let (points, those) = match count {
        1 => (format!("1 point, namely at {example}"), "Points like it"),
        _ => (format!("{count} points, for example at {example}"), "Those points"),
    };
    let outcome = format!("{those} {how}. They were rejected, which cuts them out of the posterior.");
    let text = match message {
        Some(message) => format!("`{field}` failed at {points}: {message}. {outcome} Mend the cause."),
        None => format!(
            "The log density of `{field}` was NaN or +inf at {points}. \
             {outcome} Check its arguments there."
        ),
    };
    Remark::beside_verdict(WarningKind::ModelFailed, format!("failure of {}", failure.wording()), text)
}

pub(super) fn concern(concern: &Concern, layout: &Layout) -> Warning {
    let kind = match concern {
        Concern::Improper(_) => WarningKind::Improper,
        Concern::Unreached(_) => WarningKind::RidgeUnreached,
        Concern::Disagreement { .. } | Concern::Unfinished(_) | Concern::Rushed | Concern::Groups(_) => {
            WarningKind::SearchUnfinished
        }
        Concern::OtherMode(_) => WarningKind::ModeNotVisited,
        Concern::Unmixed(_) => WarningKind::ChainsDisagree,
    };
    (kind, wording(concern, layout))
}

fn wording(concern: &Concern, layout: &Layout) -> String {
    match concern {
        Concern::Groups(names) => format!(
            "The warm-up may have missed part of the posterior of {}. Look at the data there and at any `Flat` \
             prior, or raise `effort`.",
            listed(names)
        ),
        Concern::OtherMode(values) => format!(
            "The parent has another mode that may matter, near {}, and the chains do not go there. Raise `effort`. \
             If modes differ only in their labels, tell them apart by the priors or by `ordered`.",
            layout.describe(values)
        ),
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
        Concern::Unfinished(share) => format!(
            "The search for modes has not finished: {:.0}% of the mass lies in modes that it seldom reached, so \
             others may have been missed. Raise `effort` or `max_evaluations`, narrow the priors, or give an `init`.",
            100.0 * share.min(1.0)
        ),
        Concern::Unmixed(name) => format!(
            "The warm-up's chains stayed apart in `{name}`, and longer rounds did not bring them together. The \
             posterior has separate modes or narrow necks that they cannot cross. Narrow the priors to one part, or \
             fix a parameter that the data leaves open."
        ),
        Concern::Rushed => {
            "The tempering did not reach the posterior in its number of steps. The likelihood may be \
             unbounded, as when a scale can shrink to zero; bound such parameters."
                .to_owned()
        }
    }
}

/// "1 draw" or "2 draws".
pub(super) fn counted(count: impl ToString, noun: &str) -> String {
    let count = count.to_string();
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}

/// "`a`, `b` and `c`", cut short if there are many.
pub(crate) fn listed(names: &[impl AsRef<str>]) -> String {
    const MOST: usize = 8;
    let mut parts: Vec<String> = names.iter().take(MOST).map(|name| format!("`{}`", name.as_ref())).collect();
    parts.extend((names.len() > MOST).then(|| format!("{} more", names.len() - MOST)));
    match parts.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => parts.concat(),
    }
}

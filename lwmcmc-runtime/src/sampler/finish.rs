//! From finished chains to a fit. An error here costs a warning, and never the draws.

use std::io::Write;

use rand::RngCore;

use super::schemes::stepping;
use super::tuned::{Outcome, Tuned};
use crate::audit::Audit;
use crate::error::{Error, Result};
use crate::fit::{Columns, Ending, Fit, Preview, Record, Remark, Verdict, WarningKind};
use crate::moves::Executor;
use crate::output::Stream;
use crate::random::{Purpose, Random};
use crate::target::Posterior;

/// The evaluations that the checks at the end may take.
const MOST_FOR_AUDIT: u64 = 800;

/// `what` completes a sentence that begins with "The".
pub(super) fn mishap(tuned: &Tuned, what: &str, error: &Error) -> Remark {
    let text = format!("The {what}: {error}.");
    // The program may never print the fit.
    if !tuned.settings.quiet && tuned.workers.is_leader() {
        _ = writeln!(std::io::stderr(), "Warning: {text}");
    }
    Remark::beside_verdict(WarningKind::AfterSampling, what.to_owned(), text)
}

/// For a scheme that measures it from the draws. Returns its evaluations, which stay within `allowance`.
fn add_evidence(
    tuned: &Tuned,
    posterior: &Posterior,
    record: &mut Record,
    (columns, verdict): (&Columns, &Verdict),
    allowance: u64,
) -> u64 {
    let Outcome::Frozen(frozen) = &tuned.outcome else { return 0 };
    if matches!(record.ending, Ending::Interrupted(_)) || !posterior.layout.is_proper() {
        return 0;
    }
    let spent = record.warmup.evaluations + record.sampling().evaluations;
    let seed = Random::stream(record.seed, Purpose::Audit, &[1]).next_u64();
    let mut executor = Executor::new(posterior, &tuned.workers, seed);
    match stepping(&frozen.scheme).evidence(columns, verdict, spent, allowance, &mut executor) {
        Ok(evidence) => record.findings.evidence = record.findings.evidence.or(evidence),
        Err(error) => record.remarks.push(mishap(tuned, "evidence could not be measured", &error)),
    }
    executor.ledger.evaluations
}

pub(super) fn finish(
    tuned: &Tuned,
    posterior: &Posterior,
    (mut record, columns, verdict): (Record, Columns, Verdict),
    stream: Option<Stream>,
    is_streamed: bool,
) -> Fit {
    let Tuned { settings, workers, .. } = tuned;
    let spent = record.warmup.evaluations + record.sampling().evaluations;
    let mut left = settings.working_cap(posterior).saturating_sub(spent);
    let for_additions = settings.for_a_draw() * columns.len() as u64;
    let allowance = left.saturating_sub(for_additions + MOST_FOR_AUDIT);
    let for_evidence = add_evidence(tuned, posterior, &mut record, (&columns, &verdict), allowance);
    let spent = spent + for_evidence;
    left = left.saturating_sub(for_evidence);
    let allowance = left.saturating_sub(for_additions).min(MOST_FOR_AUDIT);
    match Audit::of(posterior, &record, &columns, allowance, workers) {
        Ok(audit) => audit.enter_in(&mut record),
        Err(error) => {
            Audit::unexamined(&record).enter_in(&mut record);
            record.remarks.push(mishap(tuned, "checks at the end of the run failed", &error));
        }
    }
    record.has_no_data = posterior.terms.is_empty() && !posterior.has_own_likelihood();
    let hurry = matches!(record.ending, Ending::Interrupted(_));
    left = left.saturating_sub(record.audit_evaluations);
    record.audit_evaluations += for_evidence;
    let for_preview = settings.for_preview(posterior).min(settings.counted_cap().saturating_sub(spent));
    match Preview::of(posterior, &columns, record.seed, hurry, for_preview, workers) {
        Ok((preview, evaluations)) => {
            record.preview = preview;
            record.audit_evaluations += evaluations;
        }
        Err(error) => record.remarks.push(mishap(tuned, "report has no priors or predictions", &error)),
    }
    let mut fit = Fit {
        writes_files: workers.is_leader(),
        rigour: posterior.shared.rigour(),
        ..Fit::new(record, columns, verdict)
    };
    let mut attempt = |what: &str, work: &mut dyn FnMut(&mut Fit) -> Result<()>| {
        if let Err(error) = work(&mut fit) {
            let remark = mishap(tuned, what, &error);
            fit.judgement.warnings.push(remark.text.clone());
            fit.judgement.kinds.push(remark.kind);
            fit.record.remarks.push(remark);
        }
    };
    let mut pay = |fit: &mut Fit| {
        let draws = fit.columns.len() as u64;
        left = left
            .checked_sub(draws)
            .ok_or_else(|| Error::argument("`max_evaluations` leaves no room for them"))?;
        fit.record.audit_evaluations += draws;
        Ok(())
    };
    if settings.predictions {
        attempt("predictions could not be added", &mut |fit| {
            pay(fit).and_then(|()| workers.agree(fit.predict_with(posterior, workers)))
        });
    }
    if settings.pointwise {
        attempt("pointwise terms could not be added", &mut |fit| {
            pay(fit).and_then(|()| workers.agree(fit.pointwise_with(posterior, workers)))
        });
    }
    let mut stream = stream;
    if is_streamed {
        attempt("streamed fit could not be saved, so call `save` with another folder", &mut |fit| {
            workers.lead(|| stream.take().map_or(Ok(()), |stream| stream.finish(fit, settings.thin)))
        });
    }
    fit
}

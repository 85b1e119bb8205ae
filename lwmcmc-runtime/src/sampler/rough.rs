//! The draws of a run that ended in its warm-up.

use super::tuned::Unfinished;
use crate::error::Result;
use crate::fit::{Columns, Ending, Record, SAMPLER_COLUMNS, Verdict};
use crate::optimise::Site;
use crate::target::Interruption;
use crate::workers::Workers;

/// The warm-up's rough sample, dealt out among the chains of `record`.
pub(super) fn rough_draws(
    mut record: Record,
    Unfinished { ledger, rounds, rough_sample, .. }: &Unfinished,
    workers: &Workers,
) -> Result<(Record, Columns, Verdict)> {
    let chains = record.chains.len();
    record.ending = Ending::Interrupted(ledger.interruption.unwrap_or(Interruption::Cancelled));
    (record.warmup, record.choices.rounds) = (ledger.clone(), rounds.clone());
    (record.steps, record.thin, record.stride) = (rough_sample.len() / chains, 1, 1);
    // Derived values would cost evaluations, which are what has run out.
    let row = |site: &Site| {
        let mut row = vec![f64::NAN; record.width()];
        let (log_jacobian, _) = record.layout.declare(&site.position, &mut row[SAMPLER_COLUMNS.len()..]);
        (row[0], row[1]) = (site.height - log_jacobian, 0.0);
        row
    };
    let rows = |chain: usize| {
        rough_sample.iter().skip(chain).step_by(chains).take(record.steps).flat_map(row).collect()
    };
    let columns = Columns::from_rows(&Vec::from_iter((0..chains).map(rows)), record.width());
    let verdict =
        Verdict { shortfalls: Vec::new(), least_ess: f64::NAN, ..Verdict::of(&record, &columns, workers)? };
    Ok((record, columns, verdict))
}

//! Joins chains that ran in separate processes.

use super::record::Ending;
use super::result::Fit;
use super::verdict::Verdict;
use crate::error::{Error, Result};
use crate::workers::Workers;

impl Fit {
    /// One fit, judged afresh, from fits that ran different chains of one saved
    /// [`Tuned`](crate::sampler::Tuned) sampler for the same number of draws.
    pub fn merge(fits: impl IntoIterator<Item = Fit>) -> Result<Fit> {
        let mut fits: Vec<Fit> = fits.into_iter().collect();
        fits.sort_by_key(|fit| fit.record.chains.first().map(|chain| chain.number));
        let first = fits.first().ok_or_else(|| Error::argument("there is no fit to merge"))?;
        let mut chains: Vec<(usize, &Fit, usize)> = Vec::new();
        for fit in &fits {
            check_match(first, fit)?;
            chains.extend(fit.record.chains.iter().enumerate().map(|(at, chain)| (chain.number, fit, at)));
        }
        chains.sort_by_key(|(number, ..)| *number);
        if let Some(pair) = chains.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(Error::argument(format!(
                "chain {} is in two of the fits; give each job its own numbers",
                pair[0].0
            )));
        }

        let (mut record, mut columns, len) =
            (first.record.clone(), first.columns.clone(), first.columns.per_chain());
        record.chains = chains.iter().map(|(_, fit, at)| fit.record.chains[*at].clone()).collect();
        record.sampling_seconds = fits.iter().map(|fit| fit.record.sampling_seconds).fold(0.0, f64::max);
        record.ending =
            fits.iter().find(|fit| fit.was_cut_short()).map_or(Ending::Finished, |fit| fit.record.ending);
        record.thin = record.stride;
        columns.chains = chains.len();
        for (number, column) in columns.all.iter_mut().enumerate() {
            *column = chains
                .iter()
                .flat_map(|(_, fit, at)| &fit.columns.all[number][at * len..][..len])
                .copied()
                .collect();
        }
        let verdict = Verdict::of(&record, &columns, &Workers::ambient())?;
        Ok(Fit::new(record, columns, verdict))
    }
}

fn check_match(first: &Fit, other: &Fit) -> Result<()> {
    let (a, b) = (&first.record, &other.record);
    let fault = if (a.seed, a.tuning_id, &a.layout) != (b.seed, b.tuning_id, &b.layout) {
        "they do not come from one tuned sampler".to_owned()
    } else if (a.steps, a.stride) != (b.steps, b.stride) {
        format!(
            "one has {} draws thinned by {}, and another {} by {}; give every job the same `draws` and `thin`",
            a.steps, a.stride, b.steps, b.stride
        )
    } else if a.extra_names != b.extra_names {
        "only some have predictions or pointwise terms".to_owned()
    } else {
        return Ok(());
    };
    Err(Error::argument(format!("the fits cannot be merged: {fault}")))
}

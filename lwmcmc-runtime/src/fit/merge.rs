//! Joins chains that ran in separate processes.

use super::columns::Columns;
use super::record::{Ending, Origin};
use super::result::Fit;
use super::verdict::Verdict;
use crate::error::{Error, Result};
use crate::workers::Workers;

impl Fit {
    /// One fit, judged afresh, from fits that ran different chains of one saved
    /// [`Tuned`](crate::sampler::Tuned) sampler for the same number of draws.
    pub fn merge(fits: impl IntoIterator<Item = Fit>) -> Result<Fit> {
        let fits: Vec<Fit> = fits.into_iter().collect();
        let chains = fits.iter().flat_map(|fit| (0..fit.chains()).map(move |at| (fit, at)));
        let mut merged = Self::of_chains(chains.collect())?;
        merged.record.is_part = false;
        Ok(merged)
    }

    /// One fit from chains that are each given by their fit and their place in it.
    pub(crate) fn of_chains(mut chains: Vec<(&Fit, usize)>) -> Result<Fit> {
        let number = |(fit, at): &(&Fit, usize)| fit.record.chains[*at].number;
        chains.sort_by_key(number);
        let (first, _) = *chains.first().ok_or_else(|| Error::argument("there is no fit to merge"))?;
        chains.iter().try_for_each(|(fit, _)| check_match(first, fit))?;
        if let Some(pair) = chains.windows(2).find(|pair| number(&pair[0]) == number(&pair[1])) {
            return Err(Error::argument(format!(
                "chain {} is in two of the fits; give each job its own numbers",
                number(&pair[0])
            )));
        }
        let fits = || chains.iter().map(|(fit, _)| *fit);
        let mut record = first.record.clone();
        record.chains = chains.iter().map(|(fit, at)| fit.record.chains[*at].clone()).collect();
        record.sampling_seconds = fits().map(|fit| fit.record.sampling_seconds).fold(0.0, f64::max);
        record.ending =
            fits().find(|fit| fit.was_cut_short()).map_or(Ending::Finished, |fit| fit.record.ending);
        record.audit_evaluations =
            chains.iter().filter(|(_, at)| *at == 0).map(|(fit, _)| fit.record.audit_evaluations).sum();
        for remark in fits().flat_map(|fit| &fit.record.remarks) {
            match record.remarks.iter_mut().find(|known| known.subject == remark.subject) {
                Some(known) if remark.denies_verdict => known.clone_from(remark),
                Some(_) => {}
                None => record.remarks.push(remark.clone()),
            }
        }
        let streamed: Option<Vec<_>> = chains
            .iter()
            .map(|(fit, at)| fit.streamed.get(*at).filter(|_| fit.record.thin == record.thin).cloned())
            .collect();
        record.thin = if streamed.is_some() { record.thin } else { record.stride };
        let len = first.columns.per_chain();
        let joined = |column: usize| {
            chains.iter().flat_map(|(fit, at)| &fit.columns.all[column][at * len..][..len]).copied().collect()
        };
        let columns =
            Columns { chains: chains.len(), all: (0..first.columns.all.len()).map(joined).collect() };
        let verdict = Verdict::of(&record, &columns, &Workers::ambient())?;
        Ok(Fit {
            streamed: streamed.unwrap_or_default(),
            rigour: first.rigour,
            ..Fit::new(record, columns, verdict)
        })
    }
}

fn check_match(first: &Fit, other: &Fit) -> Result<()> {
    let a = &first.record;
    let b = &other.record;
    let fault = if [a.origin, b.origin].contains(&Origin::GivenChains) {
        "give all your own chains to one call of `Fit::from_chains`".to_owned()
    } else if !a.shares_tuning_with(b) {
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

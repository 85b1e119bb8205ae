//! The first point of finite density.

use super::simplex::Site;
use crate::error::{Error, Result};
use crate::evaluate::{Executor, Probe};
use crate::random::Random;

const BATCHES: [usize; 4] = [1, 16, 128, 1_024];
const DRAWS_IN_A_BATCH: usize = 16;

/// The model's `init` if that has a density, and otherwise a prior draw. With it comes the reason why
/// an `init` was dropped, if one was.
pub(crate) fn find_start<Move>(executor: &mut Executor<Move>) -> Result<(Site, Option<String>)> {
    let posterior = executor.posterior;
    let layout = executor.layout();
    let inits = executor.posterior.inits();
    // The first batch keeps to the `init`, with any other parameters drawn anew at each try.
    let attempt = |number: usize, probe: &mut Probe, random: &mut Random| -> Result<Option<Site>> {
        let scale = 10f64.powi((number / 2 % 9) as i32 - 2);
        let guess = |value: usize| (inits[value].unwrap_or(0.0), scale);
        let Some(values) = posterior.draw(&guess, keeps_init(number), true, random)? else { return Ok(None) };
        let position = probe.place_draw(&values, random)?;
        Ok(Some(Site { height: probe.evaluate(&position)?.total(), position }))
    };
    let mut tried = 0;
    let mut example = None::<Vec<f64>>;
    let explained =
        |example: &Option<Vec<f64>>| match example.as_ref().map(|position| layout.declared(position)) {
            Some(values) => Ok(format!("At {}, {}", layout.describe(&values), posterior.explain(&values)?)),
            None => Ok::<_, Error>("The prior could not be drawn from".to_owned()),
        };
    for batches in BATCHES {
        let found = executor.probing(batches, |batch, probe, random| {
            let mut last = None;
            for number in (0..DRAWS_IN_A_BATCH).map(|number| batch * DRAWS_IN_A_BATCH + number + tried) {
                last = attempt(number, probe, random)?.map(|site| (site, keeps_init(number))).or(last);
                if last.as_ref().is_some_and(|(site, _)| site.height.is_finite()) {
                    break;
                }
            }
            Ok(last)
        })?;
        for (site, has_init) in found.into_iter().flatten() {
            if site.height.is_finite() {
                let is_dropped = !has_init && inits.iter().any(Option::is_some);
                let reason = || {
                    if example.is_some() {
                        explained(&example)
                    } else {
                        Ok("The prior does not allow it".to_owned())
                    }
                };
                return Ok((site, is_dropped.then(reason).transpose()?));
            }
            example = example.or(Some(site.position).filter(|_| has_init || tried > 0));
        }
        tried += batches * DRAWS_IN_A_BATCH;
    }
    Err(Error::model(format!(
        "no start has a finite density, in {tried} draws from the prior. {}. Check the data, or give an `init`",
        explained(&example)?
    )))
}

fn keeps_init(attempt: usize) -> bool {
    attempt < DRAWS_IN_A_BATCH || attempt.is_multiple_of(2)
}

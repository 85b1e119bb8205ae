//! Looks between and beside the known modes, where another can have too small a basin for any draw of the prior.
//! A stretch may join two of them at corners where chains seldom turn, and a kink in the model may split one.

use crate::atlas::Chart;
use crate::error::Result;
use crate::moves::Executor;
use crate::optimise::{Climber, Site, kinks};
use crate::warmup::schedule::{KINK, PART_OF_A_GAP, RAY, Schedule};

/// A point about halfway between the centres of each of `pairs`, if it has a density.
pub(in crate::warmup) fn between_modes(pairs: &[[&Chart; 2]], executor: &mut Executor) -> Result<Vec<Site>> {
    let sites = executor.probing(pairs.len(), |at, probe, _| {
        let [from, to] = pairs[at].map(Chart::centre);
        let position: Vec<f64> = from.iter().zip(to).map(|(a, b)| a + PART_OF_A_GAP * (b - a)).collect();
        Ok(Site { height: probe.evaluate(&position)?.total(), position })
    })?;
    Ok(sites.into_iter().filter(|site| site.height.is_finite()).collect())
}

/// The sharpest kinks around `charts`.
pub(in crate::warmup) fn beside_modes(
    (charts, climber): (&[&Chart], &Climber),
    schedule: &Schedule,
    executor: &mut Executor,
) -> Result<Vec<Site>> {
    let found = kinks(charts, (RAY, 2 * schedule.hits() as usize), climber, executor)?.into_iter();
    Ok(found.take(schedule.hits() as usize).filter(|it| it.0 > KINK).map(|it| it.1).collect())
}

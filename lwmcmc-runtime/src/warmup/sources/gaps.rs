//! Looks between neighbouring modes. A stretch that joins two of them can have too small a basin for any draw
//! of the prior, and meet them at corners where chains seldom turn.

use crate::atlas::{Atlas, Chart};
use crate::diagnose::Modes;
use crate::error::Result;
use crate::frozen::MINOR;
use crate::moves::Executor;
use crate::optimise::Site;
use crate::warmup::schedule::PART_OF_A_GAP;

/// For each mode, a point about halfway to the nearest other, if it has a density. Distances are in `units`.
pub(in crate::warmup) fn between_modes(
    atlas: &Atlas,
    modes: &Modes,
    units: &[f64],
    executor: &mut Executor,
) -> Result<Vec<Site>> {
    let heavy = atlas.parts().zip(&modes.of_chart).filter(|((share, _), _)| *share >= MINOR);
    let charts: Vec<(&Chart, usize)> = heavy.map(|((_, chart), &mode)| (chart, mode)).collect();
    let coordinates = |[a, b]: [usize; 2]| charts[a].0.centre().iter().zip(charts[b].0.centre());
    let gap = |pair: &[usize; 2]| {
        coordinates(*pair).zip(units).map(|((a, b), unit)| ((a - b) / unit).powi(2)).sum::<f64>()
    };
    let pairs = Vec::from_iter((0..charts.len()).flat_map(|a| (0..a).map(move |b| [a, b])));
    let nearest = |mode: usize| {
        let leaving = pairs.iter().filter(|pair| (charts[pair[0]].1 == mode) != (charts[pair[1]].1 == mode));
        leaving.min_by(|a, b| gap(a).total_cmp(&gap(b))).copied()
    };
    let mut pairs: Vec<[usize; 2]> = (0..modes.shares.len()).filter_map(nearest).collect();
    pairs.sort_unstable();
    pairs.dedup();
    if pairs.is_empty() {
        return Ok(Vec::new());
    }
    let sites = executor.probing(pairs.len(), |at, probe, _| {
        let position: Vec<f64> = coordinates(pairs[at]).map(|(a, b)| a + PART_OF_A_GAP * (b - a)).collect();
        Ok(Site { height: probe.evaluate(&position)?.total(), position })
    })?;
    Ok(sites.into_iter().filter(|site| site.height.is_finite()).collect())
}

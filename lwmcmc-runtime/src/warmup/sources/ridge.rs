//! Measures the mass beyond the edges of an atlas on a thin ridge, where chains hardly ever arrive:
//! a chart that is carried past its points leaves the ridge, and its draws are refused.
//!
//! So this draws far out along a chart's wide axes, and searches along its thin axes for the ridge.
//! The search depends on the wide coordinates alone, which leaves each point an importance weight.

use crate::atlas::{Atlas, ChartScratch, Sheet};
use crate::dist::special::log_sum_exp;
use crate::dist::{Distribution, Normal};
use crate::error::Result;
use crate::moves::{Executor, Temperature};
use crate::random::Random;
use crate::target::{LIKELY, Probe};
use crate::warmup::particle::{Particle, locate};
use crate::warmup::schedule::{
    BEYOND, CREST_SEARCH, HEAVIEST, MOST_RIDGE_DIMENSIONS, RIDGE_SHARES, RIDGE_TASK, STRETCHES, THIN,
};

/// Points beyond `atlas`, each weighted by its share of the posterior, and the share of those whose
/// coverage is above `unreached`. `log_mass` is ln of the mass that the chains know of, and `round` the
/// size of their round.
pub(in crate::warmup) fn beyond_the_charts(
    atlas: &Atlas,
    units: &[f64],
    (log_mass, unreached): (f64, f64),
    round: f64,
    executor: &mut Executor,
) -> Result<(Vec<Particle>, f64)> {
    let charts = atlas.charts().iter().filter(|_| units.len() <= MOST_RIDGE_DIMENSIONS);
    let sheets: Vec<Sheet> = charts.filter_map(|chart| Sheet::of(chart, units, THIN, STRETCHES[0])).collect();
    let (mut points, mut tries, mut weighted, mut missed) = (Vec::new(), 0, Vec::new(), 0.0);
    for (share, least) in RIDGE_SHARES {
        if sheets.is_empty() || missed < least {
            break;
        }
        let tasks = (share * round / RIDGE_TASK.0 as f64).ceil() as usize;
        for (found, tried) in
            executor.probing(tasks, |_, probe, random| explore(&sheets, atlas, log_mass, probe, random))?
        {
            points.extend(found);
            tries += tried;
        }
        weighted = points
            .iter()
            .map(|point| Particle { weight: (point.weight / tries as f64).min(HEAVIEST), ..point.clone() })
            .collect();
        let ratios = locate(atlas, &weighted).0.into_iter().zip(&weighted);
        missed = ratios.filter(|(ratio, _)| ratio - log_mass > unreached).map(|(_, it)| it.weight).sum();
    }
    Ok((weighted, missed))
}

/// One task's points, with weights that are still to be divided by all tries, and its tries.
fn explore(
    sheets: &[Sheet],
    atlas: &Atlas,
    log_mass: f64,
    probe: &mut Probe,
    random: &mut Random,
) -> Result<(Vec<Particle>, usize)> {
    let (mut location, mut found, mut tries) = (atlas.location(), Vec::new(), 0);
    let mut position = vec![0.0; sheets[0].chart.centre().len()];
    while tries < RIDGE_TASK.1 && probe.failures.evaluations < RIDGE_TASK.0 {
        tries += 1;
        let random = &mut random.fork();
        probe.lookahead().expect(LIKELY);
        let (sheet, scratch) = (&sheets[random.below(sheets.len())], &mut location.scratch);
        let log_wide = draw_wide(sheet, &mut scratch.standard, random);
        sheet.chart.restore(scratch, &mut position);
        // Most draws land on another chart's ground, and are let go before they cost anything.
        let persistence = (2.0 * sheet.claim_among(sheets, &position)).clamp(0.05, 1.0);
        if !atlas.reaches(&position) || random.uniform() > persistence {
            continue;
        }
        let Some(log_thin) = draw_thin(sheet, atlas, scratch, &mut position, probe, random)? else {
            continue;
        };
        sheet.chart.restore(scratch, &mut position);
        if !atlas.reaches(&position) {
            continue;
        }
        let parts = Temperature::POSTERIOR.parts(&position, probe.evaluate(&position)?);
        atlas.locate(&position, &mut location);
        if parts.0 + parts.1 - log_mass - location.log_density > BEYOND {
            let log_proposal = log_wide + log_thin - sheet.chart.log_volume();
            let weight =
                (parts.0 + parts.1 - log_mass - log_proposal).exp() * sheet.claim_among(sheets, &position);
            let weight = weight * sheets.len() as f64 / persistence;
            found.extend(
                (weight > 0.0).then(|| Particle { weight, ..Particle::new(position.clone(), parts) }),
            );
        }
    }
    Ok((found, tries))
}

/// Draws the wide coordinates, sets the others to zero, and returns the log density of the draw.
fn draw_wide(sheet: &Sheet, standard: &mut [f64], random: &mut Random) -> f64 {
    let stretch = STRETCHES[random.below(STRETCHES.len())];
    standard.fill(0.0);
    sheet.wide.iter().for_each(|&axis| standard[axis] = stretch * random.normal());
    let log_density =
        |sd: f64| sheet.wide.iter().map(|&axis| Normal(0.0, sd).log_density(standard[axis])).sum();
    log_sum_exp(&STRETCHES.map(log_density)) - (STRETCHES.len() as f64).ln()
}

/// Finds the crest along the thin axes by parabolas, and draws the thin coordinates around it.
/// Returns the log density of that draw, or `None` where there is no crest.
fn draw_thin(
    sheet: &Sheet,
    atlas: &Atlas,
    scratch: &mut ChartScratch,
    position: &mut [f64],
    probe: &mut Probe,
    random: &mut Random,
) -> Result<Option<f64>> {
    let mut spreads = vec![0.0; sheet.thin.len()];
    for _ in 0..CREST_SEARCH.0 {
        let mut is_settled = true;
        for (&axis, spread) in sheet.thin.iter().zip(&mut spreads) {
            let (start, mut heights) = (scratch.standard[axis], [0.0; 3]);
            let parabola = probe.lookahead().side_by_side();
            for (height, offset) in heights.iter_mut().zip([-1.0, 0.0, 1.0]) {
                parabola.begin_one();
                scratch.standard[axis] = start + offset;
                sheet.chart.restore(scratch, position);
                // A wild step would only overflow the model.
                *height = if atlas.reaches(position) { probe.evaluate(position)?.total() } else { f64::NAN };
            }
            let curvature = 2.0 * heights[1] - heights[0] - heights[2];
            if !(curvature > 0.0 && curvature.is_finite()) {
                return Ok(None);
            }
            let step = 0.5 * (heights[2] - heights[0]) / curvature;
            (scratch.standard[axis], *spread) = (start + step, CREST_SEARCH.2 / curvature.sqrt());
            is_settled &= step.abs() < CREST_SEARCH.1 * *spread;
        }
        if is_settled {
            break;
        }
    }
    let mut log_density = 0.0;
    for (&axis, spread) in sheet.thin.iter().zip(spreads) {
        let noise = spread * random.normal();
        scratch.standard[axis] += noise;
        log_density += Normal(0.0, spread).log_density(noise);
    }
    Ok(Some(log_density))
}

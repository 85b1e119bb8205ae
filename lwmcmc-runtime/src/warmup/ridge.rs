//! Measures the mass beyond the edges of an atlas on a thin ridge, where chains hardly ever arrive:
//! a chart that is carried past its points leaves the ridge, and its draws are refused.
//!
//! So this draws far out along a chart's wide axes, and searches along its thin axes for the ridge.
//! The search depends on the wide coordinates alone, which leaves each point an importance weight.

use super::beyond::{Beyond, Yardstick};
use crate::atlas::{Atlas, ChartScratch, Sheet};
use crate::dist::special::log_sum_exp;
use crate::dist::{Distribution, Normal};
use crate::ensemble::{BEYOND, Particle, WORTH_WORK, locate};
use crate::error::Result;
use crate::evaluate::Probe;
use crate::frozen::MINOR;
use crate::moves::{Executor, Temperature};
use crate::random::Random;
use crate::target::Evaluation;

/// An axis of a chart is thin when its widest is this many times as wide.
const THIN: f64 = 20.0;
/// The standard deviations, equally likely, at which a ridge is sought along the wide axes.
const STRETCHES: [f64; 3] = [1.5, 2.5, 4.0];
/// Beyond this dimension the weights of this search are too uneven to tell anything.
const MOST_RIDGE_DIMENSIONS: usize = 12;
/// No one point stands for more of the mass than this.
const HEAVIEST: f64 = 0.002;
/// A task ends after this many. Its tries follow each other, so many short tasks make larger batches.
const TASK_EVALUATIONS: u64 = 25;
/// Or after this many tries, most of which cost nothing.
const TASK_TRIES: usize = 100;
/// Across a ridge, in search of its crest.
const MOST_PARABOLAS: usize = 3;
/// The step, in widths, within which a parabola is trusted.
const TRUSTED_STEP: f64 = 6.0;
/// Of the draw from the last parabola, which bounds its weight.
const WIDENING: f64 = 1.3;

/// One stage of the search.
struct Stage {
    /// Its evaluations, as a share of a round's.
    share: f64,
    /// The mass that the stages before it must have found.
    least_missed: f64,
}

const STAGES: [Stage; 3] = [
    Stage { share: 0.1, least_missed: 0.0 },
    Stage { share: 0.3, least_missed: WORTH_WORK / 3.0 },
    Stage { share: 0.8, least_missed: 2.0 * MINOR },
];

/// `round` is the size of the chains' round.
pub(super) fn along_the_ridges(
    yardstick: Yardstick,
    units: &[f64],
    round: f64,
    executor: &mut Executor,
) -> Result<Beyond> {
    let Yardstick { atlas, log_mass, .. } = yardstick;
    let unreached = yardstick.unreached();
    let charts = atlas.charts().iter().filter(|_| units.len() <= MOST_RIDGE_DIMENSIONS);
    let sheets: Vec<Sheet> = charts.filter_map(|chart| Sheet::of(chart, units, THIN, STRETCHES[0])).collect();
    let mut found = Vec::new();
    let mut tries = 0;
    let mut beyond = Beyond::default();
    for stage in STAGES {
        if sheets.is_empty() || beyond.missed < stage.least_missed {
            break;
        }
        let tasks = (stage.share * round / TASK_EVALUATIONS as f64).ceil() as usize;
        for (points, tried) in
            executor.probing(tasks, |_, probe, random| explore(&sheets, atlas, log_mass, probe, random))?
        {
            found.extend(points);
            tries += tried;
        }
        let weighted = |point: &Particle| Particle {
            weight: (point.weight / tries as f64).min(HEAVIEST),
            ..point.clone()
        };
        beyond.points = found.iter().map(weighted).collect();
        let ratios = locate(atlas, &beyond.points).0.into_iter().zip(&beyond.points);
        beyond.missed =
            ratios.filter(|(ratio, _)| ratio - log_mass > unreached).map(|(_, it)| it.weight).sum();
    }
    Ok(beyond)
}

/// One task's points, with weights that are still to be divided by all tries, and its tries.
fn explore(
    sheets: &[Sheet],
    atlas: &Atlas,
    log_mass: f64,
    probe: &mut Probe,
    random: &mut Random,
) -> Result<(Vec<Particle>, usize)> {
    let mut location = atlas.location();
    let mut found = Vec::new();
    let mut tries = 0;
    let mut position = vec![0.0; sheets[0].chart.centre().len()];
    while tries < TASK_TRIES && probe.ledger.evaluations < TASK_EVALUATIONS {
        tries += 1;

        let sheet = &sheets[random.below(sheets.len())];
        let scratch = &mut location.scratch;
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
    for _ in 0..MOST_PARABOLAS {
        let mut is_settled = true;
        for (&axis, spread) in sheet.thin.iter().zip(&mut spreads) {
            let start = scratch.standard[axis];
            let across = [-1.0, 0.0, 1.0].map(|offset| {
                scratch.standard[axis] = start + offset;
                sheet.chart.restore(scratch, position);
                position.to_vec()
            });
            // A wild step would only overflow the model.
            if !across.iter().all(|position| atlas.reaches(position)) {
                return Ok(None);
            }
            let heights = Vec::from_iter(probe.evaluate_all(&across)?.iter().map(Evaluation::total));
            let curvature = 2.0 * heights[1] - heights[0] - heights[2];
            if !(curvature > 0.0 && curvature.is_finite()) {
                return Ok(None);
            }
            let step = 0.5 * (heights[2] - heights[0]) / curvature;
            (scratch.standard[axis], *spread) = (start + step, WIDENING / curvature.sqrt());
            is_settled &= step.abs() < TRUSTED_STEP * *spread;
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

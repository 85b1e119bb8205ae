//! Looks for the parent's modes by climbing the pooled model, in which every group stands at the centre of
//! its prior.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use rand::RngCore;

use super::schedule::{CLIMBS, MOST_CANDIDATES, START_DRAWS};
use super::tasks::Tasks;
use crate::atlas::{Atlas, Chart};
use crate::error::Result;
use crate::evaluate::{Ledger, Probe};
use crate::moves::Executor;
use crate::optimise::{Aim, Climber, Site, Top, find_start};
use crate::order::Order;
use crate::random::Random;
use crate::target::Posterior;
use crate::workers::Workers;

/// The positions of some tops, highest first, each with the spread of every coordinate there.
pub(super) fn pooled_tops(
    tasks: &mut Tasks,
    chosen: &[usize],
    effort: f64,
) -> Result<Vec<(Vec<f64>, Vec<f64>)>> {
    let parent = &tasks.population.parent;
    let weight = chosen.len() as u64;
    let Some(mut pooled) = tasks.whole.pooled(chosen.to_vec()).filter(|_| parent.layout.dimension() > 0)
    else {
        return Ok(vec![Default::default()]);
    };
    pooled.halt = tasks.whole.halt.clone();
    pooled.halt.allowance =
        pooled.halt.allowance.map(|left| Arc::new(AtomicU64::new(left.load(Ordering::Relaxed) / weight)));
    let tops = tasks.parts((CLIMBS * effort).ceil() as usize, |number, mut random| {
        let mut executor = Executor::new(&pooled, Workers::serial(), random.next_u64());
        let top = match climb(&pooled, number, &mut executor, &mut random) {
            Err(_) if executor.ledger.interruption.is_some() => None,
            top => top?,
        };
        Ok((top, Ledger { evaluations: weight * executor.ledger.evaluations, ..executor.ledger }))
    })?;
    let mut tops = distinct(tops.into_iter().flatten().collect());
    tops.truncate((MOST_CANDIDATES as f64 * effort.max(1.0)) as usize);
    if tops.is_empty() {
        // The groups may have a density though their centres have none.
        let (start, _) =
            find_start(&mut Executor::new(parent, Workers::serial(), tasks.executor.random().next_u64()))?;
        let spreads = start.position.iter().map(|x| 0.1 * (1.0 + x.abs())).collect();
        return Ok(vec![(start.position, spreads)]);
    }
    let spreads = |chart: &Chart| (0..parent.layout.dimension()).map(|axis| chart.marginal(axis).1).collect();
    Ok(tops.into_iter().map(|(site, chart)| (site.position, spreads(&chart))).collect())
}

/// Climb number 0 starts from the model's `init`, as far as it has one.
fn climb(
    pooled: &Posterior,
    number: usize,
    executor: &mut Executor,
    random: &mut Random,
) -> Result<Option<(Site, Chart)>> {
    let inits = pooled.inits();
    let mut probe = pooled.probe();
    let mut starts = Vec::new();
    for attempt in 0..START_DRAWS.0 {
        let guess =
            |value: usize| (inits[value].unwrap_or(0.0), 10f64.powi(((number + attempt) % 5) as i32 - 2));
        // The centre of a vague prior is a far better start than its draws.
        let values = match number == 1 && attempt == 0 {
            true => pooled.centre()?,
            false => pooled.draw(&guess, number == 0 || attempt % 8 == 7, true, random)?,
        };
        let Some(values) = values else { continue };
        let position = probe.place_draw(&values, random)?;
        starts.extend(
            Some(Site { height: probe.evaluate(&position)?.total(), position })
                .filter(|it| it.height.is_finite()),
        );
        if starts.len() > number % START_DRAWS.1 {
            break;
        }
    }
    let mut top = None;
    if let Some(start) = starts.iter().max_by(|a, b| a.height.total_cmp(&b.height)) {
        let climber = Climber::new(start, executor)?;
        let aim = if number % 4 == 2 { Aim::DataFirst } else { Aim::Mode };
        let Top { site, chart } =
            climber.climb(start, aim, f64::NEG_INFINITY, &|_| false, &pooled.layout, &mut probe)?;
        top = chart
            .map(|chart| without_runaways((site, chart), &start.position, pooled, &mut probe))
            .transpose()?;
    }
    executor.ledger.absorb(&probe.ledger);
    Ok(top)
}

/// Groups at their centres say nothing of their spread, which then runs away if its prior is flat. So each
/// flat coordinate that the data does not feel goes back to its `init`, to one, or to where it `started`.
fn without_runaways(
    (mut site, chart): (Site, Chart),
    started: &[f64],
    pooled: &Posterior,
    probe: &mut Probe,
) -> Result<(Site, Chart)> {
    let layout = &pooled.layout;
    let home = layout.position(&Vec::from_iter(pooled.inits().iter().map(|init| init.unwrap_or(1.0))), None);
    let mut spreads: Vec<f64> = (0..layout.dimension()).map(|at| chart.marginal(at).1).collect();
    let mut has_returned = false;
    let fit = probe.evaluate(&site.position)?.log_likelihood;
    for at in layout.coordinates_where(|block| block.is_flat) {
        for value in [home[at], started[at]] {
            let mut position = site.position.clone();
            position[at] = value;
            let there = probe.evaluate(&position)?;
            if there.total().is_finite() && there.log_likelihood == fit {
                (site, spreads[at], has_returned) =
                    (Site { position, height: there.total() }, 1.0 + value.abs(), true);
                break;
            }
        }
    }
    let chart = if has_returned { Chart::diagonal(&site.position, &spreads) } else { chart };
    Ok((site, chart))
}

/// Highest first, without those that lie within the chart of a higher one.
pub(super) fn distinct(mut tops: Vec<(Site, Chart)>) -> Vec<(Site, Chart)> {
    tops.sort_descending(|it| it.0.height);
    let mut kept: Vec<(Site, Chart)> = Vec::new();
    for (site, chart) in tops {
        let holds = |(_, higher): &(Site, Chart)| {
            let atlas = Atlas::new(vec![(1.0, higher.clone())]);
            atlas.place(&site.position).squared_radius(0) < 4.0 + site.position.len() as f64
        };
        if !kept.iter().any(holds) {
            kept.push((site, chart));
        }
    }
    kept
}

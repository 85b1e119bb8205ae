//! The atlas of one group under one parent: roughly from a few climbs, or in full from the ordinary warm-up.

use std::f64::consts::TAU;

use rand::RngCore;
use serde::{Deserialize, Serialize};

use super::adaptation::steps_for;
use super::extension::extended;
use super::frames::{Surroundings, measure};
use super::schedule::{CHAINS, GROUP_CLIMBS, NEGLIGIBLE, PROFILED_MODES, ROUGH_STEPS};
use super::search::distinct;
use crate::atlas::{Atlas, Chart};
use crate::diagnostics::quantile;
use crate::error::Result;
use crate::evaluate::Ledger;
use crate::frozen::{Concern, Options, Scheme};
use crate::math::log_sum_exp;
use crate::moves::{Executor, Plan, Widths, chart_groups, discrete_groups};
use crate::optimise::{Aim, Climber, Site, find_start};
use crate::random::Random;
use crate::search::Handover;
use crate::sweep::{Frame, GroupPlan};
use crate::target::{Posterior, Weights};
use crate::warmup::{Limits, Warmup};
use crate::workers::Workers;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct GroupFit {
    /// ln of the group's evidence under that parent.
    pub log_mass: f64,
    /// The first few lie in different modes.
    pub starts: Vec<Vec<f64>>,
    /// Of each coordinate.
    pub variances: Vec<f64>,
    /// The independent draws of a step that its warm-up saw. It is `None` for a rough fit.
    pub efficiency: Option<f64>,
    pub has_concerns: bool,
    /// Its parameters that spread without end. Another warm-up would only find them bounded by overflow.
    pub improper: Vec<String>,
    pub solves_odes: bool,
    pub refits: usize,
    /// Of a sweep, from how it fared in a frozen run. A round is too short to show a rare stall.
    pub least_steps: usize,
}

#[derive(Clone, Copy)]
pub(super) enum Method {
    Climbs,
    Warmup(Options, Limits),
}

/// `own` is the posterior of group number `index`, which is of the given `kind`, and `known` are points of it
/// or near it. There is no fit after an interruption.
pub(super) fn fit_group(
    own: &Posterior,
    index: usize,
    parent: (&Surroundings, usize),
    known: Vec<Vec<f64>>,
    method: Method,
    mut random: Random,
) -> Result<(Option<(GroupPlan, GroupFit)>, Ledger)> {
    let mut executor = Executor::new(own, Workers::serial(), random.next_u64());
    let mut probe = own.probe();
    let fitted = match method {
        _ if own.layout.dimension() == 0 => {
            let log_mass = probe.evaluate(&[])?.total();
            let efficiency = matches!(method, Method::Warmup(..)).then_some(1.0);
            let plan = GroupPlan { index, plan: None, frame: Frame::default(), steps: 0 };
            return Ok((
                Some((
                    plan,
                    GroupFit { log_mass, efficiency, starts: vec![Vec::new()], ..GroupFit::default() },
                )),
                probe.ledger,
            ));
        }
        Method::Climbs => by_climbs(known, &mut executor, &mut random),
        Method::Warmup(options, limits) => by_warmup(known, options, limits, &mut executor),
    };
    let (mut plan, fit) = match fitted {
        Err(_) if executor.ledger.interruption.is_some() => return Ok((None, executor.ledger)),
        fitted => fitted?,
    };
    // Moves that call the model know nothing of frames.
    plan.groups.retain(|group| !group.calls_the_model());
    let frame = measure(&plan.atlas, &own.layout, &mut probe, parent)?;
    executor.ledger.absorb(&probe.ledger);
    let steps = fit.efficiency.map_or(ROUGH_STEPS, steps_for);
    Ok((Some((GroupPlan { index, plan: Some(plan), frame, steps }, fit)), executor.ledger))
}

fn by_climbs(known: Vec<Vec<f64>>, executor: &mut Executor, random: &mut Random) -> Result<(Plan, GroupFit)> {
    let own = executor.posterior;
    let layout = executor.layout();
    let mut probe = executor.posterior.probe();
    let draws = if known.is_empty() { GROUP_CLIMBS.0 } else { GROUP_CLIMBS.1 };
    let mut positions = known;
    positions.extend(own.centre()?.map(|values| layout.position(&values, None)));
    for _ in 0..draws {
        positions.extend(
            own.draw(&|_| (0.0, 1.0), false, true, random)?.map(|values| layout.position(&values, None)),
        );
    }
    let mut starts = Vec::new();
    for position in positions {
        starts.extend(
            Some(Site { height: probe.evaluate(&position)?.total(), position })
                .filter(|it| it.height.is_finite()),
        );
    }
    if starts.is_empty() {
        starts.push(find_start(executor)?.0);
    }
    let climber = Climber::new(&starts[0], executor)?;
    let mut tops = Vec::new();
    for start in &starts {
        let top = climber.climb(start, Aim::Mode, f64::NEG_INFINITY, &|_| false, layout, &mut probe)?;
        let spreads: Vec<f64> = top.site.position.iter().map(|x| 0.1 * (1.0 + x.abs())).collect();
        let chart = top.chart.unwrap_or_else(|| Chart::diagonal(&top.site.position, &spreads));
        tops.push((top.site, chart));
    }
    executor.ledger.absorb(&probe.ledger);
    let mut tops = distinct(tops);
    let highest = tops[0].0.height;
    tops.retain(|(site, _)| site.height > highest - NEGLIGIBLE);
    let logs: Vec<f64> = tops
        .iter()
        .map(|(site, chart)| site.height + chart.log_volume() + 0.5 * layout.dimension() as f64 * TAU.ln())
        .collect();
    let log_mass = log_sum_exp(&logs);
    let starts = Vec::from_iter(tops.iter().map(|(site, _)| site.position.clone()));
    let atlas = Atlas::new(
        logs.iter().zip(tops).map(|(log, (_, chart))| ((log - log_mass).exp().max(0.01), chart)).collect(),
    );
    let widths = Widths::of(&atlas);
    let groups = [chart_groups(layout, &widths, starts.clone()), discrete_groups(layout, &widths)].concat();
    let plan = Plan::new(atlas, groups, Weights::Learned, 0.0);
    Ok((plan, GroupFit { log_mass, starts, ..GroupFit::default() }))
}

fn by_warmup(
    known: Vec<Vec<f64>>,
    options: Options,
    limits: Limits,
    executor: &mut Executor,
) -> Result<(Plan, GroupFit)> {
    let mut warmup = Warmup::following(Handover { positions: known, atlases: Vec::new() });
    let layout = executor.layout();
    loop {
        let Some(frozen) = warmup.advance(options, limits, executor)? else { continue };
        let Scheme::Steps(mut plan) = frozen.scheme else { continue };
        let sample: Vec<Vec<f64>> =
            frozen.choices.favourites.iter().map(|(values, _)| layout.position(values, None)).collect();
        let fit = GroupFit {
            log_mass: plan.log_mass.unwrap_or(f64::NAN),
            starts: frozen.starts.into_iter().take(CHAINS).collect(),
            variances: (0..layout.dimension()).map(|axis| bulk_variance(&sample, axis)).collect(),
            efficiency: frozen.choices.rounds.last().map(|round| 2.0 / (round.steps_for_a_draw + 1.0)),
            has_concerns: !frozen.findings.concerns.is_empty(),
            improper: frozen.findings.concerns.iter().flat_map(Concern::improper).cloned().collect(),
            solves_odes: frozen.findings.solves_odes,
            ..GroupFit::default()
        };
        // Against an atlas that is no guide, every point lies in a hole.
        plan.log_mass = plan.log_mass.filter(|_| frozen.findings.outside_above.is_some());
        // Affinities belong to the charts that they were learned in.
        if let Some(log_mass) = plan.log_mass.filter(|_| plan.groups.iter().all(|it| it.affinity.is_none())) {
            let modes =
                frozen.findings.modes.iter().filter(|it| it.share >= PROFILED_MODES.0 && !it.peak.is_empty());
            let peaks: Vec<Vec<f64>> =
                modes.take(PROFILED_MODES.1).map(|it| layout.position(&it.peak, None)).collect();
            let mut probe = executor.posterior.probe();
            let atlas = extended(plan.atlas.clone(), log_mass, &peaks, layout, &mut probe);
            executor.ledger.absorb(&probe.ledger);
            plan.atlas = atlas?;
        }
        return Ok((*plan, fit));
    }
}

/// Of one coordinate, from its quantiles. A light mode far away, or a heavy tail, says nothing of how the
/// bulk mixes.
pub(super) fn bulk_variance(sample: &[Vec<f64>], axis: usize) -> f64 {
    let mut values: Vec<f64> = sample.iter().map(|position| position[axis]).collect();
    values.sort_unstable_by(f64::total_cmp);
    ((quantile(&values, 0.95) - quantile(&values, 0.05)) / 3.3).powi(2)
}

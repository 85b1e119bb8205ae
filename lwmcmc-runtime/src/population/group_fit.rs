//! The atlas of one group under one parent: roughly from a few climbs, or in full from the ordinary warm-up.

use rand::RngCore;
use serde::{Deserialize, Serialize};

use super::adaptation::steps_for;
use super::extension::{Holes, extended};
use super::frames::measure;
use super::schedule::{CHAINS, NEGLIGIBLE};
use super::surroundings::Surroundings;
use crate::atlas::Atlas;
use crate::diagnostics::quantile;
use crate::error::Result;
use crate::evaluate::Ledger;
use crate::frozen::{Concern, MINOR, Options, Scheme};
use crate::math::log_sum_exp;
use crate::moves::{Executor, Plan, Widths, chart_groups, discrete_groups};
use crate::random::Random;
use crate::search::{Handover, Survey};
use crate::sweep::GroupPlan;
use crate::target::{Posterior, Weights};
use crate::warmup::{Limits, Warmup};
use crate::workers::Workers;

/// The restarts of a rough fit that has no point to begin from.
const FIRST_RESTARTS: usize = 2;
/// After these, a group's search begins nothing more.
const SEARCH_EVALUATIONS: f64 = 500.0;
/// A climb's chart is rough, so a group takes several steps to get a draw from it.
const ROUGH_STEPS: usize = 2;
/// The most modes whose ridges are followed.
const PROFILED_MODES: usize = 4;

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
    pub holes: Holes,
    /// Of a sweep, from how it fared in a frozen run. A round is too short to show a rare stall.
    pub least_steps: usize,
}

#[derive(Clone, Copy)]
pub(super) enum Method {
    Climbs,
    /// The whole search for its modes, with this effort.
    Search(f64),
    Warmup(Options, Limits),
}

impl Method {
    /// The warm-up of a group in a run that has these `limits`.
    pub fn warmup(options: Options, limits: Limits, max_evaluations: Option<u64>) -> Self {
        Self::Warmup(options, Limits { max_evaluations, ess: 0.0, seeks_small_basins: false, ..limits })
    }
}

/// `own` is the posterior of group number `index`, which is of the given `kind`, and `known` are points of it
/// or near it. There is no fit after an interruption.
pub(super) fn fit_group(
    own: &Posterior,
    index: usize,
    parent: &Surroundings,
    kind: usize,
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
            let fit = GroupFit { log_mass, efficiency, starts: vec![Vec::new()], ..GroupFit::default() };
            return Ok((Some((GroupPlan::blank(index), fit)), probe.ledger));
        }
        Method::Climbs => by_climbs(known, None, &mut executor),
        Method::Search(effort) => by_climbs(known, Some(effort), &mut executor),
        Method::Warmup(options, limits) => by_warmup(known, options, limits, &mut executor),
    };
    let (mut plan, fit) = match fitted {
        Err(_) if executor.ledger.interruption.is_some() => return Ok((None, executor.ledger)),
        fitted => fitted?,
    };
    // Moves that call the model know nothing of frames.
    plan.groups.retain(|group| !group.calls_the_model());
    let frame = measure(&plan.atlas, None, &mut probe, parent, kind)?;
    executor.ledger.absorb(&probe.ledger);
    let steps = fit.efficiency.map_or(ROUGH_STEPS, steps_for);
    Ok((Some((GroupPlan { index, plan: Some(plan), frame, steps }, fit)), executor.ledger))
}

/// A few, or with an `effort` all that the search makes.
fn by_climbs(
    mut known: Vec<Vec<f64>>,
    effort: Option<f64>,
    executor: &mut Executor,
) -> Result<(Plan, GroupFit)> {
    let layout = executor.layout();
    let restarts = if known.is_empty() { FIRST_RESTARTS } else { 0 };
    known.extend(executor.posterior.centre()?.map(|values| layout.position(&values, None)));
    let mut survey = match effort {
        Some(effort) => Survey::new(known, 0.0, effort, effort * SEARCH_EVALUATIONS),
        None => Survey::brief(known, restarts, executor)?,
    };
    while effort.is_some() && survey.advance(executor)? {}
    let mut summits = survey.summits();
    let highest = summits[0].site.height;
    summits.retain(|it| it.site.height >= highest - NEGLIGIBLE);
    let log_mass = log_sum_exp(&Vec::from_iter(summits.iter().map(|it| it.log_mass)));
    let starts = Vec::from_iter(summits.iter().map(|it| it.site.position.clone()));
    let atlas = Atlas::new(
        summits.into_iter().map(|it| ((it.log_mass - log_mass).exp().max(0.01), it.chart)).collect(),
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
            let modes = frozen.findings.modes.iter().filter(|it| it.share >= MINOR && !it.peak.is_empty());
            let peaks: Vec<Vec<f64>> =
                modes.take(PROFILED_MODES).map(|it| layout.position(&it.peak, None)).collect();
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

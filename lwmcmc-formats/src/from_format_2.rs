//! From format 2 to format 3, plain data to plain data.

use serde::Serialize;

use super::{format_2 as two, format_3 as three};

pub(super) fn head(two::Head { identity, seconds, stage }: two::Head) -> three::Head {
    let stage = match stage {
        two::Stage::Tuning(tuning) => three::Stage::Tuning(tuning),
        two::Stage::Frozen(it) => three::Stage::Frozen(Box::new(frozen(*it))),
    };
    three::Head { identity, solves: three::Solves { revision: 0, rigour: 0 }, effort: None, seconds, stage }
}

pub(super) fn saved_fit(
    two::SavedFit { record: old, judgement, checksums }: two::SavedFit,
) -> three::SavedFit {
    three::SavedFit { record: record(old), judgement, checksums, rigour: 0 }
}

pub(super) fn entry(two::Entry { standing, rows }: two::Entry) -> three::Entry {
    let two::Standing { chains, steps, thin, next_check, seconds } = standing;
    let chain = |old: two::Chain| three::Chain {
        record: chain_record(old.record),
        position: old.position,
        log_density: old.log_density,
        row: old.row,
        stall: old.stall,
        random: old.random,
        terms: old.terms,
        remainder: old.remainder,
        ladders: Vec::new(),
    };
    let chains = chains.into_iter().map(chain).collect();
    three::Entry { standing: three::Standing { chains, steps, thin, next_check, seconds }, rows }
}

fn chain_record(
    two::ChainRecord { number, failures, moves, longest_stall }: two::ChainRecord,
) -> three::ChainRecord {
    three::ChainRecord {
        number,
        ledger: failures,
        moves,
        longest_stall,
        bridge: three::RunningBridge::default(),
    }
}

fn frozen(old: two::Frozen) -> three::Frozen {
    let scheme = match old.scheme {
        two::Scheme::Steps(own) => three::Scheme::Steps(Box::new(plan(*own))),
        two::Scheme::Sweeps(own) => three::Scheme::Sweeps(sweep_plan(own)),
    };
    three::Frozen {
        scheme,
        starts: old.starts,
        findings: findings(old.findings),
        choices: choices(old.choices),
        ledger: old.failures,
    }
}

fn sweep_plan(two::SweepPlan { groups, moves }: two::SweepPlan) -> three::SweepPlan {
    let group = |two::GroupPlan { index, plan: own, frame: old, steps }| three::GroupPlan {
        index,
        plan: own.map(plan),
        frame: frame(old, &moves),
        steps,
    };
    let parent_move = |two::ParentMove { step, carry, scale, rate }| {
        let step = match step {
            two::ParentStep::Along(direction) => three::ParentStep::Along(direction),
            two::ParentStep::Charted(charted) => three::ParentStep::Charted(charted),
        };
        three::ParentMove { step, carry, scale, rate }
    };
    let groups = groups.into_iter().map(group).collect();
    let mode = three::ModePlan { groups, moves: moves.into_iter().map(parent_move).collect() };
    three::SweepPlan { modes: vec![mode], crossing: None }
}

/// A response was a formula, and becomes its values at a few of the parent's steps to either side.
fn frame(old: two::Frame, moves: &[two::ParentMove]) -> three::Frame {
    let two::Frame { axes, anchor, slope, curvature, responses, home } = old;
    let size = axes.len();
    let root = triangular_root(&curvature, size);
    let response = |two::Response { coordinate, value, sharpening, shift }| {
        let is_own = |it: &&two::ParentMove| matches!(&it.step, two::ParentStep::Along(line) if line[0].0 == coordinate);
        let step = moves.iter().filter(is_own).map(|it| it.scale).reduce(f64::max).unwrap_or(1.0);
        let knot = |steps: f64| {
            let offset = steps * step;
            let factor = |at: usize| (0.5 * (sharpening[at] * offset).clamp(-12.0, 12.0)).exp();
            three::Knot {
                value: value + offset,
                log_likelihood: 0.0,
                shift: vec![0.0; size],
                slope: (0..size)
                    .map(|at| factor(at).powi(2) * (slope[at] + shift[at] * offset) - slope[at])
                    .collect(),
                root: (0..size * size).map(|at| (factor(at % size) - 1.0) * root[at]).collect(),
            }
        };
        three::Response { coordinate, knots: [-2.0, -1.0, 0.0, 1.0, 2.0].map(knot).into() }
    };
    let responses = responses.into_iter().map(response).collect();
    three::Frame { axes, anchor, slope, root, responses, home, home_mass: None }
}

/// Cholesky's factor of a `matrix` that may be singular, row after row.
fn triangular_root(matrix: &[f64], size: usize) -> Vec<f64> {
    let mut root = vec![0.0; size * size];
    for row in 0..size {
        let (above, own) = root.split_at_mut(row * size);
        let rest = |column: usize| {
            matrix[row * size + column] - above.chunks(size).map(|it| it[row] * it[column]).sum::<f64>()
        };
        if rest(row) > 1e-10 * matrix[row * size + row] {
            (row..size).for_each(|column| own[column] = rest(column) / rest(row).sqrt());
        }
    }
    root
}

fn plan(two::Plan { atlas, groups, weights, floor, log_mass, forks_streams: _ }: two::Plan) -> three::Plan {
    let group = |two::Group { label, shape: old, scale, share, affinity }| three::Group {
        label: Some(label),
        shape: shape(old),
        scale,
        share,
        affinity,
        is_followed: false,
    };
    three::Plan {
        atlas,
        groups: groups.into_iter().map(group).collect(),
        followers: None,
        weights,
        floor,
        log_mass,
    }
}

fn shape(old: two::Shape) -> three::Shape {
    #[derive(Serialize)]
    struct Whole {
        coordinate: usize,
        spread: Option<f64>,
    }
    #[derive(Serialize)]
    struct Added {
        index: usize,
        name: String,
    }
    match old {
        two::Shape::Gaussian { vectors } => three::Shape::of("gaussian", &vectors),
        two::Shape::Whole { coordinate, spread } => three::Shape::of("whole", &Whole { coordinate, spread }),
        two::Shape::Jump => three::Shape::of("jump", &()),
        two::Shape::Pull => three::Shape::of("pull", &()),
        two::Shape::Walk => three::Shape::of("walk", &()),
        two::Shape::Redraw => three::Shape::of("redraw", &()),
        two::Shape::Nudge(spreads) => three::Shape::of("nudge", &spreads),
        two::Shape::Difference(positions) => three::Shape::of("difference", &positions),
        two::Shape::Added { index, name } => three::Shape::of("added", &Added { index, name }),
        two::Shape::Combination(it) => three::Shape::of("combination", &it),
        two::Shape::Slide(it) => three::Shape::of("slide", &it),
        two::Shape::NonCentred(it) => three::Shape::of("non_centred", &it),
    }
}

fn concern(old: two::Concern) -> three::Concern {
    match old {
        two::Concern::Improper(names) => three::Concern::Improper(names),
        two::Concern::Disagreement { finders, populations, share } => {
            three::Concern::Disagreement { finders, populations, share }
        }
        two::Concern::Rushed => three::Concern::Rushed,
        two::Concern::Unreached(share) => three::Concern::Unreached(share),
        two::Concern::Unfinished(share) => three::Concern::Unfinished(share),
        two::Concern::Groups(names) => three::Concern::Groups(names),
        two::Concern::OtherMode(values) => three::Concern::OtherMode(values),
    }
}

fn preview(two::Preview { prior, bands, outside }: two::Preview) -> three::Preview {
    three::Preview { prior, bands, outside, pooled: three::Pooled::default() }
}

fn findings(old: two::Findings) -> three::Findings {
    three::Findings {
        evidence: old.evidence,
        modes: old.modes,
        mode_of_chart: old.mode_of_chart,
        outside_above: old.outside_above,
        spreads: old.spreads,
        combinations: old.combinations,
        concerns: old.concerns.into_iter().map(concern).collect(),
        solves_odes: old.solves_odes,
        dropped_init: old.dropped_init,
        prior_draws: 0,
        missed: 0.0,
    }
}

fn choices(old: two::Choices) -> three::Choices {
    three::Choices {
        populations: old.populations,
        temperatures: old.temperatures,
        charts: old.charts,
        bent_charts: old.bent_charts,
        weights: old.weights,
        counts_planes: old.counts_planes,
        trials: old.trials,
        kernels: old.kernels,
        favourites: old.favourites.into_iter().map(|(values, label)| (values, Some(label))).collect(),
        rounds: old.rounds,
        returns: old.returns,
        redrawn: old.redrawn,
        stop: None,
    }
}

fn record(old: two::Record) -> three::Record {
    three::Record {
        layout: old.layout,
        extra_names: old.extra_names,
        seed: old.seed,
        tuning_id: old.tuning_id,
        steps: old.steps,
        thin: old.thin,
        stride: old.stride,
        wanted_ess: old.wanted_ess,
        ending: old.ending,
        findings: findings(old.findings),
        choices: choices(old.choices),
        warmup: old.warmup,
        chains: old.chains.into_iter().map(chain_record).collect(),
        plan: None,
        logarithms: Vec::new(),
        labels: Default::default(),
        warmup_seconds: old.warmup_seconds,
        sampling_seconds: old.sampling_seconds,
        preview: preview(old.preview),
        remarks: old.remarks,
        audit_evaluations: old.audit_evaluations,
        is_part: old.is_part,
        origin: old.origin,
        has_no_data: old.has_no_data,
        bounds: old.bounds,
    }
}

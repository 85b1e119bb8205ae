//! From format 1 to format 2, plain data to plain data.

use super::{format_1 as one, format_2 as two};

/// A record of format 2, and what it was in format 1.
pub(crate) trait Migrated: Sized {
    type InFormat1: serde::de::DeserializeOwned;

    fn from_format_1(record: Self::InFormat1) -> Self;
}

impl Migrated for two::Head {
    type InFormat1 = one::Head;

    fn from_format_1(one::Head { identity, seconds, stage }: one::Head) -> Self {
        let stage = match stage {
            one::Stage::Tuning { warmup, failures: counted } => two::Stage::Tuning(Box::new(two::Tuning {
                handover: handover(*warmup),
                failures: failures(counted),
                scratch: None,
            })),
            one::Stage::Frozen(frozen) => {
                let one::Plan { atlas: charts, groups, weights, floor, log_mass } = frozen.plan;
                two::Stage::Frozen(Box::new(two::Frozen {
                    scheme: two::Scheme::Steps(Box::new(two::Plan {
                        atlas: atlas(charts),
                        groups: groups.into_iter().map(group).collect(),
                        weights,
                        floor,
                        log_mass,
                        forks_streams: false,
                    })),
                    starts: frozen.starts,
                    findings: findings(frozen.findings),
                    choices: choices(frozen.choices),
                    failures: failures(frozen.failures),
                }))
            }
        };
        let one::Identity { seed, options, layout: old, data, families, bounds, probes } = identity;
        let identity = two::Identity { seed, options, layout: layout(old), data, families, bounds, probes };
        Self { identity, seconds, stage }
    }
}

fn layout(one::Layout { model, blocks, names }: one::Layout) -> two::Layout {
    let block = |one::Block { name, values, coordinates, scale, is_flat, is_binary }| {
        let scale = match scale {
            one::Scale::Plain => two::Scale::Plain,
            one::Scale::Log => two::Scale::Log,
            one::Scale::Logit => two::Scale::Logit,
            one::Scale::Rounded => two::Scale::Rounded,
            one::Scale::Simplex => two::Scale::Simplex,
        };
        two::Block { name, values, coordinates, scale, is_flat, is_binary, matrix: None, fixed: Vec::new() }
    };
    two::Layout {
        model,
        blocks: blocks.into_iter().map(block).collect(),
        names,
        periodic: Vec::new(),
        groups: Vec::new(),
    }
}

impl Migrated for two::Entry {
    type InFormat1 = one::Entry;

    fn from_format_1(one::Entry { standing, rows }: one::Entry) -> Self {
        let one::Standing { chains, steps, thin, next_check, seconds } = standing;
        let chain = |one::Chain { record, position, log_density, row, stall, random }| two::Chain {
            record: chain_record(record),
            position,
            log_density,
            row,
            stall,
            random,
            terms: Vec::new(),
            remainder: 0,
        };
        let chains = chains.into_iter().map(chain).collect();
        Self { standing: two::Standing { chains, steps, thin, next_check, seconds }, rows }
    }
}

impl Migrated for two::SavedFit {
    type InFormat1 = one::Record;

    fn from_format_1(old: one::Record) -> Self {
        let point = |one::BandPoint { index, observed, predicted }| two::BandPoint {
            index,
            place: None,
            observed,
            predicted,
        };
        let band = |one::Band { name, len, points }| two::Band {
            name,
            title: None,
            against: None,
            len,
            points: points.into_iter().map(point).collect(),
        };
        let record = two::Record {
            is_part: (1..).zip(&old.chains).any(|(number, chain)| chain.number != number),
            layout: layout(old.layout),
            extra_names: old.extra_names,
            seed: old.seed,
            tuning_id: old.tuning_id,
            steps: old.steps,
            thin: old.thin,
            stride: old.stride,
            wanted_ess: old.wanted_ess,
            ending: match old.ending {
                one::Ending::Finished => two::Ending::Finished,
                one::Ending::OutOfDraws => two::Ending::OutOfDraws,
                one::Ending::Interrupted(cause) => two::Ending::Interrupted(interruption(cause)),
            },
            findings: findings(old.findings),
            choices: choices(old.choices),
            warmup: failures(old.warmup),
            chains: old.chains.into_iter().map(chain_record).collect(),
            warmup_seconds: old.warmup_seconds,
            sampling_seconds: old.sampling_seconds,
            preview: two::Preview {
                prior: old.preview.prior,
                bands: old.preview.bands.into_iter().map(band).collect(),
                outside: Vec::new(),
            },
            remarks: Vec::new(),
            audit_evaluations: 0,
            origin: two::Origin::Charts,
            has_no_data: false,
            bounds: Vec::new(),
        };
        Self { record, judgement: None, checksums: Vec::new() }
    }
}

fn handover(one::Warmup { phase, start, populations, landmarks }: one::Warmup) -> two::Handover {
    let pooled = match phase {
        one::Phase::Refine(pooled) | one::Phase::Declare((pooled, _)) => Some(pooled),
        _ => None,
    };
    let mut positions = Vec::from_iter(start.map(|start| start.position));
    let mut atlases = Vec::new();
    for one::Population { ensemble } in pooled.into_iter().chain(populations) {
        let unpacked = |chain: &one::Particle| {
            chain.position.as_chunks().0.iter().map(|&x| f64::from_le_bytes(x)).collect()
        };
        positions.extend(ensemble.chains.iter().map(unpacked));
        atlases.push(atlas(ensemble.plan.atlas));
    }
    for landmark in landmarks {
        positions.push(landmark.summit.position);
        atlases.extend(landmark.discovery.map(|(chart, _)| atlas(vec![(1.0, chart)])));
    }
    two::Handover { positions, atlases }
}

/// Writes out what the first release took from its own code.
fn atlas(charts: Vec<(f64, one::Chart)>) -> two::Atlas {
    let dimension = charts.first().map_or(1, |(_, chart)| chart.unrotation.len().isqrt().max(1));
    let mut bases = Vec::new();
    let chart = |(share, one::Chart { form, numbers, unrotation, log_jacobian })| {
        let terms = terms(&form, dimension);
        let basis = bases.iter().position(|known| *known == terms).unwrap_or(bases.len());
        bases.extend((basis == bases.len()).then_some(terms));
        (
            share,
            two::Chart {
                basis,
                is_sparse: matches!(form, one::Form::Sparse),
                numbers,
                unrotation,
                log_jacobian,
            },
        )
    };
    let charts = charts.into_iter().map(chart).collect();
    let student =
        |least: usize, variance: f64| two::Student { freedom: least + (least + dimension) % 2, variance };
    let tails =
        two::Tails { core: student(8 + 3 * dimension / 2, 1.0), heavy: student(3, 2.0), heavy_share: 0.13 };
    two::Atlas { charts, bases, tails, reach: 15.0, hinges: Vec::new() }
}

fn terms(form: &one::Form, dimension: usize) -> Vec<Vec<usize>> {
    // How many of the widest axes enter the terms of degree 2, 3 and 4.
    let wide: [usize; 3] = match form {
        one::Form::Sparse | one::Form::Flat => [0, 0, 0],
        one::Form::Bowed => [3, 0, 0],
        one::Form::Quadratic => [10, 0, 0],
        one::Form::Cubic => [10, 4, 0],
        one::Form::Quartic => [10, 5, 4],
    };
    let mut terms = vec![Vec::new()];
    for axis in 0..dimension {
        let degrees = 1 + wide.iter().filter(|&&count| axis < count.min(dimension - 1)).count();
        let mut parent = 0;
        while parent < terms.len() {
            if terms[parent].len() < degrees {
                terms.push([terms[parent].as_slice(), &[axis]].concat());
            }
            parent += 1;
        }
    }
    terms
}

fn findings(old: one::Findings) -> two::Findings {
    let one::Findings { evidence, modes, mode_of_chart, outside_above, spreads, combinations, concerns } =
        old;
    let concern = |old: one::Concern| match old {
        one::Concern::Improper(names) => two::Concern::Improper(names),
        one::Concern::Disagreement { finders, populations, share } => {
            two::Concern::Disagreement { finders, populations, share }
        }
        one::Concern::Rushed => two::Concern::Rushed,
        one::Concern::Unreached(share) => two::Concern::Unreached(share),
    };
    let concerns = concerns.into_iter().map(concern).collect();
    two::Findings {
        evidence,
        modes,
        mode_of_chart,
        outside_above,
        spreads,
        combinations,
        concerns,
        dropped_init: None,
        solves_odes: true,
    }
}

fn choices(old: one::Choices) -> two::Choices {
    let one::Choices {
        populations,
        temperatures,
        charts,
        bent_charts,
        weights,
        counts_planes,
        trials,
        kernels,
        favourites,
    } = old;
    let favourites = favourites.into_iter().map(|(point, old)| (point, kernel(old))).collect();
    two::Choices {
        populations,
        temperatures,
        charts,
        bent_charts,
        weights,
        counts_planes,
        trials,
        kernels,
        favourites,
        rounds: Vec::new(),
        returns: 0,
        redrawn: 0,
    }
}

fn group(one::Group { label, shape, scale, share, affinity }: one::Group) -> two::Group {
    let shape = match shape {
        one::Shape::Gaussian { vectors } => two::Shape::Gaussian { vectors },
        one::Shape::Whole { coordinate, spread } => two::Shape::Whole { coordinate, spread },
        one::Shape::Jump => two::Shape::Jump,
        one::Shape::Pull => two::Shape::Pull,
        one::Shape::Walk => two::Shape::Walk,
        one::Shape::Nudge(spreads) => two::Shape::Nudge(spreads),
    };
    two::Group { label: kernel(label), shape, scale, share, affinity }
}

fn kernel(old: one::Move) -> two::Move {
    match old {
        one::Move::Walk => two::Move::Walk,
        one::Move::Axis { index } => two::Move::Axis { index },
        one::Move::Block { index } => two::Move::Block { index },
        one::Move::Plane { index, n } => two::Move::Plane { index, n },
        one::Move::Direction { index } => two::Move::Direction { index },
        one::Move::Discrete { index } => two::Move::Discrete { index },
        one::Move::Jump => two::Move::Jump,
        one::Move::ChartPull { index } => two::Move::ChartPull { index },
        one::Move::ChartWalk { index } => two::Move::ChartWalk { index },
        one::Move::Nudge => two::Move::Nudge,
    }
}

fn chain_record(old: one::ChainRecord) -> two::ChainRecord {
    let one::ChainRecord { number, failures: counted, moves, longest_stall } = old;
    two::ChainRecord { number, failures: failures(counted), moves, longest_stall }
}

fn failures(old: one::Failures) -> two::Failures {
    let cause = |one::Failure { field, message, count, point }| two::Failure {
        examples: vec![point.clone()],
        field,
        message,
        count,
        point,
    };
    two::Failures {
        evaluations: old.evaluations,
        best: None,
        causes: old.causes.into_iter().map(cause).collect(),
        interruption: old.interruption.map(interruption),
    }
}

fn interruption(old: one::Interruption) -> two::Interruption {
    match old {
        one::Interruption::Cancelled => two::Interruption::Cancelled,
        one::Interruption::TimeLimit => two::Interruption::TimeLimit,
    }
}

//! The moves that follow the residuals, learned for each round from points of the posterior.

use serde::{Deserialize, Serialize};

use super::exchanges::choose_exchanges;
use super::state::Ladders;
use crate::ensemble::Particle;
use crate::error::Result;
use crate::moves::{Anchor, Dynamics, Exchanges, Executor, Group, Lines, Scored, Shape};
use crate::optimise::{Climber, information};
use crate::target::Move;
use crate::warmup::archive::Archive;
use crate::warmup::ridge_moves::combination_moves;

const ANCHORS: usize = 128;
/// The first step of the dynamics, by their metric.
const FIRST_STEP: f64 = 0.05;
/// The first shares of the steps, where lines have 1. A trajectory costs hundreds of evaluations.
const DYNAMICS_SHARE: f64 = 1e-3;
const EXCHANGES_SHARE: f64 = 0.3;
/// The part of a round's evaluations that may go to trying new exchanges.
const FOR_EXCHANGES: f64 = 0.04;
/// Two coordinates are tied if their information in common, in spreads, is above this at any anchor.
const TIE: f64 = 0.1;

/// What the last round has left.
pub(super) struct Lessons<'a> {
    pub archive: &'a Archive,
    /// Some of its states, with equal weights.
    pub draws: &'a [Particle],
    /// The posterior's spreads.
    pub units: &'a [f64],
    /// The round's moves.
    pub before: &'a [Group],
    pub climber: &'a Climber,
}

/// At one walker.
#[derive(Serialize, Deserialize)]
struct Learned {
    anchor: Anchor,
    scored: Scored,
    /// By their places among the continuous coordinates.
    ties: Vec<(usize, usize)>,
}

impl Ladders {
    pub(super) fn learn_moves(
        &mut self,
        Lessons { archive, draws, units, before, climber }: Lessons,
        executor: &mut Executor,
    ) -> Result<Vec<Group>> {
        let coordinates = executor.layout().coordinates_where(|block| !block.is_discrete());
        let learned = learn_at(&self.walkers.concat(), &coordinates, units, executor)?;
        let parts = separate_parts(&learned, &coordinates);
        let (anchors, scored): (Vec<_>, Vec<_>) =
            learned.into_iter().map(|it| (it.anchor, it.scored)).unzip();
        let ends = Vec::from_iter(coordinates.iter().map(|&at| climber.ends(at)));
        let mut groups = Vec::new();
        let mut add = |shape: Shape, scale: f64, share: f64| {
            groups.push(Group { share, ..Group::new(Move::Other, shape, scale) })
        };
        if let Some(lines) = Lines::new(anchors, &coordinates, units) {
            add(lines.into(), 1.0, 1.0);
        }
        if let Some(dynamics) = Dynamics::new(&scored, &coordinates, &ends) {
            add(dynamics.into(), FIRST_STEP, DYNAMICS_SHARE);
        }
        if !self.has_sample {
            return Ok(groups);
        }
        self.exchanges =
            choose_exchanges(&self.exchanges, draws, units, FOR_EXCHANGES * self.size, executor)?;
        if !self.exchanges.is_empty() {
            add(Exchanges(self.exchanges.clone()).into(), Exchanges::USUAL_SCALE, EXCHANGES_SHARE);
        }
        groups.extend(combination_moves(parts, archive, units, before, executor));
        Ok(groups)
    }
}

fn learn_at(
    walkers: &[Particle],
    coordinates: &[usize],
    units: &[f64],
    executor: &mut Executor,
) -> Result<Vec<Learned>> {
    let learned = executor.probing(ANCHORS, |at, probe, _| {
        let position = walkers[at * walkers.len() / ANCHORS].position.clone();
        let mut terms = Vec::new();
        probe.score(&position, &mut terms)?;
        let Some(information) = information(&position, coordinates, units, probe)? else { return Ok(None) };
        let anchor = Anchor::new(&position, &information, coordinates, units);
        let is_tied = |(a, b): (usize, usize)| information[(a, b)].abs() > TIE;
        let ties = (0..coordinates.len())
            .flat_map(|a| (0..a).map(move |b| (a, b)))
            .filter(|&pair| is_tied(pair))
            .collect();
        Ok(anchor.map(|anchor| Learned { anchor, scored: Scored { position, terms }, ties }))
    })?;
    Ok(learned.into_iter().flatten().collect())
}

/// The sets of `coordinates` that the data ties to no others, as when experiments have parameters of their own. Each
/// may have its own modes, and an atlas of the whole would need a chart for every combination of those.
fn separate_parts(learned: &[Learned], coordinates: &[usize]) -> Vec<Vec<usize>> {
    let mut part_of = Vec::from_iter(0..coordinates.len());
    for &(a, b) in learned.iter().flat_map(|it| &it.ties) {
        let joined = part_of[a];
        let into = part_of[b];
        if joined != into {
            part_of.iter_mut().filter(|part| **part == joined).for_each(|part| *part = into);
        }
    }
    let members = |part: usize| {
        Vec::from_iter(coordinates.iter().zip(&part_of).filter(|(_, own)| **own == part).map(|(at, _)| *at))
    };
    (0..coordinates.len()).map(members).filter(|members| !members.is_empty()).collect()
}

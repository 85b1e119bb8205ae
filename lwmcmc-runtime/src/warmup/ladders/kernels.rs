//! The moves that follow the residuals, learned for each round from points of the posterior.

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use super::exchanges::choose_exchanges;
use super::roles::find_followers;
use super::state::Ladders;
use crate::ensemble::Particle;
use crate::error::Result;
use crate::moves::{Anchor, Dynamics, Exchanges, Executor, Followers, Group, Lines, Scored, Shape};
use crate::optimise::{Climber, information};
use crate::target::Move;
use crate::warmup::archive::Archive;
use crate::warmup::ridge_moves::{combination_move, combination_moves};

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

pub(super) struct Moves {
    pub groups: Vec<Group>,
    pub followers: Option<Followers>,
}

/// At one walker.
#[derive(Serialize, Deserialize)]
struct Learned {
    anchor: Anchor,
    /// Among the leaders, if there are followers.
    followed: Option<Anchor>,
    scored: Scored,
    /// By their places among the continuous coordinates.
    ties: Vec<(usize, usize)>,
}

impl Ladders {
    pub(super) fn learn_moves(
        &mut self,
        Lessons { archive, draws, units, before, climber }: Lessons,
        executor: &mut Executor,
    ) -> Result<Moves> {
        let coordinates = executor.layout().coordinates_where(|block| !block.is_discrete());
        let walkers = self.walkers.concat();
        let followers = find_followers(&walkers, units, executor)?;
        let is_leader = |at: &usize| followers.as_ref().is_some_and(|followers| !followers.contains(*at));
        let leaders = Vec::from_iter(coordinates.iter().copied().filter(is_leader));
        let mut learned = learn_at(&walkers, &coordinates, &leaders, units, executor)?;
        let followed_anchors = learned.iter_mut().filter_map(|it| it.followed.take()).collect();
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
        if self.has_sample {
            self.exchanges =
                choose_exchanges(&self.exchanges, draws, units, FOR_EXCHANGES * self.size, executor)?;
            if !self.exchanges.is_empty() {
                add(Exchanges(self.exchanges.clone()).into(), Exchanges::USUAL_SCALE, EXCHANGES_SHARE);
            }
            groups.extend(combination_moves(parts, archive, units, before, executor));
        }
        if followers.is_some() {
            let first = groups.len();
            groups.extend(
                Lines::new(followed_anchors, &leaders, units).map(|it| Group::new(Move::Other, it, 1.0)),
            );
            if self.has_sample {
                groups.push(combination_move(leaders, archive, units, before, executor));
            }
            groups[first..].iter_mut().for_each(|group| group.is_followed = true);
        }
        Ok(Moves { groups, followers })
    }
}

fn learn_at(
    walkers: &[Particle],
    coordinates: &[usize],
    leaders: &[usize],
    units: &[f64],
    executor: &mut Executor,
) -> Result<Vec<Learned>> {
    let learned = executor.probing(ANCHORS, |at, probe, _| {
        let position = walkers[at * walkers.len() / ANCHORS].position.clone();
        let mut terms = Vec::new();
        probe.score(&position, &mut terms)?;
        let Some(information) = information(&position, coordinates, units, probe)? else { return Ok(None) };
        let anchor = Anchor::new(&position, &information, coordinates, units);
        let followed = for_leaders(&information, coordinates, leaders)
            .and_then(|information| Anchor::new(&position, &information, leaders, units));
        let is_tied = |(a, b): (usize, usize)| information[(a, b)].abs() > TIE;
        let ties = (0..coordinates.len())
            .flat_map(|a| (0..a).map(move |b| (a, b)))
            .filter(|&pair| is_tied(pair))
            .collect();
        Ok(anchor.map(|anchor| Learned { anchor, followed, scored: Scored { position, terms }, ties }))
    })?;
    Ok(learned.into_iter().flatten().collect())
}

/// What is left of the `information` along `coordinates` when all but the `leaders` take their best values.
fn for_leaders(information: &DMatrix<f64>, coordinates: &[usize], leaders: &[usize]) -> Option<DMatrix<f64>> {
    if leaders.is_empty() {
        return None;
    }
    let (leading, following): (Vec<usize>, Vec<usize>) =
        (0..coordinates.len()).partition(|&at| leaders.contains(&coordinates[at]));
    let block = |rows: &[usize], columns: &[usize]| information.select_rows(rows).select_columns(columns);
    let of_followers = block(&following, &following) + DMatrix::identity(following.len(), following.len());
    let shared = block(&following, &leading);
    Some(block(&leading, &leading) - shared.tr_mul(&of_followers.cholesky()?.solve(&shared)))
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

//! The moves that follow the residuals, learned for each round from points of the posterior.

use super::exchanges::choose_exchanges;
use super::state::Ladders;
use crate::ensemble::Particle;
use crate::error::Result;
use crate::moves::{Anchor, Dynamics, Exchanges, Executor, Group, Lines, Scored};
use crate::optimise::{Climber, information};
use crate::target::Move;

const ANCHORS: usize = 128;
/// The first step of the dynamics, by their metric.
const FIRST_STEP: f64 = 0.05;
/// The first shares of the steps, where lines have 1. A trajectory costs hundreds of evaluations.
const DYNAMICS_SHARE: f64 = 1e-3;
const EXCHANGES_SHARE: f64 = 0.3;
/// The part of a round's evaluations that may go to trying new exchanges.
const FOR_EXCHANGES: f64 = 0.04;

impl Ladders {
    /// `draws` are from the last round, and `units` are the posterior's spreads.
    pub(super) fn learn_moves(
        &mut self,
        draws: &[Particle],
        units: &[f64],
        climber: &Climber,
        executor: &mut Executor,
    ) -> Result<Vec<Group>> {
        let mut groups = lines_and_dynamics(&self.walkers.concat(), units, climber, executor)?;
        // Before the first round, the draws are those of chains that had not mixed.
        if !self.rounds.is_empty() {
            self.exchanges = choose_exchanges(&self.exchanges, draws, units, FOR_EXCHANGES * self.size, executor)?;
        }
        if !self.exchanges.is_empty() {
            let group = Group::new(Move::Other, Exchanges(self.exchanges.clone()), Exchanges::USUAL_SCALE);
            groups.push(Group { share: EXCHANGES_SHARE, ..group });
        }
        Ok(groups)
    }
}

fn lines_and_dynamics(walkers: &[Particle], units: &[f64], climber: &Climber, executor: &mut Executor) -> Result<Vec<Group>> {
    let coordinates = executor.layout().coordinates_where(|block| !block.is_discrete());
    let learned = executor.probing(ANCHORS, |at, probe, _| {
        let position = &walkers[at * walkers.len() / ANCHORS].position;
        let mut terms = Vec::new();
        probe.score(position, &mut terms)?;
        let information = information(position, &coordinates, units, probe)?;
        let anchor = information.and_then(|information| Anchor::new(position, &information, &coordinates, units));
        Ok(anchor.map(|anchor| (anchor, Scored { position: position.clone(), terms })))
    })?;
    let (anchors, scored): (Vec<_>, Vec<_>) = learned.into_iter().flatten().unzip();
    let ends = Vec::from_iter(coordinates.iter().map(|&at| climber.ends(at)));
    let lines = Lines::new(anchors, &coordinates, units).map(|lines| Group::new(Move::Other, lines, 1.0));
    let dynamics = Dynamics::new(&scored, &coordinates, &ends)
        .map(|dynamics| Group { share: DYNAMICS_SHARE, ..Group::new(Move::Other, dynamics, FIRST_STEP) });
    Ok(lines.into_iter().chain(dynamics).collect())
}

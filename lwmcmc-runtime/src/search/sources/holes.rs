//! Starts in the holes of the atlas. A climb from one leads to whatever the hole is the edge of, or at least
//! gives it a chart.

use serde::{Deserialize, Serialize};

use super::source::{Context, Moment, Round, Source, Start};
use crate::ensemble::deepest_holes;
use crate::error::Result;
use crate::moves::Executor;
use crate::optimise::Aim;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(in crate::search) struct Holes;

impl Source for Holes {
    fn react(
        &mut self,
        moment: Moment,
        round: &Round,
        _: &Context,
        executor: &mut Executor,
    ) -> Result<Vec<Start>> {
        let aim = match moment {
            Moment::RoundEnded => return Ok(Vec::new()),
            Moment::AboutToStop => Aim::Mode,
            Moment::GoingOn => Aim::Ridge,
        };
        let holes = deepest_holes(round.states, round.atlas, round.log_mass, &mut executor.random());
        Ok(holes.into_iter().map(|site| Start::from_known(site, aim)).collect())
    }
}

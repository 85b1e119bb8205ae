//! The best point that any evaluation has seen. If it is far above every climb, it is on the way to a better mode.

use serde::{Deserialize, Serialize};

use super::source::{Context, Moment, Round, Source, Start};
use crate::error::Result;
use crate::moves::Executor;
use crate::optimise::{Aim, Site};
use crate::search::margins::Margins;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(in crate::search) struct BestPoint;

impl Source for BestPoint {
    fn react(
        &mut self,
        moment: Moment,
        _: &Round,
        context: &Context,
        executor: &mut Executor,
    ) -> Result<Vec<Start>> {
        let layout = executor.layout();
        let Some((best, values)) = executor.ledger.best.as_ref().filter(|_| moment == Moment::RoundEnded)
        else {
            return Ok(Vec::new());
        };
        if best.total() <= context.highest + Margins::of(layout.dimension()).covered
            || layout.is_rounded(values)
        {
            return Ok(Vec::new());
        }
        let site = Site { position: layout.position(values, None), height: best.total() };
        Ok(vec![Start::from_known(site, Aim::Mode)])
    }
}

//! Starts beside each mode, where the density stops falling smoothly. Such a kink in a model may split a mode.

use serde::{Deserialize, Serialize};

use super::source::{Context, Moment, Round, Source, Start};
use crate::error::Result;
use crate::frozen::MINOR;
use crate::moves::Executor;
use crate::optimise::{Aim, Ray, kinks};

/// Kinks are sought from as far as chains go, in steps so fine that a climb from the next does not overshoot one.
const RAY: Ray = Ray { first: 3.5, ratio: 1.2, end: 60.0 };
/// A smooth fall seldom turns this sharply between those steps.
const SHARP: f64 = 0.1;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(in crate::search) struct Kinks;

impl Source for Kinks {
    fn react(
        &mut self,
        moment: Moment,
        round: &Round,
        context: &Context,
        executor: &mut Executor,
    ) -> Result<Vec<Start>> {
        // Beside a poor fit, every climb seems to end somewhere new.
        if moment != Moment::AboutToStop || round.is_fit_poor {
            return Ok(Vec::new());
        }
        let charts = round.modes.heaviest_charts(round.atlas, MINOR);
        let most_starts = context.budget.wanted_successes() as usize;
        let turns = kinks(&charts, RAY, 2 * most_starts, context.climber, executor)?;
        let sharp = turns.into_iter().take(most_starts).filter(|(turn, _)| *turn > SHARP);
        Ok(sharp.map(|(_, site)| Start::from_known(site, Aim::Mode)).collect())
    }
}

//! Tells whether a run asks more of the warm-up than the one in its checkpoint was given.

use serde::{Deserialize, Serialize};

use super::settings::Settings;
use crate::error::Result;
use crate::frozen::Frozen;
use crate::order::Order;
use crate::stored::{Stored, schema};
use crate::target::Posterior;

/// A warm-up that used less than this share of a cap was not held back by it.
const UNHINDERED: f64 = 0.25;
/// The points of an earlier fit that are held against a stored sampler.
pub(super) const EARLIER_POINTS: usize = 16;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Effort {
    factor: f64,
    max_evaluations: Option<u64>,
    inits: Vec<Option<f64>>,
    earlier: Option<u32>,
}

impl Effort {
    pub fn of(settings: &Settings, posterior: &Posterior) -> Self {
        Self {
            factor: settings.effort,
            max_evaluations: settings.max_evaluations,
            inits: posterior.inits(),
            earlier: settings.earlier.as_ref().map(|earlier| earlier.checksum()),
        }
    }

    /// Whether the warm-up that had `then` must be taken up again. It has ended in `frozen`, or not yet.
    pub fn exceeds(
        &self,
        then: &Self,
        frozen: Option<&Frozen>,
        settings: &Settings,
        posterior: &Posterior,
    ) -> Result<bool> {
        let has_new_init = self.inits.iter().zip(&then.inits).any(|(now, then)| now.is_some() && now != then);
        if has_new_init || (self.earlier.is_some() && then.earlier.is_none()) {
            return Ok(true);
        }
        // One that has not ended goes by the present effort and cap.
        let Some(frozen) = frozen else { return Ok(false) };
        let was_held_back = then.max_evaluations.is_some_and(|cap| {
            self.max_evaluations.is_none_or(|now| now > cap)
                && frozen.ledger.evaluations as f64 > UNHINDERED * cap as f64
        });
        if self.factor > then.factor || was_held_back {
            return Ok(true);
        }
        // A program that first makes its earlier fit anew gets other points each time, of the same posterior.
        match settings.earlier.as_ref().filter(|_| self.earlier != then.earlier) {
            Some(earlier) => leaves_atlas(&earlier.handover(&posterior.layout)?.positions, frozen, posterior),
            None => Ok(false),
        }
    }
}

fn leaves_atlas(positions: &[Vec<f64>], frozen: &Frozen, posterior: &Posterior) -> Result<bool> {
    let Some((plan, limit)) = frozen.scheme.plan().zip(frozen.findings.outside_above) else {
        return Ok(false);
    };
    let mut by_cover: Vec<(f64, &Vec<f64>)> =
        positions.iter().map(|position| (plan.atlas.place(position).log_density, position)).collect();
    by_cover.sort_ascending(|it| it.0);
    let mut probe = posterior.probe().inspecting();
    for (log_cover, position) in by_cover.into_iter().take(EARLIER_POINTS) {
        if probe.evaluate(position)?.total() - log_cover > limit {
            return Ok(true);
        }
    }
    Ok(false)
}

impl Stored for Effort {
    type Plain = schema::Effort;

    fn store(&self) -> schema::Effort {
        let Self { factor, max_evaluations, inits, earlier } = self.clone();
        schema::Effort { factor, max_evaluations, inits, earlier }
    }

    fn restore(schema::Effort { factor, max_evaluations, inits, earlier }: schema::Effort) -> Result<Self> {
        Ok(Self { factor, max_evaluations, inits, earlier })
    }
}

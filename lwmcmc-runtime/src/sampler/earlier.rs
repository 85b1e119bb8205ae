//! What an earlier fit leaves to a warm-up.

use crate::error::{Error, Result};
use crate::fit::{Fit, listed};
use crate::frozen::RoundReport;
use crate::moves::Plan;
use crate::random::Random;
use crate::search::Handover;
use crate::target::Layout;
use crate::warmup::Precedent;

/// Enough to show whether the posterior has changed, and to hold a mode of a few percent.
const DRAWS_OF_A_PRECEDENT: usize = 256;

pub(super) struct Earlier {
    layout: Layout,
    /// Declared values: the best point, and some draws.
    points: Vec<Vec<f64>>,
    has_converged: bool,
    plan: Option<Plan>,
    last_round: Option<RoundReport>,
    /// Fewer draws, each with its log density.
    draws: Vec<(Vec<f64>, f64)>,
}

impl Earlier {
    pub fn of(fit: &Fit) -> Self {
        let Fit { record, columns, .. } = fit;
        let count = record.layout.parameter_count();
        let best = fit.best().map(|best| best.values);
        let spaced = (0..columns.len()).step_by(columns.len().div_ceil(DRAWS_OF_A_PRECEDENT).max(1));
        Self {
            layout: record.layout.clone(),
            points: best.into_iter().chain(columns.some_draws(count)).collect(),
            has_converged: fit.converged(),
            plan: record.plan.clone(),
            last_round: record.choices.rounds.last().cloned(),
            draws: spaced.map(|at| (columns.draw(at, count), columns.log_density()[at])).collect(),
        }
    }

    pub fn checksum(&self) -> u32 {
        crc32fast::hash(&Vec::from_iter(self.points.iter().flatten().flat_map(|value| value.to_le_bytes())))
    }

    /// Whether its modes count as given. A fit that held other scalars fixed saw another posterior.
    pub fn vouches_for(&self, layout: &Layout) -> bool {
        self.has_converged && self.layout.fixed() == layout.fixed()
    }

    /// It goes by the declared values, so the priors and the scales may differ.
    pub fn handover(&self, layout: &Layout) -> Result<Handover> {
        let [then, now] = [&self.layout, layout].map(|it| &it.names[..it.parameter_count()]);
        if then != now {
            let then = listed(then);
            let now = listed(now);
            return Err(Error::argument(format!(
                "`start_from` needs a fit with the same parameters: it has {then}, and the model {now}"
            )));
        }
        let mut random = Random::new(0);
        let positions = self.points.iter().map(|values| layout.position(values, Some(&mut random)));
        Ok(Handover {
            positions: positions.filter(|position| position.iter().all(|x| x.is_finite())).collect(),
            atlases: Vec::new(),
        })
    }

    /// Its tuned sampler, if it converged, and on the scales of `layout`.
    pub fn precedent(&self, layout: &Layout) -> Option<Precedent> {
        if !self.has_converged || self.layout != *layout {
            return None;
        }
        let mut random = Random::new(0);
        let draws = self.draws.iter().map(|(values, own)| (layout.position(values, Some(&mut random)), *own));
        let (positions, log_densities) =
            draws.filter(|(position, _)| position.iter().all(|x| x.is_finite())).unzip();
        Some(Precedent {
            plan: self.plan.clone()?,
            last_round: self.last_round.clone()?,
            positions,
            log_densities,
        })
    }
}

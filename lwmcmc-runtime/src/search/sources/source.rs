//! What a source of starts is.

use serde::{Deserialize, Serialize};

use crate::atlas::Atlas;
use crate::diagnose::Modes;
use crate::ensemble::Particle;
use crate::error::Result;
use crate::moves::Executor;
use crate::optimise::{Aim, Climber, Site};
use crate::search::budget::{Budget, Quota};
use crate::search::candidate::Candidate;
use crate::search::known::Known;

/// A way to come by points from which a climb may reach a mode that is not yet known.
///
/// One that looks over the whole prior has a [`quota`](Self::quota), and [explores](Self::explore).
/// One that looks at what a round of the warm-up has shown [reacts](Self::react). All that it keeps
/// between calls must be in its own fields, which go into checkpoints.
pub(in crate::search) trait Source {
    fn quota(&self, _context: &Context) -> Option<Quota> {
        None
    }

    /// One step of an exploration of about `size` evaluations.
    fn explore(&mut self, _size: f64, _context: &Context, _executor: &mut Executor) -> Result<Exploration> {
        Ok(Exploration::default())
    }

    fn react(
        &mut self,
        _moment: Moment,
        _round: &Round,
        _context: &Context,
        _executor: &mut Executor,
    ) -> Result<Vec<Start>> {
        Ok(Vec::new())
    }
}

/// When a source may react to a round.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::search) enum Moment {
    /// Any start that is offered now keeps the warm-up from stopping.
    RoundEnded,
    /// Nothing else keeps it from stopping. A start does so only if its climb ends on a new maximum.
    AboutToStop,
    /// There will be another round in any case.
    GoingOn,
}

/// What the search knows.
pub(in crate::search) struct Context<'a> {
    pub known: &'a Known,
    pub climber: &'a Climber,
    /// The first point that had a density.
    pub first_site: &'a Site,
    pub budget: &'a Budget,
    pub has_flat_prior: bool,
    /// Whether it began from the draws of a fit that converged.
    pub has_earlier_fit: bool,
    /// Whether only maxima are wanted, and no regions.
    pub is_survey: bool,
    /// Whether there is a fit, and enough climbs from the prior have ended in it.
    pub is_established: bool,
}

/// What a round of the warm-up has shown.
pub(crate) struct Round<'a> {
    /// The one that its chains ran under.
    pub atlas: &'a Atlas,
    pub modes: &'a Modes,
    /// ln of the mass that the chains know of.
    pub log_mass: f64,
    /// Of each coordinate.
    pub spreads: &'a [f64],
    /// Those that its chains visited.
    pub states: &'a [Particle],
    pub is_fit_poor: bool,
}

#[derive(Default)]
pub(in crate::search) struct Exploration {
    pub starts: Vec<Start>,
    /// Regions that the source has sampled itself, and that need no climb.
    pub regions: Vec<Candidate>,
    /// Whether it has further steps. The warm-up can be stored between them.
    pub goes_on: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(in crate::search) struct Start {
    /// Its density must be finite.
    pub site: Site,
    pub aim: Aim,
    pub origin: Origin,
}

/// Where a start comes from, which decides what its climb says of how easily a mode is found.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(in crate::search) enum Origin {
    Prior,
    /// A point that chains or climbs had reached, after the share `redrawn` of its coordinates were drawn afresh.
    Known {
        position: Vec<f64>,
        redrawn: f64,
    },
    /// The user's `init`, or an earlier fit that converged.
    Given,
}

impl Start {
    pub fn from_prior(site: Site, aim: Aim) -> Self {
        Self { site, aim, origin: Origin::Prior }
    }

    pub fn from_known(site: Site, aim: Aim) -> Self {
        let origin = Origin::Known { position: site.position.clone(), redrawn: 0.0 };
        Self { site, aim, origin }
    }
}

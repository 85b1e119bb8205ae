//! Where the searches for modes have ended, and what that says of the modes that none has reached.

use serde::{Deserialize, Serialize};

use super::approximation::{Approximation, Find};
use super::schedule::{DOUBTS, RETURN_WORTH, Schedule};
use super::sources::Origin;
use crate::atlas::Atlas;
use crate::diagnose::Modes;
use crate::frozen::MINOR;
use crate::optimise::Site;

/// Where one search ended, if that may matter.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Arrival {
    pub search: usize,
    pub site: Site,
    /// The log mass that a climb's chart claimed there.
    pub claimed: Option<f64>,
    pub origin: Option<Origin>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Arrivals {
    pub all: Vec<Arrival>,
    /// The local maxima that were new when a climb ended at them.
    pub tops: Vec<Find>,
    /// The numbers of the searches that were temperings.
    pub tempered: Vec<usize>,
    /// Those that began at given points. That no other finds their modes is why they were given.
    pub given: Vec<usize>,
}

impl Arrivals {
    /// The searches from the prior that ended in the heavy modes. A light one that is easy to find says nothing of those.
    /// Light means too light to count as a mode, which would ask for hits of its own.
    pub fn hits(&self, known: &Approximation, schedule: &Schedule) -> usize {
        let near = Vec::from_iter(
            self.all.iter().filter(|it| it.origin.is_none() && known.is_near(&it.site, schedule)),
        );
        let heaviest = near.iter().filter_map(|it| it.claimed).fold(f64::MIN, f64::max).min(known.log_mass());
        let heavy = near.iter().filter(|it| it.claimed.is_none_or(|own| own > heaviest + MINOR.ln()));
        let mut searches: Vec<usize> = heavy.map(|it| it.search).collect();
        searches.dedup();
        searches.len()
    }

    /// How much of the posterior has been reached so seldom that as much again may not have been.
    pub fn doubt(&self, atlas: &Atlas, modes: &Modes, known: &Approximation, schedule: &Schedule) -> Doubt {
        let chart_at = |position: &[f64]| atlas.place(position).nearest();
        let near = self.all.iter().filter(|it| known.is_near(&it.site, schedule));
        // With the chart in which each ended, and any in whose bulk it began.
        let arrivals = Vec::from_iter(near.map(|it| {
            let began = it.origin.as_ref().map(|origin| (atlas.place(&origin.position), origin.redrawn));
            let began =
                began.filter(|(place, _)| place.squared_radius(place.nearest()) < 2.0 * schedule.bulk());
            (it, chart_at(&it.site.position), began.map(|(place, redrawn)| (place.nearest(), redrawn)))
        }));
        // Each search that ended in these charts or this top, with what it counts for.
        let finders = |has_chart: &dyn Fn(usize) -> bool, top: Option<&Find>| {
            let there = arrivals.iter().filter(|(it, chart, _)| {
                has_chart(*chart) || top.is_some_and(|top| top.holds(&it.site, schedule))
            });
            let mut searches = Vec::from_iter(there.map(|(it, _, began)| {
                let returned = began.filter(|(chart, _)| has_chart(*chart));
                (it.search, returned.map_or(1.0, |(_, redrawn)| RETURN_WORTH * redrawn))
            }));
            searches.retain(|(_, worth)| *worth > 0.0);
            searches.dedup();
            searches
        };
        let weight = |finders: &[(usize, f64)], extra: usize| {
            let count = finders.iter().map(|it| it.1).sum::<f64>() as usize + extra;
            let is_given = finders.iter().any(|it| self.given.contains(&it.0));
            DOUBTS.get(count).filter(|_| !is_given).copied().unwrap_or(0.0)
        };
        let (mut doubt, mut tempered) = (Doubt::default(), 0.0);
        for (mode, share) in modes.shares.iter().enumerate() {
            let finders = finders(&|chart| modes.of_chart[chart] == mode, None);
            // A tempering has many chains, so two that agree are enough.
            let temperings = finders.iter().filter(|it| self.tempered.contains(&it.0)).count();
            let is_tempered = temperings == finders.len().max(1);
            let weight = weight(&finders, 2 * temperings.saturating_sub(1));
            doubt.modes += weight * share;
            tempered += if is_tempered { weight * share } else { 0.0 };
        }
        // Local maxima that touch, as the links of a chain do, count as one mode but are as easily missed.
        let mut shares: Vec<f64> = atlas.parts().map(|(share, _)| share).collect();
        for top in &self.tops {
            let home = chart_at(&top.sites[0].position);
            let finders = finders(&|chart| chart == home, Some(top));
            let share = std::mem::take(&mut shares[home]).min((top.log_mass() - known.log_mass()).exp());
            doubt.tops += weight(&finders, 0) * share;
        }
        doubt.is_from_tempering = 2.0 * tempered > doubt.modes + doubt.tops;
        doubt
    }
}

/// Shares of the posterior that may be unseen.
#[derive(Default)]
pub(super) struct Doubt {
    pub modes: f64,
    pub tops: f64,
    pub is_from_tempering: bool,
}

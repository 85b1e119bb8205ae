//! Where the attempts to find modes have ended, and what that says of the modes that none has reached.
//! An *attempt* is one climb, or one tempering.

use serde::{Deserialize, Serialize};

use super::candidate::Candidate;
use super::known::Known;
use super::margins::Margins;
use super::sources::{Origin, RESTARTS};
use crate::atlas::Atlas;
use crate::diagnose::Modes;
use crate::frozen::MINOR;
use crate::optimise::Site;

/// The unseen share of the posterior that a warm-up may leave.
pub(crate) const MOST_UNSEEN: f64 = 0.01;
/// A mode that one attempt has reached stands for as much mass that none has (Good and Turing). These are
/// the factors for 0 to 3 attempts: a few are still weak evidence, since basins differ in size.
const UNSEEN_BY_ATTEMPTS: [f64; 4] = [1.0, 1.0, 0.3, 0.1];
/// Climbs that began in a mode and came back count as this many attempts for each time that they have redrawn
/// every coordinate.
const RETURN_WORTH: f64 = 0.25;
/// A tempering has many chains, so two that agree are enough: each after the first counts this much more.
const FURTHER_TEMPERING_WORTH: f64 = 2.0;
/// Other sources choose their starts among many points, so their successes say little of the size of a basin.
const MOST_CHOSEN_SUCCESSES: usize = 5;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Attempt {
    pub number: usize,
    /// Its place among the sources.
    pub source: usize,
    /// Whether it moved many chains, and did not climb.
    pub is_sampled: bool,
    pub origin: Origin,
}

/// Where one attempt ended, if that may matter.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Arrival {
    pub attempt: Attempt,
    pub site: Site,
    /// The log mass that a climb's chart claimed there.
    pub claimed: Option<f64>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Arrivals {
    pub all: Vec<Arrival>,
    /// The local maxima that were new when a climb ended at them.
    pub maxima: Vec<Candidate>,
}

/// Shares of the posterior that no attempt may have reached.
#[derive(Default)]
pub(crate) struct Unseen {
    pub in_modes: f64,
    /// Local maxima that touch, as the links of a chain do, count as one mode but are as easily missed.
    pub in_maxima: f64,
    /// The source that alone has reached most of what these stand for.
    pub(super) sole_source: Option<usize>,
}

/// An arrival, with the chart in which it ended, and any in whose bulk it began.
struct Charted<'a> {
    arrival: &'a Arrival,
    end: usize,
    beginning: Option<usize>,
}

/// The attempts that have reached one region, each with what it counts for.
struct Witnesses<'a>(Vec<(&'a Attempt, f64)>);

impl<'a> Witnesses<'a> {
    /// The region is the charts that `has_chart` names, and `maximum`.
    fn of(arrivals: &[Charted<'a>], has_chart: impl Fn(usize) -> bool, maximum: Option<&Candidate>) -> Self {
        let has_ended_there = |it: &&Charted| {
            has_chart(it.end) || maximum.is_some_and(|maximum| maximum.holds(&it.arrival.site))
        };
        let with_worth = |it: &Charted<'a>| match &it.arrival.attempt.origin {
            Origin::Known { redrawn, .. } if it.beginning.is_some_and(&has_chart) => {
                (&it.arrival.attempt, RETURN_WORTH * redrawn)
            }
            _ => (&it.arrival.attempt, 1.0),
        };
        let mut attempts = Vec::from_iter(arrivals.iter().filter(has_ended_there).map(with_worth));
        attempts.retain(|(_, worth)| *worth > 0.0);
        attempts.dedup_by_key(|(attempt, _)| attempt.number);
        Self(attempts)
    }

    /// The unseen mass for each unit of the region's own.
    fn unseen_factor(&self) -> f64 {
        // That no other attempt finds their modes is why points were given.
        if self.0.iter().any(|(attempt, _)| attempt.origin == Origin::Given) {
            return 0.0;
        }
        let temperings =
            self.0.iter().filter(|(attempt, _)| attempt.is_sampled && attempt.origin == Origin::Prior);
        let further = temperings.skip(1).count() as f64 * FURTHER_TEMPERING_WORTH;
        let count = self.0.iter().map(|(_, worth)| worth).sum::<f64>() + further;
        UNSEEN_BY_ATTEMPTS.get(count as usize).copied().unwrap_or(0.0)
    }

    fn sole_source(&self) -> Option<usize> {
        let source = self.0.first()?.0.source;
        self.0.iter().all(|(attempt, _)| attempt.source == source).then_some(source)
    }
}

impl Arrivals {
    /// The attempts from afar that ended in the heavy modes. A light one that is easy to find says nothing of those.
    pub fn successes(&self, known: &Known) -> usize {
        let is_success =
            |it: &&Arrival| !matches!(it.attempt.origin, Origin::Known { .. }) && known.is_near(&it.site);
        let near = Vec::from_iter(self.all.iter().filter(is_success));
        let heaviest = near.iter().filter_map(|it| it.claimed).fold(f64::MIN, f64::max).min(known.log_mass());
        let heavy = near.iter().filter(|it| it.claimed.is_none_or(|own| own > heaviest + MINOR.ln()));
        let mut attempts: Vec<&Attempt> = heavy.map(|it| &it.attempt).collect();
        attempts.dedup_by_key(|attempt| attempt.number);
        let restarts = attempts.iter().filter(|attempt| attempt.source == RESTARTS).count();
        restarts + (attempts.len() - restarts).min(MOST_CHOSEN_SUCCESSES)
    }

    /// How much of the posterior has been reached so seldom that as much again may not have been.
    pub fn unseen(&self, atlas: &Atlas, modes: &Modes, known: &Known) -> Unseen {
        let near = self.all.iter().filter(|it| known.is_near(&it.site));
        let arrivals = Vec::from_iter(near.map(|arrival| Charted::of(arrival, atlas)));
        let mut unseen = Unseen::default();
        let mut by_sole_source = std::collections::BTreeMap::<usize, f64>::new();
        for (mode, share) in modes.shares.iter().enumerate() {
            let witnesses = Witnesses::of(&arrivals, |chart| modes.of_chart[chart] == mode, None);
            let mass = witnesses.unseen_factor() * share;
            unseen.in_modes += mass;
            if let Some(source) = witnesses.sole_source() {
                *by_sole_source.entry(source).or_default() += mass;
            }
        }
        let mut shares: Vec<f64> = atlas.parts().map(|(share, _)| share).collect();
        for maximum in &self.maxima {
            let home = atlas.place(&maximum.sites[0].position).nearest();
            let witnesses = Witnesses::of(&arrivals, |chart| chart == home, Some(maximum));
            let share = std::mem::take(&mut shares[home]).min((maximum.log_mass - known.log_mass()).exp());
            unseen.in_maxima += witnesses.unseen_factor() * share;
        }
        // A mode's own maximum stands for the same mass as the mode.
        let half = 0.5 * unseen.in_modes.max(unseen.in_maxima);
        unseen.sole_source =
            by_sole_source.into_iter().find(|(_, mass)| *mass > half).map(|(source, _)| source);
        unseen
    }
}

impl<'a> Charted<'a> {
    fn of(arrival: &'a Arrival, atlas: &Atlas) -> Self {
        let beginning = match &arrival.attempt.origin {
            Origin::Known { position, .. } => {
                let place = atlas.place(position);
                let is_in_bulk =
                    place.squared_radius(place.nearest()) < 2.0 * Margins::of(position.len()).bulk;
                is_in_bulk.then(|| place.nearest())
            }
            Origin::Prior | Origin::Given => None,
        };
        Self { arrival, end: atlas.place(&arrival.site.position).nearest(), beginning }
    }
}

//! The one list of what is known of the posterior: a fitted atlas, and the candidates that no chain has tried.

use serde::{Deserialize, Serialize};

use super::candidate::Candidate;
use super::margins::Margins;
use crate::atlas::{Atlas, Chart, most_charts};
use crate::dist::special::log_sum_exp;
use crate::optimise::Site;
use crate::order::Order;

/// The mass that untried charts may claim by their widths, over that of the sampled ones. It is enough
/// for chains to find their way there.
const MOST_CLAIMED: f64 = 0.15;
/// The share of the jumps that tries out new candidates, whatever mass they claim.
const TRIAL_SHARE: f64 = 0.3;

/// An unnormalised density.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Scaled {
    atlas: Atlas,
    log_mass: f64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Known {
    fitted: Option<Scaled>,
    /// Each has a chart.
    pub untried: Vec<Candidate>,
    /// All of those, in proportion to their masses.
    whole: Option<Scaled>,
    /// The highest log density in the heaviest region. A spike that holds no mass may be far higher.
    pub(super) highest: Option<f64>,
    /// Whether the fit leaves out so much that a candidate beyond it is no surprise.
    pub is_fit_poor: bool,
}

/// How a point lies to all that is known.
struct Placement {
    /// ln π/q, less its mean.
    coverage: f64,
    /// In the nearest chart.
    squared_radius: f64,
    margins: Margins,
}

impl Known {
    pub fn atlas(&self) -> Option<&Atlas> {
        self.whole.as_ref().map(|whole| &whole.atlas)
    }

    pub fn log_mass(&self) -> f64 {
        self.whole.as_ref().map_or(f64::NEG_INFINITY, |whole| whole.log_mass)
    }

    /// Whether the archive that the atlas was fitted to still holds mass that matters.
    pub fn has_fit(&self) -> bool {
        self.fitted.is_some()
    }

    /// The log density below which nothing can matter.
    pub(super) fn floor(&self, margins: Margins) -> f64 {
        self.highest.map_or(f64::NEG_INFINITY, |highest| highest - margins.hopeless)
    }

    fn place(&self, site: &Site) -> Option<Placement> {
        let whole = self.whole.as_ref()?;
        let (log_density, squared_radius) = whole.atlas.log_density_as_gaussians(&site.position);
        let coverage = site.height - log_density - whole.log_mass;
        Some(Placement { coverage, squared_radius, margins: Margins::of(site.position.len()) })
    }

    /// Whether `site` lies in the bulk of a chart, and is about as high as the charts would have it.
    /// A narrow peak can stand within a wide chart.
    pub(super) fn covers(&self, site: &Site) -> bool {
        self.place(site).is_some_and(|Placement { coverage, squared_radius, margins }| {
            (-margins.negligible..margins.covered).contains(&coverage) && squared_radius < margins.bulk
        })
    }

    /// Whether `site` lies in a region that matters, however well that is covered.
    pub(super) fn is_near(&self, site: &Site) -> bool {
        self.place(site).is_some_and(|Placement { coverage, squared_radius, margins }| {
            coverage > -margins.negligible && squared_radius < 2.0 * margins.bulk
        })
    }

    pub(super) fn covers_most_of(&self, candidate: &Candidate) -> bool {
        2 * candidate.sites.iter().filter(|site| self.covers(site)).count() > candidate.sites.len()
    }

    /// Whether `candidate` would show in the draws, and the chains have had their chance to reach it.
    pub(super) fn is_discovery(&self, candidate: &Candidate) -> bool {
        let negligible = candidate.margins().negligible;
        let is_no_higher =
            self.highest.is_some_and(|highest| candidate.highest().height < highest + negligible);
        candidate.log_mass > self.log_mass() - 0.5 * negligible && !(self.is_fit_poor && is_no_higher)
    }

    pub(super) fn is_negligible(&self, candidate: &Candidate) -> bool {
        !candidate.log_mass.is_finite()
            || candidate.log_mass < self.log_mass() - candidate.margins().negligible
    }

    /// Adds `candidates`, and lets go of whatever they make negligible.
    pub(super) fn admit(&mut self, candidates: impl IntoIterator<Item = Candidate>) {
        self.untried.extend(candidates);
        self.untried.sort_descending(|it| it.log_mass);
        let weighed = self.trusted_log_masses().into_iter().zip(&self.untried);
        let Some((best, heaviest)) = weighed.max_by(|a, b| a.0.total_cmp(&b.0)) else { return };
        let negligible = heaviest.margins().negligible;
        self.fitted.take_if(|fitted| fitted.log_mass < best - 3.0 * negligible);
        if self.fitted.as_ref().is_none_or(|fitted| fitted.log_mass < best) {
            self.highest = Some(heaviest.highest().height);
        }
        let room = most_charts(heaviest.sites[0].position.len());
        self.untried.retain(|candidate| candidate.log_mass >= best - negligible);
        self.untried.truncate(room);
        self.whole = Some(self.combined());
    }

    fn combined(&self) -> Scaled {
        let fitted = self.fitted.iter().flat_map(|fitted| {
            fitted.atlas.parts().map(move |(share, chart)| (share.ln() + fitted.log_mass, chart))
        });
        let charts = self.untried.iter().filter_map(|candidate| candidate.chart.as_ref());
        let (log_masses, charts): (Vec<f64>, Vec<&Chart>) =
            fitted.chain(self.trusted_log_masses().into_iter().zip(charts)).unzip();
        let log_mass = log_sum_exp(&log_masses);
        let shares = log_masses.iter().map(|own| (own - log_mass).exp().max(1e-12));
        Scaled { atlas: Atlas::new(shares.zip(charts.into_iter().cloned()).collect()), log_mass }
    }

    /// Of the untried candidates. A chart from the curvature at one point can claim far too much, as at a wall,
    /// and would starve those fitted to samples. So only their height can give such charts much mass.
    pub fn trusted_log_masses(&self) -> Vec<f64> {
        let (sampled, lone): (Vec<&Candidate>, Vec<&Candidate>) =
            self.untried.iter().partition(|it| it.is_sampled());
        let fitted = self.fitted.as_ref().map(|fitted| fitted.log_mass).zip(self.highest);
        let (log_masses, heights): (Vec<f64>, Vec<f64>) =
            sampled.iter().map(|it| (it.log_mass, it.highest().height)).chain(fitted).unzip();
        let discount = heights.into_iter().reduce(f64::max).map_or(0.0, |highest| {
            let by_width =
                Vec::from_iter(lone.iter().map(|it| it.log_mass - (it.highest().height - highest).max(0.0)));
            (log_sum_exp(&by_width) - log_sum_exp(&log_masses) - MOST_CLAIMED.ln()).max(0.0)
        });
        self.untried.iter().map(|it| it.log_mass - if it.is_sampled() { 0.0 } else { discount }).collect()
    }

    /// The atlas to jump from. A claimed mass may be far off, so the fitted part and each candidate keep a share.
    pub fn proposal(&self) -> Option<Atlas> {
        let whole = self.atlas()?;
        if self.untried.is_empty() {
            return Some(whole.clone());
        }
        let fitted = self.fitted.iter().flat_map(|fitted| fitted.atlas.parts());
        let each = if self.has_fit() { 0.5 } else { 1.0 } / self.untried.len() as f64;
        let even = fitted.map(|(share, _)| 0.5 * share).chain(std::iter::repeat(each));
        let blend = |((share, chart), even): ((f64, &Chart), f64)| {
            ((1.0 - TRIAL_SHARE) * share + TRIAL_SHARE * even, chart.clone())
        };
        Some(Atlas::new(whole.parts().zip(even).map(blend).collect()))
    }

    /// Takes a new fit, to states that went as high as `highest`.
    pub fn replace(&mut self, atlas: Atlas, log_mass: f64, highest: f64) {
        self.fitted = Some(Scaled { atlas, log_mass });
        self.whole.clone_from(&self.fitted);
        self.untried.clear();
        self.highest = Some(highest);
    }
}

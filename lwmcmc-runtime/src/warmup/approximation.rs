//! What the warm-up knows of the posterior: a fitted atlas, and the finds that are yet to be tried.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use super::particle::{Particle, locate};
use super::schedule::{MOST_CLAIMED, Schedule, TRIAL_SHARE};
use crate::atlas::{Atlas, Chart, most_charts};
use crate::diagnostics::median;
use crate::dist::special::log_sum_exp;
use crate::optimise::Site;

/// A region that a source has reached.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Find {
    /// At least one.
    pub sites: Vec<Site>,
    /// With ln of the posterior's mass in it, roughly. A find that is already known may have none.
    pub chart: Option<(Chart, f64)>,
}

impl Find {
    pub fn at_top(site: Site, chart: Option<Chart>) -> Self {
        let with_mass = |chart: Chart| {
            let log_mass = site.height + chart.log_volume() + 0.5 * site.position.len() as f64 * TAU.ln();
            (chart, log_mass)
        };
        Self { chart: chart.map(with_mass), sites: vec![site] }
    }

    /// One for each chart of `atlas` that holds some of `particles`, which are from the posterior.
    pub fn of_each_chart(atlas: &Atlas, particles: &[Particle]) -> Vec<Self> {
        let (ratios, owners) = locate(atlas, particles);
        let of_chart = |(number, (share, chart)): (usize, (f64, &Chart))| {
            let own = || (0..particles.len()).filter(|&at| owners[at] == number);
            let log_mass = share.ln() + median(own().map(|at| ratios[at]).collect());
            // Where a chart misses its points, π/q is huge and is no measure of mass.
            let highest = own().map(|at| particles[at].log_posterior()).fold(f64::MIN, f64::max);
            let most = highest + chart.log_volume() + (1.0 + 0.5 * TAU.ln()) * chart.centre().len() as f64;
            log_mass.is_finite().then(|| Self {
                sites: own().map(|at| particles[at].site()).collect(),
                chart: Some((chart.clone(), log_mass.min(most))),
            })
        };
        atlas.parts().enumerate().filter_map(of_chart).collect()
    }

    /// Whether `site` lies in the bulk of its chart.
    pub fn holds(&self, site: &Site, schedule: &Schedule) -> bool {
        self.chart.as_ref().is_some_and(|(chart, _)| chart.squared_radius(&site.position) < schedule.bulk())
    }

    fn is_sampled(&self) -> bool {
        self.sites.len() > 1
    }

    fn height(&self) -> f64 {
        self.sites.iter().map(|site| site.height).fold(f64::NEG_INFINITY, f64::max)
    }

    pub fn log_mass(&self) -> f64 {
        self.chart.as_ref().map_or(f64::NEG_INFINITY, |(_, log_mass)| *log_mass)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Approximation {
    /// With ln of the mass that it was fitted to.
    fitted: Option<(Atlas, f64)>,
    /// Each has a chart.
    pub untried: Vec<Find>,
    /// All of those in proportion to their masses, with ln of the sum.
    whole: Option<(Atlas, f64)>,
    /// The highest log density in the heaviest region. A spike that holds no mass may be far higher.
    pub highest: Option<f64>,
    /// Whether the fit leaves out so much that it is no news when a find lies beyond it.
    pub is_rough: bool,
}

impl Approximation {
    pub fn atlas(&self) -> Option<&Atlas> {
        self.whole.as_ref().map(|(atlas, _)| atlas)
    }

    pub fn log_mass(&self) -> f64 {
        self.whole.as_ref().map_or(f64::NEG_INFINITY, |(_, log_mass)| *log_mass)
    }

    /// The log density below which nothing can matter.
    pub fn floor(&self, schedule: &Schedule) -> f64 {
        self.highest.map_or(f64::NEG_INFINITY, |highest| highest - schedule.hopeless())
    }

    /// The coverage at `site`, and its squared radius in the nearest chart.
    fn coverage(&self, site: &Site) -> Option<(f64, f64)> {
        let (atlas, log_mass) = self.whole.as_ref()?;
        let (log_density, squared_radius) = atlas.log_density_as_gaussians(&site.position);
        Some((site.height - log_density - log_mass, squared_radius))
    }

    /// Whether `site` lies in the bulk of a chart, and is about as high as the charts would have it.
    /// A narrow peak can stand within a wide chart.
    pub fn covers(&self, site: &Site, schedule: &Schedule) -> bool {
        self.coverage(site).is_some_and(|(coverage, squared_radius)| {
            (-schedule.negligible()..schedule.covered()).contains(&coverage)
                && squared_radius < schedule.bulk()
        })
    }

    /// Whether `site` lies in a region that matters, however well that is covered.
    pub fn is_near(&self, site: &Site, schedule: &Schedule) -> bool {
        self.coverage(site).is_some_and(|(coverage, squared_radius)| {
            coverage > -schedule.negligible() && squared_radius < 2.0 * schedule.bulk()
        })
    }

    /// The one of `particles` beyond the charts whose density has fallen least for its distance from them. Where
    /// draws are sparse, the slope of a known mode hides a small hill from any comparison of neighbours.
    pub fn least_explained<'a>(
        &self,
        particles: &'a [Particle],
        schedule: &Schedule,
    ) -> Option<&'a Particle> {
        let (atlas, highest) = self.atlas().zip(self.highest)?;
        let steepness = |particle: &'a Particle| {
            let (_, squared_radius) = atlas.log_density_as_gaussians(&particle.position);
            let fall = highest - particle.log_posterior();
            (squared_radius > schedule.bulk()).then_some((fall / squared_radius, particle))
        };
        particles.iter().filter_map(steepness).min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, least)| least)
    }

    /// Whether most of `find` is covered.
    pub fn knows(&self, find: &Find, schedule: &Schedule) -> bool {
        2 * find.sites.iter().filter(|site| self.covers(site, schedule)).count() > find.sites.len()
    }

    /// Whether `find` would show in the draws, and the archive has had its chance to hold it.
    pub fn is_news(&self, find: &Find, schedule: &Schedule) -> bool {
        find.log_mass() > self.log_mass() - 0.5 * schedule.negligible()
            && !(self.is_rough
                && self.highest.is_some_and(|highest| find.height() < highest + schedule.negligible()))
    }

    pub fn is_negligible(&self, find: &Find, schedule: &Schedule) -> bool {
        !find.log_mass().is_finite() || find.log_mass() < self.log_mass() - schedule.negligible()
    }

    pub fn admit(&mut self, finds: impl IntoIterator<Item = Find>, schedule: &Schedule) {
        self.untried.extend(finds);
        self.untried.sort_by(|a, b| b.log_mass().total_cmp(&a.log_mass()));
        let finds = self.trusted_log_masses().into_iter().zip(&self.untried);
        let Some((best, heaviest)) = finds.max_by(|a, b| a.0.total_cmp(&b.0)) else { return };
        self.fitted.take_if(|(_, log_mass)| *log_mass < best - 3.0 * schedule.negligible());
        if self.fitted.as_ref().is_none_or(|(_, log_mass)| *log_mass < best) {
            self.highest = Some(heaviest.height());
        }
        let room = most_charts(heaviest.sites[0].position.len());
        self.untried.retain(|find| find.log_mass() >= best - schedule.negligible());
        self.untried.truncate(room);
        let fitted = self.fitted.iter().flat_map(|(atlas, log_mass)| {
            atlas.parts().map(move |(share, chart)| (share.ln() + log_mass, chart))
        });
        let charts = self.untried.iter().filter_map(|find| Some(&find.chart.as_ref()?.0));
        let (logs, charts): (Vec<f64>, Vec<&Chart>) =
            fitted.chain(self.trusted_log_masses().into_iter().zip(charts)).unzip();
        let log_mass = log_sum_exp(&logs);
        let shares = logs.iter().map(|log| (log - log_mass).exp().max(1e-12));
        self.whole = Some((Atlas::new(shares.zip(charts.into_iter().cloned()).collect()), log_mass));
    }

    /// Of the untried finds. A chart from the curvature at one point can claim far too much, as at a wall,
    /// and would starve those fitted to samples. So only their height can give such charts much mass.
    pub fn trusted_log_masses(&self) -> Vec<f64> {
        let (sampled, lone): (Vec<&Find>, Vec<&Find>) = self.untried.iter().partition(|it| it.is_sampled());
        let fitted = self.fitted.as_ref().map(|(_, log_mass)| *log_mass).zip(self.highest);
        let (masses, heights): (Vec<f64>, Vec<f64>) =
            sampled.iter().map(|find| (find.log_mass(), find.height())).chain(fitted).unzip();
        let discount = heights.into_iter().reduce(f64::max).map_or(0.0, |highest| {
            let by_width = lone.iter().map(|find| find.log_mass() - (find.height() - highest).max(0.0));
            (log_sum_exp(&by_width.collect::<Vec<_>>()) - log_sum_exp(&masses) - MOST_CLAIMED.ln()).max(0.0)
        });
        self.untried.iter().map(|it| it.log_mass() - if it.is_sampled() { 0.0 } else { discount }).collect()
    }

    /// Whether the archive that the atlas was fitted to still holds mass that matters.
    pub fn has_fit(&self) -> bool {
        self.fitted.is_some()
    }

    /// The atlas to jump from. A claimed mass may be far off, so the fitted part and each find keep a share.
    pub fn proposal(&self) -> Option<Atlas> {
        let (whole, fitted) = (self.atlas()?, self.fitted.iter().flat_map(|(atlas, _)| atlas.parts()));
        if self.untried.is_empty() {
            return Some(whole.clone());
        }
        let each = if self.has_fit() { 0.5 } else { 1.0 } / self.untried.len() as f64;
        let even = fitted.map(|(share, _)| 0.5 * share).chain(std::iter::repeat(each));
        let blend = |((share, chart), even): ((f64, &Chart), f64)| {
            ((1.0 - TRIAL_SHARE) * share + TRIAL_SHARE * even, chart.clone())
        };
        Some(Atlas::new(whole.parts().zip(even).map(blend).collect()))
    }

    /// Takes a new fit, to states that went as high as `highest`.
    pub fn replace(&mut self, atlas: Atlas, log_mass: f64, highest: f64) {
        self.fitted = Some((atlas, log_mass));
        self.whole.clone_from(&self.fitted);
        self.untried.clear();
        self.highest = Some(highest);
    }
}

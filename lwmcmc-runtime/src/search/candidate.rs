//! A region that a source has reached, and that may be a mode.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use super::margins::Margins;
use crate::atlas::{Atlas, Chart};
use crate::diagnostics::median;
use crate::ensemble::{Particle, locate};
use crate::optimise::Site;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Candidate {
    /// The end of a climb, or some draws from the region.
    pub sites: Vec<Site>,
    /// One that is already known may have none.
    pub chart: Option<Chart>,
    /// ln of the posterior's mass in it, roughly. Without a chart it is −∞.
    pub log_mass: f64,
}

impl Candidate {
    /// With the mass of the Gaussian `chart` that has the height of `site`.
    pub fn at_maximum(site: Site, chart: Option<Chart>) -> Self {
        let log_mass = chart.as_ref().map_or(f64::NEG_INFINITY, |chart| {
            site.height + chart.log_volume() + 0.5 * site.position.len() as f64 * TAU.ln()
        });
        Self { sites: vec![site], chart, log_mass }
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
                chart: Some(chart.clone()),
                log_mass: log_mass.min(most),
            })
        };
        atlas.parts().enumerate().filter_map(of_chart).collect()
    }

    pub fn margins(&self) -> Margins {
        Margins::of(self.sites[0].position.len())
    }

    /// Whether `site` lies in the bulk of its chart.
    pub fn holds(&self, site: &Site) -> bool {
        self.chart.as_ref().is_some_and(|chart| chart.squared_radius(&site.position) < self.margins().bulk)
    }

    pub fn is_sampled(&self) -> bool {
        self.sites.len() > 1
    }

    pub fn highest(&self) -> &Site {
        self.sites
            .iter()
            .fold(&self.sites[0], |best, site| if site.height > best.height { site } else { best })
    }
}

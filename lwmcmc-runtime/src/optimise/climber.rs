//! A climb by whichever method the model allows.

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use super::bounds::Ends;
use super::fisher::{Axis, Scoring};
use super::laplace::laplace;
use super::simplex::{self, Site, step_whole_numbers};
use crate::atlas::Chart;
use crate::diagnostics::quantile;
use crate::error::Result;
use crate::evaluate::{Executor, Probe};
use crate::target::Layout;

/// The prior draws from which spreads are taken. They cost no evaluation.
const DRAWS: usize = 48;
/// The log density that a climb may leave ungained.
const TOLERANCE: f64 = 0.05;
/// Multiplies the log-likelihood while the prior is set aside.
const DATA_FIRST: f64 = 1e4;
/// The Gaussian with this standard deviation has the height and the mass of a unit interval.
const WHOLE_NUMBER_SPREAD: f64 = 0.4;

/// What a climb is for.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Aim {
    /// The nearest mode.
    Mode,
    /// A mode near the best fit to the data, however far that lies in the prior's tail.
    DataFirst,
    /// A point of a mode, as far along its ridges as the start is.
    Ridge,
    /// The top of the density of the declared values, to its last digits.
    Declared,
}

/// Where a climb ended.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Top {
    pub site: Site,
    /// The Gaussian approximation there, if it was asked for.
    pub chart: Option<Chart>,
}

/// What all climbs on one model share.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Climber {
    /// Whether the likelihood shows its residuals.
    pub is_scored: bool,
    ends: Vec<Ends>,
    /// Of each coordinate under the prior. It means nothing where that is flat.
    spreads: Vec<f64>,
}

impl Climber {
    pub fn new<Move>(start: &Site, executor: &mut Executor<Move>) -> Result<Self> {
        let posterior = executor.posterior;
        let layout = executor.layout();
        let centre = layout.declared(&start.position);
        let survey = |_, probe: &mut Probe, random: &mut _| {
            let mut positions = vec![start.position.clone()];
            for _ in 0..DRAWS {
                if let Some(values) = posterior.draw(&|value| (centre[value], 1.0), false, true, random)? {
                    let position = probe.place_draw(&values, random)?;
                    positions
                        .extend(probe.evaluate_prior(&position)?.total().is_finite().then_some(position));
                }
            }
            let spread = |axis: usize| {
                let mut values: Vec<f64> = positions.iter().map(|position| position[axis]).collect();
                values.sort_unstable_by(f64::total_cmp);
                Some(0.5 * (quantile(&values, 0.84) - quantile(&values, 0.16)))
                    .filter(|it| it.is_normal())
                    .unwrap_or(1.0)
            };
            let spreads = (0..layout.dimension()).map(spread).collect::<Vec<f64>>();
            let is_scored = probe.is_scored(&start.position)?;
            let ends = |axis: usize| match is_scored && !layout.block_of(axis).is_discrete() {
                true => Ends::find(axis, &positions[..positions.len().min(6)], spreads[axis], probe),
                false => Ok(Ends::NONE),
            };
            let ends = (0..layout.dimension()).map(ends).collect::<Result<_>>()?;
            // These were probes of the prior, far from anywhere that the sampler goes.
            probe.ledger.causes.clear();
            Ok(Self { is_scored, ends, spreads })
        };
        Ok(executor.probing(1, survey)?.swap_remove(0))
    }

    pub fn ends(&self, axis: usize) -> Ends {
        self.ends[axis]
    }

    pub(super) fn spread(&self, axis: usize) -> f64 {
        self.spreads[axis]
    }

    /// Climbs from a site of finite density. It gives up once it cannot get above `floor`.
    /// `is_known` says that a site needs no chart, which spares Nelder–Mead the rest of its way.
    pub fn climb(
        &self,
        from: &Site,
        aim: Aim,
        floor: f64,
        is_known: &dyn Fn(&Site) -> bool,
        layout: &Layout,
        probe: &mut Probe,
    ) -> Result<Top> {
        let discrete = layout.coordinates_where(|block| block.is_discrete());
        let height = |x: &[f64], probe: &mut Probe| {
            probe.evaluate(x).map(|it| if aim == Aim::Declared { it.declared() } else { it.total() })
        };
        let mut top = Top { site: from.clone(), chart: None };
        for turn in 0..if aim == Aim::Declared { 100 } else { 4 } {
            let before = top.site.height;
            let stepped = step_whole_numbers(
                top.site.clone(),
                &discrete,
                if aim == Aim::Declared { 64 } else { 2 },
                &mut |x| height(x, probe),
            )?;
            if turn > 0 && stepped.height <= before {
                break;
            }
            let aim = if turn > 0 && aim == Aim::DataFirst { Aim::Mode } else { aim };
            top = match self.is_scored && discrete.len() < layout.dimension() {
                true => self.by_scoring(&stepped, aim, floor, layout, probe)?,
                false => Top { site: stepped, chart: None },
            };
            if aim == Aim::Declared {
                top.site = simplex::climb(&top.site, 30, 1e-9, &mut |x| height(x, probe), |_, _| true)?;
            } else if !self.is_scored {
                top.site = by_simplex(top.site, aim, floor, is_known, probe)?;
            }
        }
        if top.chart.is_none() && aim != Aim::Declared && top.site.height > floor && !is_known(&top.site) {
            let (site, chart) = laplace(top.site, probe)?;
            top = Top { site, chart: Some(chart) };
        }
        Ok(top)
    }

    fn by_scoring(
        &self,
        from: &Site,
        aim: Aim,
        floor: f64,
        layout: &Layout,
        probe: &mut Probe,
    ) -> Result<Top> {
        let axis = |coordinate: usize| {
            let is_flat = layout.block_of(coordinate).is_flat;
            let ends = self.ends[coordinate];
            let spread =
                if is_flat { 1.0 + from.position[coordinate].abs() } else { self.spreads[coordinate] };
            Axis { coordinate, ends, spread, is_flat }
        };
        let axes: Vec<Axis> =
            layout.coordinates_where(|block| !block.is_discrete()).into_iter().map(axis).collect();
        let mut scoring = Scoring::new(&axes, &from.position, aim == Aim::Declared, probe)?;
        let rounds = 30 + 3 * axes.len().min(30);
        match aim {
            Aim::DataFirst => {
                scoring.weight = DATA_FIRST;
                scoring.climb(rounds / 2, DATA_FIRST * 10.0 * TOLERANCE, |_, _| false)?;
                scoring.weight = 1.0;
            }
            Aim::Ridge => scoring.pull_toward_here()?,
            Aim::Mode | Aim::Declared => {}
        }
        scoring.climb(rounds, if aim == Aim::Declared { 1e-6 } else { TOLERANCE }, |height, gain| {
            height + 10.0 * gain < floor
        })?;
        let mut site = scoring.site().clone();
        if !site.height.is_finite() || aim == Aim::Declared {
            return Ok(Top { site: if site.height.is_finite() { site } else { from.clone() }, chart: None });
        }
        let climbed = scoring.precision()?;
        let dimension = layout.dimension();
        let mut precision =
            DMatrix::from_diagonal_element(dimension, dimension, WHOLE_NUMBER_SPREAD.powi(-2));
        for (a, b) in (0..axes.len()).flat_map(|a| (0..axes.len()).map(move |b| (a, b))) {
            precision[(axes[a].coordinate, axes[b].coordinate)] = climbed[(a, b)];
        }
        layout
            .coordinates_where(|block| block.is_discrete())
            .into_iter()
            .for_each(|at| site.position[at] = (site.position[at] + 0.5).floor());
        Ok(Top { chart: Chart::of_precision(&site.position, precision), site })
    }
}

fn by_simplex(
    mut from: Site,
    aim: Aim,
    floor: f64,
    is_known: &dyn Fn(&Site) -> bool,
    probe: &mut Probe,
) -> Result<Site> {
    if aim == Aim::DataFirst {
        let mut height = |x: &[f64]| {
            probe.evaluate(x).map(|it| it.log_likelihood + (it.log_prior + it.log_jacobian) / DATA_FIRST)
        };
        let start = Site { height: height(&from.position)?, position: from.position };
        let position = simplex::climb(&start, 3, 10.0 * TOLERANCE, &mut height, |_, _| true)?.position;
        from = Site { height: probe.evaluate(&position)?.total(), position };
    }
    let go_on = |at: &Site, gain: f64| !is_known(at) && at.height + 3.0 * gain > floor;
    simplex::climb(&from, 8, TOLERANCE, &mut |x| Ok(probe.evaluate(x)?.total()), go_on)
}

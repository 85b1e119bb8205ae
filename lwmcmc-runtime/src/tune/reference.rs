//! What stands in for flat priors at the hot end of the tempering.

use serde::{Deserialize, Serialize};

use super::climb::{Summit, climb_from_several, widths};
use super::crew::Crew;
use super::ensemble::Particle;
use crate::diagnostics::quantile;
use crate::dist::{Distribution, Logistic};
use crate::error::{Error, Result};
use crate::random::Random;
use crate::target::{Layout, Posterior, Probe};

/// The reference is this many times as wide as the posterior is thought to be. Tempering costs only
/// the logarithm of that, and a mode outside the reference may never be found.
const MARGIN: f64 = 60.0;
/// It is also this many times as wide as the modes lie apart, so that it favours none of them.
const REACH: f64 = 4.0;
const START_BATCHES: [usize; 4] = [2, 16, 128, 1_024];
const DRAWS_IN_A_BATCH: usize = 16;

/// A logistic distribution for each coordinate whose prior is flat.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Reference(Vec<Flat>);

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Flat {
    coordinate: usize,
    centre: f64,
    scale: f64,
}

impl Reference {
    pub const NONE: &'static Self = &Self(Vec::new());

    #[inline]
    pub fn log_density(&self, position: &[f64]) -> f64 {
        self.0
            .iter()
            .map(|flat| Logistic(flat.centre, flat.scale).log_density(position[flat.coordinate]))
            .sum()
    }

    /// One try at a draw from the prior, with this in place of the flat parts.
    pub fn draw(
        &self,
        posterior: &Posterior,
        probe: &mut Probe,
        sort: bool,
        random: &mut Random,
    ) -> Result<Option<Vec<f64>>> {
        let layout = &posterior.layout;
        let guess = |value: usize| {
            let at = self.0.partition_point(|flat| layout.value_of(flat.coordinate) < value);
            self.0.get(at).map_or((0.0, 1.0), |flat| (flat.centre, flat.scale))
        };
        posterior
            .draw(&guess, false, sort, random)?
            .map(|values| probe.place_draw(&values, random))
            .transpose()
    }

    /// Wide enough for `start` and for the modes that can be reached from around it.
    pub fn around(start: &Summit, crew: &mut Crew) -> Result<Self> {
        let coordinates = crew.layout().coordinates_where(|block| block.is_flat);
        if coordinates.is_empty() {
            return Ok(Self::default());
        }
        let mut summits = climb_from_several(start, false, crew)?;
        let best = summits[0].clone();
        summits.retain(|summit| summit.height > best.height - 10.0 - 3.0 * best.position.len() as f64);
        let widths = crew
            .probing(1, |_, probe, _| widths(&best, None, &mut |x| Ok(probe.evaluate(x)?.total())))?
            .concat();
        let flat = |coordinate: usize| {
            let centre = best.position[coordinate];
            let others = summits
                .iter()
                .chain([start])
                .map(|summit| REACH * (summit.position[coordinate] - centre).abs());
            // A direction with no end in sight gets a wide guess, which the population will outgrow.
            let width = if widths[coordinate].is_finite() { widths[coordinate] } else { 1.0 + centre.abs() };
            Flat { coordinate, centre, scale: others.fold(MARGIN * width, f64::max) }
        };
        Ok(Self(coordinates.into_iter().map(flat).collect()).evened())
    }

    /// While the population is hot, a part of the posterior that stretches along a narrow side of the
    /// reference has less than its share, and may die out. So similar scales are made equal.
    fn evened(mut self) -> Self {
        const SIMILAR: f64 = 100.0;
        let scales: Vec<f64> = self.0.iter().map(|flat| flat.scale).collect();
        for flat in &mut self.0 {
            let most = SIMILAR * flat.scale;
            flat.scale = scales.iter().copied().filter(|&scale| scale <= most).fold(flat.scale, f64::max);
        }
        self
    }

    /// Widens it wherever `particles`, from the posterior, fill a good part of it. Returns those
    /// coordinates.
    pub fn grow(&mut self, particles: &[&Particle]) -> Vec<usize> {
        let mut grown = Vec::new();
        for flat in &mut self.0 {
            let mut values: Vec<f64> =
                particles.iter().map(|particle| particle.position[flat.coordinate]).collect();
            values.sort_by(f64::total_cmp);
            let [low, middle, high] = [0.1, 0.5, 0.9].map(|level| quantile(&values, level));
            let reach = (high - flat.centre).max(flat.centre - low);
            if reach > 0.7 * flat.scale {
                *flat =
                    Flat { centre: middle, scale: (MARGIN * (high - low) / 2.5).max(flat.scale), ..*flat };
                grown.push(flat.coordinate);
            }
        }
        if !grown.is_empty() {
            *self = std::mem::take(self).evened();
        }
        grown
    }
}

/// A point of finite density: the model's `init` if that has one, and otherwise a prior draw.
pub(super) fn find_start(crew: &mut Crew) -> Result<Summit> {
    let (posterior, inits) = (crew.posterior, crew.posterior.inits());
    let attempt = |number: usize, probe: &mut Probe, random: &mut Random| -> Result<Option<Summit>> {
        let scale = 10f64.powi((number / 2 % 9) as i32 - 2);
        let guess = |value: usize| (inits[value].unwrap_or(0.0), scale);
        let Some(values) = posterior.draw(&guess, number.is_multiple_of(2), true, random)? else {
            return Ok(None);
        };
        let position = posterior.layout.position(&values, None);
        Ok(Some(Summit { height: probe.evaluate(&position)?.total(), position }))
    };
    let (mut tried, mut example) = (0, None);
    for batches in START_BATCHES {
        let found = crew.probing(batches, |batch, probe, random| {
            let mut last = None;
            for number in 0..DRAWS_IN_A_BATCH {
                last = attempt(batch * DRAWS_IN_A_BATCH + number, probe, random)?.or(last);
                if last.as_ref().is_some_and(|point| point.height.is_finite()) {
                    break;
                }
            }
            Ok(last)
        })?;
        for point in found.into_iter().flatten() {
            if point.height.is_finite() {
                return Ok(point);
            }
            example.get_or_insert(point.position);
        }
        tried += batches * DRAWS_IN_A_BATCH;
    }
    Err(no_start(posterior, &posterior.layout, tried, example)?)
}

fn no_start(
    posterior: &Posterior,
    layout: &Layout,
    tried: usize,
    example: Option<Vec<f64>>,
) -> Result<Error> {
    let reason = match example.map(|position| layout.declared(&position)) {
        Some(values) => format!("At {}, {}", layout.describe(&values), posterior.explain(&values)?),
        None => "The prior could not be drawn from".to_owned(),
    };
    Ok(Error::model(format!(
        "no start has a finite density, in {tried} draws from the prior. {reason}. Check the data, or give an `init`"
    )))
}

//! Measures the mass of the prior as it is written. It is under 1 where `ordered` restricts unlike
//! elements, or where one parameter leaves another no valid value. It is anything where
//! `log_prior` or a fixed scalar reweights it. The evidence is divided by it.

use crate::error::Result;
use crate::fit::Columns;
use crate::random::{Purpose, Random};
use crate::target::{Posterior, PriorSample};

/// If none of these is refused, any mass that is lost is within the evidence's own error.
const FIRST_DRAWS: usize = 400;
const WANTED_ERROR: f64 = 0.02;
const LARGEST_ERROR: f64 = 0.1;
const MOST_DRAWS: usize = 200_000;

#[derive(Default)]
pub(super) struct Survey {
    /// Declared values. There are none under an improper prior.
    pub draws: Vec<Vec<f64>>,
    /// With its standard error.
    pub log_mass: Option<(f64, f64)>,
}

impl Survey {
    pub fn of(posterior: &Posterior, columns: &Columns, seed: u64) -> Result<Self> {
        if !posterior.layout.is_proper() {
            return Ok(Self::default());
        }
        let mut random = Random::stream(seed, Purpose::Audit, &[]);
        let mut draws = Vec::new();
        if posterior.is_reweighted() {
            let Some(sample) = PriorSample::of(posterior, FIRST_DRAWS, &mut random)? else {
                return Ok(Self::default());
            };
            let log_mass =
                sample.log_mass(posterior, columns.some_draws(posterior.layout.parameter_count()))?;
            return Ok(Self { draws: sample.draws, log_mass });
        }
        let most_draws = MOST_DRAWS / posterior.layout.groups.len().max(1);
        let mut tries = 0;
        let mut refused = 0;
        let error = |tries: usize, refused: usize| {
            (refused as f64 / (tries as f64 * (tries - refused) as f64)).sqrt()
        };
        while tries < FIRST_DRAWS || (tries < most_draws && error(tries, refused) > WANTED_ERROR) {
            tries += 1;
            match posterior.try_draw(&mut random)? {
                Ok(values) if draws.len() < FIRST_DRAWS => draws.push(values),
                Err(true) => refused += 1,
                _ => {}
            }
        }
        let log_mass = ((1.0 - refused as f64 / tries as f64).ln(), error(tries, refused));
        Ok(Self { draws, log_mass: Some(log_mass).filter(|(_, error)| *error <= LARGEST_ERROR) })
    }
}

//! Solves a simulation again more tightly, until two solves agree.

use lwmcmc::ode::rigour::{Rigour, cross_checked, with_rigour};

use crate::noise::{Noise, Prediction};

/// Two predictions agree within this share of the noise, or within the second share of themselves.
const OF_NOISE: f64 = 1e-3;
const OF_VALUE: f64 = 1e-5;

pub enum Doubt<E> {
    Failed(E),
    /// The index of a measurement on which the tightest solves still differ, and their values.
    Unsettled {
        measurement: usize,
        values: [f64; 2],
    },
}

/// The tighter of the first two solves that agree. `noises` are those of the measurements.
pub fn settled<E>(
    predict: impl Fn() -> Result<Vec<Prediction>, E>,
    noises: &[Noise],
) -> Result<Vec<Prediction>, Doubt<E>> {
    let mut rigour = Rigour::default();
    loop {
        let plain = with_rigour(rigour, &predict).map_err(Doubt::Failed)?;
        let checked = with_rigour(rigour, || cross_checked(&predict).0).map_err(Doubt::Failed)?;
        let Some(measurement) = (0..noises.len()).find(|&at| differ(plain[at], checked[at], noises[at]))
        else {
            return Ok(checked);
        };
        let values = [plain[measurement].value, checked[measurement].value];
        rigour = rigour.next().ok_or(Doubt::Unsettled { measurement, values })?;
    }
}

fn differ(one: Prediction, other: Prediction, noise: Noise) -> bool {
    let width = other.scale.abs() * noise.ln_base.map_or(1.0, |ln_base| ln_base * other.value.abs());
    (one.value - other.value).abs() > (OF_NOISE * width).max(OF_VALUE * other.value.abs())
}

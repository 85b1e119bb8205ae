//! The fixed ends of the prior, and coordinates in which a climb does not meet them.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::evaluate::Probe;

/// A prior that has fallen by this much before it ends has no end that matters.
const FADED: f64 = 60.0;

/// The ends of one coordinate. Between two it is climbed on the logit scale, and beside one on the log.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Ends(Option<f64>, Option<f64>);

impl Ends {
    pub const NONE: Self = Self(None, None);

    /// Finds them from the prior's density alone, so that any prior has them. An end that differs
    /// between `positions` depends on another parameter, and is left out.
    pub fn find(coordinate: usize, positions: &[Vec<f64>], spread: f64, probe: &mut Probe) -> Result<Self> {
        let mut end = |side: f64| -> Result<Option<f64>> {
            let Some(first) = search(&positions[0], coordinate, side * spread, probe)? else {
                return Ok(None);
            };
            for position in &positions[1..] {
                let mut moved = position.clone();
                for (offset, is_inside) in [(-1e-6, true), (1e-6, false)] {
                    moved[coordinate] = first + side * offset * spread;
                    if probe.evaluate_prior(&moved)?.total().is_finite() != is_inside {
                        return Ok(None);
                    }
                }
            }
            Ok(Some(first))
        };
        Ok(Self(end(-1.0)?, end(1.0)?))
    }

    /// The coordinate at `free`, with its first derivative, and its second over its first.
    pub fn bind(self, free: f64) -> (f64, f64, f64) {
        match self {
            Self(None, None) => (free, 1.0, 0.0),
            Self(Some(low), None) => (low + free.exp(), free.exp(), 1.0),
            Self(None, Some(high)) => (high - (-free).exp(), (-free).exp(), -1.0),
            Self(Some(low), Some(high)) => {
                let part = 1.0 / (1.0 + (-free).exp());
                let rest = 1.0 / (1.0 + free.exp());
                (low + (high - low) * part, (high - low) * part * rest, rest - part)
            }
        }
    }

    /// The inverse of [`bind`](Self::bind). A point on an end is moved a little inside.
    pub fn free(self, x: f64, spread: f64) -> f64 {
        let log = |gap: f64| gap.max(1e-9 * spread).ln();
        match self {
            Self(None, None) => x,
            Self(Some(low), None) => log(x - low),
            Self(None, Some(high)) => -log(high - x),
            Self(Some(low), Some(high)) => log(x - low) - log(high - x),
        }
    }

    /// How far the free coordinate spreads under the prior, given the bound one's `spread`.
    pub fn free_spread(self, spread: f64) -> f64 {
        if self == Self::NONE { spread } else { 1.5 }
    }
}

/// The last value of one coordinate, in the direction of `step`, that the prior allows.
fn search(from: &[f64], coordinate: usize, step: f64, probe: &mut Probe) -> Result<Option<f64>> {
    let mut position = from.to_vec();
    let mut height = |x: f64| {
        position[coordinate] = x;
        Ok::<_, crate::error::Error>(probe.evaluate_prior(&position)?.total())
    };
    let mut inside = from[coordinate];
    let faded = height(from[coordinate])? - FADED;
    for reach in [1.0, 4.0, 16.0, 1e3, 1e6] {
        let mut outside = from[coordinate] + reach * step;
        match height(outside)? {
            there if there > faded => inside = outside,
            there if there.is_finite() => break,
            _ => {
                while (outside - inside).abs() > 1e-10 * step.abs()
                    && inside != inside.midpoint(outside)
                    && outside != inside.midpoint(outside)
                {
                    let middle = inside.midpoint(outside);
                    *(if height(middle)?.is_finite() { &mut inside } else { &mut outside }) = middle;
                }
                return Ok((height(inside)? > faded).then_some(inside));
            }
        }
    }
    Ok(None)
}

//! A step in a parameter that other priors depend on, such as a mean or a spread. The parameters below
//! keep their places in their priors, so the step leads in and out of a funnel's neck (Yu and Meng, 2011).

use std::ops::{Range, RangeInclusive};

use serde::{Deserialize, Serialize};

use super::built_in::{BuiltIn, Traits};
use super::point::Point;
use super::proposer::{Proposer, Setting};
use crate::evaluate::Probe;
use crate::random::Random;
use crate::target::Posterior;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct NonCentred {
    /// The coordinates that it steps, each with its spread.
    pub stepped: Vec<(usize, f64)>,
    /// The fields that follow, each with its coordinates.
    pub carried: Vec<(usize, Range<usize>)>,
}

impl NonCentred {
    /// `None` if no continuous parameter's prior depends on another. `units` are the posterior's spreads.
    pub fn of(posterior: &Posterior, units: &[f64]) -> Option<Self> {
        let blocks = &posterior.layout.blocks;
        let mut dependent = posterior.dependent_priors();
        dependent.retain(|(at, _)| {
            !(blocks[*at].is_discrete() || blocks[*at].is_flat || blocks[*at].scale.is_joint())
        });
        let is_read = |at: &usize| {
            !blocks[*at].is_discrete() && dependent.iter().any(|(_, sources)| sources.contains(at))
        };
        let coordinates = (0..blocks.len()).filter(is_read).flat_map(|at| blocks[at].coordinates.clone());
        let stepped: Vec<(usize, f64)> = coordinates.map(|at| (at, units[at])).collect();
        let carried = dependent.iter().map(|(at, _)| (*at, blocks[*at].coordinates.clone())).collect();
        (!stepped.is_empty()).then_some(Self { stepped, carried })
    }
}

impl BuiltIn for NonCentred {
    const NAME: &str = "non_centred";
    const TRAITS: Traits = Traits { calls_the_model: true, ..Traits::PLAIN };
}

impl Proposer for NonCentred {
    fn propose(&self, from: &Point, to: &mut Point, setting: Setting, random: &mut Random) -> f64 {
        let (stepped, spread) = self.stepped[random.below(self.stepped.len())];
        let change = setting.jittered(random) * spread * random.normal();
        let to = to.copy_of(from.position());
        let carried = || self.carried.iter().filter(|(_, coordinates)| coordinates.start > stepped);
        to[stepped] += change;
        let carry = |probe: &mut Probe| {
            let mut log_jacobian = 0.0;
            for (block, coordinates) in carried() {
                let Some(before) = probe.prior_gaussian(from.position(), *block, None)? else {
                    return Ok(None);
                };
                // A prior that no Gaussian stands for is the same kind at both ends, and its field stays.
                if before.spreads[coordinates.clone()].iter().any(|spread| spread.is_nan()) {
                    match probe.prior_gaussian(to, *block, None)? {
                        Some(after)
                            if after.spreads[coordinates.clone()].iter().any(|spread| spread.is_nan()) =>
                        {
                            continue;
                        }
                        _ => return Ok(None),
                    }
                }
                log_jacobian -= before.standardise(to, coordinates.clone());
                let Some(after) = probe.prior_gaussian(to, *block, None)? else { return Ok(None) };
                log_jacobian += after.restore(to, coordinates.clone());
            }
            Ok(Some(log_jacobian).filter(|it| it.is_finite()))
        };
        setting.model.probing(carry).unwrap_or(f64::NEG_INFINITY)
    }

    fn scale_range(&self) -> RangeInclusive<f64> {
        1e-6..=3.0
    }
}

//! What a move is.

use std::ops::RangeInclusive;

use super::point::Point;
use super::shared_probe::Lend;
use crate::atlas::Atlas;
use crate::random::Random;

/// A move of the sampler. The warm-up tunes its scale and its share of the steps, and the sampler
/// corrects for its weight.
///
/// It works on the scales on which the parameters are walked: the log of a positive one, the logit
/// of one between 0 and 1, and the log ratios of a simplex. A whole number owns the unit interval
/// around it.
///
/// ```
/// use lwmcmc::moves::{Point, Proposer, Setting};
/// use lwmcmc::prelude::*;
///
/// /// Exchanges the first two parameters.
/// struct Swap;
///
/// impl Proposer for Swap {
///     fn propose(&self, from: &Point, to: &mut Point, _: Setting, _: &mut Random) -> f64 {
///         to.copy_of(from.position()).swap(0, 1);
///         0.0
///     }
/// }
/// # #[model]
/// # struct Pair { #[prior(Normal(0.0, 1.0))] x: [f64; 2] }
/// assert!(Sampler::new(&Pair).add_move(Swap).seed(1).quiet().run()?.converged());
/// # Ok::<(), lwmcmc::Error>(())
/// ```
pub trait Proposer: Send + Sync {
    /// Writes a proposal to `to`, and returns the Hastings term ln Q(`to`, `from`) − ln Q(`from`, `to`).
    /// −∞ says that there is no move.
    fn propose(&self, from: &Point, to: &mut Point, setting: Setting, random: &mut Random) -> f64;

    /// The scales among which the warm-up looks for an acceptance of 35%, taking a larger one to be
    /// accepted less often. By default the scale is always 1.
    fn scale_range(&self) -> RangeInclusive<f64> {
        1.0..=1.0
    }

    /// What the tuning table calls it. A stored sampler knows the move by this name.
    fn name(&self) -> String {
        let path = std::any::type_name::<Self>().split('<').next().unwrap_or_default();
        path.rsplit("::").next().unwrap_or_default().to_owned()
    }
}

/// What the warm-up has set for a move.
#[derive(Clone, Copy, Debug)]
pub struct Setting<'a> {
    pub(super) atlas: &'a Atlas,
    /// For a move that has a kernel for each chart or anchor, the number of that.
    pub(super) kernel: usize,
    /// The power of the likelihood in the density that is sampled.
    pub(super) beta: f64,
    pub(super) scale: f64,
    pub(super) model: &'a dyn Lend,
}

impl Setting<'_> {
    /// The tuned scale.
    pub fn scale(&self) -> f64 {
        self.scale
    }

    /// The scale, or now and then a much smaller one, which frees a chain where the usual step is
    /// always refused. The choice does not depend on the state, so it needs no correction.
    #[inline]
    pub(super) fn jittered(&self, random: &mut Random) -> f64 {
        const SHARE: f64 = 0.25;
        let draw = random.uniform();
        if draw < SHARE { self.scale * (-3.5 * draw / SHARE).exp() } else { self.scale }
    }
}

/// The range of a scale that multiplies a measured width.
pub(super) const ANY_SCALE: RangeInclusive<f64> = 1e-6..=1e4;

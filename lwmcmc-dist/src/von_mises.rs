//! The von Mises distribution of angles.

use std::f64::consts::{PI, TAU};

use super::formulas::{Formulas, checked_methods};
use super::special::log_add_exp;
use super::tail::Tail;
use super::validity::is_positive;
use super::{Distribution, Support};
use crate::random::Random;

/// `VonMises(mean, kappa)`: an angle in radians, which for a large `kappa` has a standard deviation of
/// about `1 / kappa.sqrt()`. A `kappa` of 0 is uniform.
///
/// Its density repeats every 2π, so data may lie in any range. Its draws and its CDF run from −π to π.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct VonMises(pub f64, pub f64);

/// ln(I₀(x) e⁻ˣ), by the power series or the asymptotic one (Abramowitz and Stegun, 9.6.12 and 9.7.1).
fn ln_scaled_bessel(x: f64) -> f64 {
    let series = |ratio: &dyn Fn(f64) -> f64| {
        let terms = (1..).scan(1.0, |term, k| {
            *term *= ratio(f64::from(k));
            Some(*term)
        });
        terms.take_while(|&term| term > 1e-18).sum::<f64>().ln_1p()
    };
    if x < 25.0 {
        series(&|k| (0.5 * x / k).powi(2)) - x
    } else {
        series(&|k| (k - 0.5).powi(2) / (2.0 * k) / x) - 0.5 * (TAU.ln() + x.ln())
    }
}

fn wrapped(angle: f64) -> f64 {
    if angle.abs() <= PI { angle } else { (angle + PI).rem_euclid(TAU) - PI }
}

impl VonMises {
    /// How far the log density at this distance from the mean lies below its top.
    #[inline]
    fn fall(&self, distance: f64) -> f64 {
        self.1 * (2.0 * (0.5 * distance).sin().powi(2))
    }

    /// The log of the unnormalised mass between two distances from the mean, on one side of it.
    fn log_mass_at_distances(&self, near: f64, far: f64) -> f64 {
        const PANELS: u32 = 40;
        /// The five-point Gauss–Legendre rule.
        const NODES: [(f64, f64); 3] = [
            (0.0, 64.0 / 225.0),
            (0.538_469_310_105_683_1, 0.478_628_670_499_366_5),
            (0.906_179_845_938_664, 0.236_926_885_056_189_1),
        ];
        // Where the density has fallen by e⁴⁰, nothing more is added.
        let faded = 2.0 * ((0.5 * near).sin().powi(2) + 20.0 / self.1).sqrt().min(1.0).asin();
        let half_width = (far.min(faded) - near).max(0.0) / f64::from(2 * PANELS);
        let height = |offset: f64| (-2.0 * (near + 0.5 * offset).sin() * (0.5 * offset).sin() * self.1).exp();
        let panel = |panel: u32| {
            let at = |node: f64| height(half_width * (f64::from(2 * panel + 1) + node));
            NODES.iter().map(|&(node, weight)| weight * (at(-node) + at(node))).sum::<f64>()
        };
        (half_width * (0..PANELS).map(panel).sum::<f64>()).ln() - self.fall(near)
    }

    /// The same between two angles from −π to π, in half turns over which the density only rises or falls.
    fn log_mass(&self, from: f64, to: f64) -> f64 {
        let mean = wrapped(self.0);
        let halves = [(-TAU, 1.0), (0.0, -1.0), (0.0, 1.0), (TAU, -1.0)].map(|(top, side)| {
            let [a, b] = [from, to].map(|end| (side * (end - mean - top)).clamp(0.0, PI));
            self.log_mass_at_distances(a.min(b), a.max(b))
        });
        halves.into_iter().fold(f64::NEG_INFINITY, log_add_exp)
    }
}

impl Formulas for VonMises {
    #[inline]
    fn is_valid(&self) -> bool {
        self.0.is_finite() && (self.1 == 0.0 || is_positive(self.1))
    }

    #[inline]
    fn domain(&self) -> Support {
        Support::Circle
    }

    #[inline]
    fn log_density_inside(&self, x: f64) -> f64 {
        -self.fall(x - self.0) - TAU.ln() - ln_scaled_bessel(self.1)
    }

    #[inline]
    fn checked_log_density(&self, x: f64) -> f64 {
        match self.is_valid() {
            true if x.is_infinite() => f64::NEG_INFINITY,
            true => self.log_density_inside(x),
            false => f64::NAN,
        }
    }

    fn log_tail_inside(&self, x: f64, tail: Tail) -> f64 {
        let below = self.log_mass(-PI, x);
        let above = self.log_mass(x, PI);
        let total = log_add_exp(below, above);
        if below < above { tail.given_lower(below - total) } else { tail.given_upper(above - total) }
    }

    /// By rejection. Within half a turn sin(d / 2) is at least d / π, so a normal curve lies above.
    fn variate(&self, random: &mut Random) -> f64 {
        loop {
            let (distance, envelope) = if self.1 < 0.5 {
                (PI * (2.0 * random.uniform() - 1.0), 0.0)
            } else {
                let z = random.normal();
                (0.5 * PI * z / self.1.sqrt(), 0.5 * z * z)
            };
            if distance.abs() <= PI && random.uniform().ln() < envelope - self.fall(distance) {
                return wrapped(wrapped(self.0) + distance);
            }
        }
    }
}

impl Distribution for VonMises {
    fn noise_free(&self) -> f64 {
        self.0
    }

    checked_methods!();
}

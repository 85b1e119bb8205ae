//! The two tails of a distribution.

use super::special::log_complement;

/// P(X ≤ x) or P(X > x).
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Tail {
    Lower,
    Upper,
}

impl Tail {
    /// The log of this tail, from the log of the lower one.
    #[inline]
    pub fn given_lower(self, log_lower: f64) -> f64 {
        if self == Self::Lower { log_lower } else { log_complement(log_lower) }
    }

    /// The log of this tail, from the log of the upper one.
    #[inline]
    pub fn given_upper(self, log_upper: f64) -> f64 {
        self.opposite().given_lower(log_upper)
    }

    /// The log of this tail, from the masses on either side in any one unit.
    pub fn given_masses(self, below: f64, above: f64) -> f64 {
        let total = below + above;
        if below < above {
            self.given_lower((below / total).ln())
        } else {
            self.given_upper((above / total).ln())
        }
    }

    #[inline]
    pub fn opposite(self) -> Self {
        if self == Self::Lower { Self::Upper } else { Self::Lower }
    }

    /// The point whose lower tail equals this tail of `z`, under a law symmetric about 0.
    #[inline]
    pub fn reflect(self, z: f64) -> f64 {
        if self == Self::Lower { z } else { -z }
    }
}

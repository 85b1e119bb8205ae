//! The error that a step may make.

/// Below this size a state counts as zero in any units. It bounds the work of following the far
/// tail of a smooth pulse or of a long chain.
pub(super) const NEGLIGIBLE: f64 = 1e-100;
/// The default absolute tolerance, as a share of the relative one times the state's largest size. A
/// state keeps its full relative accuracy until it has fallen to this share of that size.
const DEPTH: f64 = 1e-7;
/// The power of the factor by which a tighter solve lowers that share, or an absolute tolerance.
const DEEPENING: i32 = 5;
/// Rounding defeats a relative tolerance much below this.
const TIGHTEST: f64 = 1e-13;

#[derive(Clone, Copy, Debug)]
pub(super) struct Tolerance {
    pub relative: f64,
    pub absolute: f64,
    /// The share of each state's largest size so far that adds to `absolute`.
    pub of_peak: f64,
}

impl Tolerance {
    pub fn fixed(relative: f64, absolute: f64) -> Self {
        Self { relative, absolute, of_peak: 0.0 }
    }

    pub fn unit_free(relative: f64) -> Self {
        Self { relative, absolute: NEGLIGIBLE, of_peak: (DEPTH * relative).max(4.0 * f64::EPSILON) }
    }

    pub fn is_unit_free(self) -> bool {
        self.of_peak > 0.0
    }

    /// The absolute tolerance of a state whose largest size so far is `peak`.
    #[inline(always)]
    pub fn floor(self, peak: f64) -> f64 {
        self.absolute + self.of_peak * peak
    }

    /// The error allowed in a state that goes from `before` to `after` in one step.
    #[inline(always)]
    pub fn allowed(self, peak: f64, before: f64, after: f64) -> f64 {
        self.floor(peak) + self.relative * before.abs().max(after.abs())
    }

    /// A check also follows each state much further down, in case its logarithm is observed.
    pub fn divided_by(self, factor: f64) -> Self {
        let relative = (self.relative / factor).max(TIGHTEST).min(self.relative);
        if self.is_unit_free() {
            Self { relative, of_peak: self.of_peak / factor.powi(DEEPENING), ..self }
        } else {
            Self::fixed(relative, (self.absolute / factor.powi(DEEPENING)).max(NEGLIGIBLE).min(self.absolute))
        }
    }
}

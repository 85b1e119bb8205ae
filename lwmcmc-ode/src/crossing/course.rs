//! What the samples of one trigger over one stride tell.

/// Each stride is looked at in this many equal parts.
pub(super) const PARTS: usize = 4;
/// Strides aim at a fourth difference of this share of a trigger's size.
const RESOLUTION: f64 = 0.02;
/// That size counts as no more than this many times its change, or its distance from zero where it turns.
const MARGIN: f64 = 10.0;
/// How many times its rounding error a trigger's differences may be.
const NOISE_MARGIN: f64 = 32.0;

/// A trigger at the ends of the equal parts.
#[derive(Clone, Copy)]
pub(super) struct Course(pub [f64; PARTS + 1]);

pub(super) struct Turn {
    pub fraction: f64,
    extreme: f64,
}

impl Course {
    /// By how much the stride may grow with the trigger still resolved.
    pub fn growth(self, noise: f64) -> f64 {
        let [a, b, c, d, e] = self.0;
        let greatest =
            |offset: f64| self.0.iter().fold(0.0, |most: f64, value| most.max((value - offset).abs()));
        let rounding = f64::EPSILON * greatest(0.0) + noise;
        // A small change may be the tail of a large one.
        let size = greatest(0.0).min(MARGIN * greatest(a));
        // Whether it reaches zero where it turns must be resolved too.
        let size = self.turns().map(|turn| MARGIN * turn.extreme.abs()).fold(size, f64::min);
        // The third difference stands in where the fourth happens to vanish.
        let third = 0.5 * (e - a) - (d - b);
        let fourth = a + e - 4.0 * (b + d) + 6.0 * c;
        let roughness = fourth.abs().max(0.25 * third.abs());
        if roughness.is_finite() && roughness > NOISE_MARGIN * rounding {
            (RESOLUTION * size / roughness).sqrt().sqrt()
        } else {
            f64::INFINITY
        }
    }

    /// Where a parabola through three neighbouring samples turns near zero, in the stride or just outside it.
    pub fn turns(self) -> impl Iterator<Item = Turn> {
        (1..PARTS).filter_map(move |middle| {
            let [left, value, right] = [middle - 1, middle, middle + 1].map(|index| self.0[index]);
            let slope = 0.5 * (right - left);
            let bend = left - 2.0 * value + right;
            let offset = -slope / bend;
            let extreme = value + 0.5 * slope * offset;
            let is_near_zero = value * bend > 0.0 && extreme / bend < 0.25;
            let fraction = (middle as f64 + offset) / PARTS as f64;
            (offset.abs() < 1.5 && is_near_zero).then_some(Turn { fraction, extreme })
        })
    }

    /// The parts in which it changes by more than rounding.
    pub fn changes(self) -> usize {
        let is_change =
            |pair: &&[f64]| (pair[1] - pair[0]).abs() > 4.0 * NOISE_MARGIN * f64::EPSILON * pair[0].abs();
        self.0.windows(2).filter(is_change).count()
    }

    /// Whether it ends far from where it began.
    pub fn swings(self) -> bool {
        (self.0[PARTS] - self.0[0]).abs() > RESOLUTION * self.0[0].abs()
    }
}

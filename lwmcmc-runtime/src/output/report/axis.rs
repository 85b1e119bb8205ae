//! Ranges of numbers, with round ticks.

use crate::diagnostics::quantile;

/// Beyond this, differences overflow.
const LARGEST: f64 = 1e300;
const MARGIN: f64 = 0.04;

pub(super) fn is_drawable(value: f64) -> bool {
    value.abs() <= LARGEST
}

/// The drawable values, in order.
pub(super) fn sorted(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.into_iter().filter(|&value| is_drawable(value)).collect();
    values.sort_unstable_by(f64::total_cmp);
    values
}

/// The ends of `sorted`, less a tail so long that it would leave no room for the rest.
pub(super) fn bulk(sorted: &[f64], spacing: Spacing) -> (f64, f64) {
    let [least, low, high, most] = [0.0, 0.01, 0.99, 1.0].map(|level| quantile(sorted, level));
    let reach = 1.5 * (high - low);
    if spacing == Spacing::Log || reach == 0.0 {
        return (least, most);
    }
    (if low - least > reach { low } else { least }, if most - high > reach { high } else { most })
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Spacing {
    Linear,
    Log,
    /// Linear, with ticks and bins that respect whole numbers.
    Whole,
    /// Linear, with no ticks: for heights that have no unit, and where nothing has a place.
    Bare,
}

impl Spacing {
    pub fn of(sorted: &[f64]) -> Self {
        let [least, upper, most] = [0.0, 0.75, 1.0].map(|level| quantile(sorted, level));
        if least > 0.0 && most > 50.0 * least && upper < 0.17 * most {
            Self::Log
        } else if sorted.iter().all(|value| value.fract() == 0.0 && value.abs() < 1e9) {
            Self::Whole
        } else {
            Self::Linear
        }
    }
}

/// The ends are in powers of ten on a log axis.
#[derive(Clone, Copy, Debug)]
pub(super) struct Axis {
    low: f64,
    high: f64,
    pub spacing: Spacing,
}

impl Axis {
    /// From exactly `low` to `high`, unless that is no range.
    pub fn exact((low, high): (f64, f64), spacing: Spacing) -> Self {
        let (low, high) = if spacing == Spacing::Log { (low.log10(), high.log10()) } else { (low, high) };
        if !(low.is_finite() && high.is_finite()) {
            return Self::bare(1.0);
        }
        let is_point = high - low <= (1e-14 * low.abs()).max(1.0 / LARGEST);
        let room = if low.abs() < 1.0 / LARGEST { 1.0 } else { 0.1 * low.abs() };
        let room = if is_point { room } else { 0.0 };
        Self { low: low - room, high: high + room, spacing }
    }

    pub fn linear(low: f64, high: f64) -> Self {
        Self::exact((low, high), Spacing::Linear)
    }

    pub fn bare(high: f64) -> Self {
        Self::exact((0.0, high), Spacing::Bare)
    }

    /// With a margin, so that no mark lies on the frame.
    pub fn around((low, high): (f64, f64), spacing: Spacing) -> Self {
        let half = if spacing == Spacing::Whole { 0.5 } else { 0.0 };
        let Self { low, high, spacing } = Self::exact((low - half, high + half), spacing);
        Self { low: low - MARGIN * (high - low), high: high + MARGIN * (high - low), spacing }
    }

    pub fn covering(sorted: &[f64], spacing: Spacing) -> Self {
        Self::around((quantile(sorted, 0.0), quantile(sorted, 1.0)), spacing)
    }

    /// From 0 at the low end to 1 at the high end.
    pub fn place(&self, value: f64) -> f64 {
        let value =
            if self.spacing == Spacing::Log && !value.is_nan() { value.max(0.0).log10() } else { value };
        (value - self.low) / (self.high - self.low)
    }

    pub fn value_at(&self, place: f64) -> f64 {
        let value = self.low + place * (self.high - self.low);
        if self.spacing == Spacing::Log { 10_f64.powf(value) } else { value }
    }

    pub fn holds(&self, value: f64) -> bool {
        (0.0..=1.0).contains(&self.place(value))
    }

    /// What the labels leave out, where they would differ only in their last of many digits.
    fn offset(&self) -> f64 {
        let span = self.high - self.low;
        if self.spacing == Spacing::Log || self.low.abs() < 1e4 * span {
            return 0.0;
        }
        let power = span.log10().ceil() as i32 + 1;
        decimal((self.low / 10_f64.powi(power)).round() as i64, power)
    }

    /// What must follow the axis's name for its labels to be read rightly.
    pub fn suffix(&self) -> String {
        match self.offset() {
            0.0 => String::new(),
            offset if offset > 0.0 => format!(" − {}", label(offset, is_extreme(offset))),
            offset => format!(" + {}", label(-offset, is_extreme(offset))),
        }
    }

    /// At most about `most` round values, with their labels.
    pub fn ticks(&self, most: usize) -> Vec<(f64, String)> {
        let most = most.max(3);
        if self.spacing == Spacing::Bare {
            return Vec::new();
        }
        if self.spacing == Spacing::Log && self.high - self.low >= 1.0 {
            return self.log_ticks(most);
        }
        let offset = self.offset();
        let low = self.value_at(0.0) - offset;
        let high = self.value_at(1.0) - offset;
        let least_step = if self.spacing == Spacing::Whole { 1.0 } else { 1.0 / LARGEST };
        let power = ((high - low) / most as f64).max(least_step).log10().floor().min(300.0) as i32;
        let multiples = |digit: i64| {
            let step = decimal(digit, power);
            let counts = (low / step).ceil() as i64..=(high / step).floor() as i64;
            counts.take(most + 3).map(|count| decimal(count.saturating_mul(digit), power)).collect::<Vec<_>>()
        };
        // One tick gives no scale, so a step is passed over only if the next leaves two.
        let mut values = multiples(1);
        for coarser in [2, 5, 10].map(multiples) {
            if values.len() > most && coarser.len() >= 2 {
                values = coarser;
            }
        }
        let in_powers = is_extreme(values.iter().fold(0.0, |largest, value| value.abs().max(largest)));
        values.into_iter().map(|value| (value + offset, label(value, in_powers))).collect()
    }

    fn log_ticks(&self, most: usize) -> Vec<(f64, String)> {
        let decades = self.high - self.low;
        let digits: &[i64] = match most as f64 / decades {
            room if room >= 3.0 => &[1, 2, 5],
            room if room >= 2.0 || decades < 2.0 => &[1, 3],
            _ => &[1],
        };
        let stride = (decades / most as f64).ceil() as i32;
        let powers = (self.low.floor() as i32..=self.high.ceil() as i32).filter(|power| power % stride == 0);
        let values = powers.flat_map(|power| digits.iter().map(move |&digit| decimal(digit, power)));
        values
            .filter(|&value| self.holds(value))
            .map(|value| (value, label(value, is_extreme(value))))
            .collect()
    }
}

/// The nearest number to `digits` × 10^`power`, which prints as just that. A product would not.
fn decimal(digits: i64, power: i32) -> f64 {
    format!("{digits}e{power}").parse().unwrap_or(f64::NAN)
}

fn is_extreme(value: f64) -> bool {
    !(1e-3..1e6).contains(&value.abs())
}

fn label(value: f64, in_powers: bool) -> String {
    if in_powers && value != 0.0 { format!("{value:e}") } else { value.to_string() }.replace('-', "−")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Axis) -> String {
        axis.ticks(5).into_iter().map(|(_, label)| label).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_at_any_scale() {
        assert_eq!(labels(Axis::linear(-0.13, 0.34)), "−0.1 0 0.1 0.2 0.3");
        assert_eq!(labels(Axis::linear(0.0, 3.1e-8)), "0 1e−8 2e−8 3e−8");
        assert_eq!(labels(Axis::linear(0.0, 3.1e8)), "0 1e8 2e8 3e8");
        assert_eq!(labels(Axis::exact((0.005, 20.0), Spacing::Log)), "0.01 0.1 1 10");
        assert_eq!(labels(Axis::around((0.0, 1.0), Spacing::Whole)), "0 1");
        let far = Axis::linear(1e9 - 2.5, 1e9 + 2.5);
        assert_eq!((labels(far).as_str(), far.suffix().as_str()), ("−2 −1 0 1 2", " − 1e9"));
    }

    #[test]
    fn any_two_ends_give_a_few_ticks() {
        let ends =
            [f64::NAN, -LARGEST, -1.0, 0.0, 5e-324, 1e-300, 1.0, 1.0 + 1e-13, 1e18, LARGEST, f64::INFINITY];
        for spacing in [Spacing::Linear, Spacing::Log, Spacing::Whole] {
            for (at, &low) in ends.iter().enumerate() {
                for &high in &ends[at..] {
                    assert!(Axis::around((low, high), spacing).ticks(5).len() <= 8, "{low} to {high}");
                }
            }
        }
    }
}

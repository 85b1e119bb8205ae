//! Tells which triggers cross between two samples, and closes in on the first root.

/// NaN counts as not above zero.
pub(super) fn crossings(before: &[f64], after: &[f64]) -> impl Iterator<Item = usize> {
    let is_above = |value: f64| value > 0.0;
    (0..before.len()).filter(move |&k| !is_above(before[k]) && is_above(after[k]))
}

/// Brings the ends of a bracket within `width` of each other, about its first crossing. This is the
/// Illinois form of false position, with bisection where that stalls.
pub(super) fn narrow(ends: &mut [(f64, Vec<f64>); 2], width: f64, mut evaluate: impl FnMut(f64, &mut [f64])) {
    let mut values = ends[0].1.clone();
    let mut weights = [1.0, 1.0];
    let mut last_moved = None;
    let mut stalls = 0;
    let mut margin = 0.5 * width;
    loop {
        let [(low, below), (high, above)] = &*ends;
        let gap = high - low;
        if gap <= width {
            return;
        }
        let root = |k: usize| weights[0] * below[k] / (weights[0] * below[k] - weights[1] * above[k]);
        let share = crossings(below, above).map(root).fold(f64::NAN, f64::min);
        let wanted = gap * if stalls >= 3 || share.is_nan() { 0.5 } else { share };
        // Near its root a trigger is flat to rounding, and ever longer strides get across that.
        let least = margin.min(0.5 * gap);
        let offset = wanted.max(least).min(gap - least);
        margin *= if offset == wanted { 1.0 } else { 8.0 };
        let fraction = low + offset;
        evaluate(fraction, &mut values);
        let moved = usize::from(crossings(below, &values).next().is_some());
        ends[moved].0 = fraction;
        std::mem::swap(&mut ends[moved].1, &mut values);
        weights[moved] = 1.0;
        weights[1 - moved] *= if last_moved == Some(moved) { 0.5 } else { 1.0 };
        last_moved = Some(moved);
        stalls = if ends[1].0 - ends[0].0 > 0.51 * gap { stalls + 1 } else { 0 };
    }
}

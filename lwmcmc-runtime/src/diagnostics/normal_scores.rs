//! The normal quantiles that stand in for ranks.

/// Blom's scores for one number of draws, at the whole and half ranks that ties can give.
#[derive(Default)]
pub(super) struct NormalScores {
    /// The scores of ranks 1, 1½, 2, ... up to the median. The rest follow by symmetry.
    lower_half: Vec<f64>,
}

impl NormalScores {
    pub fn prepare(&mut self, draws: usize) {
        if self.lower_half.len() != draws {
            let score = |step| lower_quantile((0.5 * step as f64 + 0.625) / (draws as f64 + 0.25));
            self.lower_half.clear();
            self.lower_half.extend((0..draws).map(score));
        }
    }

    /// The score of the average rank of `tied` equal draws that have `below` draws under them.
    #[inline]
    pub fn of(&self, below: usize, tied: usize) -> f64 {
        let step = 2 * below + tied - 1;
        match self.lower_half.get(step) {
            Some(&score) => score,
            None => -self.lower_half[2 * (self.lower_half.len() - 1) - step],
        }
    }
}

/// The standard normal quantile for `p` in (0, ½], by Acklam's rational approximation.
fn lower_quantile(p: f64) -> f64 {
    const TAIL_ENDS: f64 = 0.02425;
    const CENTRE: [[f64; 2]; 6] = [
        [-3.969_683_028_665_376e1, -5.447_609_879_822_406e1],
        [2.209_460_984_245_205e2, 1.615_858_368_580_409e2],
        [-2.759_285_104_469_687e2, -1.556_989_798_598_866e2],
        [1.383_577_518_672_69e2, 6.680_131_188_771_972e1],
        [-3.066_479_806_614_716e1, -1.328_068_155_288_572e1],
        [2.506_628_277_459_239, 1.0],
    ];
    const TAIL: [[f64; 2]; 6] = [
        [-7.784_894_002_430_293e-3, 0.0],
        [-3.223_964_580_411_365e-1, 7.784_695_709_041_462e-3],
        [-2.400_758_277_161_838, 3.224_671_290_700_398e-1],
        [-2.549_732_539_343_734, 2.445_134_137_142_996],
        [4.374_664_141_464_968, 3.754_408_661_907_416],
        [2.938_163_982_698_783, 1.0],
    ];
    if p < TAIL_ENDS {
        rational(&TAIL, (-2.0 * libm::log(p)).sqrt())
    } else {
        let offset = p - 0.5;
        offset * rational(&CENTRE, offset * offset)
    }
}

/// Each pair holds a coefficient of the numerator and of the denominator, highest power first.
fn rational(coefficients: &[[f64; 2]; 6], x: f64) -> f64 {
    let [top, bottom] =
        coefficients.iter().fold([0.0; 2], |[top, bottom], [a, b]| [top * x + a, bottom * x + b]);
    top / bottom
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quantile_inverts_the_normal_distribution() {
        for step in 0..2_000 {
            let p = 0.5 * 0.99f64.powi(step);
            let back = 0.5 * libm::erfc(-lower_quantile(p) / std::f64::consts::SQRT_2);
            assert!((back / p - 1.0).abs() < 1e-7, "{p}");
        }
    }
}

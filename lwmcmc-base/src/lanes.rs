//! Several numbers at a time, eight by default, written so that the compiler turns each operation into vector
//! instructions.
//!
//! The width does not depend on the processor and nothing is fused, so every instruction set gives the same bits.

use std::ops::{Add, AddAssign, Div, Mul, Sub, SubAssign};
use std::sync::atomic::{Ordering, compiler_fence};

pub const WIDTH: usize = 8;

/// Compiles a function once for each instruction set, and chooses among them at run time.
/// Only what is inlined into the function gains from it.
#[macro_export]
macro_rules! vectorised {
    ($($function:item)+) => {$(
        #[multiversion::multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
        $function
    )+};
}
pub use crate::vectorised;

/// For the body of a loop over packs. It emits nothing, but stops the compiler from vectorising
/// across the loop's turns instead, by gathers that are several times slower.
#[inline(always)]
pub fn keep_lanes() {
    compiler_fence(Ordering::SeqCst);
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(align(64))]
pub struct Pack<const N: usize>(pub [f64; N]);

/// The usual width, which fills one register of AVX-512.
pub type Lanes = Pack<WIDTH>;

#[inline(always)]
#[expect(non_snake_case, reason = "an alias has no constructor, and that of `Pack` leaves the width open")]
pub const fn Lanes(values: [f64; WIDTH]) -> Lanes {
    Pack(values)
}

impl<const N: usize> Default for Pack<N> {
    fn default() -> Self {
        Self::ZERO
    }
}

/// Adding this to a small number leaves its nearest integer in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;
/// ln 2 in two parts, the first short enough that its multiples are exact.
const LN_2_HIGH: f64 = f64::from_bits(std::f64::consts::LN_2.to_bits() & !0xffff_ffff);
const LN_2_LOW: f64 = (std::f64::consts::LN_2 - LN_2_HIGH) + 2.319_046_813_846_299_6e-17;

impl<const N: usize> Pack<N> {
    pub const ZERO: Self = Self([0.0; N]);

    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Self([value; N])
    }

    /// The first eight of `values`, filled up with `padding`.
    #[inline(always)]
    pub fn load(values: &[f64], padding: f64) -> Self {
        match values.first_chunk() {
            Some(chunk) => Self(*chunk),
            None => {
                let mut lanes = Self::splat(padding);
                lanes.0[..values.len()].copy_from_slice(values);
                lanes
            }
        }
    }

    #[inline(always)]
    pub fn map(mut self, operation: impl Fn(f64) -> f64) -> Self {
        for lane in 0..N {
            self.0[lane] = operation(self.0[lane]);
        }
        self
    }

    #[inline(always)]
    pub fn zip(mut self, other: Self, operation: impl Fn(f64, f64) -> f64) -> Self {
        for lane in 0..N {
            self.0[lane] = operation(self.0[lane], other.0[lane]);
        }
        self
    }

    /// `then` in each lane that is not 0, and else `otherwise`.
    #[inline(always)]
    pub fn select(mut self, then: Self, otherwise: Self) -> Self {
        for lane in 0..N {
            self.0[lane] = if self.0[lane] != 0.0 { then.0[lane] } else { otherwise.0[lane] };
        }
        self
    }

    #[inline(always)]
    pub fn any(self, test: impl Fn(f64) -> bool) -> bool {
        self.0.iter().fold(false, |any, &value| any | test(value))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        self.map(f64::abs)
    }

    /// The larger in each lane; a NaN in `other` loses.
    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        self.zip(other, |a, b| if b > a { b } else { a })
    }

    /// The smaller in each lane; a NaN in `other` loses.
    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        self.zip(other, |a, b| if b < a { b } else { a })
    }

    #[inline(always)]
    pub fn largest(self) -> f64 {
        self.0.into_iter().fold(f64::NEG_INFINITY, |a, b| if b > a { b } else { a })
    }

    /// The exponential, with the argument held to ±708 so that the result is a normal number.
    /// NaN counts as −708.
    #[inline(always)]
    pub fn exp(self) -> Self {
        let x = Self::splat(-708.0).max(self).min(Self::splat(708.0));
        let shifted = x * std::f64::consts::LOG2_E + ROUNDER;
        let power = shifted - ROUNDER;
        let r = x - power * LN_2_HIGH - power * LN_2_LOW;
        // The Taylor series to r¹², in pairs so that the products do not wait for each other.
        let (r2, one) = (r * r, Self::splat(1.0));
        let r4 = r2 * r2;
        let low = (one + r) + r2 * (r * (1.0 / 6.0) + 0.5);
        let middle = (r * (1.0 / 120.0) + 1.0 / 24.0) + r2 * (r * (1.0 / 5_040.0) + 1.0 / 720.0);
        let high = (r * (1.0 / 362_880.0) + 1.0 / 40_320.0)
            + r2 * (r * (1.0 / 39_916_800.0) + 1.0 / 3_628_800.0)
            + r4 * (1.0 / 479_001_600.0);
        let two_to_the_power = shifted.map(|s| f64::from_bits(s.to_bits().wrapping_add(1023) << 52));
        (low + r4 * (middle + r4 * high)) * two_to_the_power
    }

    /// The logarithm of positive, finite, normal numbers. Other arguments give nonsense.
    #[inline(always)]
    pub fn ln(self) -> Self {
        // x = 2^power · m with m in [√½, √2), and ln m = 2 artanh((m − 1)/(m + 1)).
        const ROOT_HALF: u64 = std::f64::consts::FRAC_1_SQRT_2.to_bits();
        const SHIFT: u64 = 1.0f64.to_bits() - ROOT_HALF;
        let power = self.map(|x| f64::from_bits(ROUNDER.to_bits() | (x.to_bits().wrapping_add(SHIFT) >> 52)))
            - (ROUNDER + 1023.0);
        let m = self.map(|x| f64::from_bits((x.to_bits().wrapping_add(SHIFT) & ((1 << 52) - 1)) + ROOT_HALF));
        let s = (m - 1.0) / (m + 1.0);
        let s2 = s * s;
        let s4 = s2 * s2;
        let s8 = s4 * s4;
        let low = (s2 * (2.0 / 3.0) + 2.0) + s4 * (s2 * (2.0 / 7.0) + 2.0 / 5.0);
        let middle = (s2 * (2.0 / 11.0) + 2.0 / 9.0) + s4 * (s2 * (2.0 / 15.0) + 2.0 / 13.0);
        let high = s2 * (2.0 / 19.0) + 2.0 / 17.0;
        s * (low + s8 * (middle + s8 * high)) + power * std::f64::consts::LN_2
    }
}

impl Lanes {
    /// The compiler fits a loop's vectors to the pairs in which its result is added up, and so would leave half of
    /// each register empty or more. Passing through memory hides those pairs.
    #[inline(always)]
    pub fn sum(self) -> f64 {
        std::hint::black_box(self).sum_in_registers()
    }

    /// The same bits, and quicker after a loop of a few turns.
    #[inline(always)]
    pub fn sum_in_registers(self) -> f64 {
        let [a, b, c, d, e, f, g, h] = self.0;
        ((a + e) + (c + g)) + ((b + f) + (d + h))
    }
}

macro_rules! arithmetic {
    ($($name:ident $method:ident $symbol:tt),+) => {$(
        impl<const N: usize> $name for Pack<N> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, |a, b| a $symbol b)
            }
        }

        impl<const N: usize> $name<f64> for Pack<N> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.map(|a| a $symbol other)
            }
        }
    )+};
}
arithmetic!(Add add +, Sub sub -, Mul mul *, Div div /);

impl<const N: usize> AddAssign for Pack<N> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<const N: usize> SubAssign for Pack<N> {
    #[inline(always)]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

vectorised! {
    /// The inner product of two slices of one length.
    pub fn dot(a: &[f64], b: &[f64]) -> f64 {
        let (mut a_chunks, a_rest) = a.as_chunks::<WIDTH>();
        let (mut b_chunks, b_rest) = b.as_chunks::<WIDTH>();
        // Two sums, so that the additions do not wait for each other.
        let (mut even, mut odd) = (Lanes::ZERO, Lanes::ZERO);
        while let ([a0, a1, a_later @ ..], [b0, b1, b_later @ ..]) = (a_chunks, b_chunks) {
            even += Lanes(*a0) * Lanes(*b0);
            odd += Lanes(*a1) * Lanes(*b1);
            (a_chunks, b_chunks) = (a_later, b_later);
        }
        if let ([a], [b]) = (a_chunks, b_chunks) {
            even += Lanes(*a) * Lanes(*b);
        }
        odd += Lanes::load(a_rest, 0.0) * Lanes::load(b_rest, 0.0);
        (even + odd).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exp_and_ln_match_the_standard_library() {
        for step in -10_000..=10_000 {
            let x = (f64::from(step) / 10_000.0).powi(5) * 700.0;
            let (exp, ln) = (Lanes::splat(x).exp().0[3], Lanes::splat(x.exp()).ln().0[5]);
            assert!((exp / x.exp() - 1.0).abs() < 1e-15, "exp {x}");
            assert!((ln - x.exp().ln()).abs() <= 1e-15 * x.exp().ln().abs(), "ln of exp {x}");
        }
    }
}

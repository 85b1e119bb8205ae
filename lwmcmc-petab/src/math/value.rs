//! What a register holds: one number, or one for each lane.

use std::f64::consts::LOG10_E;
use std::ops::{Add, Div, Mul};

use lwmcmc_base::lanes::Pack;

use super::operation::{Binary, Unary};

pub trait Value: Copy + Add<Output = Self> + Mul<Output = Self> + Div<Output = Self> {
    fn select(self, then: Self, otherwise: Self) -> Self;
    fn unary(self, function: Unary) -> Self;
    fn binary(self, function: Binary, other: Self) -> Self;
}

impl Value for f64 {
    #[inline(always)]
    fn select(self, then: Self, otherwise: Self) -> Self {
        if self != 0.0 { then } else { otherwise }
    }

    #[inline(never)]
    fn unary(self, function: Unary) -> Self {
        function.apply(self)
    }

    #[inline(never)]
    fn binary(self, function: Binary, other: Self) -> Self {
        function.apply(self, other)
    }
}

/// Within this, the vector exponential is right.
const LARGEST_EXPONENT: f64 = 708.0;

/// The common functions have vector forms for ordinary arguments. Any other lane is done alone, so that no lane's
/// bits depend on another's.
impl<const N: usize> Value for Pack<N> {
    #[inline(always)]
    fn select(self, then: Self, otherwise: Self) -> Self {
        Pack::select(self, then, otherwise)
    }

    #[inline(always)]
    fn unary(self, function: Unary) -> Self {
        let (values, is_done) = match function {
            Unary::Abs => return self.abs(),
            Unary::Sqrt => return self.map(f64::sqrt),
            Unary::Exp => exp(self),
            Unary::Ln => (self.ln(), is_positive(self)),
            Unary::Log10 => (self.ln() * LOG10_E, is_positive(self)),
            _ => (self, Self::ZERO),
        };
        finish(values, is_done, &|lane| function.apply(self.0[lane]))
    }

    #[inline(always)]
    fn binary(self, function: Binary, other: Self) -> Self {
        let is_nan = self.zip(other, |a, b| f64::from(a.is_nan() | b.is_nan()));
        match function {
            Binary::Add => self + other,
            Binary::Multiply => self * other,
            Binary::Divide => self / other,
            Binary::Min => is_nan.select(Self::splat(f64::NAN), self.min(other)),
            Binary::Max => is_nan.select(Self::splat(f64::NAN), self.max(other)),
            Binary::Less => self.zip(other, |a, b| f64::from(a < b)),
            Binary::AtMost => self.zip(other, |a, b| f64::from(a <= b)),
            Binary::Equal => self.zip(other, |a, b| f64::from(a == b)),
            Binary::Power => {
                let (values, is_done) = exp(self.ln() * other);
                finish(values, is_done * is_positive(self), &|lane| self.0[lane].powf(other.0[lane]))
            }
        }
    }
}

/// The values, and the lanes in which they are right.
#[inline(always)]
fn exp<const N: usize>(x: Pack<N>) -> (Pack<N>, Pack<N>) {
    let values = x.zip(x.exp(), |x, value| if x < -LARGEST_EXPONENT { 0.0 } else { value });
    (values, x.map(|x| f64::from(x <= LARGEST_EXPONENT)))
}

#[inline(always)]
fn is_positive<const N: usize>(x: Pack<N>) -> Pack<N> {
    x.map(|x| f64::from((f64::MIN_POSITIVE..=f64::MAX).contains(&x)))
}

#[inline(always)]
fn finish<const N: usize>(mut values: Pack<N>, is_done: Pack<N>, alone: &dyn Fn(usize) -> f64) -> Pack<N> {
    #[cold]
    #[inline(never)]
    fn each_alone(values: &mut [f64], is_done: &[f64], alone: &dyn Fn(usize) -> f64) {
        (0..values.len()).filter(|&lane| is_done[lane] == 0.0).for_each(|lane| values[lane] = alone(lane));
    }
    if is_done.any(|is_done| is_done == 0.0) {
        each_alone(&mut values.0, &is_done.0, alone);
    }
    values
}

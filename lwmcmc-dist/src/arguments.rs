//! The Rust types that distributions take as numbers, vectors and matrices.

use nalgebra::{Dim, RawStorage};

/// Any primitive integer or `f64`, or a reference to one.
#[diagnostic::on_unimplemented(message = "expected an integer or an `f64`, found `{Self}`")]
pub trait Number {
    /// The nearest `f64`.
    fn real(&self) -> f64;
}

macro_rules! numbers {
    ($($primitive:ty)+) => {$(
        impl Number for $primitive {
            #[inline]
            fn real(&self) -> f64 {
                *self as f64
            }
        }
    )+};
}
numbers!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize f64);

impl<T: Number> Number for &T {
    #[inline]
    fn real(&self) -> f64 {
        T::real(self)
    }
}

/// An array, `Vec`, slice or nalgebra vector of `f64`, or a reference to one.
#[diagnostic::on_unimplemented(message = "expected a vector of `f64`, found `{Self}`")]
pub trait Vector {
    /// The number of elements.
    fn length(&self) -> usize;
    /// The element at `index`.
    fn element(&self, index: usize) -> f64;
}

/// An array, `Vec` or slice of rows, or a nalgebra matrix, or a reference to one.
#[diagnostic::on_unimplemented(message = "expected a matrix of `f64`, found `{Self}`")]
pub trait Matrix {
    /// Whether it has `size` rows of `size` entries.
    fn is_square_of(&self, size: usize) -> bool;
    /// The entry at `row` and `column`.
    fn entry(&self, row: usize, column: usize) -> f64;
}

macro_rules! sequences {
    ($([$($generics:tt)*] $vector:ty, $matrix:ty;)+) => {$(
        impl<$($generics)*> Vector for $vector {
            #[inline]
            fn length(&self) -> usize {
                self.len()
            }

            #[inline]
            fn element(&self, index: usize) -> f64 {
                self[index]
            }
        }

        impl<Row: Vector, $($generics)*> Matrix for $matrix {
            #[inline]
            fn is_square_of(&self, size: usize) -> bool {
                self.len() == size && self.iter().all(|row| row.length() == size)
            }

            #[inline]
            fn entry(&self, row: usize, column: usize) -> f64 {
                self[row].element(column)
            }
        }
    )+};
}
sequences! {
    [] [f64], [Row];
    [] Vec<f64>, Vec<Row>;
    [const N: usize] [f64; N], [Row; N];
}

impl<R: Dim, C: Dim, S: RawStorage<f64, R, C>> Vector for nalgebra::Matrix<f64, R, C, S> {
    #[inline]
    fn length(&self) -> usize {
        self.len()
    }

    #[inline]
    fn element(&self, index: usize) -> f64 {
        self[index]
    }
}

impl<R: Dim, C: Dim, S: RawStorage<f64, R, C>> Matrix for nalgebra::Matrix<f64, R, C, S> {
    #[inline]
    fn is_square_of(&self, size: usize) -> bool {
        self.shape() == (size, size)
    }

    #[inline]
    fn entry(&self, row: usize, column: usize) -> f64 {
        self[(row, column)]
    }
}

impl<T: Vector + ?Sized> Vector for &T {
    #[inline]
    fn length(&self) -> usize {
        T::length(self)
    }

    #[inline]
    fn element(&self, index: usize) -> f64 {
        T::element(self, index)
    }
}

impl<T: Matrix + ?Sized> Matrix for &T {
    #[inline]
    fn is_square_of(&self, size: usize) -> bool {
        T::is_square_of(self, size)
    }

    #[inline]
    fn entry(&self, row: usize, column: usize) -> f64 {
        T::entry(self, row, column)
    }
}

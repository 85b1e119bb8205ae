//! One parameter field, and the map between its values and its coordinates.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::numbers::Shape;
use super::scale::Scale;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Block {
    pub name: String,
    pub values: Range<usize>,
    pub coordinates: Range<usize>,
    pub scale: Scale,
    pub is_flat: bool,
    /// Whether it has only two values.
    pub is_binary: bool,
    /// The rows and columns of a matrix.
    pub matrix: Option<(usize, usize)>,
    /// The elements that are held at a value, in order. They have no coordinates.
    pub fixed: Vec<(usize, f64)>,
}

impl Block {
    pub fn is_discrete(&self) -> bool {
        self.scale == Scale::Rounded
    }

    pub fn shape(&self) -> Shape {
        self.matrix.map_or([self.values.len(), 1], Shape::from)
    }

    pub(super) fn is_fixed(&self, element: usize) -> bool {
        self.fixed.iter().any(|(own, _)| *own == element)
    }

    /// Whether an element is neither fixed nor a constant by its constraint.
    pub(super) fn varies(&self, element: usize) -> bool {
        let size = self.shape()[1];
        let is_constant =
            self.scale == Scale::CorrelationFactor && (element == 0 || element % size > element / size);
        !(is_constant || self.coordinates.is_empty() || self.is_fixed(element))
    }

    /// The stretches of coordinates and of values that the scale maps one by one: the rows of
    /// simplexes, or what lies between fixed elements. Both count from the start of the block.
    pub(super) fn parts(&self) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
        let len = self.values.len();
        let longest =
            self.matrix.filter(|_| self.scale == Scale::Simplex).map_or(len, |(_, columns)| columns);
        let mut coordinate = 0;
        let mut element = 0;
        let mut fixed = self.fixed.iter().map(|it| it.0).peekable();
        std::iter::from_fn(move || {
            while fixed.next_if_eq(&element).is_some() {
                element += 1;
            }
            let values = element..fixed.peek().map_or(len, |&next| next).min(element + longest);
            let coordinates = coordinate..coordinate + self.scale.coordinates(values.len());
            (coordinate, element) = (coordinates.end, values.end);
            (!values.is_empty()).then_some((coordinates, values))
        })
    }

    /// The element that each coordinate stands for.
    pub(super) fn walked_elements(&self) -> impl Iterator<Item = usize> {
        self.parts().flat_map(move |(coordinates, values)| {
            (0..coordinates.len()).map(move |at| values.start + self.scale.element_of(at, values.len()))
        })
    }

    /// The coordinate of one element, counted among all of the model's.
    pub(super) fn coordinate_of(&self, element: usize) -> Option<usize> {
        self.walked_elements().position(|own| own == element).map(|at| self.coordinates.start + at)
    }

    /// As [`Scale::declare`], from and to the whole model's vectors.
    #[inline]
    pub(super) fn declare(&self, position: &[f64], values: &mut [f64]) -> (f64, bool) {
        let coordinates = &position[self.coordinates.clone()];
        let values = &mut values[self.values.clone()];
        if self.fixed.is_empty() && self.matrix.is_none() {
            self.scale.declare(coordinates, values)
        } else {
            self.declare_parts(coordinates, values)
        }
    }

    #[inline(never)]
    fn declare_parts(&self, coordinates: &[f64], values: &mut [f64]) -> (f64, bool) {
        self.fixed.iter().for_each(|&(element, value)| values[element] = value);
        let parts = self.parts().map(|(from, to)| self.scale.declare(&coordinates[from], &mut values[to]));
        parts.fold((0.0, false), |(sum, any), (term, own)| (sum + term, any | own))
    }

    /// As [`Scale::walk`], from and to the whole model's vectors.
    pub(super) fn walk(&self, values: &[f64], position: &mut [f64]) {
        let values = &values[self.values.clone()];
        let coordinates = &mut position[self.coordinates.clone()];
        self.parts().for_each(|(to, from)| self.scale.walk(&values[from], &mut coordinates[to]));
    }

    /// As [`Scale::is_rounded`], of the whole model's values.
    pub fn is_rounded(&self, values: &[f64]) -> bool {
        self.parts().any(|(_, own)| self.scale.is_rounded(&values[self.values.clone()][own]))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
            #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

            #[test]
            fn a_matrix_round_trips_with_any_fixed_elements(
                (rows, columns) in (1..4usize, 1..4usize),
                mask in 0..512usize,
                is_simplex: bool,
                position in prop::collection::vec(-3.0..3.0f64, 9),
            ) {
                let len = rows * columns;
                let fixed = (0..len).filter(|at| !is_simplex && mask >> at & 1 == 1).map(|at| (at, 0.0)).collect::<Vec<_>>();
                let (scale, free) = if is_simplex { (Scale::Simplex, len - rows) } else { (Scale::Log, len - fixed.len()) };
    let name = String::new();
    let matrix = Some((rows, columns));
                let block =
                    Block { name, values: 0..len, coordinates: 0..free, scale, is_flat: false, is_binary: false, matrix, fixed };
    let mut values = vec![f64::NAN; len];
    let mut back = vec![f64::NAN; free];
                block.declare(&position, &mut values);
                block.walk(&values, &mut back);
                prop_assert!(back.iter().zip(&position).all(|(a, b)| (a - b).abs() < 1e-12));
                prop_assert!((0..len).all(|at| (values[at] == 0.0) == block.is_fixed(at)) && !block.is_rounded(&values));
                prop_assert_eq!(block.walked_elements().count(), free);
                if is_simplex {
                    prop_assert!(values.chunks(columns).all(|row| (row.iter().sum::<f64>() - 1.0).abs() < 1e-12));
                } else {
                    prop_assert!(block.walked_elements().zip(&position).all(|(at, x)| values[at] == x.exp()));
                }
            }
        }
}

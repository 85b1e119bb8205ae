//! Where each parameter stands among the declared values and among the sampler's coordinates.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::choices::Place;
use super::declaration::Params;
use super::scale::Scale;
use crate::error::{Error, Result};
use crate::random::Random;

/// One parameter field.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Block {
    pub name: String,
    pub values: Range<usize>,
    pub coordinates: Range<usize>,
    pub scale: Scale,
    pub is_flat: bool,
    /// Whether it has only two values.
    pub is_binary: bool,
}

impl Block {
    pub fn is_discrete(&self) -> bool {
        self.scale == Scale::Rounded
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Layout {
    pub model: String,
    pub blocks: Vec<Block>,
    /// Each saved scalar: the parameters, and then the derived values.
    pub names: Vec<String>,
}

impl Layout {
    /// The number of coordinates.
    pub fn dimension(&self) -> usize {
        self.blocks.last().map_or(0, |block| block.coordinates.end)
    }

    /// The number of parameter scalars.
    pub fn parameter_count(&self) -> usize {
        self.blocks.last().map_or(0, |block| block.values.end)
    }

    pub fn is_proper(&self) -> bool {
        !self.blocks.iter().any(|block| block.is_flat)
    }

    /// The coordinates of the blocks that pass `test`.
    pub fn coordinates_where(&self, test: impl Fn(&Block) -> bool) -> Vec<usize> {
        self.blocks.iter().filter(|block| test(block)).flat_map(|block| block.coordinates.clone()).collect()
    }

    pub fn block_of(&self, coordinate: usize) -> &Block {
        &self.blocks[self.blocks.partition_point(|block| block.coordinates.end <= coordinate)]
    }

    /// The index of the declared value that a coordinate stands for.
    pub fn value_of(&self, coordinate: usize) -> usize {
        let block = self.block_of(coordinate);
        block.values.start + coordinate - block.coordinates.start
    }

    pub fn coordinate_name(&self, coordinate: usize) -> &str {
        &self.names[self.value_of(coordinate)]
    }

    /// The coordinates of a continuous field, or of one element of it.
    pub fn coordinates_at(&self, place: Place) -> Result<Range<usize>> {
        let Place { field, element } = place;
        let block = self.blocks.iter().find(|block| block.name == field && !block.is_discrete());
        let all = &block
            .ok_or_else(|| Error::model(format!("`{field}` is not a continuous parameter")))?
            .coordinates;
        match element {
            None => Ok(all.clone()),
            Some(element) if element < all.len() => Ok(all.start + element..all.start + element + 1),
            Some(element) => Err(Error::model(format!("`{field}` has no free element {element}"))),
        }
    }

    /// Writes the declared values of `position`. Returns the log Jacobian, and whether a value is
    /// rounded to an end of its support.
    #[inline]
    pub fn declare(&self, position: &[f64], values: &mut [f64]) -> (f64, bool) {
        let of_block = |block: &Block| {
            block.scale.declare(&position[block.coordinates.clone()], &mut values[block.values.clone()])
        };
        self.blocks.iter().map(of_block).fold((0.0, false), |(sum, any), (term, own)| (sum + term, any | own))
    }

    pub fn declared(&self, position: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; self.parameter_count()];
        self.declare(position, &mut values);
        values
    }

    /// The position of declared values. With `random`, whole numbers spread over their intervals.
    pub fn position(&self, values: &[f64], mut random: Option<&mut Random>) -> Vec<f64> {
        let mut position = vec![0.0; self.dimension()];
        for block in &self.blocks {
            let coordinates = &mut position[block.coordinates.clone()];
            block.scale.walk(&values[block.values.clone()], coordinates);
            if let (true, Some(random)) = (block.is_discrete(), random.as_deref_mut()) {
                coordinates.iter_mut().for_each(|x| *x += random.uniform() - 0.5);
            }
        }
        position
    }

    pub fn is_rounded(&self, values: &[f64]) -> bool {
        self.blocks.iter().any(|block| block.scale.is_rounded(&values[block.values.clone()]))
    }

    /// Declared values as the model's parameter struct.
    pub fn params<P: Params>(&self, values: &[f64]) -> P {
        let mut params = P::blank();
        params.read(|field| if P::IS_VECTOR { values } else { &values[self.blocks[field].values.clone()] });
        params
    }

    /// "a = 1, b = 2", for messages.
    pub fn describe(&self, values: &[f64]) -> String {
        self.list(values, 12, |_, value| significant_or_whole(value))
    }

    /// The same with every digit, so that the point can be tried again.
    pub fn describe_exactly(&self, values: &[f64]) -> String {
        self.list(values, 100, |_, value| format!("{value:?}"))
    }

    /// The first `most` of `values`, each as `write` has it given its index.
    pub fn list(&self, values: &[f64], most: usize, write: impl Fn(usize, f64) -> String) -> String {
        let pairs = self.names.iter().zip(values).take(most).enumerate();
        let listed: Vec<String> =
            pairs.map(|(at, (name, &value))| format!("{name} = {}", write(at, value))).collect();
        listed.join(", ") + if values.len() > most { ", ..." } else { "" }
    }
}

fn significant_or_whole(value: f64) -> String {
    match value == 0.0 || (1e-4..1e15).contains(&value.abs()) {
        true => format!("{value:.6}").trim_end_matches('0').trim_end_matches('.').to_owned(),
        false => format!("{value:.4e}"),
    }
}

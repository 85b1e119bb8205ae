//! Where each parameter stands among the declared values and among the sampler's coordinates.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::block::Block;
use super::choices::Place;
use super::params::Params;
use super::periodic::Periodic;
use super::scale::Scale;
use crate::diagnostics::Circle;
use crate::error::{Error, Result};
use crate::random::Random;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Layout {
    pub model: String,
    pub blocks: Vec<Block>,
    /// Each saved scalar: the parameters, and then the derived values.
    pub names: Vec<String>,
    pub periodic: Vec<Periodic>,
    /// Of a population. Their parameters follow the parent's, and so do their derived values.
    pub groups: Vec<GroupSpan>,
}

/// Where one group stands in the layout of a whole population.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct GroupSpan {
    /// The parent's field, and its place in that.
    pub field: String,
    pub index: usize,
    pub blocks: Range<usize>,
    pub coordinates: Range<usize>,
    /// Its parameters and its derived values, among the saved scalars.
    pub values: Range<usize>,
    pub derived: Range<usize>,
}

impl GroupSpan {
    pub fn name(&self) -> String {
        format!("{}[{}]", self.field, self.index)
    }

    pub fn scalars(&self) -> impl Iterator<Item = usize> + use<> {
        self.values.clone().chain(self.derived.clone())
    }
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

    /// The group that a saved scalar belongs to.
    pub fn group_of(&self, scalar: usize) -> Option<usize> {
        let is_parameter = scalar < self.parameter_count();
        let own = |group: &GroupSpan| if is_parameter { group.values.clone() } else { group.derived.clone() };
        let at = self.groups.partition_point(|group| own(group).end <= scalar);
        self.groups.get(at).filter(|group| own(group).contains(&scalar)).map(|_| at)
    }

    /// The fields that belong to no group.
    pub fn outer_blocks(&self) -> &[Block] {
        &self.blocks[..self.groups.first().map_or(self.blocks.len(), |group| group.blocks.start)]
    }

    /// The field of a saved scalar that is a parameter.
    pub fn block_with(&self, scalar: usize) -> Option<&Block> {
        self.blocks.get(self.blocks.partition_point(|block| block.values.end <= scalar))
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
        block.values.start + block.walked_elements().nth(coordinate - block.coordinates.start).unwrap_or(0)
    }

    /// For each declared value that is walked alone and on a line, its coordinate and scale.
    pub fn walked_values(&self) -> Vec<Option<(usize, Scale)>> {
        let mut places = vec![None; self.parameter_count()];
        for block in self.blocks.iter().filter(|block| !block.is_discrete() && !block.scale.is_joint()) {
            for (element, at) in block.walked_elements().zip(block.coordinates.clone()) {
                places[block.values.start + element] = Some((at, block.scale));
            }
        }
        self.periodic.iter().for_each(|it| places[it.value] = None);
        places
    }

    /// Whether a saved scalar is a continuous parameter that is neither fixed nor a constant.
    pub fn must_move(&self, scalar: usize) -> bool {
        self.block_with(scalar)
            .is_some_and(|block| !block.is_discrete() && block.varies(scalar - block.values.start))
    }

    /// The range of a saved scalar that is periodic.
    pub fn circle_of(&self, scalar: usize) -> Option<Circle> {
        self.periodic.binary_search_by_key(&scalar, |it| it.value).ok().map(|at| self.periodic[at].circle)
    }

    /// The scalars that are held at a value.
    pub fn fixed(&self) -> Vec<(usize, f64)> {
        let own = |block: &Block| {
            Vec::from_iter(block.fixed.iter().map(|(at, value)| (block.values.start + at, *value)))
        };
        self.blocks.iter().flat_map(own).collect()
    }

    /// Whether both have the same fields on the same scales, whichever scalars are fixed.
    pub fn has_parameters_of(&self, other: &Self) -> bool {
        let fields = |layout: &Self| {
            Vec::from_iter(
                layout.blocks.iter().map(|it| (it.name.clone(), it.shape(), it.scale, it.is_binary)),
            )
        };
        fields(self) == fields(other)
    }

    pub fn coordinate_name(&self, coordinate: usize) -> &str {
        &self.names[self.value_of(coordinate)]
    }

    /// The coordinates of a continuous field, or of one element of it.
    pub fn coordinates_at(&self, place: Place) -> Result<Range<usize>> {
        let Place { field, element } = place;
        let block = self.blocks.iter().find(|block| block.name == field && !block.is_discrete());
        let block = block.ok_or_else(|| Error::model(format!("`{field}` is not a continuous parameter")))?;
        let Some(element) = element else { return Ok(block.coordinates.clone()) };
        // In a matrix one index names a row, as it does in Rust.
        let columns = block.shape()[1];
        let start = block.coordinates.start;
        let before = |row: usize| block.walked_elements().take_while(|own| own / columns < row).count();
        Some(start + before(element)..start + before(element.saturating_add(1)))
            .filter(|own| !own.is_empty())
            .ok_or_else(|| Error::model(format!("`{field}` has no free element {element}")))
    }

    /// Writes the declared values of `position`. Returns the log Jacobian, and whether a value is
    /// rounded to an end of its support.
    #[inline]
    pub fn declare(&self, position: &[f64], values: &mut [f64]) -> (f64, bool) {
        let blocks = self.blocks.iter().map(|block| block.declare(position, values));
        let (mut log_jacobian, is_rounded) =
            blocks.fold((0.0, false), |(sum, any), (term, own)| (sum + term, any | own));
        for periodic in &self.periodic {
            match periodic.declare(position[periodic.coordinate]) {
                Some(value) => values[periodic.value] = value,
                None => log_jacobian = f64::NEG_INFINITY,
            }
        }
        (log_jacobian, is_rounded)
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
            block.walk(values, &mut position);
            if let (true, Some(random)) = (block.is_discrete(), random.as_deref_mut()) {
                position[block.coordinates.clone()].iter_mut().for_each(|x| *x += random.uniform() - 0.5);
            }
        }
        self.periodic.iter().for_each(|it| position[it.coordinate] = it.wrap(position[it.coordinate]));
        position
    }

    pub fn is_rounded(&self, values: &[f64]) -> bool {
        self.blocks.iter().any(|block| block.is_rounded(values))
    }

    /// Whether `P` is a struct of these parameters.
    pub fn suits<P: Params>(&self) -> bool {
        let fits = |(block, shape): (&Block, &[Option<usize>; 2])| {
            shape.iter().zip(block.shape()).all(|(wanted, own)| wanted.is_none_or(|wanted| wanted == own))
        };
        let are_these = |blocks: &[Block], names: &[&str], shapes: &[[Option<usize>; 2]]| {
            let fields = blocks.iter().filter_map(|block| block.name.rsplit('.').next());
            fields.eq(names.iter().copied()) && blocks.iter().zip(shapes).all(fits)
        };
        let is_known = |group: &GroupSpan| {
            let blocks = &self.blocks[group.blocks.clone()];
            P::GROUPS
                .iter()
                .any(|(field, names, shapes)| *field == group.field && are_these(blocks, names, shapes))
        };
        P::IS_VECTOR
            || are_these(self.outer_blocks(), P::FIELDS, P::SHAPES) && self.groups.iter().all(is_known)
    }

    /// Declared values as the model's parameter struct.
    pub fn params<P: Params>(&self, values: &[f64]) -> P {
        let mut params = P::blank();
        self.read(values, &mut params);
        let firsts = |field: &str| {
            self.groups.iter().filter(|it| it.field == field).map(|it| it.blocks.start).collect()
        };
        params.read_groups(&firsts, &|field| {
            (&values[self.blocks[field].values.clone()], self.blocks[field].shape())
        });
        params
    }

    #[inline]
    pub(super) fn read<P: Params>(&self, values: &[f64], params: &mut P) {
        params.read(|field| match P::IS_VECTOR {
            true => (&values[..self.parameter_count()], [self.parameter_count(), 1]),
            false => (&values[self.blocks[field].values.clone()], self.blocks[field].shape()),
        });
    }

    /// The declared values of a parameter struct.
    pub fn values_of<P: Params>(&self, params: &P) -> Result<Vec<f64>> {
        let fields = params.write();
        let values: Vec<f64> = fields.iter().flatten().map(|(_, value)| value.unwrap_or(f64::NAN)).collect();
        if P::IS_VECTOR && values.len() != self.parameter_count() {
            let len = values.len();
            let wanted = self.parameter_count();
            return Err(Error::argument(format!(
                "{len} values were given, but the model has {wanted} parameters"
            )));
        }
        if !P::IS_VECTOR && fields.len() != self.blocks.len() {
            let count = self.groups.len();
            return Err(Error::argument(format!(
                "the parameters must have an entry for each of the model's {count} groups"
            )));
        }
        for (block, elements) in self.blocks.iter().zip(&fields).filter(|_| !P::IS_VECTOR) {
            let name = &block.name;
            let len = elements.len();
            let wanted = block.values.len();
            let [rows, columns] = block.shape();
            if len != wanted {
                return Err(Error::argument(format!(
                    "`{name}` has {len} elements, but the model's has {wanted}"
                )));
            }
            if elements.iter().enumerate().any(|(at, (index, _))| index[0] as usize != at / columns) {
                return Err(Error::argument(format!("`{name}` must have {rows} rows of {columns} elements")));
            }
        }
        Ok(values)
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

//! Turns the families that a model names into groups of kernels.

use std::f64::consts::PI;

use nalgebra::DVector;

use super::built_in::{Setup, Untuned};
use super::group::Group;
use super::shape::{Added, AddedMove, Shape};
use super::whole::Whole;
use super::widths::Widths;
use crate::error::{Error, Result};
use crate::proposal::GaussianStep;
use crate::target::{Family, Layout, Move, Place};

const MOST_PLANES: f64 = 1_000.0;
const MOST_CANDIDATES: usize = 64;

/// The parts of a vector that are not zero.
type Direction = Vec<(usize, f64)>;

/// The kernels of the `charts` family. `positions` are some of the posterior's.
pub(crate) fn chart_groups(layout: &Layout, widths: &Widths, positions: Vec<Vec<f64>>) -> Vec<Group> {
    let group =
        |Untuned { proposer, label, scale, share }| Group { share, ..Group::new(label, proposer, scale) };
    Shape::for_round(&Setup { layout, widths, positions: &positions }).into_iter().map(group).collect()
}

/// A kernel for each discrete scalar.
pub(crate) fn discrete_groups(layout: &Layout, widths: &Widths) -> Vec<Group> {
    let discrete = layout.coordinates_where(|block| block.is_discrete());
    let group = |(index, &coordinate): (usize, &usize)| {
        let spread =
            (!layout.block_of(coordinate).is_binary).then(|| widths.along(&[(coordinate, 1.0)]).max(1.0));
        Group {
            share: 1.0 / discrete.len() as f64,
            ..Group::new(Move::Discrete { index }, Whole { coordinate, spread }, 1.0)
        }
    };
    discrete.iter().enumerate().map(group).collect()
}

pub(crate) fn added_groups(added: &Added) -> Result<Vec<Group>> {
    let group = |index: usize| {
        let name = added[index].name();
        let (least, most) = added[index].scale_range().into_inner();
        if !(0.0 < least && least <= most && most.is_finite()) {
            return Err(Error::argument(format!(
                "the scales of the move `{name}` must be a range of positive, finite numbers"
            )));
        }
        Ok(Group::new(
            Move::Added { index },
            Shape::Added(AddedMove { index, name }),
            1f64.clamp(least, most),
        ))
    };
    (0..added.len()).map(group).collect()
}

/// One choice of the number of planes.
pub(crate) struct Candidate {
    /// Over all `planes` families.
    pub planes: usize,
    /// For each Gaussian kernel, the directions that span it.
    kernels: Vec<(Move, Vec<Direction>)>,
}

impl Candidate {
    /// Its kernels, with each direction as long as the posterior is wide along it.
    pub fn groups(&self, widths: &Widths) -> Vec<Group> {
        let stretched = |direction: &Direction| {
            let width = widths.reach_along(direction);
            direction.iter().map(|&(at, part)| (at, part * width)).collect()
        };
        let group = |(label, directions): &(Move, Vec<Direction>)| {
            let step = GaussianStep::sparse(directions.iter().map(stretched).collect());
            Group::new(*label, step, 2.4 / (directions.len() as f64).sqrt())
        };
        self.kernels.iter().map(group).collect()
    }

    /// A continuous coordinate that its directions do not span.
    fn unmoved(&self, layout: &Layout) -> Option<usize> {
        let dimension = layout.dimension();
        let mut basis: Vec<DVector<f64>> = Vec::new();
        for direction in self.kernels.iter().flat_map(|(_, directions)| directions) {
            let mut vector = DVector::zeros(dimension);
            direction.iter().for_each(|&(at, part)| vector[at] += part);
            let length = vector.norm();
            for known in &basis {
                vector -= known * known.dot(&vector);
            }
            if vector.norm() > 1e-10 * length {
                basis.push(vector.normalize());
            }
        }
        let covered = |at: usize| basis.iter().map(|vector| vector[at].powi(2)).sum::<f64>();
        let continuous = layout.coordinates_where(|block| !block.is_discrete());
        let least = continuous.iter().copied().min_by(|&a, &b| covered(a).total_cmp(&covered(b)));
        least.filter(|_| basis.len() < continuous.len())
    }
}

/// The sets of Gaussian kernels that `families` allow, fewest planes first.
pub(crate) fn candidates(families: &[Family], layout: &Layout) -> Result<Vec<Candidate>> {
    let mut candidates = vec![Candidate { planes: 0, kernels: Vec::new() }];
    for family in families {
        let options = options(family, layout)?;
        let extend = |known: &Candidate| -> Vec<Candidate> {
            let joined = |option: &Candidate| Candidate {
                planes: known.planes + option.planes,
                kernels: [known.kernels.clone(), option.kernels.clone()].concat(),
            };
            options.iter().map(joined).collect()
        };
        candidates = candidates.iter().flat_map(extend).collect();
        if candidates.len() > MOST_CANDIDATES {
            return Err(Error::model(format!("the lists of `n` give more than {MOST_CANDIDATES} choices")));
        }
    }
    candidates.sort_by_key(|candidate| candidate.planes);
    if families.is_empty() || families.contains(&Family::Charts) {
        return Ok(candidates);
    }
    let unmoved = candidates.last().and_then(|candidate| candidate.unmoved(layout));
    candidates.retain(|candidate| candidate.unmoved(layout).is_none());
    match unmoved {
        Some(coordinate) if candidates.is_empty() => Err(Error::model(format!(
            "the declared proposals leave `{}` unmoved, or move it only together with others; add `walk` to \
             `proposals(...)`",
            layout.coordinate_name(coordinate)
        ))),
        _ => Ok(candidates),
    }
}

fn options(family: &Family, layout: &Layout) -> Result<Vec<Candidate>> {
    let continuous = layout.coordinates_where(|block| !block.is_discrete());
    let axis = |at: usize| vec![(at, 1.0)];
    let mut kernels: Vec<(Move, Vec<Direction>)> = match family {
        Family::Charts => Vec::new(),
        Family::Walk => vec![(Move::Walk, continuous.into_iter().map(axis).collect())],
        Family::Axes => continuous
            .into_iter()
            .enumerate()
            .map(|(index, at)| (Move::Axis { index }, vec![axis(at)]))
            .collect(),
        Family::Blocks => {
            let blocks = layout.blocks.iter().filter(|block| !block.is_discrete()).enumerate();
            blocks
                .filter(|(_, block)| !block.coordinates.is_empty())
                .map(|(index, block)| (Move::Block { index }, block.coordinates.clone().map(axis).collect()))
                .collect()
        }
        Family::Directions(vectors) => {
            let kernel = |(index, vector): (usize, &Vec<f64>)| {
                Ok((Move::Direction { index }, vec![direction(index, vector, &continuous)?]))
            };
            vectors.iter().enumerate().map(kernel).collect::<Result<_>>()?
        }
        Family::Planes { turn, with, counts } => {
            if counts.is_empty() {
                return Err(Error::model("`planes` needs at least one value of `n`"));
            }
            return counts.iter().map(|&count| planes(turn, with, count, layout)).collect();
        }
    };
    kernels.retain(|(_, directions)| !directions.is_empty());
    Ok(vec![Candidate { planes: 0, kernels }])
}

fn direction(index: usize, vector: &[f64], continuous: &[usize]) -> Result<Direction> {
    if vector.len() != continuous.len() {
        let len = vector.len();
        let wanted = continuous.len();
        return Err(Error::model(format!(
            "direction {index} has {len} elements, but the model has {wanted} continuous parameters"
        )));
    }
    if !vector.iter().all(|part| part.is_finite()) || vector.iter().all(|&part| part == 0.0) {
        return Err(Error::model(format!("direction {index} is {vector:?}; it must be finite and not zero")));
    }
    Ok(continuous.iter().copied().zip(vector.iter().copied()).filter(|(_, part)| *part != 0.0).collect())
}

fn planes(turn: &[Place; 2], with: &[Place], count: f64, layout: &Layout) -> Result<Candidate> {
    if !(0.0..=MOST_PLANES).contains(&count) || count.fract() != 0.0 {
        return Err(Error::model(format!(
            "the `n` of `planes` is a whole number from 0 to {MOST_PLANES}, not {count}"
        )));
    }
    let single = |place: Place| match layout.coordinates_at(place)? {
        coordinates if coordinates.len() == 1 => Ok(coordinates.start),
        _ => {
            Err(Error::model(format!("`turn` takes single numbers: write `{}[0]`, for example", place.field)))
        }
    };
    let mut used = vec![single(turn[0])?, single(turn[1])?];
    for &place in with {
        used.extend(layout.coordinates_at(place)?);
    }
    if let Some((_, &twice)) =
        used.iter().enumerate().find(|(at, coordinate)| used[..*at].contains(coordinate))
    {
        return Err(Error::model(format!("`planes` names `{}` twice", layout.coordinate_name(twice))));
    }
    let n = count as usize;
    let plane = |index: usize| {
        let (sine, cosine) = (PI * index as f64 / count).sin_cos();
        let turned = [(used[0], cosine), (used[1], sine)].into_iter().filter(|(_, part)| part.abs() > 1e-12);
        let others = used[2..].iter().map(|&at| vec![(at, 1.0)]);
        (Move::Plane { index, n }, [turned.collect()].into_iter().chain(others).collect())
    };
    Ok(Candidate { planes: n, kernels: (0..n).map(plane).collect() })
}

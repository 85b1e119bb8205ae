//! What a model can say about how it should be sampled.

use std::fmt;

use serde::{Deserialize, Serialize};

/// One kernel of the sampler, as a weight function sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Move {
    /// A Gaussian step in all continuous parameters.
    Walk,
    /// A step in one continuous scalar.
    Axis {
        /// Its place among the continuous scalars, from 0.
        index: usize,
    },
    /// A step in one continuous field.
    Block {
        /// Its place among the continuous parameter fields, from 0.
        index: usize,
    },
    /// A step in the plane at angle π·`index`/`n`.
    Plane {
        /// From 0 to `n` − 1.
        index: usize,
        /// The number of planes.
        n: usize,
    },
    /// A step along one of the model's `directions`.
    Direction {
        /// Its place in the list, from 0.
        index: usize,
    },
    /// A step in one discrete scalar.
    Discrete {
        /// Its place among the discrete scalars, from 0.
        index: usize,
    },
    /// A draw from the whole atlas of charts.
    Jump,
    /// A Crank–Nicolson step, which pulls toward the middle of one chart.
    ChartPull {
        /// The chart, from 0.
        index: usize,
    },
    /// A random walk in one chart.
    ChartWalk {
        /// The chart, from 0.
        index: usize,
    },
    /// A step in one scalar chosen at random, for where the charts fit badly.
    Nudge,
    /// A fresh draw of a few scalars from one chart, given the rest.
    ChartRedraw {
        /// The chart, from 0.
        index: usize,
    },
    /// A step along the difference of two points that the warm-up visited.
    Difference,
    /// A move that was added to the sampler.
    Added {
        /// Its place among those, from 0.
        index: usize,
    },
    /// A jump or a pull in a few scalars that the data fixes in combination, from charts of their own.
    Combination {
        /// The first of their coordinates, from 0.
        index: usize,
    },
    /// A long step along a ridge, which solves back onto it.
    Slide,
    /// A step in a parameter that other priors depend on, which carries their parameters along.
    NonCentred,
    /// Any other move of the library.
    Other,
}

impl fmt::Display for Move {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&match *self {
            Self::Walk => "walk".to_owned(),
            Self::Axis { index } => format!("axis {index}"),
            Self::Block { index } => format!("block {index}"),
            Self::Plane { index, n } => format!("plane {index} of {n}"),
            Self::Direction { index } => format!("direction {index}"),
            Self::Discrete { index } => format!("discrete {index}"),
            Self::Jump => "jump".to_owned(),
            Self::ChartPull { index } => format!("pull in chart {index}"),
            Self::ChartWalk { index } => format!("walk in chart {index}"),
            Self::NonCentred => "non-centred step".to_owned(),
            Self::Nudge => "nudge".to_owned(),
            Self::Other => "another move".to_owned(),
            Self::Combination { index } => format!("combination {index}"),
            Self::Slide => "slide along a ridge".to_owned(),
            Self::ChartRedraw { index } => format!("redraw in chart {index}"),
            Self::Difference => "difference".to_owned(),
            Self::Added { index } => format!("added move {index}"),
        })
    }
}

/// How the sampler chooses among its kernels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Weights {
    /// Equal weights: random scan.
    Uniform,
    /// Each kernel's mean density over this many trial steps.
    Particles(usize),
    /// Learned in the warm-up, chart by chart.
    #[default]
    Learned,
    /// The function that the model names in `weights = ...`.
    Declared,
}

/// A parameter field, or one element of it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Place {
    /// The field's name.
    pub field: &'static str,
    /// `None` for all of it.
    pub element: Option<usize>,
}

/// An entry of `proposals(...)`.
// Stored files hold a checksum of its serialised form, so its names and those of `Place` must stay.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[expect(missing_docs, reason = "described with the attribute")]
pub enum Family {
    Walk,
    Axes,
    Blocks,
    Charts,
    Planes { turn: [Place; 2], with: Vec<Place>, counts: Vec<f64> },
    Directions(Vec<Vec<f64>>),
}

//! What the sampler must know of one of the library's own moves, besides how it proposes.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::proposer::Proposer;
use super::widths::Widths;
use crate::target::{Layout, Move};

/// A move is stored as its name and its fields. Once it is released, other fields need another name.
pub(crate) trait BuiltIn: Proposer + Serialize + DeserializeOwned {
    const NAME: &str;
    const TRAITS: Traits = Traits::PLAIN;

    /// Its kernel in each round of the default sampler, if it has one.
    fn for_round(_setup: &Setup) -> Option<Untuned<Self>> {
        None
    }

    /// What the tuning table calls it.
    fn title(&self, label: Move, _layout: &Layout) -> String {
        if label == Move::Other { Self::NAME.replace('_', " ") } else { label.to_string() }
    }

    /// How many it has, unless it has one for each chart.
    fn kernels(&self) -> usize {
        1
    }

    /// Divides `share` among those, if it has anchors.
    fn share_out(&self, _position: &[f64], _share: f64, _weights: &mut [f64]) {}

    /// The most evaluations that one proposal makes.
    fn most_evaluations(&self) -> u64 {
        0
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Traits {
    /// Whether it has a kernel for each chart, weighted by that chart's responsibility.
    pub is_per_chart: bool,
    /// Whether it has a kernel for each of its own *anchors*, and weights them without the atlas.
    pub has_anchors: bool,
    /// Whether it draws toward the bulk of a chart from anywhere.
    pub is_attracted: bool,
    /// Whether its step is the same from every point, and so stays symmetric when it is wrapped round a circle.
    pub wraps: bool,
    /// Whether the warm-up learns where in the atlas it does well.
    pub has_affinities: bool,
    /// Whether it moves a few coordinates, and others of its kind move the rest.
    pub is_partial: bool,
    /// Whether it comes in only when the atlas has fallen short, to go where that does not.
    pub is_for_ridges: bool,
    pub calls_the_model: bool,
}

impl Traits {
    pub const PLAIN: Self = Self {
        is_per_chart: false,
        has_anchors: false,
        is_attracted: false,
        wraps: false,
        has_affinities: false,
        is_partial: false,
        is_for_ridges: false,
        calls_the_model: false,
    };
}

/// What the warm-up knows when it sets up a round's moves.
pub(crate) struct Setup<'a> {
    pub layout: &'a Layout,
    pub widths: &'a Widths,
    /// Some of the posterior's, at least one.
    pub positions: &'a [Vec<f64>],
}

impl Setup<'_> {
    /// About the best scale of a random walk in all coordinates, in their widths.
    pub fn walk_scale(&self) -> f64 {
        2.0 / (self.layout.dimension() as f64).sqrt()
    }
}

/// A move, with what its tuning starts from.
pub(crate) struct Untuned<M> {
    pub proposer: M,
    /// What a model's weight function is told. A new move can be `Move::Other`.
    pub label: Move,
    pub scale: f64,
    /// Of the steps, where most moves have 1.
    pub share: f64,
}

//! The list of all moves. To add one, implement [`Proposer`] and [`BuiltIn`] in a file, and name it in `shapes!`.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::built_in::{BuiltIn, Setup, Traits, Untuned};
use super::proposer::Proposer;
use crate::codec::decode;
use crate::error::{Error, ErrorKind, Result};
use crate::target::{Layout, Move};

/// The moves that a user has added to the sampler.
pub(crate) type Added = [Arc<dyn Proposer>];

/// Stands for one of those.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct AddedMove {
    pub index: usize,
    pub name: String,
}

const ADDED: &str = "added";

macro_rules! shapes {
    ($($variant:ident($move:ty),)+) => {
        /// A move as data, so that it can be stored.
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        pub(crate) enum Shape {
            $($variant(Box<$move>),)+
            Added(AddedMove),
        }

        $(impl From<$move> for Shape {
            fn from(proposer: $move) -> Self {
                Self::$variant(Box::new(proposer))
            }
        })+

        impl Shape {
            /// The moves of each round of the default sampler.
            pub fn for_round(setup: &Setup) -> Vec<Untuned<Self>> {
                let mut all = Vec::new();
                $(if let Some(Untuned { proposer, label, scale, share }) = <$move>::for_round(setup) {
                    all.push(Untuned { proposer: proposer.into(), label, scale, share });
                })+
                all
            }

            pub fn proposer<'a>(&'a self, added: &'a Added) -> &'a dyn Proposer {
                match self {
                    $(Self::$variant(proposer) => &**proposer,)+
                    Self::Added(own) => &*added[own.index],
                }
            }

            #[inline]
            pub fn traits(&self) -> Traits {
                match self {
                    $(Self::$variant(_) => <$move>::TRAITS,)+
                    Self::Added(_) => Traits { has_affinities: true, ..Traits::PLAIN },
                }
            }

            pub fn title(&self, label: Move, layout: &Layout) -> String {
                match self {
                    $(Self::$variant(proposer) => proposer.title(label, layout),)+
                    Self::Added(own) => own.name.clone(),
                }
            }

            #[inline]
            pub fn kernels(&self) -> usize {
                match self {
                    $(Self::$variant(proposer) => proposer.kernels(),)+
                    Self::Added(_) => 1,
                }
            }

            #[inline]
            pub fn share_out(&self, position: &[f64], share: f64, weights: &mut [f64]) {
                match self {
                    $(Self::$variant(proposer) => proposer.share_out(position, share, weights),)+
                    Self::Added(_) => {}
                }
            }

            pub fn most_evaluations(&self) -> u64 {
                match self {
                    $(Self::$variant(proposer) => proposer.most_evaluations(),)+
                    Self::Added(_) => 0,
                }
            }

            /// The name under which it is stored.
            pub fn name(&self) -> &'static str {
                match self {
                    $(Self::$variant(_) => <$move>::NAME,)+
                    Self::Added(_) => ADDED,
                }
            }

            /// What [`from_bytes`](Self::from_bytes) reads.
            pub fn fields(&self) -> impl Serialize {
                #[derive(Serialize)]
                #[serde(untagged)]
                enum Fields<'a> {
                    $($variant(&'a $move),)+
                    Added(&'a AddedMove),
                }
                match self {
                    $(Self::$variant(proposer) => Fields::$variant(proposer),)+
                    Self::Added(own) => Fields::Added(own),
                }
            }

            pub fn from_bytes(name: &str, bytes: &[u8]) -> Result<Self> {
                match name {
                    $(<$move>::NAME => decode(bytes).map(Self::$variant),)+
                    ADDED => decode(bytes).map(Self::Added),
                    _ => Err(Error::new(
                        ErrorKind::Checkpoint,
                        format!("the sampler has a move `{name}`, which needs a later version of the library"),
                    )),
                }
            }
        }
    };
}

shapes! {
    Jump(super::jump::Jump),
    Pull(super::pull::Pull),
    Walk(super::walk::Walk),
    Redraw(super::redraw::Redraw),
    Difference(super::difference::Difference),
    Nudge(super::nudge::Nudge),
    Whole(super::whole::Whole),
    Gaussian(crate::proposal::GaussianStep),
    Combination(super::combination::Combination),
    Slide(super::slide::Slide),
    Lines(super::lines::Lines),
    Exchanges(super::exchange::Exchanges),
    Dynamics(super::dynamics::Dynamics),
    NonCentred(super::non_centred::NonCentred),
}

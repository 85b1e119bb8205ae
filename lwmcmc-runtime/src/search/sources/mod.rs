//! The sources of starts for climbs, a file each. To add one, implement [`Source`] and list it in `sources!`.

mod gaps;
mod holes;
mod kinks;
mod prior_draws;
mod restarts;
pub(super) mod source;
mod tempering;

use serde::{Deserialize, Serialize};

pub(crate) use source::Round;
pub(super) use source::{Context, Moment, Origin, Source, Start};

macro_rules! sources {
    ($($name:ident: $source:ty,)+) => {
        /// Every source, with its state. A field's name is the source's name for `benches/ablation`.
        #[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
        pub(super) struct Sources {
            $(pub $name: $source,)+
        }

        #[expect(dead_code, non_camel_case_types)]
        enum Place {
            $($name,)+
        }

        impl Sources {
            pub const NAMES: &[&str] = &[$(stringify!($name)),+];

            pub fn all(&self) -> Vec<&dyn Source> {
                vec![$(&self.$name),+]
            }

            pub fn all_mut(&mut self) -> Vec<&mut dyn Source> {
                vec![$(&mut self.$name),+]
            }
        }
    };
}

// Sources that are due explore in this order, after a first batch of restarts.
sources! {
    prior_draws: prior_draws::PriorDraws,
    restarts: restarts::Restarts,
    tempering: tempering::Tempering,
    holes: holes::Holes,
    gaps: gaps::Gaps,
    kinks: kinks::Kinks,
}

/// The source by whose evaluations the others' shares are reckoned.
pub(super) const RESTARTS: usize = Place::restarts as usize;

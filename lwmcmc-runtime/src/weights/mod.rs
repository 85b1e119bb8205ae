//! Rules for local weights.

mod declared;
mod learned;
mod particles;

pub(crate) use declared::Declared;
pub(crate) use learned::Learned;
pub use particles::Particles;

//! Rules for local weights.

mod balanced;
mod declared;
mod learned;
mod particles;

pub use balanced::Balanced;
pub(crate) use declared::Declared;
pub(crate) use learned::Learned;
pub use particles::Particles;

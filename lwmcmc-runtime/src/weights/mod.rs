//! Rules for local weights over states of any type.

mod balanced;
mod particles;

pub use balanced::Balanced;
pub use particles::Particles;

//! The paper's targets, with the kernels and weights that it gives them.

pub mod filament;
pub mod hypercube;
pub mod sound;
pub mod transfection;

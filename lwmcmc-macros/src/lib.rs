//! The `#[model]` attribute of lwmcmc.

//! Bayesian inference without gradients.

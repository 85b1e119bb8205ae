//! Formulas: from text and MathML, through a graph of operations, to tapes that evaluate them.

pub mod affine;
pub mod derivative;
pub mod expression;
pub mod formula;
pub mod functions;
pub mod graph;
pub mod mathml;
pub mod operation;
pub mod regroup;
pub mod schedule;
pub mod tape;
#[cfg(test)]
mod tests;
pub mod value;

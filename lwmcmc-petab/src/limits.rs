//! The sizes past which a problem is refused. `docs/petab.md` lists them.

pub const FILE_BYTES: u64 = 64 << 20;
pub const YAML_VALUES: usize = 100_000;
pub const YAML_NESTING: usize = 32;
/// Of XML elements, and of a formula's brackets and signs. Some tools nest a sum once for each term.
pub const NESTING: usize = 1_000;
/// Of rules and functions that are defined through one another.
pub const DEFINITION_DEPTH: usize = 5_000;
/// Of all formulas of one model with their derivatives, once functions are written out.
pub const OPERATIONS: usize = 5_000_000;
pub const STATES: usize = 5_000;
/// The events and break points of one simulation.
pub const STOPS: usize = 100_000;

/// Reading recurses as deep as the limits above allow, so it gets a stack of its own.
pub const STACK_BYTES: usize = 64 << 20;

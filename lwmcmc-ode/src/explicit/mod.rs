//! The explicit method, Dormand–Prince 5(4), and its test for stiffness.

mod dynamic;
mod fixed;
mod library;
mod stepping;
pub(crate) mod tableau;

pub(super) use dynamic::advance as advance_dynamic;
pub(super) use fixed::advance as advance_fixed;
pub(super) use library::{Beginning, repeat as repeat_by_library};

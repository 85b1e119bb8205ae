//! PEtab's files, read into one form for both versions of the format.

mod conditions;
mod experiments;
mod index;
mod measurements;
mod observables;
mod parameters;
mod priors;
mod sheet;
mod study;
mod yaml;

pub use conditions::Change;
pub use experiments::Experiment;
pub use index::Version;
pub use measurements::Measurement;
pub use observables::Observable;
pub use parameters::Parameter;
pub use sheet::Sheet;
pub use study::{Study, Tables};

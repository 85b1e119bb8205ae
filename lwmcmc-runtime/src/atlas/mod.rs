//! Mixtures of bent Student charts, and how they are fitted to weighted points.

mod bank;
mod basis;
mod batch;
mod births;
mod buffer;
mod chart;
mod cloud;
mod cut;
mod dot;
mod em;
mod expectation;
mod frame;
mod heavy_tails;
mod hinges;
mod locations;
mod mixture;
mod regression;
mod revise;
mod sample;
mod sheet;
mod straightened;
mod straightening;
mod tails;
mod tile;

pub(crate) use births::Needy;
pub use chart::{Chart, ChartScratch};
pub use cloud::Cloud;
pub use em::Fitting;
pub use mixture::{Atlas, Location};
pub(crate) use revise::most_charts;
pub(crate) use sample::{LIFT, Sample, Weighted, straighter};
pub(crate) use sheet::Sheet;
pub(crate) use straightening::{Hinge, Straightening};
pub(crate) use tails::{Student, Tails};

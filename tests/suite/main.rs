//! The library as its users see it. One binary, so that it links once.

#[path = "../../examples/common/mod.rs"]
mod common;
#[path = "../../examples/gallery/json.rs"]
mod json;

#[path = "../../benches/sweep/exact.rs"]
mod exact;
#[path = "../../benches/sweep/problem.rs"]
mod problem;

mod batches;
mod calibration;
mod checkpoints;
mod densities;
mod design;
mod earlier_fits;
mod examples;
mod files;
mod fixed;
mod fn_model;
mod format_1;
mod format_2;
mod honesty;
mod invariance;
mod ladders;
mod language;
mod layers;
mod learning;
mod log_prior;
mod manual;
mod many_workers;
mod matrices;
mod periodic;
mod population_answers;
mod population_modes;
mod population_predictions;
mod population_runs;
mod references;
mod results;
mod resuming;
mod running;
mod small_basins;
mod summaries;
mod support;
mod tuning;
mod warmup;

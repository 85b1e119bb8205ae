//! A costly model on many workers: they share single evaluations, and that changes no result.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use lwmcmc::prelude::*;

use crate::support::*;

#[derive(Default)]
struct Simulator {
    is_slow: bool,
    /// Beyond this it fails, or panics.
    edge: f64,
    panics: bool,
    calls: AtomicU64,
}

impl Simulator {
    fn new(is_slow: bool) -> Self {
        Self { is_slow, edge: 1.2, ..Self::default() }
    }

    fn run(&self, x: &[f64; 2]) -> Result<f64, &'static str> {
        self.calls.fetch_add(1, Relaxed);
        if self.is_slow {
            std::thread::sleep(Duration::from_millis(2));
        }
        assert!(!(self.panics && x[0] > self.edge), "the simulator fell over");
        if x[0] > self.edge { Err("it diverged") } else { Ok(x[0] * x[0] + x[1]) }
    }
}

#[model]
struct Bend<'a> {
    #[prior(Normal(0.0, 1.0))]
    x: [f64; 2],
    simulator: &'a Simulator,
    #[derived(simulator.run(x)?)]
    output: f64,
    #[observe(Normal(output, 0.02))]
    y: f64,
}

/// The fit on one worker, which need not wait, and on many. Each comes with its simulator.
fn alone_and_together(
    edit: impl Fn(&mut Simulator),
    settings: impl for<'a> Fn(Sampler<'a>) -> Sampler<'a>,
) -> [(Result<Fit, lwmcmc::Error>, Simulator); 2] {
    [1, 32].map(|threads| {
        let mut simulator = Simulator::new(threads > 1);
        edit(&mut simulator);
        let model = Bend { simulator: &simulator, y: 1.0 };
        (settings(sampler(&model).threads(threads)).run(), simulator)
    })
}

#[test]
fn sharing_evaluations_changes_nothing_in_the_fit() {
    let [(alone, own), (together, shared)] = alone_and_together(|_| (), |sampler| sampler);
    let (alone, together) = (alone.unwrap(), together.unwrap());
    assert!(bits(&alone) == bits(&together));
    assert_eq!(
        (alone.evaluations(), alone.log_evidence()),
        (together.evaluations(), together.log_evidence())
    );
    assert_eq!(alone.warnings(), together.warnings());
    assert_names(&alone.warnings().concat(), &["it diverged"]);
    let wasted = shared.calls.into_inner() as f64 / own.calls.into_inner() as f64 - 1.0;
    assert!((0.0..0.05).contains(&wasted), "{wasted}");
}

#[test]
fn a_capped_run_makes_no_more_calls_than_on_one_worker() {
    let [(alone, own), (together, shared)] =
        alone_and_together(|_| (), |sampler| sampler.max_evaluations(5_000));
    assert!(bits(&alone.unwrap()) == bits(&together.unwrap()));
    assert!(shared.calls.into_inner() <= own.calls.into_inner());
}

#[test]
fn an_error_is_the_one_that_a_single_worker_meets() {
    let [(alone, _), (together, _)] =
        alone_and_together(|it| (it.panics, it.edge) = (true, 2.8), |sampler| sampler);
    assert_eq!(alone.unwrap_err().to_string(), together.unwrap_err().to_string());
}

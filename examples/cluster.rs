//! One fit of a costly model across MPI ranks:
//!
//!     cargo build --release --features mpi --example cluster
//!     mpirun -n 2 target/release/examples/cluster

mod common;

use std::time::{Duration, Instant};

use lwmcmc::Cluster;
use lwmcmc::prelude::*;

#[model]
struct Cooling {
    #[prior(LogNormal(-1.0, 1.0))]
    rate: f64,
    #[prior(Normal(20.0, 10.0))]
    room: f64,
    minutes: Vec<f64>,
    cost: Duration,
    #[local({
        keep_busy(*cost);
        ode::solve(|_t, [heat]| [rate * (room - heat)], [90.0], minutes)?
    })]
    path: Vec<[f64; 1]>,
    #[observe(|j| Normal(path[j][0], 1.0))]
    celsius: Vec<f64>,
}

/// Stands in for a slow simulator.
fn keep_busy(cost: Duration) {
    let started = Instant::now();
    while started.elapsed() < cost {
        std::hint::spin_loop();
    }
}

/// Fits a cooling curve to simulated data, with every evaluation made slow on purpose.
#[derive(clap::Parser)]
struct Arguments {
    /// What each evaluation costs, in microseconds
    #[arg(long, default_value_t = 100)]
    cost: u64,
    #[command(flatten)]
    checkpoint: common::Checkpoint,
    #[command(flatten)]
    run: common::Run,
}

fn main() {
    let Arguments { cost, checkpoint, run } = clap::Parser::parse();
    Cluster::run(|cluster| {
        let design = Cooling {
            minutes: (1..=8).map(f64::from).collect(),
            cost: Duration::from_micros(cost),
            celsius: vec![0.0; 8],
        };
        let celsius = design.simulate(&CoolingParams { rate: 0.1, room: 20.0 }, 1)?.field("celsius")?;
        let fit = checkpoint.apply(run.sampler(&Cooling { celsius, ..design })).cluster(cluster).run()?;
        if cluster.rank() == 0 {
            common::say(format_args!("Simulated data, on {} ranks.", cluster.size()));
            run.show_and_save(&fit, "cluster")?;
        }
        Ok::<(), lwmcmc::Error>(())
    });
}

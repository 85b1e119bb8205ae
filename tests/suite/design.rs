//! The three models of the design, as they are written there.

use lwmcmc::prelude::*;

use crate::support::*;

#[model]
struct Schools {
    #[prior(Normal(0.0, 5.0))]
    mu: f64,
    #[prior(HalfCauchy(5.0))]
    tau: f64,
    #[prior(Normal(0.0, 1.0), len = y.len())]
    z: Vec<f64>,
    se: Vec<f64>,
    #[observe(|j| Normal(mu + tau * z[j], se[j]))]
    y: Vec<f64>,
}

#[model(log_likelihood = Self::heard)]
struct Sound {
    #[prior(Uniform(-1.0, 1.0))]
    position: [f64; 2],
    delay: f64,
}

impl Sound {
    fn heard(&self, p: &SoundParams) -> f64 {
        Normal(p.position[0], 0.1).log_density(self.delay)
    }
}

const PRIOR_SD: f64 = 3.0;

#[model(
    proposals(walk, planes(turn = (log_beta, log_delta), with = log_kappa, n = [0, 2, 4, 6, 10, 14, 20])),
    weights = Self::favour_tails,
)]
struct Transfection {
    #[prior(Normal(2.0, PRIOR_SD), upper = 0.0)]
    log_beta: f64,
    #[prior(Normal(2.0, PRIOR_SD), upper = 0.0)]
    log_delta: f64,
    #[prior(Normal(2.0, PRIOR_SD), upper = 0.0)]
    log_kappa: f64,
    hours: Vec<f64>,
    #[local({
        let [beta, delta, kappa] = [log_beta, log_delta, log_kappa].map(f64::exp);
        ode::solve(|_t, [m, g]| [-delta * m, kappa * m - beta * g], [1.0, 0.0], hours)?
    })]
    path: Vec<[f64; 2]>,
    #[observe(|_cell, j| Normal(path[j][1], 5.0))]
    gfp: Vec<Vec<f64>>,
}

impl Transfection {
    fn favour_tails(&self, p: &TransfectionParams, kernel: Move) -> f64 {
        let pull = |x: f64| (x + 2.5).powi(2).max(1.0);
        match kernel {
            Move::Plane { index: 0, .. } => pull(p.log_beta),
            Move::Plane { index, n } if 2 * index == n => pull(p.log_delta),
            _ => 1.0,
        }
    }
}

#[test]
fn schools_gives_named_and_typed_draws() {
    let se = vec![15.0, 10.0, 16.0, 11.0, 9.0, 11.0, 10.0, 18.0];
    let y = vec![28.0, 8.0, -3.0, 7.0, -1.0, 1.0, 18.0, 12.0];
    let fit = converged(&Schools { se, y });
    assert!(fit.warnings().is_empty(), "{fit}");
    let typed: Vec<SchoolsParams> = fit.params().unwrap();
    assert!(typed.iter().map(|p| p.z[3]).eq(fit.draws("z[3]").unwrap().iter().copied()));
    assert!(fit.params::<SoundParams>().is_err());
    assert_names(&fit.draws("taw").unwrap_err().to_string(), &["`taw`", "`tau`"]);
    assert!(fit.to_string().lines().last().unwrap().starts_with("Converged"));
}

#[test]
fn sound_adds_its_own_likelihood() {
    let fit = converged(&Sound { delay: 0.132 });
    assert_moments(&fit, "position[0]", 0.132, 0.1);
    assert_moments(&fit, "position[1]", 0.0, 3f64.sqrt().recip());
    assert_evidence(&fit, 0.5f64.ln());
    assert_names(&fit.to_string(), &["leaves `position[1]` near its prior"]);
}

#[test]
fn transfection_tunes_each_kernel_into_the_band_and_chooses_n() {
    let hours: Vec<f64> = (1..=10).map(|step| 3.0 * f64::from(step)).collect();
    // The curve of β = δ = exp(−2.5), the corner of the L that the model's weights are written for.
    let curve = hours.iter().map(|hour| 0.22 * hour * (-0.082 * hour).exp()).collect();
    let model = Transfection { gfp: vec![curve; 360], hours };
    let tuned = sampler(&model).tune().unwrap();
    let trials = tuned.trials();
    assert!(trials.iter().map(|trial| trial.n).eq([0, 2, 4, 6, 10, 14, 20]));
    let best = trials.iter().max_by(|a, b| a.esjd.total_cmp(&b.esjd)).unwrap();
    assert!(trials.iter().find(|trial| trial.esjd >= best.esjd - best.error).unwrap().chosen);
    assert!(best.esjd > trials[0].esjd + MOST_Z * trials[0].error.hypot(best.error), "{tuned}");

    // Measured afresh, and not read from what tuning says of itself.
    use lwmcmc::kernel::{Chance, Kernel};
    let (mut kernel, mut state, mut chance) =
        (tuned.kernel().unwrap(), vec![-3.0, -3.0, -2.0], Chance::new(1));
    let mut counts = vec![(0.0, 0.0f64); 1 + trials.iter().find(|trial| trial.chosen).unwrap().n];
    for _ in 0..100_000 * counts.len() {
        let step = kernel.step(&mut state, &mut chance).unwrap();
        counts[step.kernel].0 += f64::from(step.accepted);
        counts[step.kernel].1 += 1.0;
    }
    assert!(counts.iter().all(|(accepted, tries)| (0.3..0.4).contains(&(accepted / tries))), "{counts:?}");
}

#[test]
fn the_generated_density_is_the_plain_sum() {
    let (hours, gfp) = (vec![1.0, 5.0], vec![vec![0.3, 0.9], vec![0.1, 1.4], vec![0.2]]);
    let params = TransfectionParams { log_beta: -1.0, log_delta: -2.0, log_kappa: -0.5 };
    let [beta, delta, kappa] = [-1.0, -2.0, -0.5].map(f64::exp);
    let term = |(y, t): (&f64, &f64)| {
        Normal(kappa * ((-delta * t).exp() - (-beta * t).exp()) / (beta - delta), 5.0).log_density(*y)
    };
    let likelihood: f64 = gfp.iter().flat_map(|cell| cell.iter().zip(&hours).map(term)).sum();
    let prior: f64 = [-1.0, -2.0, -0.5]
        .map(|x| Normal(2.0, 3.0).log_density(x) - Normal(2.0, 3.0).log_cdf(0.0))
        .iter()
        .sum();
    let got = Transfection { hours, gfp }.log_densities(&params).unwrap();
    assert!((got.prior - prior).abs() < 1e-12 && (got.likelihood - likelihood).abs() < 1e-6, "{got:?}");
}

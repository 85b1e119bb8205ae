//! Posteriors whose answers have closed forms, or need one quadrature.

use std::f64::consts::{PI, TAU};

use lwmcmc::Observed;
use lwmcmc::nalgebra::{DMatrix, DVector};
use lwmcmc::prelude::*;

use crate::problem::Problem;

pub const SWEPT: [&str; 12] = [
    "parabola",
    "ring",
    "islands",
    "far_modes",
    "mirrors",
    "spike",
    "slab",
    "noise_mode",
    "cauchy",
    "power_law",
    "counts",
    "linear_20",
];

fn normals(count: usize, sd: f64) -> FnModel<'static> {
    (0..count).fold(FnModel::new(), |model, at| model.parameter(format!("x[{at}]"), Normal(0.0, sd)))
}

fn normal(x: f64, mean: f64, sd: f64) -> f64 {
    Normal(mean, sd).log_density(x)
}

/// Observation k is row k of an orthonormal cosine matrix times `x`, with noise from 0.001 to 1.
fn linear(dimension: usize) -> Problem {
    let d = dimension as f64;
    let entry = |k: usize, j: usize| {
        (if k == 0 { 1.0 } else { 2.0 } / d).sqrt() * (PI * k as f64 * (j as f64 + 0.5) / d).cos()
    };
    let rows: Vec<Vec<f64>> = (0..dimension).map(|k| (0..dimension).map(|j| entry(k, j)).collect()).collect();
    let noises: Vec<f64> = (0..dimension).map(|k| 10f64.powf(3.0 * k as f64 / d - 3.0)).collect();
    let data: Vec<f64> = (0..dimension).map(|k| (k as f64 + 1.0).sin()).collect();
    let design: Vec<(Vec<f64>, f64)> = rows.iter().cloned().zip(noises.clone()).collect();
    let model = normals(dimension, 1.0).observe(Observed::new("y", &data)).distributions(move |x, each| {
        design
            .iter()
            .for_each(|(row, sd)| each.push(Normal(row.iter().zip(x).map(|(a, x)| a * x).sum(), *sd)));
    });
    let mut problem = Problem::new(model)
        .evidence((0..dimension).map(|k| normal(data[k], 0.0, noises[k].hypot(1.0))).sum());
    for j in [0, dimension / 2] {
        let kept = |k: usize| 1.0 / (1.0 + noises[k].powi(2));
        let mean: f64 = (0..dimension).map(|k| rows[k][j] * data[k] * kept(k)).sum();
        let sd = (0..dimension).map(|k| rows[k][j].powi(2) * (1.0 - kept(k))).sum::<f64>().sqrt();
        for z in [-1.6, 0.0, 1.6] {
            problem = problem.share(&format!("x[{j}]"), mean + z * sd, Normal(0.0, 1.0).cdf(z));
        }
    }
    problem
}

/// Simulated predictors that are correlated and of very different sizes, flat priors, and an unknown variance.
fn regression(parameters: usize) -> Problem {
    const ROWS: usize = 400;
    let (count, mut random) = (parameters - 1, Random::new(1));
    let common = DVector::from_fn(ROWS, |_, _| 3.0 + random.normal());
    let design = DMatrix::from_fn(ROWS, count, |row, column| {
        (common[row] + 0.3 * random.normal()) * 10f64.powi(column as i32 % 4 - 1)
    });
    let data = design.column_sum() + DVector::from_fn(ROWS, |_, _| 2.0 * random.normal());
    let inverse = design.tr_mul(&design).try_inverse().unwrap();
    let fitted = &inverse * design.tr_mul(&data);
    let (shape, scale) =
        (2.0 + 0.5 * (ROWS - count) as f64, 1.0 + 0.5 * (&data - &design * &fitted).norm_squared());
    let model = (0..count)
        .fold(FnModel::new(), |model, at| model.parameter(format!("x[{at}]"), Flat))
        .parameter("variance", InverseGamma(2.0, 1.0))
        .observe(Observed::new("y", data.as_slice()))
        .distributions(move |x, each| {
            let means = &design * DVector::from_column_slice(&x[..count]);
            means.iter().for_each(|&mean| each.push(Normal(mean, x[count].sqrt())));
        });
    [-1.6, 0.0, 1.6].into_iter().fold(Problem::new(model), |problem, z: f64| {
        let (first, variance) = (
            fitted[0] + z * (inverse[(0, 0)] * scale / shape).sqrt(),
            (1.0 + z / shape.sqrt()) * scale / shape,
        );
        let problem = problem.share("x[0]", first, StudentT(2.0 * shape, 0.0, 1.0).cdf(z));
        problem.share("variance", variance, InverseGamma(shape, scale).cdf(variance))
    })
}

/// Of the three rates of each part, which end at 100.
const LEAST_RATES: [f64; 3] = [1e-6, 1e-4, 1e-2];
const NOISE_OF_SHEETS: f64 = 0.01;

/// Each of the `parts` has three rates, whose priors span decades. The data fixes their sum, or in every other
/// part the sum of their reciprocals. In the logarithms a part is three thin sheets that meet at corners, so the
/// whole has 3^`parts`.
pub fn sheets_model(parts: usize) -> FnModel<'static> {
    let is_inverted = |part: usize| part % 2 == 1;
    let rate = |model: FnModel<'static>, at: usize| {
        let least = LEAST_RATES[at % 3];
        let prior =
            if is_inverted(at / 3) { LogUniform(0.01, 1.0 / least) } else { LogUniform(least, 100.0) };
        model.parameter(format!("k[{at}]"), prior)
    };
    (0..3 * parts).fold(FnModel::new(), rate).observe(Observed::new("y", vec![1.0; parts])).distributions(
        move |k, each| {
            for (part, rates) in k.chunks(3).enumerate() {
                let sum = rates.iter().map(|&rate| if is_inverted(part) { rate.recip() } else { rate }).sum();
                each.push(Normal(sum, NOISE_OF_SHEETS));
            }
        },
    )
}

/// An exact draw of one part's rates, or none. The largest is what the sum leaves, and is kept by its prior.
fn try_sheets(random: &mut Random) -> Option<[f64; 3]> {
    let mut rates = LEAST_RATES.map(|least| LogUniform(least, 100.0).draw(random));
    let largest = random.below(3);
    rates[largest] = 0.0;
    let rest = Normal(1.0, NOISE_OF_SHEETS).draw(random) - rates.iter().sum::<f64>();
    let is_largest = rates.iter().all(|&rate| rate < rest);
    rates[largest] = rest;
    // The largest of three that sum to about 1 is above 0.3, where its prior is below 0.4.
    let chance = LogUniform(LEAST_RATES[largest], 100.0).log_density(rest).exp() / 0.4;
    (is_largest && random.uniform() < chance).then_some(rates)
}

fn sheets(parts: usize) -> Problem {
    const DRAWS: usize = 200_000;
    let mut random = Random::new(1);
    let draws = Vec::from_iter(std::iter::repeat_with(|| try_sheets(&mut random)).flatten().take(DRAWS));
    let mut problem = Problem { reference_draws: DRAWS as f64, ..Problem::new(sheets_model(parts)) };
    for (at, limit) in (0..3 * parts).flat_map(|at| [(at, 0.03), (at, 0.5)]) {
        let below = draws.iter().filter(|rates| rates[at % 3] <= limit).count() as f64 / DRAWS as f64;
        let (limit, below) = if at / 3 % 2 == 1 { (1.0 / limit, 1.0 - below) } else { (limit, below) };
        problem = problem.share(&format!("k[{at}]"), limit, below);
    }
    problem
}

pub fn problem(name: &str) -> Option<Problem> {
    let zero = |count: usize| Observed::new("y", vec![0.0; count]);
    Some(match name {
        "parabola" => {
            let model = normals(2, 1.0)
                .observe(zero(1))
                .distributions(|x, each| each.push(Normal(x[1] + 1.0 - x[0] * x[0], 0.002)));
            Problem::new(model).marginal("x[0]", (-6.0, 6.0), |a| {
                normal(a, 0.0, 1.0) + normal(a * a - 1.0, 0.0, 0.002f64.hypot(1.0))
            })
        }
        "ring" => {
            let model = normals(2, 1.0)
                .observe(zero(1))
                .distributions(|x, each| each.push(Normal(x[0].hypot(x[1]) - 2.0, 0.01)));
            let log_evidence = (2.0 / 1.0001 * TAU.sqrt()).ln() + normal(2.0, 0.0, 1.0001f64.sqrt());
            Problem::new(model).share("x[0]", 0.0, 0.5).share("x[1]", 1.0, 2.0 / 3.0).evidence(log_evidence)
        }
        "islands" => {
            let miss = |period: f64| 733.0 - period * (733.0 / period).round();
            let model = FnModel::new().parameter("period", Uniform(10.0, 100.0)).observe(zero(1));
            let mass = |first: i32| (first..=73).map(|n| 1.0 / f64::from(n)).sum::<f64>();
            let problem =
                Problem::new(model.distributions(move |x, each| each.push(Normal(miss(x[0]), 0.01))));
            let beyond = |problem: Problem, n: i32| {
                problem.share("period", 733.0 / (f64::from(n) - 0.5), mass(n) / mass(8))
            };
            [10, 25, 50, 65].into_iter().fold(problem, beyond).evidence((mass(8) / 90.0).ln())
        }
        "far_modes" | "far_modes_flat" => {
            let part =
                |x: &[f64], centre: f64, sd: f64| x.iter().map(|&x| normal(x, centre, sd)).sum::<f64>();
            let is_flat = name.ends_with("flat");
            let flat = (0..3).fold(FnModel::new(), |model, at| model.parameter(format!("x[{at}]"), Flat));
            let model = if is_flat { flat } else { normals(3, 25.0) }.log_likelihood(move |x| {
                let (wide, narrow) = (0.3f64.ln() + part(x, -15.0, 1.0), 0.7f64.ln() + part(x, 15.0, 0.2));
                wide.max(narrow) + (-(wide - narrow).abs()).exp().ln_1p()
            });
            if is_flat {
                return Some(Problem::new(model).share("x[0]", 0.0, 0.3));
            }
            let [wide, narrow] = [(0.3, 1.0), (0.7, 0.2)]
                .map(|(share, sd)| share * part(&[15.0; 3], 0.0, 25f64.hypot(sd)).exp());
            Problem::new(model).share("x[0]", 0.0, wide / (wide + narrow)).evidence((wide + narrow).ln())
        }
        "slab" => {
            let part = |x: &[f64], sd: f64| x.iter().map(|&x| normal(x, 0.0, sd)).sum::<f64>();
            let model = normals(8, 5.0).log_likelihood(move |x| {
                let (wide, narrow) = (part(x, 1.0), part(x, 0.01));
                wide.max(narrow) + (-(wide - narrow).abs()).exp().ln_1p()
            });
            let [wide, narrow] = [1.0, 0.01].map(|sd| part(&[0.0; 8], 5f64.hypot(sd)).exp());
            let share = wide / (wide + narrow) * Normal(0.0, 5.0 / 26f64.sqrt()).cdf(-0.1);
            Problem::new(model).share("x[0]", -0.1, share).evidence((wide + narrow).ln())
        }
        "mirrors" => {
            let misses = |x: f64, at: usize| Normal(x * x + 0.3 * x - 1.0 - at as f64, 0.05);
            let model = normals(6, 1.0)
                .observe(zero(3))
                .distributions(move |x, each| (0..3).for_each(|at| each.push(misses(x[at], at))));
            (0..3).fold(Problem::new(model), |problem, at| {
                problem.marginal(&format!("x[{at}]"), (-4.0, 4.0), |x| {
                    normal(x, 0.0, 1.0) + misses(x, at).log_density(0.0)
                })
            })
        }
        "spike" => {
            let noise = |x: f64| Mixture([0.4, 0.6], [Normal(x - 1.0, 0.003), Normal(x + 1.0, 1.0)]);
            let model = normals(2, 3.0)
                .observe(zero(2))
                .distributions(move |x, each| x.iter().for_each(|&x| each.push(noise(x))));
            let log_density = |x: f64| normal(x, 0.0, 3.0) + noise(x).log_density(0.0);
            Problem::new(model).marginal("x[0]", (-9.0, 9.0), log_density).marginal(
                "x[1]",
                (-9.0, 9.0),
                log_density,
            )
        }
        "noise_mode" => {
            let readings = Observed::new("reading", [9.01, 8.99].repeat(15));
            let model = FnModel::new()
                .parameter("mass", Normal(1.0, 0.5))
                .parameter("variance", InverseGamma(2.0, 1e-4))
                .observe(readings);
            let log_density = |mass: f64| {
                let squares = 30.0 * ((mass - 9.0).powi(2) + 1e-4);
                // The variance integrates out, to a ratio of two inverse gamma densities at any point.
                let ratio = InverseGamma(2.0, 1e-4).log_density(1.0)
                    - InverseGamma(17.0, 1e-4 + 0.5 * squares).log_density(1.0);
                normal(mass, 1.0, 0.5) + ratio - 0.5 * squares - 15.0 * TAU.ln()
            };
            let model =
                model.distributions(|x, each| (0..30).for_each(|_| each.push(Normal(x[0], x[1].sqrt()))));
            Problem::new(model).marginal("mass", (-2.0, 11.0), log_density)
        }
        "cauchy" => {
            let model = (0..3)
                .fold(FnModel::new(), |model, at| model.parameter(format!("x[{at}]"), Cauchy(0.0, 1.0)));
            let model = model
                .observe(Observed::new("y", [8.0, 1.0]))
                .distributions(|x, each| x[..2].iter().for_each(|&x| each.push(Cauchy(x, 1.0))));
            let log_density = |x: f64| Cauchy(0.0, 1.0).log_density(x) + Cauchy(x, 1.0).log_density(8.0);
            let problem = Problem::new(model)
                .marginal("x[0]", (-500.0, 500.0), log_density)
                .evidence(Cauchy(0.0, 2.0).log_density(1.0));
            problem.share("x[2]", 6.0, Cauchy(0.0, 1.0).cdf(6.0))
        }
        "power_law" => {
            let (tail, model) = (Cauchy(0.0, 1.0), normals(3, 1.0).parameter("heavy", Cauchy(0.0, 1.0)));
            let beyond = |problem: Problem, limit: f64| problem.share("heavy", limit, tail.cdf(limit));
            [-100.0, -10.0, 10.0, 100.0].into_iter().fold(Problem::new(model), beyond).evidence(0.0)
        }
        "counts" => {
            let model = FnModel::new()
                .parameter("present", Poisson(20.0))
                .parameter("flag", Bernoulli(0.3))
                .parameter("level", Normal(0.0, 1.0));
            let model = model.observe(Observed::new("y", [9.0, 2.0])).distributions(|x, each| {
                each.push(Binomial(x[0], 0.4));
                each.push(Normal(x[2] + 3.0 * x[1], 0.1));
            });
            let [off, on] = [(0.7, 0.0), (0.3, 3.0)]
                .map(|(odds, shift)| odds * normal(2.0, shift, 0.1f64.hypot(1.0)).exp());
            let problem = Problem::new(model)
                .share("flag", 0.0, off / (off + on))
                .evidence((off + on).ln() + Poisson(8.0).log_density(9.0));
            [7.0, 12.0, 17.0].into_iter().fold(problem, |problem, unseen| {
                problem.share("present", 9.0 + unseen, Poisson(12.0).cdf(unseen))
            })
        }
        _ if name.starts_with("sheets_") => {
            sheets(name.strip_prefix("sheets_")?.parse().ok().filter(|&parts| parts > 0)?)
        }
        _ if name.starts_with("regression_") => regression(
            name.strip_prefix("regression_")?.parse().ok().filter(|count| (2..300).contains(count))?,
        ),
        _ => linear(name.strip_prefix("linear_")?.parse().ok().filter(|&dimension| dimension > 0)?),
    })
}

//! The paper's sound source localisation.

use lwmcmc::kernel::{Particles, RandomScan, Weighted};
use lwmcmc::{Error, Random};
use serde_json::{Value, json};

use crate::comparison::{Comparison, Contender, Published};
use crate::flags::Flags;
use crate::report::Report;
use crate::targets::sound::Sound;
use crate::tuning::step_sizes;

const VARIANCE: f64 = 1e-5;
/// The paper's ratios for f1, f2 and f3, the same for equal time, and the cost of a step.
const PAPER: [(&str, &str, &str, &str); 4] = [
    ("particles_1", "0.019 0.185 0.096", "0.047 0.464 0.241", "2.26"),
    ("particles_10", "0.013 0.117 0.071", "0.038 0.340 0.207", "2.40"),
    ("particles_100", "0.010 0.094 0.068", "0.051 0.480 0.348", "4.25"),
    ("particles_1000", "0.010 0.091 0.071", "0.204 1.856 1.451", "16.64"),
];

pub fn run(flags: &Flags, report: &Report) -> Result<Value, Error> {
    let variance = flags.variance().unwrap_or(VARIANCE);
    let sound = Sound::new(variance);
    let log_density = move |x: &Vec<f64>| sound.log_density(x);
    let draw = |random: &mut Random| sound.draw(random);
    let scan = move |sizes: &[f64]| Weighted::new(log_density, Sound::steps(sizes), RandomScan);
    let scan_with = |name: &str, sizes: Vec<f64>| Contender::new(name, 4e7, move || scan(&sizes));

    let mut sizes = step_sizes(vec![0.1; 6], 200_000, flags.seed, scan, draw)?;
    let mut contenders = vec![scan_with("scan", sizes.clone())];
    let mut tuned = vec![("scan".to_owned(), sizes.clone())];
    for count in flags.particles(&[1, 10, 100, 1000]) {
        let particles = move |sizes: &[f64]| {
            Weighted::new(
                log_density,
                Sound::steps(sizes),
                Particles::new(log_density, Sound::steps(sizes), count)?,
            )
        };
        // Each count starts from the last one's sizes, since the costly ones get few steps.
        sizes = step_sizes(sizes, (4_000_000 / count).min(100_000), flags.seed, particles, draw)?;
        let (name, own) = (format!("particles_{count}"), sizes.clone());
        contenders.push(Contender::new(&name, 5e6 / (count as f64).powf(0.75), move || particles(&own)));
        tuned.push((name, sizes.clone()));
    }
    // This parts the gain from the weights from the gain from the longer steps that they allow.
    if let Some((_, sizes)) = tuned.iter().find(|(name, _)| name == "particles_10") {
        contenders.push(scan_with("scan_long_steps", sizes.clone()));
        tuned.push(("scan_long_steps".to_owned(), sizes.clone()));
    }

    let title = format!("Sound, σ² = {variance:?}");
    report.say(format_args!(
        "{title}. f1 = [x1 < 0.2], f2 = |x|², f3 = x2².\n\
         Each sampler tunes its own step sizes, but `scan_long_steps` takes those of 10 particles:"
    ));
    let row = |(name, sizes): &(String, Vec<f64>)| {
        [name.clone()].into_iter().chain(sizes.iter().map(|size| format!("{size:.3}"))).collect()
    };
    report.table("sampler, x1, x2, arm 1, arm 2, arm 3, arm 4", tuned.iter().map(row).collect());

    let known = || PAPER.into_iter().filter(|_| (variance / VARIANCE - 1.0).abs() < 1e-3);
    let ratios = |name: &str| known().find(|entry| entry.0 == name).map(|entry| entry.1);
    let paper = Published {
        ratios: tuned[1..].iter().map(|(name, _)| (name.clone(), "scan", ratios(name))).collect(),
        equal_time: known().map(|entry| (entry.0, entry.2)).collect(),
        costs: known().map(|entry| (entry.0, entry.3)).collect(),
    };
    let mut figures =
        json!({ "variance": variance, "step_size": Value::from_iter(tuned), "variance_ratio": {} });
    let comparison = Comparison {
        title,
        prefix: String::new(),
        log_density: &|x| sound.log_density(x),
        draw: &draw,
        poor_start: &Sound::draw_from_prior,
        functions: Sound::test_functions,
        horizon: 3000,
        contenders,
    };
    comparison.run(&paper, flags, report, &mut figures)?;
    report.say(
        "In the paper, 10 particles arrive in about a tenth of random scan's steps, and 0.3 of its time.",
    );
    Ok(figures)
}

//! The paper's mixture of Gaussians.

use lwmcmc::kernel::{Lazy, Particles, RandomScan};
use lwmcmc::{Error, Random};
use serde_json::{Value, json};

use crate::comparison::{Comparison, Contender, Published};
use crate::flags::Flags;
use crate::report::Report;
use crate::targets::filament::Filament;
use crate::tuning::step_sizes;

/// The paper's ratios for f1, f2 and f3, by d, σ², sampler and baseline. Those over `scan` are its
/// starred entries.
const RATIOS: [(usize, f64, &str, &str, &str); 30] = [
    (3, 0.1, "weighted", "scan", "0.57 0.65 0.66"),
    (3, 0.01, "weighted", "scan", "0.54 0.57 0.57"),
    (3, 0.001, "weighted", "scan", "0.47 0.47 0.47"),
    (3, 0.0001, "weighted", "scan", "0.47 0.47 0.47"),
    (3, 0.1, "weighted", "scan_self_tuned", "0.56 0.71 0.72"),
    (3, 0.01, "weighted", "scan_self_tuned", "0.37 0.40 0.40"),
    (3, 0.001, "weighted", "scan_self_tuned", "0.22 0.25 0.25"),
    (3, 0.0001, "weighted", "scan_self_tuned", "0.13 0.16 0.16"),
    (3, 0.1, "particles_10", "scan_self_tuned", "0.65 0.69 0.68"),
    (3, 0.01, "particles_10", "scan_self_tuned", "0.35 0.40 0.40"),
    (3, 0.1, "particles_100", "scan_self_tuned", "0.65 0.70 0.70"),
    (3, 0.01, "particles_100", "scan_self_tuned", "0.34 0.40 0.40"),
    (5, 0.1, "weighted", "scan", "0.35 0.44 0.48"),
    (5, 0.01, "weighted", "scan", "0.34 0.33 0.34"),
    (5, 0.001, "weighted", "scan", "0.32 0.32 0.33"),
    (5, 0.0001, "weighted", "scan", "0.30 0.29 0.30"),
    (5, 0.1, "particles_10", "scan", "0.61 0.62 0.61"),
    (5, 0.01, "particles_10", "scan", "0.40 0.44 0.45"),
    (5, 0.001, "particles_10", "scan", "0.34 0.35 0.35"),
    (5, 0.1, "particles_100", "scan", "0.52 0.61 0.61"),
    (5, 0.01, "particles_100", "scan", "0.40 0.42 0.42"),
    (10, 0.1, "weighted", "scan", "0.22 0.25 0.43"),
    (10, 0.01, "weighted", "scan", "0.18 0.18 0.19"),
    (10, 0.001, "weighted", "scan", "0.17 0.18 0.19"),
    (10, 0.0001, "weighted", "scan", "0.17 0.18 0.18"),
    (10, 0.1, "particles_10", "scan", "0.64 0.61 0.66"),
    (10, 0.01, "particles_10", "scan", "0.33 0.35 0.34"),
    (10, 0.0001, "particles_10", "scan", "0.15 0.16 0.16"),
    (10, 0.1, "particles_100", "scan", "0.44 0.44 0.44"),
    (10, 0.01, "particles_100", "scan", "0.28 0.31 0.29"),
];
/// The paper's times for one step, over random scan's, by d.
const COSTS: [(usize, [&str; 4]); 3] = [
    (3, ["1.60", "2.73", "2.88", "3.52"]),
    (5, ["1.50", "2.29", "2.45", "6.21"]),
    (10, ["1.39", "1.98", "3.37", "9.63"]),
];

pub fn run(flags: &Flags, report: &Report) -> Result<Vec<Value>, Error> {
    let grid = match flags.full {
        true => [3, 5, 10].map(|d| [0.1, 0.01, 0.001, 0.0001].map(|variance| (d, variance))).concat(),
        false => vec![(flags.d.map_or(3, usize::from), flags.variance().unwrap_or(0.01))],
    };
    grid.into_iter().map(|(d, variance)| study(d, variance, flags, report)).collect()
}

fn study(d: usize, variance: f64, flags: &Flags, report: &Report) -> Result<Value, Error> {
    let filament = Filament::new(d, variance);
    let draw = |random: &mut Random| filament.draw(random);
    let weighted = move |size: f64| filament.kernel(size, filament);
    let scan = move |size: f64| filament.kernel(size, RandomScan);
    let size = step_sizes(vec![1.0], 300_000, flags.seed, |size| weighted(size[0]), draw)?[0];
    let mut sizes = vec![("weighted".to_owned(), size)];
    let mut contenders = vec![
        Contender::new("scan", 7e7, move || scan(size)),
        Contender::new("weighted", 3.5e7, move || weighted(size)),
    ];
    let counts = flags.particles(&[1, 10, 100]);
    for &count in &counts {
        let particles = move |size: f64| {
            let log_density = move |x: &Vec<f64>| filament.log_density(x);
            filament.kernel(size, Particles::new(log_density, filament.steps(size), count)?)
        };
        let name = format!("particles_{count}");
        let budget = (1e8 / ((d as f64).powf(1.5) * (count as f64).powf(0.75))).min(2e7 / d as f64);
        let steps = (300_000 / count).min(30_000);
        let size = step_sizes(vec![size], steps, flags.seed, |size| particles(size[0]), draw)?[0];
        contenders.push(Contender::new(&name, budget, move || particles(size)));
        sizes.push((name, size));
    }
    let samplers: Vec<String> = sizes.iter().map(|(name, _)| name.clone()).collect();
    // Above d = 3, random scan tunes itself to steps that hardly move along the filament.
    if d <= 3 {
        let size = step_sizes(vec![1.0], 300_000, flags.seed, |size| scan(size[0]), draw)?[0];
        contenders.push(Contender::new("scan_self_tuned", 2e7, move || scan(size)));
        sizes.push(("scan_self_tuned".to_owned(), size));
    }
    contenders.push(Contender::new("weighted_lazy", 2e7, move || Lazy::new(weighted(size)?, 2.0 / d as f64)));

    let title = format!("Filament, d = {d}, σ² = {variance}");
    let listed: Vec<String> = sizes.iter().map(|(name, size)| format!("{name} {size:.1}")).collect();
    report.say(format_args!(
        "{title}. f1 = [x1 < 0], f2 = |x|², f3 = x2².\nStep sizes: {}.\n\
         `scan` takes the weighted chain's, and `weighted_lazy` is that chain run 2/d of the time.",
        listed.join(", ")
    ));
    let mut figures = json!({ "d": d, "variance": variance, "step_size": Value::from_iter(sizes) });
    let comparison = Comparison {
        title,
        prefix: format!("d{d}_variance{variance}_"),
        log_density: &|x| filament.log_density(x),
        draw: &draw,
        poor_start: &|random| (0..d).map(|_| random.normal()).collect(),
        functions: Filament::test_functions,
        horizon: (10.0 * (d * d) as f64 / variance.sqrt()) as usize,
        contenders,
    };
    comparison.run(&published(d, variance, &samplers), flags, report, &mut figures)?;
    Ok(figures)
}

fn published(d: usize, variance: f64, samplers: &[String]) -> Published {
    let mut paper = Published::default();
    for over in ["scan", "scan_self_tuned"] {
        for name in samplers {
            let entry = RATIOS.iter().find(|it| (it.0, it.1, it.2, it.3) == (d, variance, name, over));
            paper.ratios.push((name.clone(), over, entry.map(|it| it.4)));
        }
    }
    if let Some((_, costs)) = COSTS.into_iter().find(|costs| costs.0 == d) {
        paper.costs =
            ["weighted", "particles_1", "particles_10", "particles_100"].into_iter().zip(costs).collect();
    }
    paper
}

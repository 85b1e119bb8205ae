//! The gallery's problems, against reference answers where a folder has them.

use std::path::Path;

use lwmcmc::Error;

use crate::problem::Problem;

macro_rules! problems {
    ($($name:ident $file:literal,)+) => {$(
        #[path = $file]
        mod $name;
    )+};
}

problems! {
    boehm "../../examples/gallery/boehm.rs",
    cell "../../examples/gallery/cell.rs",
    filament "../../examples/gallery/filament.rs",
    garch "../../examples/gallery/garch.rs",
    gfp "../../examples/gallery/gfp.rs",
    hierarchy "../../examples/gallery/hierarchy.rs",
    hmm "../../examples/gallery/hmm.rs",
    kidiq "../../examples/gallery/kidiq.rs",
    lynx_hare "../../examples/gallery/lynx_hare.rs",
    mixture "../../examples/gallery/mixture.rs",
    one_compartment "../../examples/gallery/one_compartment.rs",
    ridge "../../examples/gallery/ridge.rs",
    orange "../../examples/gallery/orange.rs",
    phenobarb "../../examples/gallery/phenobarb.rs",
    population "../../examples/gallery/population.rs",
    theoph "../../examples/gallery/theoph.rs",
    schools "../../examples/gallery/schools.rs",
    sound "../../examples/gallery/sound.rs",
}

/// Some names take numbers: `cell_830`, `hierarchy_20`, and `ridge_3_0.001` for a dimension and a noise.
pub fn problem(name: &str, shared: Option<&Path>) -> Result<Problem, Error> {
    let folder = shared.map(|shared| shared.join("data"));
    let (data, numbers) =
        (folder.as_deref(), name.split('_').filter_map(|part| part.parse().ok()).collect::<Vec<f64>>());
    let mut problem = match (name.trim_end_matches(|letter: char| !letter.is_alphabetic()), &numbers[..]) {
        ("boehm", []) => Problem::new(boehm::load(data)?),
        ("cell", &[number]) => Problem::new(cell::load(data, number as usize)?),
        ("filament", []) => Problem::new(filament::Filament { dimension: 10, noise: 0.001f64.sqrt() }),
        ("garch", []) => Problem::new(garch::load(data)?),
        ("gfp", []) => Problem::new(gfp::load(data)?),
        ("hierarchy", &[dimension]) => Problem::new(hierarchy::simulated(dimension as usize)?),
        ("hmm", []) => Problem::new(hmm::load(data)?),
        ("kidiq", []) => Problem::new(kidiq::load(data)?),
        ("lynx_hare", []) => Problem::new(lynx_hare::load(data)?),
        ("mixture", []) => Problem::new(mixture::load(data)?),
        ("one_compartment", []) => Problem::new(one_compartment::load(data)?),
        ("orange", []) => Problem::new(orange::load(data)?),
        ("phenobarb", []) => Problem::new(phenobarb::load(data)?),
        ("population", &[count]) => Problem::new(population::load(data, Some(count as usize))?),
        ("population_all", []) => Problem::new(population::load(data, None)?),
        ("theoph", []) => Problem::new(theoph::load(data)?),
        ("ridge", []) => Problem::new(ridge::Ridge::new(5, 0.01)),
        ("ridge", &[dimension, noise]) => Problem::new(ridge::Ridge::new(dimension as usize, noise)),
        ("schools", []) => Problem::new(schools::load(data)?),
        ("sound", []) => Problem::new(sound::Sound { delay: 0.132 }),
        _ => return Err(crate::common::bad_data(format!("there is no problem `{name}`"))),
    };
    let Some(text) =
        shared.and_then(|shared| std::fs::read_to_string(shared.join(format!("reference/{name}.json"))).ok())
    else {
        return Ok(problem);
    };
    let reference: serde_json::Value = serde_json::from_str(&text).map_err(crate::common::bad_data)?;
    for (scalar, truth) in reference["parameters"].as_object().into_iter().flatten() {
        let moments = truth["mean"].as_f64().zip(truth["sd"].as_f64());
        problem.moments.extend(moments.map(|(mean, sd)| (scalar.clone(), mean, sd)));
        for (key, level) in [("q05", 0.05), ("q50", 0.5), ("q95", 0.95)] {
            problem.shares.extend(truth[key].as_f64().map(|limit| (scalar.clone(), limit, level)));
        }
    }
    let reference_draws = reference["reference_draws"].as_f64().unwrap_or(f64::INFINITY);
    Ok(Problem { reference_draws, log_evidence: reference["log_evidence"].as_f64(), ..problem })
}

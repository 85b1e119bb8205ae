//! Damaged files end in a result or a message, and never in a panic. `PROPTEST_CASES` lengthens the run.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::support::{Files, Sbml, math};

const INSERTS: &str =
    "0 -1 1e308 inf -inf nan time A n ; ( ) \" < > / & é \t \n <apply> <ci>A</ci> <minus/> [ *a";

fn eventful() -> Files {
    let delay = format!("<delay>{}</delay><priority>{}</priority>", math("0.5"), math("A"));
    Sbml::default()
        .compartment("cell", 1.0)
        .species("A", "initialAmount='2'")
        .parameter("n", 0.0)
        .function("f", "(lambda (bvar x) (power x 2))")
        .rate("A", "(minus (piecewise (piece 1 (lt (rem time 2) 1)) (otherwise 0)) (f! A))")
        .event_with("(lt A 1)", "cell", "(plus n 2)", ["", "", &delay])
        .observed(&["A", "log(n + 2, 3)"], &[])
        .table("parameters", "parameterId|lowerBound|upperBound|nominalValue|estimate|priorDistribution|priorParameters\np|0|9|1|true|gamma|2;3")
        .table("conditions", "conditionId|targetId|targetValue\nc|n|p\nd|A|A + 1")
        .table("experiments", "experimentId|time|conditionId\ne|0|c\ne|2|d")
        .table("measurements", "observableId|experimentId|time|measurement\nseen_0|e|3|1\nseen_1||1|1")
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_damaged_problem_is_simulated_or_refused_by_a_file_name(
        is_first_version: bool,
        name in select(vec!["model.xml", "model.xml", "problem.yaml", "parameters.tsv", "conditions.tsv", "observables.tsv", "measurements.tsv"]),
        edits in prop::collection::vec((any::<Index>(), any::<Index>(), select(INSERTS.split(' ').collect::<Vec<_>>()), 0..4), 1..3),
    ) {
        let files = if is_first_version { Files::gfp() } else { eventful() };
        let text = files.text(name);
        let is_word = |c: char| c.is_alphanumeric() || "._".contains(c);
        let characters: Vec<char> = text.chars().collect();
        let mut words: Vec<String> = characters.chunk_by(|a, b| is_word(*a) && is_word(*b)).map(String::from_iter).collect();
        for (at, other, insert, kind) in edits {
            let (at, other) = (at.index(words.len()), other.index(words.len()));
            match kind {
                0 => words[at].clear(),
                1 => words[at] = words[other].clone(),
                2 => words[at] += insert,
                _ => words[at] = insert.to_owned(),
            }
        }
        let files = files.file(name, words.concat());
        if let Err(error) = files.simulate() {
            prop_assert!(error.to_string().contains(&*files.path("").to_string_lossy()), "{error}");
        }
        _ = files.read().map(|problem| problem.model().map(drop));
    }
}

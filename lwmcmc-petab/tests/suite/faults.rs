//! Bad input gets a message with the file, the row or element, and the cause.

use crate::support::{Files, Sbml, math, observing};

#[test]
fn a_faulty_file_is_named_with_its_place_and_cause() {
    let cases = [
        ("problem.yaml", "model.xml", "absent.xml", "`sbml_files`: cannot read"),
        ("problem.yaml", "model.xml", ".", "is not a file"),
        ("problem.yaml", "model.xml", "https://example.org/m.xml", "is a URL"),
        ("problem.yaml", "condition_files", "conditon_files", "did you mean `condition_files`"),
        ("problem.yaml", "format_version: 1", "format_version: 3", "`3` is not supported"),
        (
            "problem.yaml",
            "problems:",
            "extensions: {sciml: {required: true}}\nproblems:",
            "`sciml`: extensions",
        ),
        (
            "measurements.tsv",
            "low_dose|2",
            "lo_dose|2",
            "row 3, column `simulationConditionId`: `lo_dose` is not",
        ),
        ("measurements.tsv", "\nfluorescence", "\n\n\nfluor", "row 4, column `observableId`"),
        ("measurements.tsv", "low_dose|2|", "low_dose|-2|", "row 3, column `time`: -2 is before"),
        ("measurements.tsv", "low_dose|2|", "low_dose|2,5|", "row 3, column `time`: `2,5` is not a number"),
        ("measurements.tsv", "low_dose|2|", "low_dose|2|NaN\n", "row 3, column `measurement`"),
        ("measurements.tsv", "low_dose|2|", "low_dose|2|1|", "row 3: `"),
        ("measurements.tsv", "low_dose|2|", "\"low_dose|2|", "row 3: a quotation mark"),
        ("measurements.tsv", "transcripts|low_dose|1|", "transcripts|low_dose|1|-", "is not positive"),
        ("measurements.tsv", "|time", "|hours", "row 1: the column `time` is missing"),
        (
            "observables.tsv",
            "|GFP|",
            "|GFP +* 2|",
            "row 2, column `observableFormula`: cannot read the formula",
        ),
        ("observables.tsv", "|GFP|", "|GFPP|", "`GFPP` is not defined; did you mean `GFP`"),
        ("observables.tsv", "|GFP|", "|lg(GFP)|", "`lg` is no known function"),
        ("observables.tsv", "|GFP|", "|fluorescence|", "form a cycle"),
        ("observables.tsv", "Transformation", "Transfomation", "did you mean `observableTransformation`"),
        ("observables.tsv", "normal", "poisson", "`poisson` is not one of normal, laplace"),
        ("conditions.tsv", "mRNA", "mRNAs", "row 2, column `mRNAs`: the id `mRNAs` is not defined"),
        ("conditions.tsv", "mRNA", "beta", "is also set in the parameter table"),
        (
            "conditions.tsv",
            "high_dose",
            "low_dose",
            "row 3, column `conditionId`: the condition `low_dose` is defined twice",
        ),
        ("parameters.tsv", "0.001|10", "10|0.001", "row 2: the lower bound 10 is above"),
        ("parameters.tsv", "0.05|1", "|1", "row 2: `beta` has no `nominalValue`"),
        ("model.xml", "<ci>kappa", "<ci>kapa", "line 36, <kineticLaw> of `translation`: the id `kapa`"),
        ("model.xml", "</listOfSpecies>", "", "cannot read it as XML"),
        ("model.xml", "initialAmount=\"0\"", "", "<species> of `GFP`: `GFP` needs a value"),
        ("model.xml", "<listOfSpecies>", "<listOfSpecies/><listOfSpecies>", "may have only one"),
        ("model.xml", "reversible=", "fast='true' reversible=", "fast reactions are not supported"),
        ("model.xml", "level=\"3\"", "level=\"1\"", "level `1` is not supported"),
        (
            "model.xml",
            "<listOfSpecies>",
            "<c:listOfSubmodels xmlns:c='http://www.sbml.org/sbml/level3/version1/comp/version1'/><listOfSpecies>",
            "the SBML package `comp` is not supported",
        ),
    ];
    for (file, old, new, words) in cases {
        Files::gfp().edit(file, old, new).is_refused(&[file, words]);
    }
}

#[test]
fn a_placeholder_needs_its_value() {
    let files = Files::gfp().edit("observables.tsv", "sd_gfp", "noiseParameter1_fluorescence");
    files.is_refused(&["measurements.tsv, row 2, column `noiseParameters`: it has 0 values for the 1"]);
}

#[test]
fn bounds_must_leave_some_of_the_prior() {
    let with = |prior: &str| {
        let files = Files::gfp().edit(
            "parameters.tsv",
            "estimate",
            "estimate|objectivePriorType|objectivePriorParameters",
        );
        files.edit("parameters.tsv", "0.05|1", &format!("0.05|1|{prior}"))
    };
    with("uniform|20;30").is_refused(&["parameters.tsv, row 2: the bounds 0.001 and 10 exclude the prior"]);
    with("normal|1000;1").is_refused(&["row 2", "exclude the prior"]);
    with("normal|1;-1").is_refused(&["row 2, column `objectivePriorParameters`", "scale positive"]);
    with("normal|15;1").warns("row 2: the bounds hold only 2.9e-7 of the prior");
}

#[test]
fn cycles_and_what_is_not_supported_are_named() {
    let base = || Sbml::default().parameter("a", 1.0).parameter("b", 1.0);
    let cases = [
        (base().rule("a", "b").rule("b", "(plus a 1)"), "cycle: `a` needs `b` needs `a`"),
        (base().initial("a", "b").rule("b", "a"), "cycle: `a` needs `b` needs `a`"),
        (base().rate("a", "(rateOf a)"), "cycle: the rate of `a`"),
        (base().function("f", "(lambda (bvar x) (f! x))").rule("a", "(f! 1)"), "cycle: `f` needs `f`"),
        (base().rule("a", "(delay b 1)"), "`delay` is not supported"),
        (base().with("Rules", format!("<algebraicRule>{}</algebraicRule>", math("a"))), "algebraic rules"),
        (base().rule("a", "(divide b)"), "`divide` has 1 arguments, and takes 2"),
        (base().rule("a", "b").event("(gt time 1)", "a", "0"), "`a` cannot be set"),
    ];
    for (model, words) in cases {
        model.observed(&["a"], &[1.0]).is_refused(&["model.xml, line", words]);
    }
}

#[test]
fn a_failed_solve_names_its_experiment() {
    let model =
        Sbml::default().parameter("mRNA", 0.0).parameter("GFP", 0.0).rate("mRNA", "(times mRNA mRNA)");
    Files::gfp().file("model.xml", model.text()).is_refused(&["cannot simulate `low_dose`"]);
}

#[test]
fn input_within_the_limits_is_read_and_input_past_them_is_refused() {
    let nested = |depth: usize, open: &str| format!("{}1{}", open.repeat(depth), ")".repeat(depth));
    let ruled =
        |formula: &str| Sbml::default().parameter("a", 0.0).rule("a", formula).observed(&["a"], &[0.0]);
    ruled(&nested(990, "(plus 1 ")).gives(&[991.0]);
    ruled(&nested(100_000, "(plus 1 ")).is_refused(&["model.xml, line", "nested deeper than the limit"]);
    let observed = |formula: &str| Sbml::default().observed(&[formula], &[0.0]);
    observed(&nested(990, "abs(")).gives(&[1.0]);
    observed(&nested(100_000, "(")).is_refused(&["observables.tsv, row 2", "nested deeper than the limit"]);
    observed(&["1"; 100_000].join("+")).gives(&[1e5]);

    let chain = |length: usize| {
        let link = |model: Sbml, at| {
            model.parameter(&format!("a{at}"), 0.0).rule(&format!("a{at}"), &format!("a{}", at + 1))
        };
        (0..length)
            .fold(Sbml::default(), link)
            .parameter(&format!("a{length}"), 3.0)
            .observed(&["a0"], &[0.0])
    };
    chain(4_990).gives(&[3.0]);
    chain(5_010).is_refused(&["limit of 5000"]);

    let double = |model: Sbml, at| {
        model.function(&format!("f{}", at + 1), &format!("(lambda (bvar x) (f{at}! (f{at}! x)))"))
    };
    let doubling = (0..60).fold(Sbml::default().function("f0", "(lambda (bvar x) x)"), double);
    doubling
        .parameter("a", 0.0)
        .rule("a", "(f60! 1)")
        .observed(&["a"], &[0.0])
        .is_refused(&["limit of 5000000"]);

    let aliases: String = (0..40).map(|at| format!("k{}: &a{} [*a{at}, *a{at}]\n", at + 1, at + 1)).collect();
    Files::gfp().file("problem.yaml", format!("k0: &a0 x\n{aliases}")).is_refused(&["past the limit"]);
    let huge = observing("", &["1"], &[0.0]);
    std::fs::File::create(huge.path("model.xml")).unwrap().set_len(1 << 30).unwrap();
    huge.is_refused(&["model.xml", "limit of 64 MiB"]);
}

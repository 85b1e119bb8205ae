//! Conditions, experiments and overrides, in both versions of PEtab.

use crate::support::{Files, Sbml};

/// A relaxes to `level`, which starts as twice `input`.
fn relaxation() -> Sbml {
    Sbml::default()
        .compartment("cell", 1.0)
        .species("A", "initialConcentration='0'")
        .parameter("input", 1.0)
        .parameter("level", 0.0)
        .initial("level", "(times 2 input)")
        .rate("A", "(minus level A)")
}

fn relaxed(from: f64, to: f64, time: f64) -> f64 {
    to + (from - to) * (-time).exp()
}

#[test]
fn the_example_matches_its_closed_form() {
    let files = Files::gfp();
    let expected = |row: &str| {
        let [observable, condition, time, _] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{row}")
        };
        let (dose, time) = (if condition == "low_dose" { 1.0 } else { 3.0 }, time.parse::<f64>().unwrap());
        let (left, decayed) = ((-0.3 * time).exp(), (-0.05 * time).exp());
        dose * if observable == "transcripts" { left } else { 2.0 * (left - decayed) / (0.05 - 0.3) }
    };
    files.gives(&files.text("measurements.tsv").lines().skip(1).map(expected).collect::<Vec<_>>());
}

#[test]
fn in_petab_1_a_pre_equilibration_hands_over_only_the_state() {
    Files::gfp()
        .file("model.xml", relaxation().text())
        .table("parameters", "parameterId|parameterScale|lowerBound|upperBound|nominalValue|estimate\nfirst|lin|0|9|7|1")
        .table("conditions", "conditionId|input|A|gain\nrest|5||\nplain|NaN||1\nreset|3|first|10")
        .table("observables", "observableId|observableFormula|noiseFormula\ny|gain * A + observableParameter1_y|1")
        .table(
            "measurements",
            "observableId|preequilibrationConditionId|simulationConditionId|time|measurement|observableParameters\n\
             y|rest|plain|1|0|0\ny|rest|reset|1|0|first\ny||plain|1|0|0\ny|rest|reset|inf|0|0.5",
        )
        .gives(&[relaxed(10.0, 2.0, 1.0), 10.0 * relaxed(7.0, 6.0, 1.0) + 7.0, relaxed(0.0, 2.0, 1.0), 60.5]);
}

#[test]
fn in_petab_2_each_period_changes_only_what_it_names() {
    let after_one = relaxed(10.0, 10.0, 1.0) + 4.0;
    relaxation()
        .observed(&["A", "A * cell"], &[])
        .table("conditions", "conditionId|targetId|targetValue\nrest|input|5\nadd|A|A + time + input\ngrow|cell|2\ndrop|level|0\nless|input|1")
        .table("experiments", "experimentId|time|conditionId\ne|3|add\ne|3|grow\ne|-inf|rest\ne|2|less\ne|4|drop\nlate|5|")
        .table("measurements", "observableId|experimentId|time|measurement\nseen_0|e|2.5|0\nseen_1|e|3|0\nseen_0|e|5|0\nseen_0|late|6|0")
        .gives(&[10.0, 2.0 * after_one, relaxed(relaxed(after_one, 10.0, 1.0), 0.0, 1.0), relaxed(0.0, 2.0, 1.0)]);
}

#[test]
fn several_models_and_tables_share_the_parameters() {
    relaxation()
        .observed(&["A"], &[])
        .file(
            "other.xml",
            Sbml::default().parameter("A", 0.0).parameter("input", 0.0).rate("A", "input").text(),
        )
        .edit("problem.yaml", "model_files:", "model_files:\n  second: {location: other.xml, language: sbml}")
        .edit("problem.yaml", "[measurements.tsv]", "[measurements.tsv, more.tsv]")
        .table("parameters", "parameterId|nominalValue|estimate\ninput|3|false")
        .table("measurements", "modelId|observableId|time|measurement\nfirst|seen_0|1|0")
        .table("more", "time|measurement|observableId|modelId\n2|0|seen_0|second")
        .gives(&[relaxed(0.0, 6.0, 1.0), 6.0]);
}

#[test]
fn tables_as_people_save_them_read_as_clean_ones() {
    let clean = Files::gfp().simulate().unwrap();
    let forms: [fn(&str) -> Vec<u8>; 7] = [
        |text| format!("\u{feff}{text}").into(),
        |text| text.replace('\n', "\r\n").into(),
        |text| text.replace('\n', "\r").into(),
        |text| text.replace('\t', " \t\u{a0}").replace('\n', " \t\n").into(),
        |text| format!("\n\t\t\n{}", text.replace('\n', "\n\n \t\n")).into(),
        |text| text.replace('\t', ";").replace("Id", "ID").into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ];
    for form in forms {
        let tables = ["conditions.tsv", "measurements.tsv", "observables.tsv", "parameters.tsv"];
        let files = tables.iter().fold(Files::gfp(), |files, name| {
            let saved = form(&files.text(name));
            files.file(name, saved)
        });
        assert_eq!(files.simulate().unwrap(), clean);
    }
}

//! Problems as other programs write and read them.

use std::fs;
use std::path::Path;

use lwmcmc::{Fit, Sampler};
use lwmcmc_petab::Problem;

use crate::support::{Files, Sbml, observing};

#[test]
fn forms_that_change_nothing() {
    let plain = Files::gfp().simulate().unwrap();
    let with_column = |table: &str, name: &str, cell: &str| {
        let files = Files::gfp();
        let text = files.text(table);
        let rows = text
            .lines()
            .enumerate()
            .map(|(at, row)| format!("{row}\t{}\n", if at == 0 { name } else { cell }));
        files.file(table, String::from_iter(rows))
    };
    for files in [
        Files::gfp().edit("model.xml", "<sbml ", "<!DOCTYPE sbml>\n<sbml "),
        with_column("measurements.tsv", "Time", "60 min"),
        with_column("measurements.tsv", "preequilibrationConditionId", "NA"),
        with_column("parameters.tsv", "objectivePriorType", "NA"),
        with_column("conditions.tsv", "GFP", "N/A"),
        Files::gfp()
            .edit("problem.yaml", "sbml_files", "mapping_files: [mappings.tsv]\n    sbml_files")
            .table("mappings", "petabEntityId|modelEntityId\nprotein|GFP")
            .edit("observables.tsv", "|GFP|", "|protein|"),
    ] {
        assert_eq!(files.simulate().unwrap(), plain);
    }
    Files::gfp()
        .edit("model.xml", "<sbml ", "<!DOCTYPE sbml [<!ENTITY a 'b'>]><sbml ")
        .is_refused(&["entities"]);
}

#[test]
fn mathml_as_libsbml_reads_it() {
    let ruled = |formula: &str| Sbml::default().parameter("a", 0.0).rule("a", formula);
    ruled("(log 2 8)").observed(&["a"], &[0.0]).gives(&[3.0]);
    ruled("(root 3 8)").observed(&["a"], &[0.0]).gives(&[2.0]);
    let nested = ruled("(plus 1 2)")
        .text()
        .replace("<apply>", "<apply><apply>")
        .replace("</apply>", "</apply></apply>");
    observing(&nested, &["a"], &[0.0]).gives(&[3.0]);
}

#[test]
fn a_misspelt_parameter_or_column_is_refused() {
    for estimate in ["0", "1"] {
        let files = Files::gfp().edit("parameters.tsv", "beta", "Beta").edit(
            "parameters.tsv",
            "0.05|1",
            &format!("0.05|{estimate}"),
        );
        files.is_refused(&["parameters.tsv, row 2", "`Beta`", "did you mean `beta`"]);
    }
    for name in ["objective_prior_type", "objectivPriorTyp", "priorType"] {
        let files = Files::gfp().edit("parameters.tsv", "estimate", &format!("estimate|{name}"));
        files.edit("parameters.tsv", "0.05|1", "0.05|1|normal").is_refused(&[name, "`objectivePriorType`"]);
    }
    Files::gfp().edit("parameters.tsv", "\nbeta", "\nunrelated|lin|0|1|1|0\nbeta").warns("`unrelated`");
}

#[test]
fn a_flat_prior_includes_its_ends() {
    for nominal in ["10", "1000"] {
        let rows = format!(
            "parameterId|parameterScale|lowerBound|upperBound|nominalValue|estimate|objectivePriorType|objectivePriorParameters\n\
             sd_gfp|log10|10|1000|{nominal}|1|parameterScaleUniform|1;3"
        );
        let log_prior = Files::gfp().table("parameters", &rows).simulate().unwrap().2;
        assert!((log_prior + (nominal.parse::<f64>().unwrap() * 100_f64.ln()).ln()).abs() < 1e-12);
    }
}

#[test]
fn a_compartment_that_follows_its_rule_keeps_the_amounts() {
    let model = Sbml::default().compartment("cell", 1.0).parameter("volume", 1.0).rule("cell", "volume");
    model
        .species("A", "initialConcentration='2'")
        .observed(&["A"], &[])
        .table("conditions", "conditionId|targetId|targetValue\nswollen|volume|4")
        .table("experiments", "experimentId|time|conditionId\ne|0|\ne|1|swollen")
        .table("measurements", "observableId|experimentId|time|measurement\nseen_0|e|0.5|0\nseen_0|e|2|0")
        .gives(&[2.0, 0.5]);
}

#[test]
fn each_of_many_conditions_may_have_a_parameter_of_its_own() {
    let rows = |row: &dyn Fn(usize) -> String| String::from_iter((0..20_000).map(|at| row(at) + "\n"));
    let files = Files::gfp();
    let parameters = files.text("parameters.tsv") + &rows(&|at| format!("dose_{at}|lin|0|1e5|{at}|0"));
    let conditions = "conditionId|mRNA\n".to_owned() + &rows(&|at| format!("c{at}|dose_{at}"));
    let measurements = "observableId|simulationConditionId|time|measurement\n".to_owned()
        + &rows(&|at| format!("transcripts|c{at}|0|1"));
    let files = files
        .table("parameters", &parameters)
        .table("conditions", &conditions)
        .table("measurements", &measurements);
    files.gives(&Vec::from_iter((0..20_000).map(f64::from)));
}

#[test]
fn an_id_may_end_in_two_underscores() {
    let files =
        Files::gfp().edit("parameters.tsv", "sd_gfp", "sd__").edit("observables.tsv", "sd_gfp", "sd__");
    let problem = files.read().unwrap();
    Sampler::new(&problem.model().unwrap())
        .seed(1)
        .quiet()
        .draws(20)
        .run()
        .unwrap()
        .save(files.path("out"))
        .unwrap();
    assert_eq!(Fit::load(files.path("out")).unwrap().draws("sd__").unwrap().len(), 80);
}

#[test]
fn a_simulation_replaces_only_its_like_and_writes_no_formula() {
    let files = Files::gfp().edit("measurements.tsv", "measurement\n", "measurement|note\n").edit(
        "measurements.tsv",
        "2.199",
        "2.199|=1+1",
    );
    let problem = files.read().unwrap();
    let simulation = problem.simulate(&problem.nominal_values().unwrap()).unwrap();
    simulation.save(files.path("out")).unwrap();
    simulation.save(files.path("out")).unwrap();
    assert!(files.text("out/simulations.tsv").contains("\t'=1+1\n"));
    for name in ["summary.json", "simulations.tsv"] {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join(name), "{\"mine\": 1}").unwrap();
        assert!(simulation.save(&folder).unwrap_err().to_string().contains(name));
        assert_eq!(fs::read_to_string(folder.path().join(name)).unwrap(), "{\"mine\": 1}");
    }
}

#[test]
fn files_of_format_2_go_on() {
    let warm_up = ["start", "search", "sample", "freeze"];
    for (name, phases) in [("linear", &[][..]), ("uptake", &warm_up)] {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/format_2").join(name);
        let problem = Problem::read(folder.join("problem.yaml")).unwrap();
        let model = problem.model().unwrap();
        let sampler = Sampler::new(&model).seed(1).chains(2).quiet();
        let saved = Fit::load(folder.join("fit")).unwrap();
        let first = problem.parameters().next().unwrap();
        assert!(sampler.clone().load(folder.join("tuned.lwmcmc")).unwrap().run().unwrap().converged());
        for &phase in phases.iter().chain(&["frozen", "sampling"]) {
            let copy = tempfile::NamedTempFile::new().unwrap();
            fs::copy(folder.join(format!("{phase}.lwmcmc")), &copy).unwrap();
            let fit = sampler.clone().checkpoint(&copy).run().unwrap();
            assert!(fit.converged(), "{name}/{phase}: {fit}");
            assert!(
                phase != "sampling" || fit.draws(first).unwrap()[..60] == saved.draws(first).unwrap()[..60]
            );
        }
        let other = Files::gfp();
        for entry in fs::read_dir(&folder).unwrap().map(Result::unwrap).filter(|entry| entry.path().is_file())
        {
            fs::copy(entry.path(), other.path(&entry.file_name().to_string_lossy())).unwrap();
        }
        let text = other.text("observables.tsv");
        let scaled = text.lines().enumerate().map(|(at, row)| match at {
            0 => format!("{row}\n"),
            _ => row.replacen('\t', "\t1.1 * ", 1) + "\n",
        });
        let other = other.file("observables.tsv", String::from_iter(scaled)).read().unwrap();
        let refusal =
            Sampler::new(&other.model().unwrap()).quiet().load(folder.join("tuned.lwmcmc")).unwrap_err();
        assert!(refusal.to_string().contains("different run"), "{refusal}");
    }
}

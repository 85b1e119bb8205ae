//! Short ways to write a problem.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use lwmcmc::Error;
use lwmcmc_petab::{Problem, Simulation};
use tempfile::TempDir;

/// MathML from brackets, such as `(times k (plus A 1))`. A head that ends in `!` is a function of the model.
pub fn math(text: &str) -> String {
    let (spaced, mut open, mut out) =
        (text.replace('(', " ( ").replace(')', " ) "), Vec::new(), String::new());
    let symbol =
        |name| format!("<csymbol definitionURL='http://www.sbml.org/sbml/symbols/{name}'>s</csymbol>");
    let mut words = spaced.split_whitespace();
    while let Some(word) = words.next() {
        out += &match word {
            "(" => {
                let head = words.next().unwrap();
                let is_element = ["piecewise", "piece", "otherwise", "lambda", "bvar"].contains(&head);
                open.push(if is_element { head } else { "apply" });
                match head {
                    _ if is_element => format!("<{head}>"),
                    "rateOf" | "delay" => format!("<apply>{}", symbol(head)),
                    _ if head.ends_with('!') => format!("<apply><ci>{}</ci>", head.trim_end_matches('!')),
                    _ => format!("<apply><{head}/>"),
                }
            }
            ")" => format!("</{}>", open.pop().unwrap()),
            "time" | "avogadro" => symbol(word),
            _ if word.parse::<f64>().is_ok() => format!("<cn>{word}</cn>"),
            _ => format!("<ci>{word}</ci>"),
        };
    }
    format!("<math xmlns='http://www.w3.org/1998/Math/MathML'>{out}</math>")
}

/// The lists of an SBML model.
#[derive(Clone, Default)]
pub struct Sbml(BTreeMap<&'static str, String>);

impl Sbml {
    pub fn with(mut self, list: &'static str, element: impl AsRef<str>) -> Self {
        *self.0.entry(list).or_default() += &format!("\n{}", element.as_ref());
        self
    }

    pub fn parameter(self, id: &str, value: f64) -> Self {
        self.with("Parameters", format!("<parameter id='{id}' value='{value}'/>"))
    }

    pub fn compartment(self, id: &str, size: f64) -> Self {
        self.with("Compartments", format!("<compartment id='{id}' size='{size}'/>"))
    }

    /// In the compartment `cell`.
    pub fn species(self, id: &str, attributes: &str) -> Self {
        self.with("Species", format!("<species id='{id}' compartment='cell' {attributes}/>"))
    }

    pub fn rate(self, id: &str, formula: &str) -> Self {
        self.with("Rules", format!("<rateRule variable='{id}'>{}</rateRule>", math(formula)))
    }

    pub fn rule(self, id: &str, formula: &str) -> Self {
        self.with("Rules", format!("<assignmentRule variable='{id}'>{}</assignmentRule>", math(formula)))
    }

    pub fn initial(self, id: &str, formula: &str) -> Self {
        self.with(
            "InitialAssignments",
            format!("<initialAssignment symbol='{id}'>{}</initialAssignment>", math(formula)),
        )
    }

    pub fn function(self, id: &str, lambda: &str) -> Self {
        self.with(
            "FunctionDefinitions",
            format!("<functionDefinition id='{id}'>{}</functionDefinition>", math(lambda)),
        )
    }

    pub fn event(self, trigger: &str, target: &str, value: &str) -> Self {
        self.event_with(trigger, target, value, ["", "", ""])
    }

    /// The extras are attributes of the event, those of its trigger, and more children.
    pub fn event_with(
        self,
        trigger: &str,
        target: &str,
        value: &str,
        [own, flags, children]: [&str; 3],
    ) -> Self {
        let (trigger, value) = (math(trigger), math(value));
        self.with(
            "Events",
            format!(
                "<event {own}><trigger {flags}>{trigger}</trigger>{children}<listOfEventAssignments>\
                 <eventAssignment variable='{target}'>{value}</eventAssignment></listOfEventAssignments></event>"
            ),
        )
    }

    pub fn text(&self) -> String {
        let lists: Vec<_> =
            self.0.iter().map(|(list, all)| format!("<listOf{list}>{all}</listOf{list}>")).collect();
        format!(
            "<sbml xmlns='http://www.sbml.org/sbml/level3/version2/core' level='3' version='2'><model>{}</model></sbml>",
            lists.concat()
        )
    }

    /// Each formula at each time, time after time.
    pub fn observed(&self, formulas: &[&str], times: &[f64]) -> Files {
        observing(&self.text(), formulas, times)
    }
}

pub fn observing(model: &str, formulas: &[&str], times: &[f64]) -> Files {
    let observables = formulas.iter().enumerate().map(|(at, formula)| format!("seen_{at}|{formula}|1\n"));
    let rows =
        times.iter().flat_map(|time| (0..formulas.len()).map(move |at| format!("seen_{at}|{time}|0\n")));
    Files::second_version()
        .file("model.xml", model)
        .table(
            "observables",
            &format!("observableId|observableFormula|noiseFormula\n{}", String::from_iter(observables)),
        )
        .table("measurements", &format!("observableId|time|measurement\n{}", String::from_iter(rows)))
}

/// The lanes must give the values of `simulation`, which is at the nominal ones, to a `share` of the largest.
#[track_caller]
pub fn assert_lanes_agree(problem: &Problem, simulation: &Simulation, share: f64) {
    let in_lanes = problem.simulate_in_lanes(&[problem.nominal_values().unwrap()]).remove(0).unwrap();
    let finite = simulation.values().iter().filter(|value| value.is_finite());
    let allowed = share * finite.fold(0.0, |most: f64, value| most.max(value.abs()));
    let is_close = |own: f64, right: f64, allowed: f64| own == right || (own - right).abs() <= allowed;
    for (&own, &right) in in_lanes[1..].iter().step_by(2).zip(simulation.values()) {
        assert!(
            is_close(own, right, allowed) || (own.is_nan() && right.is_nan()),
            "{own} in lanes, not {right}"
        );
    }
    let right = simulation.log_likelihood();
    let allowed = 0.02 + 100.0 * share * right.abs();
    assert!(
        !right.is_finite() || is_close(in_lanes[0], right, allowed),
        "{} in lanes, not {right}",
        in_lanes[0]
    );
}

/// A problem in a folder of its own.
pub struct Files(TempDir);

pub fn example() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/gfp")
}

impl Files {
    /// The shipped example, in PEtab 1.
    pub fn gfp() -> Self {
        let files = Self(tempfile::tempdir().unwrap());
        for entry in fs::read_dir(example()).unwrap().map(Result::unwrap) {
            let name = entry.file_name().to_string_lossy().replace("gfp.yaml", "problem.yaml");
            fs::copy(entry.path(), files.path(&name)).unwrap();
        }
        files
    }

    /// With empty tables, and no model yet.
    pub fn second_version() -> Self {
        let lists = ["parameter", "condition", "experiment", "observable", "measurement", "mapping"];
        let lists = lists.map(|kind| format!("{kind}_files: [{kind}s.tsv]\n")).concat();
        let models = "model_files:\n  first: {location: model.xml, language: sbml}\n";
        Self(tempfile::tempdir().unwrap())
            .file("problem.yaml", format!("format_version: 2.0.0\n{lists}{models}"))
            .table("parameters", "parameterId|estimate")
            .table("conditions", "conditionId|targetId|targetValue")
            .table("experiments", "experimentId|time|conditionId")
            .table("mappings", "petabEntityId|modelEntityId")
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn file(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        fs::write(self.path(name), content).unwrap();
        self
    }

    /// Bars stand for tabs.
    pub fn table(self, name: &str, rows: &str) -> Self {
        self.file(&format!("{name}.tsv"), rows.replace('|', "\t"))
    }

    /// Replaces the first `old` in a file.
    pub fn edit(self, name: &str, old: &str, new: &str) -> Self {
        let (text, old) = (self.text(name), old.replace('|', "\t"));
        assert!(text.contains(&old), "{name} lacks {old}");
        self.file(name, text.replacen(&old, &new.replace('|', "\t"), 1))
    }

    pub fn read(&self) -> Result<Problem, Error> {
        Problem::read(self.path("problem.yaml"))
    }

    /// The observables, the log-likelihood and the log prior at the nominal values.
    pub fn simulate(&self) -> Result<(Vec<f64>, f64, f64), Error> {
        let problem = self.read()?.relative_tolerance(1e-9);
        let simulation = problem.simulate(&problem.nominal_values()?)?;
        assert_lanes_agree(&problem, &simulation, 1e-6);
        Ok((simulation.values().to_vec(), simulation.log_likelihood(), simulation.log_prior()))
    }

    #[track_caller]
    pub fn gives(&self, expected: &[f64]) {
        let values = self.simulate().unwrap().0;
        let is_close = |(value, right): (&f64, &f64)| (value - right).abs() <= 1e-6 * right.abs() + 1e-9;
        assert!(
            values.len() == expected.len() && values.iter().zip(expected).all(is_close),
            "{values:?}, not {expected:?}"
        );
    }

    #[track_caller]
    pub fn is_refused(&self, words: &[&str]) {
        let message = self.simulate().expect_err("it was not refused").to_string();
        assert!(words.iter().all(|word| message.contains(word)), "{words:?} are not all in: {message}");
    }

    #[track_caller]
    pub fn warns(&self, words: &str) {
        let warnings = self.read().unwrap().warnings().join("\n");
        assert!(warnings.contains(words), "{words} is not in: {warnings}");
    }
}

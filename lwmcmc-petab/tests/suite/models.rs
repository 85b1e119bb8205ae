//! SBML's quantities, rules and reactions, against closed forms.

use crate::support::{Sbml, math};

fn reaction(id: &str, role: &str, reference: &str, law: &str, locals: &str) -> String {
    format!(
        "<reaction id='{id}'><listOf{role}><speciesReference {reference}/></listOf{role}>\
         <kineticLaw>{}<listOfLocalParameters>{locals}</listOfLocalParameters></kineticLaw></reaction>",
        math(law)
    )
}

#[test]
fn a_growing_compartment_dilutes_all_but_amounts_and_ruled_species() {
    Sbml::default()
        .compartment("cell", 2.0)
        .rate("cell", "1")
        .species("made", "initialAmount='4'")
        .species("fixed", "initialConcentration='3' constant='true'")
        .species("counted", "initialConcentration='3' hasOnlySubstanceUnits='true'")
        .species("ruled", "initialConcentration='1'")
        .rate("ruled", "0.5")
        .with("Reactions", reaction("supply", "Products", "species='made' stoichiometry='2'", "1.5", ""))
        .observed(&["made", "fixed", "counted", "ruled", "supply"], &[0.0, 2.0])
        .gives(&[2.0, 3.0, 6.0, 1.0, 1.5, 2.5, 1.5, 6.0, 2.0, 1.5]);
}

#[test]
fn locals_shadow_and_factors_and_stoichiometries_multiply() {
    let local = "<localParameter id='k' value='0.25'/>";
    let model = Sbml::default()
        .compartment("cell", 4.0)
        .parameter("k", 100.0)
        .parameter("factor", 2.0)
        .species("A", "initialConcentration='1' conversionFactor='factor'")
        .species("edge", "initialConcentration='7' boundaryCondition='true'")
        .with("Reactions", reaction("loss", "Reactants", "id='n' species='A'", "(times cell k A)", local))
        .with("Reactions", reaction("none", "Reactants", "species='edge' stoichiometry='1'", "k", ""))
        .initial("n", "3");
    model.observed(&["A", "edge"], &[1.0]).gives(&[f64::exp(-1.5), 7.0]);
    model
        .observed(&["A"], &[1.0])
        .table("mappings", "petabEntityId|modelEntityId\nspeed|loss.k")
        .table("parameters", "parameterId|nominalValue|estimate\nspeed|0.5|false")
        .gives(&[f64::exp(-3.0)]);
}

#[test]
fn definitions_may_come_in_any_order() {
    Sbml::default()
        .function("twice", "(lambda (bvar a) (sum! a a))")
        .function("sum", "(lambda (bvar a) (bvar b) (plus a b))")
        .parameter("a", 0.0)
        .parameter("b", 0.0)
        .parameter("c", 5.0)
        .parameter("speed", 0.0)
        .initial("a", "(twice! b)")
        .rule("b", "(plus c time)")
        .rate("c", "(divide avogadro 6.02214179e23)")
        .rule("speed", "(rateOf b)")
        .observed(&["a", "b", "speed"], &[3.0])
        .gives(&[10.0, 11.0, 2.0]);
}

#[test]
fn pulses_far_shorter_than_a_step_are_not_missed() {
    let pulses = [
        ("(and (geq time 50) (lt time 50.01))", 0.01),
        ("(lt (abs (minus time 50)) 0.01)", 0.02),
        ("(lt (rem (plus time 1) 24) 0.01)", 0.04),
        ("(gt (sin time) 0.99)", 16.0 * 2.0 * f64::acos(0.99)),
        ("(and (gt clock 50) (lt clock 50.01))", 0.01),
    ];
    for (condition, length) in pulses {
        let model = Sbml::default().parameter("y", 0.0).parameter("clock", 0.0).rate("clock", "1");
        let model = model.rate("y", &format!("(piecewise (piece 100 {condition}) (otherwise 0))"));
        model.observed(&["y"], &[100.0]).gives(&[100.0 * length]);
    }
}

#[test]
fn a_fractional_power_outlasts_a_decay_to_0_but_not_a_fall_below() {
    let model = |decay: &str, exponent: f64| {
        let model = Sbml::default().parameter("x", 1.0).parameter("y", 0.0).parameter("n", exponent);
        model.rate("x", decay).rate("y", "(power x n)").observed(&["y"], &[30.0])
    };
    model("(times -1e6 x)", 1.5).gives(&[1.0 / 1.5e6]);
    model("(times -1000 (divide x (plus x 0.01)))", 0.7).gives(&[(1.0 / 1.7 + 0.01 / 0.7) / 1000.0]);
    model("(minus (root x))", 1.0).gives(&[2.0 / 3.0]);
    model("-1", 9.0).gives(&[(1.0 - 29_f64.powi(10)) / 10.0]);
    model("-1", 1.5).is_refused(&["at time 30.0", "fractional power"]);
}

#[test]
fn a_steady_state_comes_after_the_last_switch() {
    Sbml::default()
        .parameter("y", 0.0)
        .rate("y", "(minus (piecewise (piece 1 (lt time 1e4)) (otherwise 3)) y)")
        .observed(&["y"], &[f64::INFINITY, 100.0])
        .gives(&[3.0, 1.0]);
}

#[test]
fn what_has_no_effect_or_is_assumed_gets_a_warning() {
    let model = Sbml::default()
        .with("Compartments", "<compartment id='cell'/>")
        .species("A", "initialAmount='2' boundryCondition='true'")
        .with("Rules", "<rateRule variable='A'/>")
        .with("Constraints", format!("<constraint>{}</constraint>", math("(lt A 1)")));
    let files = model.observed(&["A"], &[1.0]);
    files.gives(&[2.0]);
    for words in ["1 is assumed", "did you mean `boundaryCondition`", "no formula", "not checked"] {
        files.warns(words);
    }
}

#[test]
fn a_linear_model_is_exact_at_a_loose_tolerance_and_no_other_is_taken_for_one() {
    let at_two = |rate: &str| {
        let model = Sbml::default().parameter("x", 1.0).parameter("y", 0.0).rate("x", rate);
        let problem = model.rate("y", "(times 1000 (minus x y))").observed(&["x"], &[2.0]).read().unwrap();
        let problem = problem.relative_tolerance(1e-4);
        problem.simulate(&problem.nominal_values().unwrap()).unwrap().values()[0]
    };
    assert!((at_two("(minus 6 (divide x 0.5))") - (3.0 - 2.0 * f64::exp(-4.0))).abs() < 1e-11);
    for (rate, right) in [
        ("(minus (times x x))", 1.0 / 3.0),
        ("(divide 1 x)", f64::sqrt(5.0)),
        ("time", 3.0),
        ("(minus (times time x))", f64::exp(-2.0)),
        ("(piecewise (piece 1 (lt x 2)) (otherwise 0.5))", 2.5),
    ] {
        assert!((at_two(rate) - right).abs() < 2e-3, "{rate}");
    }
}

#[test]
fn no_solver_steps_over_a_pulse_that_rises_from_the_start() {
    for width in [1.0, 1e-3, 1e-7] {
        let pulse = format!("(times (exp (divide time -{width})) (minus 1 (exp (divide time -{width}))))");
        let model = Sbml::default().parameter("A", 0.0).rate("A", &format!("(divide {pulse} {width})"));
        let files = model.observed(&["A"], &[100.0]);
        let problem = files.read().unwrap().relative_tolerance(1e-3);
        let total = problem.simulate_in_lanes(&[Vec::new()]).remove(0).unwrap()[1];
        assert!((total - 0.5).abs() < 0.005, "{total} at {width}");
        files.gives(&[0.5]);
    }
}

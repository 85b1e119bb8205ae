//! Events, against what SBML says of them.

use crate::support::{Sbml, math};

fn counter() -> Sbml {
    Sbml::default().parameter("n", 0.0)
}

fn clock() -> Sbml {
    counter().parameter("x", 0.0).rate("x", "1")
}

fn child(tag: &str, formula: &str) -> String {
    format!("<{tag}>{}</{tag}>", math(formula))
}

#[test]
fn a_measurement_at_the_very_time_sees_only_what_holds_then() {
    for (relation, at_five) in [("geq", 1.0), ("gt", 0.0), ("eq", 1.0)] {
        let model = counter().event(&format!("({relation} time 5)"), "n", "(plus n 1)");
        model.observed(&["n"], &[4.0, 5.0, 6.0]).gives(&[0.0, at_five, 1.0]);
    }
}

#[test]
fn a_state_triggers_each_time_that_it_crosses() {
    let model = clock().event("(gt x 1)", "x", "0").event("(eq x 0.5)", "n", "(plus n 1)");
    model.observed(&["x", "n"], &[10.25]).gives(&[0.25, 10.0]);
}

#[test]
fn a_wave_triggers_though_nothing_else_moves() {
    counter().event("(gt (sin time) 0.9)", "n", "(plus n 1)").observed(&["n"], &[100.0]).gives(&[16.0]);
}

#[test]
fn a_trigger_that_holds_at_the_start_fires_only_if_it_says_so() {
    for (flag, count) in [("initialValue='true'", 0.0), ("initialValue='false'", 1.0)] {
        counter()
            .event_with("(geq time 0)", "n", "1", ["", flag, ""])
            .observed(&["n"], &[0.0])
            .gives(&[count]);
    }
}

#[test]
fn a_delayed_event_takes_its_values_and_persists_as_it_says() {
    let cases = [
        ("useValuesFromTriggerTime='true'", "persistent='true'", 1.0),
        ("useValuesFromTriggerTime='false'", "persistent='true'", 3.0),
        ("useValuesFromTriggerTime='false'", "persistent='false'", 0.0),
    ];
    for (own, flag, value) in cases {
        let model =
            clock().event_with("(and (gt x 1) (lt x 2))", "n", "x", [own, flag, &child("delay", "2")]);
        model.observed(&["n"], &[2.5, 4.0]).gives(&[0.0, value]);
    }
}

#[test]
fn the_higher_priority_goes_first_and_can_cancel_its_rival() {
    let model = |[first, second]: [&str; 2]| {
        let add = |model: Sbml, target, value, priority| {
            let extras = ["", "persistent='false'", &child("priority", priority)];
            model.event_with("(geq (minus time last) 0.01)", target, value, extras)
        };
        add(add(counter().parameter("last", 0.0), "n", "(plus n 1)", second), "last", "time", first)
            .observed(&["n"], &[1.005])
    };
    model(["2", "1"]).gives(&[0.0]);
    model(["1", "2"]).gives(&[100.0]);
    model(["1", "1"]).is_refused(&["random order", "model.xml, line"]);
}

#[test]
fn an_event_that_resizes_a_compartment_keeps_the_amounts() {
    let model = Sbml::default().compartment("cell", 1.0).species("A", "initialConcentration='6'");
    model.event("(geq time 1)", "cell", "3").observed(&["A"], &[0.0, 2.0]).gives(&[6.0, 2.0]);
}

#[test]
fn events_without_end_are_an_error() {
    let model = counter().event_with("(eq n 0)", "n", "1", ["", "initialValue='false'", ""]);
    model.event("(eq n 1)", "n", "0").observed(&["n"], &[1.0]).is_refused(&["limit of 100000"]);
}

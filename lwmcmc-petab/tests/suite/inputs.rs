//! Inputs, schedules and steady states that a solver may miss or wait for in vain, at the default tolerance.

use std::f64::consts::{PI, TAU};

use crate::support::{Files, Sbml};

#[track_caller]
fn gives_by_default(files: Files, expected: &[f64]) {
    let problem = files.read().unwrap();
    let simulation = problem.simulate(&[]).unwrap();
    let is_close = |(value, right): (&f64, &f64)| (value - right).abs() <= 1e-4 * right.abs() + 1e-7;
    assert!(
        simulation.values().iter().zip(expected).all(is_close),
        "{:?}, not {expected:?}",
        simulation.values()
    );
}

fn integral(rate: &str, times: &[f64]) -> Files {
    Sbml::default().parameter("x", 1.0).rate("x", rate).observed(&["x - 1"], times)
}

#[test]
fn a_pulse_is_found_however_narrow_it_is() {
    for width in [1.0, 1e-2, 1e-4] {
        let scaled = format!("(divide (minus time 600) {width})");
        let logarithmic = format!("(divide (minus (ln (plus time 1)) (ln 600)) {})", width / 600.0);
        let falling = format!("(divide (minus time {}) {width})", 600.0 + 3.0 * width);
        for (pulse, area) in [
            (format!("(exp (minus (power {scaled} 2)))"), PI.sqrt()),
            (format!("(exp (minus (power {logarithmic} 2)))"), PI.sqrt()),
            (format!("(minus (tanh {scaled}) (tanh {falling}))"), 6.0),
            (format!("(power (sech {scaled}) 2)"), 2.0),
            (format!("(max 0 (minus 1 (power {scaled} 2)))"), 4.0 / 3.0),
            (format!("(exp (minus (abs {scaled})))"), 2.0),
        ] {
            gives_by_default(integral(&format!("(divide {pulse} {width})"), &[500.0, 5000.0]), &[0.0, area]);
        }
    }
}

#[test]
fn every_pulse_of_a_train_is_found() {
    let phase = format!("(cos (times {} (minus time 8.5)))", TAU / 24.0);
    let hour = format!("(ceiling (divide (minus {phase} {}) 2))", (PI / 24.0).cos());
    gives_by_default(integral(&hour, &[6.0, 24.0 * 300.0]), &[0.0, 300.0]);
    let sharpness = 1e6;
    let spike = format!("(exp (times {sharpness} (minus {phase} 1)))");
    gives_by_default(integral(&spike, &[24.0 * 300.0]), &[300.0 * 24.0 / (TAU * sharpness).sqrt()]);
}

#[test]
fn a_trigger_holds_at_a_multiple_that_rounds() {
    for period in [0.1, 0.3, 0.7, 1.0 / 3.0, 24.0] {
        for relation in ["eq", "leq"] {
            let trigger = format!("({relation} (rem time {period}) 0)");
            let model = Sbml::default().parameter("n", 0.0).event_with(
                &trigger,
                "n",
                "(plus n 1)",
                ["", "initialValue='true'", ""],
            );
            gives_by_default(model.observed(&["n"], &[3.0 * period, 500.5 * period]), &[3.0, 500.0]);
        }
    }
}

#[test]
fn a_long_forced_simulation_is_not_refused() {
    let rate = TAU / 24.0;
    let model = Sbml::default()
        .parameter("x", 2.0)
        .rate("x", &format!("(minus (plus 1 (sin (times {rate} time))) (times 0.5 x))"));
    gives_by_default(model.observed(&["x"], &[24.0 * 3650.0]), &[2.0 - rate / (0.25 + rate * rate)]);
}

#[test]
fn a_substrate_runs_out_and_an_epidemic_returns() {
    let uptake = Sbml::default().parameter("s", 10.0).rate("s", "(divide (times -1.4 s) (plus 1e-7 s))");
    gives_by_default(uptake.observed(&["s"], &[5.0, 16.0]), &[3.0, 0.0]);
    let sirs = Sbml::default()
        .parameter("s", 0.999)
        .parameter("i", 0.001)
        .rate("s", "(minus (divide (minus 1 (plus s i)) 3650) (times 0.6 s i))")
        .rate("i", "(minus (times 0.6 s i) (times 0.2 i))");
    gives_by_default(sirs.observed(&["s"], &[f64::INFINITY]), &[1.0 / 3.0]);
}

#[test]
fn a_decay_keeps_its_digits_where_its_logarithm_is_observed() {
    let model = Sbml::default().parameter("x", 1.0).rate("x", "(times -1 x (plus 1 (times 1e-9 x)))");
    gives_by_default(model.observed(&["ln(x)"], &[60.0]), &[-60.0]);
}

#[test]
fn a_schedule_with_no_effect_does_not_delay_a_steady_state() {
    let resting = |amount: f64, input: &str| {
        let model = Sbml::default().parameter("x", 0.0).parameter("amount", amount);
        model.rate("x", &format!("(minus (plus 1 (times amount {input})) (times 1e-4 x))"))
    };
    // A condition may change the amount, so it is not known to be 0 when the model is compiled.
    let steady = |model: Sbml| model.event("(lt x -1)", "amount", "5").observed(&["x"], &[f64::INFINITY]);
    let daily = "(piecewise (piece 1 (lt (rem time 24) 2)) (otherwise 0))";
    let by_wave = "(piecewise (piece 1 (gt (sin time) 0.9)) (otherwise 0))";
    for input in [daily, by_wave] {
        gives_by_default(steady(resting(0.0, input)), &[1e4]);
    }
    gives_by_default(steady(resting(0.0, "0").event("(eq (rem time 24) 8)", "x", "(plus x amount)")), &[1e4]);
    let late = format!("(times {daily} (piecewise (piece 1 (gt time 5000)) (otherwise 0)))");
    steady(resting(1.0, &late)).is_refused(&["limit of 100000"]);
}

#[test]
fn a_sink_may_grow_unless_its_steady_state_is_used() {
    let model = Sbml::default()
        .parameter("x", 0.0)
        .parameter("waste", 0.0)
        .rate("x", "(minus 1 (times 0.1 x))")
        .rate("waste", "(times 0.1 x)");
    gives_by_default(model.observed(&["x"], &[f64::INFINITY]), &[10.0]);
    model.observed(&["waste"], &[f64::INFINITY]).is_refused(&["no steady state"]);
    let collected = model
        .observed(&["waste"], &[])
        .table("conditions", "conditionId|targetId|targetValue\nemptied|waste|0")
        .table("experiments", "experimentId|time|conditionId\ne|-inf|\ne|0|emptied")
        .table("measurements", "observableId|experimentId|time|measurement\nseen_0|e|3|0");
    gives_by_default(collected, &[3.0]);
}

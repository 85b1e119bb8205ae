//! Regimens against the closed forms of a gut that empties into the blood.

use lwmcmc_base::random::Random;
use lwmcmc_ode::{Covariate, Dose, Dosing, Ode, OdeError, Regimen, linear_dosed, linear_varying};

use crate::{assert_near, grid, in_both_forms};

const KA: f64 = 1.3;
const KE: f64 = 0.2;
const MATRIX: [[f64; 2]; 2] = [[-KA, 0.0], [KA, -KE]];

/// What the blood holds `since` a dose of 1 into the gut.
fn oral(since: f64) -> f64 {
    if since < 0.0 { 0.0 } else { KA / (KA - KE) * ((-KE * since).exp() - (-KA * since).exp()) }
}

/// The same since the start of an infusion into the blood, at a rate of 1.
fn drip(since: f64, duration: f64) -> f64 {
    let running = |since: f64| -(-KE * since.max(0.0)).exp_m1() / KE;
    running(since) - running(since - duration)
}

/// The sum over a series that ends at `since` 0, and whose first dose is long forgotten.
fn endless(one: impl Fn(f64) -> f64, since: f64, interval: f64) -> f64 {
    (0..400).map(|back| one(since + interval * f64::from(back))).sum()
}

#[track_caller]
fn check<'a>(dosing: impl Fn() -> Dosing<'a>, expected: impl Fn(f64) -> f64) {
    let times = grid(40, 0.93);
    let top = times.iter().map(|&time| expected(time)).fold(0.0, f64::max);
    let exact = linear_dosed(MATRIX, [0.0; 2], dosing(), &times).unwrap();
    exact.iter().zip(&times).for_each(|(y, &time)| assert_near(y[1], expected(time), 1e-9 * top));
    in_both_forms!(|_, [gut, blood]: [f64; 2]| [-KA * gut, KA * gut - KE * blood], [0.0; 2], |ode| {
        let path = ode().regimen(dosing()).solve(&times).unwrap();
        path.iter().zip(&times).for_each(|(y, &time)| assert_near(y[1], expected(time), 1e-4 * top));
    });
}

#[test]
fn additional_doses_have_the_lag_and_the_bioavailability_of_the_first() {
    let regimen = Regimen::new().dose(Dose::bolus(1.0, 100.0).every(6.0).additional(3));
    let expected = |time: f64| (0..4).map(|k| 70.0 * oral(time - 1.5 - 6.0 * f64::from(k))).sum();
    check(|| regimen.lag(0, 0.5).bioavailability(0, 0.7), expected);
}

#[test]
fn bioavailability_shortens_an_infusion_of_given_rate_and_slows_one_of_given_duration() {
    let dose = Dose::bolus(2.0, 100.0).into_state(1);
    let [at_rate, over, modelled_rate, modelled_duration] =
        [dose.at_rate(25.0), dose.over(4.0), dose.at_modelled_rate(), dose.over_modelled_duration()]
            .map(|dose| Regimen::new().dose(dose));
    let shorter = |time: f64| 25.0 * drip(time - 2.0, 2.0);
    let slower = |time: f64| 12.5 * drip(time - 2.0, 4.0);
    check(|| at_rate.bioavailability(1, 0.5), shorter);
    check(|| over.bioavailability(1, 0.5), slower);
    check(|| modelled_rate.bioavailability(1, 0.5).rate(1, 25.0), shorter);
    check(|| modelled_duration.bioavailability(1, 0.5).duration(1, 4.0), slower);
}

#[test]
fn a_steady_state_forgets_what_came_before_unless_it_is_added() {
    let earlier = Dose::bolus(0.0, 40.0);
    let last = Dose::bolus(10.0, 100.0).every(8.0);
    let series = |time: f64| if time < 10.0 { 0.0 } else { 100.0 * endless(oral, time - 10.0, 8.0) };
    let replacing = Regimen::new().dose(earlier.every(20.0).additional(1)).dose(last.at_steady_state());
    check(|| (&replacing).into(), |time| if time < 10.0 { 40.0 * oral(time) } else { series(time) });
    let adding = Regimen::new().dose(earlier).dose(last.at_added_steady_state());
    check(|| (&adding).into(), |time| 40.0 * oral(time) + series(time));
}

#[test]
fn a_steady_state_holds_lags_and_infusions_that_outlast_the_interval() {
    let swallowed = Regimen::new().dose(Dose::bolus(0.0, 100.0).every(8.0).at_steady_state().additional(1));
    for lag in [2.5, 11.0] {
        check(|| swallowed.lag(0, lag), |time| 100.0 * endless(oral, time - 8.0 - lag, 8.0));
    }
    for duration in [3.0, 12.0] {
        let dripped = Regimen::new()
            .dose(Dose::bolus(0.0, 60.0).into_state(1).over(duration).every(8.0).at_steady_state());
        check(
            || (&dripped).into(),
            |time| 60.0 / duration * endless(|since| drip(since, duration), time, 8.0),
        );
    }
    let constant = Regimen::new().dose(Dose::steady_infusion(0.0, 5.0).into_state(1));
    check(|| (&constant).into(), |time| 5.0 / KE * (-KE * time).exp());
}

#[test]
fn a_reset_empties_the_system_and_cancels_what_was_due() {
    let regimen = Regimen::new()
        .dose(Dose::bolus(0.0, 100.0).every(12.0).additional(5))
        .reset(15.0)
        .dose(Dose::bolus(15.0, 10.0));
    let before = |time: f64| 100.0 * (oral(time) + oral(time - 12.0));
    check(|| (&regimen).into(), |time| if time < 15.0 { before(time) } else { 10.0 * oral(time - 15.0) });
}

#[test]
fn random_regimens_are_the_sums_of_their_doses() {
    let mut random = Random::new(1);
    for _ in 0..20 {
        let doses = [(); 5].map(|()| [30.0, 100.0, 6.0].map(|most| most * random.uniform()));
        let lag = 2.0 * random.uniform();
        let dose = |[time, amount, duration]: [f64; 3]| match duration < 3.0 {
            true => Dose::bolus(time, amount),
            false => Dose::bolus(time, amount).over(duration).into_state(1),
        };
        let regimen = doses.map(dose).into_iter().fold(Regimen::new(), Regimen::dose);
        let part = |now: f64, [time, amount, duration]: [f64; 3]| match duration < 3.0 {
            true => amount * oral(now - time - lag),
            false => amount / duration * drip(now - time, duration),
        };
        check(|| regimen.lag(0, lag), |now| doses.map(|dose| part(now, dose)).iter().sum());
    }
}

#[test]
fn a_covariate_holds_up_to_its_time_or_from_it() {
    let times = [0.0, 4.0, 10.0];
    let rates = [0.5, 0.1, 0.3];
    let up_to = [0.1 * 3.0, 0.1 * 4.0 + 0.3 * 8.0];
    let from_each = [0.5 * 3.0, 0.5 * 4.0 + 0.1 * 6.0 + 0.3 * 2.0];
    for (covariate, lost) in
        [(Covariate::up_to(times, rates), up_to), (Covariate::from_each(times, rates), from_each)]
    {
        let regimen = Regimen::new().dose(Dose::bolus(0.0, 1.0)).covariate("rate", covariate.unwrap());
        let exact = linear_varying(|t| [[-regimen.value("rate", t)]], [0.0], &regimen, [3.0, 12.0]).unwrap();
        let stepped = Ode::new(|t, [y]: [f64; 1]| [-regimen.value("rate", t) * y], [0.0]).regimen(&regimen);
        for (at, [y]) in stepped.solve([3.0, 12.0]).unwrap().into_iter().enumerate() {
            assert_near(exact[at][0].ln(), -lost[at], 1e-10);
            assert_near(y.ln(), -lost[at], 1e-4);
        }
    }
}

#[test]
fn a_steady_state_with_saturable_elimination_is_where_many_doses_lead() {
    let rhs = |_, [y]: [f64; 1]| [-20.0 * y / (30.0 + y)];
    let dose = Dose::bolus(0.0, 100.0).every(8.0);
    let steady =
        Ode::new(rhs, [0.0]).regimen(&Regimen::new().dose(dose.at_steady_state())).solve([5.0]).unwrap();
    let repeated =
        Ode::new(rhs, [0.0]).regimen(&Regimen::new().dose(dose.additional(100))).solve([805.0]).unwrap();
    assert_near(steady[0][0], repeated[0][0], 1e-4 * repeated[0][0]);
}

#[test]
fn a_regimen_that_makes_no_sense_is_an_error() {
    let error = |dose: Dose| linear_dosed(MATRIX, [0.0; 2], &Regimen::new().dose(dose), [1.0]).unwrap_err();
    let dose = Dose::bolus(0.0, 1.0);
    assert!(matches!(error(dose.into_state(2)), OdeError::NoSuchState { state: 2, states: 2 }));
    assert!(error(dose.additional(2)).to_string().contains("interval"));
    assert!(error(dose.at_modelled_rate()).to_string().contains("rate"));
    let growing =
        linear_dosed([[0.1]], [0.0], &Regimen::new().dose(dose.every(1.0).at_steady_state()), [1.0]);
    assert!(growing.unwrap_err().to_string().contains("steady"));
}

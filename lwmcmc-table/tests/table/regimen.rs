//! NONMEM's records, by the amounts that they leave in a system.

use lwmcmc_ode::{Dose, Regimen, linear_dosed};
use lwmcmc_table::DoseColumns;

use crate::{in_each_format, read};

const TIMES: [f64; 8] = [0.5, 3.0, 13.0, 25.0, 31.0, 41.0, 51.0, 62.0];

fn amounts(regimen: &Regimen, times: &[f64]) -> Vec<[f64; 2]> {
    linear_dosed([[-1.0, 0.0], [1.0, -0.1]], [0.0; 2], regimen.rate(1, 7.0).duration(1, 3.0), times).unwrap()
}

#[test]
fn every_item_means_what_it_does_in_nonmem() {
    let records = "TIME,AMT,RATE,II,ADDL,SS,CMT,EVID,MDV,DV\n0,100,.,12,1,.,1,1,1,.\n2,.,.,.,.,.,2,0,0,4.5\n\
                   24,50,25,.,.,.,2,1,1,.\n28,.,.,.,.,.,2,2,1,.\n30,80,.,8,.,1,1,1,1,.\n40,20,-1,6,.,2,2,1,1,.\n\
                   45,.,.,.,.,.,2,0,1,.\n50,30,-2,.,.,.,2,4,1,.\n55,.,.,.,.,.,2,0,0,1.5\n60,.,.,.,.,.,.,3,1,.\n";
    let expected = Regimen::new()
        .dose(Dose::bolus(0.0, 100.0).every(12.0).additional(1))
        .dose(Dose::bolus(24.0, 50.0).at_rate(25.0).into_state(1))
        .dose(Dose::bolus(30.0, 80.0).every(8.0).at_steady_state())
        .dose(Dose::bolus(40.0, 20.0).at_modelled_rate().into_state(1).every(6.0).at_added_steady_state())
        .reset(50.0)
        .dose(Dose::bolus(50.0, 30.0).over_modelled_duration().into_state(1))
        .reset(60.0);
    for content in
        in_each_format(records).into_iter().chain([records.to_lowercase().replace(",.", ",0").into()])
    {
        let table = read(content).unwrap();
        assert_eq!(amounts(&table.regimen().unwrap(), &TIMES), amounts(&expected, &TIMES));
        assert_eq!(table.observations().unwrap().column("DV").unwrap(), [4.5, 1.5]);
    }
}

#[test]
fn an_observation_sees_a_dose_of_its_own_time_only_if_it_is_listed_after_it() {
    let table = read("TIME,AMT,DV\n0,10,.\n4,.,1\n4,100,.\n4,.,2\n").unwrap();
    let gut = amounts(&table.regimen().unwrap(), &table.observations().unwrap().column("TIME").unwrap());
    let trough = 10.0 * (-4f64).exp();
    assert!((gut[0][0] - trough).abs() < 1e-12 && (gut[1][0] - trough - 100.0).abs() < 1e-12, "{gut:?}");
}

#[test]
fn columns_may_have_other_names() {
    let table = read("hours,dose,tau,conc\n0,100,8,\n3,,,2.5\n").unwrap();
    let columns = DoseColumns::new().time("hours").amount("dose").steady_state_interval("tau");
    let expected = Regimen::new().dose(Dose::bolus(0.0, 100.0).every(8.0).at_steady_state());
    assert_eq!(amounts(&table.regimen_from(&columns).unwrap(), &TIMES), amounts(&expected, &TIMES));
    assert!(table.regimen().unwrap_err().to_string().contains("TIME"));
}

#[test]
fn a_record_that_is_not_understood_is_an_error_that_names_its_row() {
    for (record, cause) in [
        ("5,100,.,.,.,.,1,7", "not one of 0 to 4"),
        ("5,100,.,.,.,.,1,0", "gives none"),
        ("5,100,-3,.,.,.,1,1", "neither positive"),
        ("5,100,.,.,2,.,1,1", "no interval"),
        ("5,100,.,12,.,4,1,1", "not one of 0 to 3"),
        ("5,100,.,12,1.5,.,1,1", "not a whole number"),
        ("5,-100,.,.,.,.,1,1", "negative"),
        ("5,.,.,.,.,.,1,1", "no amount"),
        ("5,.,.,.,.,.,-2,2", "switching a compartment off"),
        ("5,lots,.,.,.,.,1,1", "lots"),
        ("0.5,100,.,.,.,.,1,1", "the time falls"),
    ] {
        let table =
            read(format!("TIME,AMT,RATE,II,ADDL,SS,CMT,EVID\n1,100,.,.,.,.,1,1\n{record}\n")).unwrap();
        let error = table.regimen().unwrap_err().to_string();
        assert!(
            error.contains(cause) && (error.contains("line 3") || error.contains("row 3")),
            "{record}: {error}"
        );
    }
}

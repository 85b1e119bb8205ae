//! Models that are put together at run time.

use lwmcmc::Observed;
use lwmcmc::prelude::*;

use crate::support::*;

#[test]
fn a_closure_gives_the_likelihood_and_each_prior_its_scale() {
    let model = FnModel::new()
        .parameter("rate", Gamma(2.0, 1.0))
        .parameter("count", Poisson(3.0))
        .parameter("x[0]", Uniform(-1.0, 1.0))
        .log_likelihood(|x| Poisson(x[0]).log_density(4.0))
        .log_likelihood(|x| if x[2] > 5.0 { Err("out of range") } else { Ok(0.0) });
    let fit = converged(&model);
    assert_moments(&fit, "rate", 3.0, 1.5f64.sqrt());
    assert_moments(&fit, "count", 3.0, 3f64.sqrt());
    assert_evidence(&fit, NegativeBinomial(2.0, 1.0).log_density(4.0));
    assert_eq!(fit.params::<Vec<f64>>().unwrap()[7][2], fit.draws("x[0]").unwrap()[7]);
    assert!((model.posterior_mode(1).unwrap()[0] - 2.5).abs() < 1e-3);
    assert_names(&model.log_densities(&vec![1.0]).unwrap_err().to_string(), &["3 parameters"]);
}

#[test]
fn measurements_with_distributions_match_the_declared_model() {
    let declared = line();
    let model = FnModel::new()
        .parameter("slope", Normal(0.0, 3.0))
        .parameter("sigma", HalfNormal(2.0))
        .observe(Observed::new("early", &declared.y[..2]).against("x", &declared.x[..2]))
        .observe(Observed::new("none", []))
        .observe(Observed::new("late", &declared.y[2..]))
        .distributions(|p, each| declared.x.iter().for_each(|x| each.push(Normal(p[0] * x, p[1]))));
    let own = model.log_densities(&vec![0.9, 0.4]).unwrap();
    let expected = declared.log_densities(&LineParams { slope: 0.9, sigma: 0.4 }).unwrap();
    assert!((own.prior - expected.prior).abs() + (own.likelihood - expected.likelihood).abs() < 1e-12);
    let fit = sampler(&model).with_predictions().run().unwrap();
    assert_eq!(fit.loo(&model).unwrap().pointwise.len(), 6);
    assert_mean(&fit, "late_rep[3]", |y| y, 6.0 * fit.summary("slope").unwrap().mean);
}

#[test]
fn mistakes_are_named() {
    let base = || FnModel::new().parameter("rate", Gamma(2.0, 1.0));
    let observing = |series| base().observe(series).distributions(|x, each| each.push(LogNormal(x[0], 1.0)));
    let cases = [
        (FnModel::new(), "no parameter"),
        (base().parameter("rate", Flat), "repeated"),
        (base().parameter("a,b", Flat), "cannot be saved"),
        (base().init("rat", 1.0), "did you mean `rate`"),
        (base().observe(Observed::new("y", [1.0])), "`distributions`"),
        (observing(Observed::new("y", [1.0, 2.0])), "2 values, but gave 1"),
        (observing(Observed::new("y", [])), "0 values, but gave 1"),
        (observing(Observed::new("y", [-1.0])), "`y[0]` is -1"),
        (observing(Observed::new("y", [f64::NAN])), "`y[0]` is NaN"),
        (observing(Observed::new("y", [1.0]).against("t", [0.0, 1.0])), "2 places"),
    ];
    for (model, part) in cases {
        assert_names(&error_of(&model), &[part]);
    }
}

//! What a start from an earlier fit saves.

use lwmcmc::Observed;
use lwmcmc::prelude::*;

use crate::support::*;

fn evaluations(fit: &Fit) -> u64 {
    fit.evaluations().0 + fit.evaluations().1
}

/// Three standard normals, and a measurement of the sum of their exponentials.
fn ridge(sum: f64) -> FnModel<'static> {
    let model =
        (0..3).fold(FnModel::new(), |model, at| model.parameter(format!("x[{at}]"), Normal(0.0, 1.0)));
    let model = model.observe(Observed::new("sum", [sum]));
    model.distributions(|x, each| each.push(Normal(x.iter().map(|x| x.exp()).sum::<f64>(), 0.01)))
}

#[test]
fn a_saved_fit_of_a_thin_ridge_saves_over_half() {
    let folder = tempfile::tempdir().unwrap();
    let model = ridge(6.0);
    let cold = converged(&model);
    cold.save(&folder).unwrap();
    let warm = sampler(&model).seed(2).start_from(&Fit::load(&folder).unwrap()).run().unwrap();
    assert!(warm.converged() && 2 * evaluations(&warm) < evaluations(&cold), "{warm}{}", warm.tuning());
    assert_names(&warm.tuning().to_string(), &["as good as that of the fit that it started from"]);
}

#[test]
fn a_ridge_that_the_data_have_moved_is_learned_afresh() {
    let warm = sampler(&ridge(5.0)).start_from(&converged(&ridge(6.0))).run().unwrap();
    assert!(warm.converged(), "{warm}");
    // By symmetry each term is a third of the sum, which the data fix far more closely than this test can see.
    assert_mean(&warm, "x[0]", f64::exp, 5.0 / 3.0);
}

#[test]
fn an_easy_posterior_costs_no_more_from_an_earlier_fit() {
    let model = FnModel::new()
        .parameter("x", Normal(0.0, 1.0))
        .parameter("y", Normal(0.0, 1.0))
        .observe(Observed::new("sum", [1.0]))
        .distributions(|x, each| each.push(Normal(x[0] + x[1], 0.3)));
    let earlier = converged(&model);
    let median = |sampler: Sampler| {
        let mut costs =
            [2, 3, 4, 5, 6, 7, 8].map(|seed| sampler.clone().seed(seed).run().unwrap().evaluations().0);
        costs.sort_unstable();
        costs[3]
    };
    let [warm, cold] = [sampler(&model).start_from(&earlier), sampler(&model)].map(median);
    assert!(warm <= cold, "{warm} and {cold}");
}

//! `summary.json`. A figure that is not finite is written as null.

use serde_json::{Map, Value, json};

use crate::diagnostics::{Summary, quantile};
use crate::evaluate::{Failure, Ledger};
use crate::fit::Fit;

/// Keys have only ever been added, so a program that reads the first release's files reads these.
const FORMAT: u32 = 1;

pub(super) fn json(fit: &Fit) -> Value {
    let record = &fit.record;
    let (warmup, sampling) = fit.evaluations();
    let point = |values: &[f64]| {
        fit.names().zip(values).map(|(name, value)| (name.to_owned(), json!(value))).collect::<Map<_, _>>()
    };
    let rejections = |ledger: &Ledger| -> Vec<Value> {
        let cause = |it: &Failure| {
            let cause = it.message.as_deref().unwrap_or("the log density is NaN or +inf");
            json!({"field": it.field, "cause": cause, "count": it.count, "first_at": point(&it.point)})
        };
        ledger.causes.iter().map(cause).collect()
    };
    let shown = fit.shown(&fit.summaries, None);
    let parameters = fit.names().zip(&fit.summaries).enumerate().map(|(at, (name, it))| {
        let mut figures = json!({
            "mean": it.mean, "sd": it.sd, "q05": it.q05, "q50": it.q50, "q95": it.q95,
            "mcse_mean": it.mcse_mean, "ess_bulk": it.ess_bulk, "ess_tail": it.ess_tail, "r_hat": it.r_hat,
        });
        if record.logarithms.contains(&at) {
            let Summary { mean, sd, q05, q50, q95, mcse_mean, .. } = shown[at];
            figures["log10"] =
                json!({"mean": mean, "sd": sd, "q05": q05, "q50": q50, "q95": q95, "mcse_mean": mcse_mean});
        }
        (name.to_owned(), figures)
    });
    let modes: Vec<Value> = fit
        .peaks()
        .into_iter()
        .map(|(number, share, peak)| json!({"mode__": number, "share": share, "peak": point(peak)}))
        .collect();
    let combinations = record.findings.combinations.iter().flat_map(|set| fit.combinations(set)).map(|it| {
        let [q05, q50, q95] = it.quantiles;
        json!({"formula": it.formula, "q05": q05, "q50": q50, "q95": q95, "mode__": it.mode})
    });
    let bounds = fit.deciding_bounds().into_iter().map(|(name, it)| {
        json!({"name": name, "side": if it.is_upper { "upper" } else { "lower" }, "bound": it.value})
    });
    let best = fit.best().map(|it| json!({"log_posterior": it.log_posterior, "log_likelihood": it.log_likelihood, "at": point(&it.values)}));
    let effects = fit.effects().into_iter().map(|it| {
        let medians = it.medians(fit);
        let [q05, q50, q95] = [0.05, 0.5, 0.95].map(|level| quantile(&medians, level));
        json!({"name": it.name, "groups": it.scalars.len(), "q05": q05, "q50": q50, "q95": q95, "shrinkage": it.shrinkage(fit)})
    });
    let choices = &record.choices;
    json!({
        "format": FORMAT,
        "model": record.layout.model,
        "seed": record.seed,
        "converged": fit.converged(),
        "cut_short": fit.was_cut_short(),
        "warnings": fit.warnings(),
        "warning_kinds": fit.warning_kinds(),
        "chains": fit.chains(),
        "draws": record.steps,
        "thin": record.thin,
        "evaluations": {"warmup": warmup, "sampling": sampling},
        "seconds": record.warmup_seconds + record.sampling_seconds,
        "log_evidence": fit.log_evidence().filter(|_| fit.converged()),
        "parameters": parameters.collect::<Map<_, _>>(),
        "effects": effects.collect::<Vec<_>>(),
        "modes": modes,
        "best": best,
        "near_prior": fit.near_prior(),
        "fixed_in_combination": record.findings.combinations,
        "combinations": combinations.collect::<Vec<_>>(),
        "at_bounds": bounds.collect::<Vec<_>>(),
        "rejections": {"warmup": rejections(&record.warmup), "sampling": rejections(&record.sampling())},
        "tuning": {
            "seconds": record.warmup_seconds,
            "populations": choices.populations,
            "rounds": choices.rounds,
            "charts": choices.charts,
            "esjd_counts": if choices.counts_planes { "planes" } else { "charts" },
            "esjd": choices.trials,
            "kernels": choices.kernels,
        },
    })
}

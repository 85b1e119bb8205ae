//! Switches off named parts of the warm-up, so that `benches/ablation` can measure what each one earns.

/// Whether the part called `name` runs. All do, unless the library was built with the feature `ablation`
/// and the variable `LWMCMC_WITHOUT` lists it.
pub(crate) fn is_on(name: &str) -> bool {
    let is_listed = || std::env::var("LWMCMC_WITHOUT").is_ok_and(|list| list.split(',').any(|it| it == name));
    !(cfg!(feature = "ablation") && is_listed())
}

pub(crate) fn knob(name: &str, default: f64) -> f64 {
    static ALL: std::sync::LazyLock<Vec<(String, f64)>> = std::sync::LazyLock::new(|| std::env::vars().filter_map(|(k, v)| Some((k.strip_prefix("K_")?.to_owned(), v.parse().ok()?))).collect());
    ALL.iter().find(|it| it.0 == name).map_or(default, |it| it.1)
}

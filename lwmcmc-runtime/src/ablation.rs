//! Switches off named parts of the warm-up, so that `benches/ablation` can measure what each one earns.

/// Whether the part called `name` runs. All do, unless the library was built with the feature `ablation`
/// and the variable `LWMCMC_WITHOUT` lists it.
pub(crate) fn is_on(name: &str) -> bool {
    let is_listed = || std::env::var("LWMCMC_WITHOUT").is_ok_and(|list| list.split(',').any(|it| it == name));
    !(cfg!(feature = "ablation") && is_listed())
}

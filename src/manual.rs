//! The manual. Begin with the [`tutorial`].

// The doctests come from the pages themselves, so that a failure names the line to mend. The
// documentation shows the copies that `build.rs` has given rustdoc's form of links.
macro_rules! pages {
    ($($name:ident $file:literal,)+) => {$(
        #[cfg_attr(doctest, doc = include_str!($file))]
        #[cfg_attr(not(doctest), doc = include_str!(concat!(env!("OUT_DIR"), "/", stringify!($name), ".md")))]
        pub mod $name {}
    )+};
}

pages! {
    architecture "../docs/architecture.md",
    benchmarks "../docs/benchmarks.md",
    clusters "../docs/clusters.md",
    distributions "../docs/distributions.md",
    files "../docs/files.md",
    kernels "../docs/kernels.md",
    ladders "../docs/ladders.md",
    models "../docs/models.md",
    odes "../docs/odes.md",
    paper "../docs/paper.md",
    populations "../docs/populations.md",
    regimens "../docs/regimens.md",
    samplers "../docs/samplers.md",
    tables "../docs/tables.md",
    translating "../docs/translating.md",
    tutorial "../docs/tutorial.md",
    warmup "../docs/warmup.md",
    warnings "../docs/warnings.md",
}

// Its code is tested by the crate `lwmcmc-petab`.
#[cfg(not(doctest))]
pages! { petab "../docs/petab.md", }

#[cfg(doctest)]
pages! { readme "../README.md", }

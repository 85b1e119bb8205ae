//! Makes the code in the README and in the manual's pages into doctests.

macro_rules! pages {
    ($($name:ident $file:literal,)+) => {$(
        #[doc = include_str!($file)]
        mod $name {}
    )+};
}

pages! {
    readme "../README.md",
    architecture "../docs/architecture.md",
    clusters "../docs/clusters.md",
    distributions "../docs/distributions.md",
    files "../docs/files.md",
    kernels "../docs/kernels.md",
    models "../docs/models.md",
    odes "../docs/odes.md",
    samplers "../docs/samplers.md",
    tables "../docs/tables.md",
    tutorial "../docs/tutorial.md",
}

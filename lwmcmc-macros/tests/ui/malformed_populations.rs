use lwmcmc::prelude::*;

#[model]
struct Subject {
    #[given]
    mu: f64,
    #[given]
    sigma: f64,
    #[prior(Normal(mu, sigma))]
    x: f64,
}

#[model]
struct Missing {
    #[prior(Normal(0.0, 1.0))]
    mu: f64,
    #[each(mu)]
    subjects: Vec<Subject>,
}

#[model]
struct Unknown {
    #[prior(Normal(0.0, 1.0))]
    mu: f64,
    #[each(mu, sigam = 1.0)]
    subjects: Vec<Subject>,
}

#[model]
struct Mistyped {
    #[prior(Normal(0.0, 1.0))]
    mu: [f64; 2],
    #[each(mu, sigma = 1.0)]
    subjects: Vec<Subject>,
}

#[model]
struct Twice {
    #[prior(Normal(0.0, 1.0))]
    mu: f64,
    #[each(mu, mu = 1.0)]
    subjects: Vec<Subject>,
}

#[model]
struct Early {
    #[each(mu, sigma = 1.0)]
    subjects: Vec<Subject>,
    #[prior(Normal(0.0, 1.0))]
    mu: f64,
}

#[model]
struct Single {
    #[prior(Normal(0.0, 1.0))]
    mu: f64,
    #[each(mu, sigma = 1.0)]
    subject: Subject,
}

#[model]
struct Nested {
    #[given]
    mu: f64,
    #[each(mu, sigma = 1.0)]
    subjects: Vec<Subject>,
}

#[model]
struct Valued {
    #[given(1.0)]
    mu: f64,
}

#[model]
struct NoGroups {
    #[prior(Normal(0.0, 1.0))]
    mu: f64,
    #[each(mu)]
    numbers: Vec<f64>,
}

#[model]
struct LabelWithoutGroup {
    #[label]
    id: String,
    #[prior(Normal(0.0, 1.0))]
    mu: f64,
}

#[model]
struct TwoLabels {
    #[given]
    mu: f64,
    #[label]
    id: String,
    #[label]
    site: String,
}

#[model]
struct LabelledParameter {
    #[given]
    mu: f64,
    #[label]
    #[prior(Normal(mu, 1.0))]
    x: f64,
}

fn main() {
    Sampler::new(&Subject).run().unwrap();
}

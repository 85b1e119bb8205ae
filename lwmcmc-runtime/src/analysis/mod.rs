//! Measures kernels: exactly on a finite space, and from replicated chains on any other.

mod batches;
mod divergence;
mod elimination;
mod estimate;
mod finite;
mod lanczos;
mod replicas;
mod transitions;
mod variances;

pub use divergence::divergence;
pub use estimate::Estimate;
pub use finite::FiniteChain;
pub use replicas::Replicas;
pub use transitions::MOST_STATES;
pub use variances::Variances;

/// Four running sums, which the compiler can keep in vector registers.
fn dot(left: &[f64], right: &[f64]) -> f64 {
    let (left, left_rest) = left.as_chunks::<4>();
    let (right, right_rest) = right.as_chunks::<4>();
    let mut sums = [0.0; 4];
    for (left, right) in left.iter().zip(right) {
        sums = std::array::from_fn(|lane| sums[lane] + left[lane] * right[lane]);
    }
    sums.iter().sum::<f64>() + left_rest.iter().zip(right_rest).map(|(a, b)| a * b).sum::<f64>()
}

fn add_multiple(sum: &mut [f64], factor: f64, terms: &[f64]) {
    sum.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}

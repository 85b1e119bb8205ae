//! The distributions of vectors.

use lwmcmc_base::random::Random;
use lwmcmc_dist::distributions::*;
use nalgebra::{DMatrix, DVector, Matrix3, Vector3};

use crate::draws::follows;
use crate::{INF, assert_close};

const MEAN: [f64; 3] = [1.0, -2.0, 0.5];
const COVARIANCE: [[f64; 3]; 3] = [[2.0, 0.6, -0.3], [0.6, 1.0, 0.2], [-0.3, 0.2, 0.5]];

fn draw(law: &dyn Multivariate, random: &mut Random) -> Vec<f64> {
    let mut x = vec![0.0; law.dimension()];
    law.draw(random, &mut x);
    x
}

#[test]
fn densities_match_scipy_for_every_form_of_argument() {
    let rows = COVARIANCE.map(Vec::from).to_vec();
    let (vector, matrix) = (Vector3::from(MEAN), Matrix3::from(COVARIANCE));
    let laws: [&dyn Multivariate; 4] = [
        &MvNormal(MEAN, COVARIANCE),
        &MvNormal(&MEAN[..], &rows),
        &MvNormal(vector, &matrix),
        &MvNormal(MEAN.to_vec(), DMatrix::from_fn(3, 3, |i, j| rows[i][j])),
    ];
    for law in laws {
        assert_close(law.log_density(&[0.0, 1.0, 2.0]), -9.420441157434926);
        assert_eq!(law.log_density(&[INF, INF, 0.0]), -INF);
    }
    assert_close(Dirichlet([0.5, 2.0, 3.0]).log_density(&[0.2, 0.3, 0.5]), 0.9067536349052947);
    assert_eq!(Dirichlet([1.0, 1.0]).log_density(&[0.2, 0.3]), -INF);
}

#[test]
fn larger_normals_match_nalgebra() {
    let mut random = Random::new(1);
    for size in [4, 5, 16, 17] {
        let root = DMatrix::from_fn(size, 2 * size, |_, _| random.normal());
        let (covariance, x) = (&root * root.transpose(), DVector::from_fn(size, |_, _| random.normal()));
        let distance = x.dot(&covariance.clone().lu().solve(&x).unwrap());
        let expected = -0.5 * (distance + (&covariance * std::f64::consts::TAU).determinant().ln());
        assert_close(MvNormal(DVector::zeros(size), covariance).log_density(x.as_slice()), expected);
    }
}

#[test]
fn draws_have_the_right_projections() {
    let normal = MvNormal(MEAN, COVARIANCE);
    for direction in [Vector3::x(), Vector3::z(), Vector3::new(1.0, -2.0, 3.0)] {
        let variance = direction.dot(&(Matrix3::from(COVARIANCE) * direction));
        let law = Normal(direction.dot(&Vector3::from(MEAN)), variance.sqrt());
        assert!(follows(&law, |random| direction.dot(&Vector3::from_vec(draw(&normal, random)))));
    }
    assert!(follows(&Beta(0.5, 5.0), |random| draw(&Dirichlet([0.5, 2.0, 3.0]), random)[0]));
}

#[test]
fn tiny_alphas_draw_inside_the_simplex() {
    let mut random = Random::new(1);
    for law in [Dirichlet([1e-3; 4]), Dirichlet([1e-300; 4])] {
        assert!((0..1000).all(|_| law.log_density(&draw(&law, &mut random)).is_finite()));
    }
}

#[test]
fn invalid_arguments_give_nan() {
    let laws: [&dyn Multivariate; 6] = [
        &MvNormal([0.0; 2], [[1.0, 2.0], [2.0, 1.0]]),
        &MvNormal([0.0; 2], [[1.0, 0.5], [0.0, 1.0]]),
        &MvNormal([0.0; 2], vec![vec![1.0, 0.0], vec![1.0]]),
        &MvNormal(MEAN, COVARIANCE),
        &Dirichlet([1.0, 0.0]),
        &Dirichlet([1.0; 3]),
    ];
    for law in laws {
        let mut x = [0.5; 2];
        assert!(law.log_density(&x).is_nan());
        law.draw(&mut Random::new(1), &mut x);
        assert!(x.iter().all(|x| x.is_nan()));
    }
}

#[test]
fn a_cholesky_factor_gives_the_same_normal() {
    let factor = Matrix3::from(COVARIANCE).cholesky().unwrap().unpack();
    let law = MvNormalCholesky(MEAN, factor);
    assert_close(law.log_density(&[0.0, 1.0, 2.0]), -9.420441157434926);
    assert!(follows(&Normal(MEAN[2], COVARIANCE[2][2].sqrt()), |random| draw(&law, random)[2]));
    for wrong in [factor.transpose(), -factor, Matrix3::from(COVARIANCE)] {
        assert!(MvNormalCholesky(MEAN, wrong).log_density(&MEAN).is_nan());
    }
}

#[test]
fn multinomials_match_scipy_and_have_binomial_margins() {
    let law = Multinomial(10, [0.2, 0.0, 0.5, 0.3]);
    assert_close(law.log_density(&[1.0, 0.0, 6.0, 3.0]), -2.6468375169342178);
    assert_close(Multinomial(3000, [0.25, 0.75]).log_density(&[700.0, 2300.0]), -6.318230031894927);
    for impossible in
        [[1.0, 0.0, 6.0, 2.0], [1.0, 1.0, 5.0, 3.0], [1.5, 0.0, 5.5, 3.0], [-1.0, 0.0, 8.0, 3.0]]
    {
        assert_eq!(law.log_density(&impossible), -INF);
    }
    assert!(Multinomial(2, [0.5, 0.6]).log_density(&[1.0, 1.0]).is_nan());
    assert_eq!(Multinomial(0, [0.0, 1.0]).log_density(&[0.0, 0.0]), 0.0);
    for (category, p) in law.1.into_iter().enumerate() {
        assert!(follows(&Binomial(10, p), |random| draw(&law, random)[category]));
    }
}

/// SciPy has no LKJ, so the figures are its beta densities of the partial correlations, over the
/// Jacobian of their map to the factor.
#[test]
fn correlation_factors_match_scipy_and_have_beta_margins() {
    assert_close(LkjCholesky(2, 0.5).log_density(&[1.0, 0.0, 0.6, 0.8]), -0.9215863345351901);
    let factor = [1.0, 0.0, 0.0, 0.6, 0.8, 0.0, -0.36, 0.48, 0.8];
    assert_close(LkjCholesky(3, 2.5).log_density(&factor), -1.8549825343122843);
    assert_eq!(LkjCholesky(2, 1.0).log_density(&[1.0, 0.6, 0.6, 1.0]), -INF);
    assert!(LkjCholesky(2, 0.0).log_density(&[1.0, 0.0, 0.0, 1.0]).is_nan());
    for (a, b) in [(1, 0), (3, 0), (3, 2)] {
        let correlation = |random: &mut Random| {
            let factor = DMatrix::from_row_slice(4, 4, &draw(&LkjCholesky(4, 1.5), random));
            0.5 + 0.5 * factor.row(a).dot(&factor.row(b))
        };
        assert!(follows(&Beta(2.5, 2.5), correlation));
    }
}

//! The distributions of vectors.

use lwmcmc_runtime::dist::*;
use lwmcmc_runtime::random::Random;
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

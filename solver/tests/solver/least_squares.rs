//! Plain least squares.

use pursuit_solver::Problem;

use crate::support::*;

/// Builds `A` of the given rank with the answer known: it lies in the row space, and the residual off the range.
fn check(seed: u64, complex: bool, (m, n, rank): (usize, usize, usize), methods: &str) {
    let mut random = Random::new(seed, complex);
    let (left, right) = (random.matrix(m, rank).qr().q(), random.matrix(n, rank).qr().q());
    let a = &left * Matrix::from_fn(rank, n, |i, j| right[(j, i)].conj() * (1.0 + 9.0 * i as f64 / rank as f64));
    let (want, noise) = (&right * random.matrix(rank, 1), random.matrix(m, 1));
    let y = &a * &want + &noise - &left * left.ad_mul(&noise);
    for method in methods.split(' ') {
        let solution = converged(
            &Problem::new("least_squares").with("A", dense(&a)).with("y", dense(&y)),
            &precise(method, 1e-11),
        );
        assert_near(&output(&solution, "x"), &want, 1e-8);
        assert_eq!(solution.dual_objective, None);
    }
}

#[test]
fn every_method_finds_the_least_norm_solution() {
    for (seed, shape) in [(30, 12, 12), (12, 30, 12), (20, 25, 7), (1, 1, 1)].into_iter().enumerate() {
        for complex in [false, true] {
            check(seed as u64, complex, shape, "direct cg gradient heavy_ball nesterov");
        }
    }
}

#[test]
fn a_large_deficient_matrix_is_factored_without_an_svd() {
    check(5, false, (660, 700, 60), "direct");
}

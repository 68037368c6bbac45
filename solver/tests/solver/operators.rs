//! Problems whose `A` is never formed.

use std::f64::consts::{PI, TAU};

use pursuit_solver::Problem;
use serde_json::{Value as Json, json};

use crate::support::*;

fn with_operator(kind: &str, operator: Json, y: &Matrix) -> Problem {
    Problem::from_json(&json!({"kind": kind, "A": operator})).unwrap().with("y", dense(y))
}

fn dct(n: usize) -> Matrix {
    let size = |k| (if k == 0 { 1.0 } else { 2.0 } / n as f64).sqrt();
    Matrix::from_fn(n, n, |k, j| (size(k) * (PI * k as f64 * (j as f64 + 0.5) / n as f64).cos()).into())
}

fn fft(n: usize) -> Matrix {
    Matrix::from_fn(n, n, |k, j| C64::from_polar((n as f64).sqrt().recip(), -TAU * (k * j) as f64 / n as f64))
}

/// Each description is right if the lasso through it is certified against the matrix that it should be.
#[test]
fn operators_equal_their_matrices() {
    let toeplitz = |rows, shift: usize, period: usize| {
        Matrix::from_fn(rows, 6, |i, j| {
            [1.0, -2.0, 0.5].get((i + shift + period - j) % period).map_or(C64::ZERO, C64::from)
        })
    };
    let convolution = |mode| json!({"operator": "convolution", "shape": [6], "kernel": [1, -2, 0.5], "mode": mode});
    let (half, identity) = (0.5f64.sqrt(), |n| json!({"operator": "identity", "shape": [n]}));
    let cases = [
        (json!({"operator": "dct", "shape": [9]}), dct(9)),
        (
            json!({"operator": "dct", "shape": [16], "keep": [15, 0, 4, 8, 3, 3]}),
            dct(16).select_rows(&[15, 0, 4, 8, 3, 3]),
        ),
        (json!({"operator": "dct", "shape": [3, 4]}), dct(3).kronecker(&dct(4))),
        (
            json!({"operator": "fft", "shape": [3, 4], "keep": [1, 5, 6]}),
            fft(3).kronecker(&fft(4)).select_rows(&[1, 5, 6]),
        ),
        (convolution("full"), toeplitz(8, 0, 99)),
        (convolution("same"), toeplitz(6, 1, 99)),
        (convolution("valid"), toeplitz(4, 2, 99)),
        (convolution("circular"), toeplitz(6, 0, 6)),
        (convolution("wrap"), toeplitz(6, 1, 6)),
        (
            json!({"operator": "convolution", "shape": [2, 2], "kernel": [[1, 2], [3, 4]], "mode": "valid"}),
            real(&[4.0, 3.0, 2.0, 1.0], 1),
        ),
        (
            json!({"operator": "wavelet", "shape": [4]}),
            real(&[0.5, 0.5, 0.5, 0.5, 0.5, 0.5, -0.5, -0.5, half, -half, 0.0, 0.0, 0.0, 0.0, half, -half], 4),
        ),
        (json!({"operator": "gradient", "shape": [3]}), real(&[-1.0, 1.0, 0.0, 0.0, -1.0, 1.0], 2)),
        (
            json!({"operator": "hstack", "of": [[[8, 2], [3, 4]], identity(2)]}),
            real(&[8.0, 2.0, 1.0, 0.0, 3.0, 4.0, 0.0, 1.0], 2),
        ),
        (json!({"operator": "vstack", "of": [[[8, 2]], identity(2)]}), real(&[8.0, 2.0, 1.0, 0.0, 0.0, 1.0], 3)),
        (json!({"operator": "product", "of": [[[1, 2], [3, 4]], [[0, 16], [1, 0]]]}), real(&[2.0, 16.0, 4.0, 48.0], 2)),
        (json!({"operator": "adjoint", "of": {"operator": "fft", "shape": [5]}}), fft(5).adjoint()),
    ];
    for (seed, (operator, a)) in cases.into_iter().enumerate() {
        let case =
            Case { y: Random::new(seed as u64, false).matrix(a.nrows(), 1), a, form: Form::Lambda(0.0) }.at_ratio(0.05);
        let Form::Lambda(lambda) = case.form else { unreachable!() };
        for method in ["auto", "cd", "admm"] {
            case.check(&with_operator("lasso", operator.clone(), &case.y).with("lambda", lambda), &settings(method));
        }
    }
}

#[test]
fn spikes_are_recovered_from_a_few_frequencies() {
    let keep = fastrand::Rng::with_seed(1).choose_multiple(0..256, 80);
    for (name, whole) in [("dct", dct(256)), ("fft", fft(256))] {
        let (mut random, a) = (Random::new(2, false), whole.select_rows(&keep));
        let (operator, truth) = (json!({"operator": name, "shape": [256], "keep": keep}), random.spikes(256, 8));
        let exact = Case { y: &a * &truth, a, form: Form::Epsilon(0.0) };
        for method in ["auto", "douglas_rachford", "alm", "irls"] {
            assert_near(
                &output(
                    &exact.check(&with_operator("basis_pursuit", operator.clone(), &exact.y), &settings(method)),
                    "x",
                ),
                &truth,
                1e-4,
            );
        }
        for method in ["omp", "cosamp", "iht"] {
            let problem = with_operator("sparse_approximation", operator.clone(), &exact.y).with("sparsity", 8);
            assert_near(&output(&converged(&problem, &precise(method, 1e-9)), "x"), &truth, 1e-6);
        }
        for noise in [1e-4, 1e-2, 0.2] {
            let noisy = Case {
                y: &exact.y + times(&random.matrix(80, 1), noise),
                form: Form::Epsilon(9.0 * noise),
                ..exact.clone()
            };
            for method in ["amp", "admm", "chambolle_pock"] {
                noisy.check(
                    &with_operator("bpdn", operator.clone(), &noisy.y).with("epsilon", 9.0 * noise),
                    &settings(method),
                );
            }
        }
    }
}

#[test]
fn message_passing_still_converges_on_coherent_rows() {
    let (keep, mut random) = (Vec::from_iter(0..24), Random::new(3, false));
    let a = dct(64).select_rows(&keep);
    let case = Case { y: &a * random.spikes(64, 4) + times(&random.matrix(24, 1), 0.02), a, form: Form::Epsilon(0.1) };
    let operator = json!({"operator": "dct", "shape": [64], "keep": keep});
    case.check(&with_operator("bpdn", operator, &case.y).with("epsilon", 0.1), &settings("amp"));
}

//! Sparse approximation.

use pursuit_solver::{Problem, Status};

use crate::support::*;

fn approximation(a: &Matrix, y: &Matrix) -> Problem {
    Problem::new("sparse_approximation").with("A", dense(a)).with("y", dense(y))
}

#[test]
fn columns_of_very_different_norms_are_treated_alike() {
    for complex in [false, true] {
        let mut random = Random::new(1, complex);
        let (a, truth) = (random.matrix(60, 120), random.spikes(120, 4));
        let size = |j: usize| 10f64.powi(j as i32 % 13 - 6);
        let scaled = Matrix::from_fn(60, 120, |i, j| a[(i, j)] * size(j));
        for method in ["omp", "mp", "cosamp", "iht"] {
            let solution =
                converged(&approximation(&scaled, &(&a * &truth)).with("sparsity", 4), &precise(method, 1e-10));
            let x = output(&solution, "x");
            assert_near(&Matrix::from_fn(120, 1, |j, _| x[j] * size(j)), &truth, 1e-7);
            assert_eq!((nonzeros(&x), solution.relative_gap), (4, None), "{method}");
        }
    }
}

#[test]
fn epsilon_stops_at_the_first_residual_below_it() {
    let (case, _) = Case::planted(2, false, 0.05);
    for method in ["omp", "mp"] {
        let (solution, events) = history(&approximation(&case.a, &case.y).with("epsilon", 1.0), &settings(method));
        assert_eq!(solution.status, Status::Converged);
        assert!(solution.objective <= 0.5 && events[events.len() - 2].objective > 0.5);
        let unreachable = approximation(&case.a.columns(0, 3).into(), &case.y).with("epsilon", 1e-3);
        assert_eq!(unreachable.solve(&settings(method)).unwrap().status, Status::Infeasible);
    }
}

#[test]
fn many_signals_get_the_answers_that_each_gets_alone() {
    let mut random = Random::new(3, false);
    let mut a = random.matrix(24, 150);
    a.column_mut(7).fill(C64::ZERO);
    let mut y = random.matrix(24, 250);
    // Exactly sparse, down to entries that single precision cannot see; and zero.
    (0..100)
        .for_each(|j| y.set_column(j, &(&a * (random.spikes(150, 2) + times(&random.spikes(150, 1), 1e-8))).column(0)));
    y.column_mut(100).fill(C64::ZERO);
    for (field, value) in [("sparsity", 5.0), ("epsilon", 1.5)] {
        let together = output(&converged(&approximation(&a, &y).with(field, value), &settings("omp")), "x");
        for j in 0..250 {
            let alone = converged(&approximation(&a, &y.columns(j, 1).into()).with(field, value), &settings("omp"));
            assert_near(&together.columns(j, 1).into(), &output(&alone, "x"), 1e-10);
        }
    }
}

#[test]
fn many_signals_on_nearly_dependent_columns_are_still_fitted() {
    let a = Matrix::from_fn(10, 10, |i, j| (i as f64 / 9.0).powi(j as i32).into());
    let y = Random::new(4, false).matrix(10, 64);
    assert!(converged(&approximation(&a, &y).with("sparsity", 10), &settings("omp")).objective < 1e-10);
}

#[test]
fn one_large_row_does_not_make_a_residual_unreachable() {
    for (seed, size) in [(1, 1e6), (2, 1e9), (3, 1e12)] {
        let mut random = Random::new(seed, false);
        let (mut a, y) = (random.matrix(6, 12), random.matrix(6, 1));
        a.row_mut(0).scale_mut(size);
        let x = output(&converged(&approximation(&a, &y).with("epsilon", 0.01), &settings("omp")), "x");
        assert!((&y - &a * x).norm() <= 0.0101);
        let mut limited = settings("mp");
        limited.max_iterations = 300;
        assert_ne!(approximation(&a, &y).with("epsilon", 0.01).solve(&limited).unwrap().status, Status::Infeasible);
    }
}

#[test]
fn a_converged_point_has_the_least_residual_on_its_support() {
    let mut random = Random::new(4, false);
    let (plain, noise) = (random.matrix(30, 3), random.matrix(30, 1));
    // One large row, and then one large coefficient.
    for (row, coefficient) in [(1e8, 1.0), (1.0, 1e8)] {
        let mut a = plain.clone();
        a.row_mut(0).scale_mut(row);
        let (y, q) = (&a * real(&[coefficient, -2.0, 3.0], 3) + &noise, a.clone().qr().q());
        let least = (&noise - &q * q.ad_mul(&noise)).norm_squared() / 2.0;
        for method in ["omp", "mp", "cosamp", "iht"] {
            assert_close(
                converged(&approximation(&a, &y).with("sparsity", 3), &settings(method)).objective,
                least,
                1e-5,
            );
        }
    }
}

#[test]
fn dependent_columns_do_not_reach_a_residual_by_their_rounding() {
    for seed in 0..40 {
        let mut random = Random::new(seed, false);
        let a = random.matrix(30, 8) * random.matrix(8, 50);
        let y = &a * random.matrix(50, 1) + random.matrix(30, 1);
        let solution = approximation(&a, &y).with("epsilon", 0.1).solve(&settings("omp")).unwrap();
        assert_eq!((solution.status, nonzeros(&output(&solution, "x"))), (Status::Infeasible, 8));
    }
}

//! Robust and stable PCA.

use pursuit_solver::{Problem, Settings, Solution, Status};
use serde_json::json;

use crate::support::*;

/// A low-rank matrix, and the same with a twentieth of its entries corrupted.
fn planted(seed: u64, complex: bool, (m, n, rank): (usize, usize, usize)) -> (Matrix, Matrix) {
    let mut random = Random::new(seed, complex);
    let low = random.matrix(m, rank) * random.matrix(rank, n);
    let corrupted = low.map(|value| if random.uniform() < 0.05 { value + 20.0 * random.gaussian() } else { value });
    (low, corrupted)
}

/// Solves, and checks the certificate. NaN marks a missing entry of `y`.
#[track_caller]
fn certify(y: &Matrix, mu: Option<f64>, settings: &Settings) -> Solution {
    let problem = mu.map_or(Problem::new("robust_pca"), |mu| Problem::new("stable_pca").with("mu", mu));
    let solution = converged(&problem.with("Y", dense(y)), settings);
    let ([l, s, u], lambda) =
        (["L", "S", "dual"].map(|name| output(&solution, name)), (y.nrows().max(y.ncols()) as f64).sqrt().recip());
    let seen = |a: &Matrix| a.zip_map(y, |value, y| if y.is_nan() { C64::ZERO } else { value });
    assert!(seen(&u) == u && seen(&s) == s && spectral_norm(&u) <= 1.0 + 1e-9 && peak(&u) <= lambda * (1.0 + 1e-9));
    let (y, misfit) = (seen(y), seen(&(y - &l - &s)).norm());
    let (norms, gain) = (nuclear_norm(&l) + lambda * l1(&s), u.dotc(&y).re);
    let values = match mu {
        Some(mu) => {
            [norms + mu / 2.0 * misfit.powi(2), gain - u.norm_squared() / (2.0 * mu), 0.0, mu / 2.0 * y.norm_squared()]
        }
        None => [norms, gain, if misfit == 0.0 { 0.0 } else { misfit / y.norm() }, 0.0],
    };
    assert_certified(&solution, settings.tolerance, values);
    solution
}

#[test]
fn every_robust_method_is_certified() {
    for complex in [false, true] {
        let (low, y) = planted(1, complex, (24, 18, 1));
        assert_near(&output(&certify(&y, None, &settings("admm")), "L"), &low, 1e-5);
        certify(&y, None, &settings("alm"));
        certify(&y, None, &precise("fista", 1e-4));
        certify(&y, None, &precise("svt", 3e-2));
        certify(&y, None, &settings("dual"));
    }
}

#[test]
fn every_stable_method_is_certified() {
    for complex in [false, true] {
        let y = planted(2, complex, (20, 26, 2)).1 + times(&Random::new(3, complex).matrix(20, 26), 0.05);
        for method in ["admm", "fista", "ista"] {
            certify(&y, Some(1.0), &settings(method));
        }
        for mu in [1e-4, 1e3] {
            certify(&y, Some(mu), &precise("admm", 1e-5));
        }
    }
}

/// Large enough for the partial SVD and the Lanczos bound.
#[test]
fn the_planted_matrix_is_recovered_in_any_units() {
    let (low, y) = planted(4, false, (270, 260, 14));
    for unit in [1.0, 1e-9] {
        let solution = certify(&times(&y, unit), None, &settings("auto"));
        assert_near(&output(&solution, "L"), &times(&low, unit), 1e-6);
        assert!(solution.summary["rank"] == 14 && solution.iterations < 60, "{}", solution.iterations);
    }
}

/// Without the repair of the dual point, the real ones take 27 iterations or more.
#[test]
fn the_smallest_errors_do_not_hold_up_the_certificate() {
    for (complex, missing) in [(false, 0.0), (true, 0.0), (false, 0.05)] {
        let ((low, y), mut random) = (planted(10, complex, (200, 160, 8)), Random::new(11, false));
        let y = y.map(|value| if random.uniform() < missing { f64::NAN.into() } else { value });
        let solution = certify(&y, None, &settings("auto"));
        assert_near(&output(&solution, "L"), &low, 1e-6);
        assert!(solution.iterations <= 25, "{}", solution.iterations);
    }
}

/// In the second case, a penalty that went on rising after the violation had stopped falling would give rank 51.
#[test]
fn noise_that_the_tolerance_allows_for_stays_out_of_the_rank() {
    for (noise, tolerance) in [(1e-4, 1e-4), (2e-5, 1e-5)] {
        let y = planted(12, false, (120, 100, 3)).1 + times(&Random::new(13, false).matrix(120, 100), noise);
        assert_eq!(certify(&y, None, &precise("auto", tolerance)).summary["rank"], 3);
    }
}

/// A still scene whose pixels drift by steps of every size. With no sweeps of the penalty it takes 12,000 iterations.
#[test]
fn errors_of_every_size_are_certified_to_many_digits() {
    let (mut random, mut y) = (Random::new(14, false), Matrix::zeros(30, 500));
    for mut pixel in y.column_iter_mut() {
        let (mut level, scale) = (50.0 + 150.0 * random.uniform(), (2.0 * random.gaussian().re).exp());
        for value in &mut pixel {
            level += if random.uniform() < 0.05 { scale * random.gaussian().re } else { 0.0 };
            *value = level.into();
        }
    }
    let iterations = certify(&y, None, &precise("auto", 1e-8)).iterations;
    assert!(iterations < 8000, "{iterations}");
}

#[test]
fn a_rank_that_hides_in_separate_blocks_is_found() {
    let sizes = Matrix::from_diagonal(&nalgebra::DVector::from_fn(12, |k, _| C64::from(0.7f64.powi(k as i32))));
    let y = sizes.kronecker(&Matrix::from_element(22, 22, C64::ONE));
    assert_eq!(certify(&y, None, &settings("auto")).summary["rank"], 12);
}

#[test]
fn data_that_is_not_low_rank_still_closes_the_gap() {
    let y = planted(5, false, (15, 300, 2)).1 + times(&Random::new(6, false).matrix(15, 300), 0.1);
    assert!(certify(&y, None, &precise("auto", 1e-5)).iterations < 600);
}

#[test]
fn sparse_errors_past_the_recovery_threshold_close_the_gap_too() {
    for seed in 0..6 {
        assert!(certify(&planted(seed, false, (9, 12, 2)).1, None, &settings("auto")).iterations < 3000);
    }
}

#[test]
fn missing_entries_are_filled_in() {
    let ((low, y), mut random) = (planted(7, false, (40, 30, 1)), Random::new(8, false));
    let y = y.map(|value| if random.uniform() < 0.15 { f64::NAN.into() } else { value });
    assert_near(&output(&certify(&y, None, &settings("admm")), "L"), &low, 1e-4);
    for (mu, method) in [(None, "alm"), (None, "dual"), (Some(2.0), "admm"), (Some(2.0), "fista")] {
        certify(&y, mu, &settings(method));
    }
}

#[test]
fn flat_and_thin_matrices_are_ordinary() {
    let one_row = Random::new(9, false).matrix(1, 9);
    for y in [Matrix::zeros(4, 6), Matrix::from_element(7, 12, C64::ONE), one_row.transpose(), one_row, real(&[3.0], 1)]
    {
        for (mu, method) in [(None, "admm"), (None, "alm"), (Some(5.0), "admm"), (Some(5.0), "fista")] {
            certify(&y, mu, &settings(method));
        }
    }
}

#[test]
fn a_video_comes_back_in_its_shape() {
    let frame = |t: usize| {
        (0..3)
            .map(|i| (0..4).map(|j| if (i, j) == (t % 3, t % 4) { 50.0 } else { (5 + i + j) as f64 }).collect())
            .collect()
    };
    let video: Vec<Vec<Vec<f64>>> = (0..12).map(frame).collect();
    let solution =
        converged(&Problem::from_json(&json!({"kind": "robust_pca", "Y": video})).unwrap(), &settings("auto"));
    assert_eq!(solution.output("S").unwrap().shape(), [12, 3, 4]);
    let s = output(&solution, "S");
    assert!((0..12).all(|t| s[(t, t % 3 + 3 * (t % 4))].re > 35.0) && nonzeros(&s) == 12);
}

#[test]
fn a_stopped_solve_has_a_true_gap() {
    let (y, mut limited) = (planted(10, false, (30, 30, 2)).1, settings("admm"));
    limited.max_iterations = 6;
    let stopped = Problem::new("robust_pca").with("Y", dense(&y)).solve(&limited).unwrap();
    let u = output(&stopped, "dual");
    assert!(stopped.status == Status::IterationLimit && spectral_norm(&u) <= 1.0 + 1e-9);
    assert_close(stopped.dual_objective.unwrap(), u.dotc(&y).re, 1e-10);
}

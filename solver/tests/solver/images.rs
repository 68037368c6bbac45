//! Total variation, and signals that are sparse in a basis.

use pursuit_solver::{Array, Problem, Solution};
use serde_json::json;

use crate::refusals::assert_refused;
use crate::support::*;

/// The differences down and then across, with zeros past the edge, as a matrix on images taken by rows.
fn gradient(height: usize, width: usize) -> Matrix {
    let step = |n: usize| {
        Matrix::from_fn(n, n, |i, j| if i + 1 < n { f64::from(j == i + 1) - f64::from(j == i) } else { 0.0 }.into())
    };
    let (down, across) = (
        step(height).kronecker(&Matrix::identity(width, width)),
        Matrix::identity(height, height).kronecker(&step(width)),
    );
    Matrix::from_fn(2 * height * width, height * width, |i, j| {
        if i < height * width { down[(i, j)] } else { across[(i - height * width, j)] }
    })
}

fn by_rows(image: &Matrix) -> Matrix {
    Matrix::from_iterator(image.len(), 1, image.transpose().iter().copied())
}

fn check_variation(solution: &Solution, tolerance: f64, a: &Matrix, y: &Matrix, isotropic: bool) {
    let ([x, u, field], d) = (["x", "dual", "field"].map(|name| by_rows(&output(solution, name))), gradient(7, 9));
    let sizes = |p: &Matrix| {
        Matrix::from_fn(if isotropic { 63 } else { 126 }, 1, |k, _| {
            if isotropic { p[k].norm().hypot(p[k + 63].norm()).into() } else { p[k] }
        })
    };
    assert!(peak(&sizes(&field)) <= 0.2 * (1.0 + 1e-12));
    assert_near(&d.ad_mul(&field), &a.ad_mul(&u), 1e-10);
    let objective = (y - a * &x).norm_squared() / 2.0 + 0.2 * l1(&sizes(&(&d * &x)));
    assert_certified(solution, tolerance, [objective, u.dotc(y).re - u.norm_squared() / 2.0, 0.0, 0.0]);
}

#[test]
fn total_variation_is_certified_with_and_without_an_operator() {
    for (complex, norm) in [(false, "isotropic"), (false, "anisotropic"), (true, "isotropic")] {
        let mut random = Random::new(2, complex);
        let image =
            Matrix::from_fn(7, 9, |i, j| C64::from(f64::from(i > 2 && j < 5))) + times(&random.matrix(7, 9), 0.2);
        let problem = Problem::new("total_variation").with("lambda", 0.2).with("norm", norm);
        for method in ["fista", "chambolle_pock", "admm"] {
            let solution = converged(&problem.clone().with("y", dense(&image)), &precise(method, 1e-5));
            check_variation(&solution, 1e-5, &Matrix::identity(63, 63), &by_rows(&image), norm == "isotropic");
        }
        let a = times(&random.matrix(40, 63), 0.15);
        let y = &a * by_rows(&image);
        for method in ["chambolle_pock", "admm"] {
            let problem = problem.clone().with("A", dense(&a)).with("y", dense(&y)).with("shape", vec![7.0, 9.0]);
            check_variation(&converged(&problem, &precise(method, 1e-4)), 1e-4, &a, &y, norm == "isotropic");
        }
    }
}

#[test]
fn denoising_a_step_shrinks_it_by_the_known_amount() {
    for (lambda, shift) in [(0.6, 0.2), (0.0, 0.0), (100.0, 2.5)] {
        let problem =
            Problem::new("total_variation").with("y", vec![0.0, 0.0, 0.0, 5.0, 5.0, 5.0]).with("lambda", lambda);
        let want = real(&[shift, shift, shift, 5.0 - shift, 5.0 - shift, 5.0 - shift], 6);
        assert_near(&output(&converged(&problem, &precise("auto", 1e-10)), "x"), &want, 1e-4);
    }
}

fn noisy_corner(seed: u64) -> Matrix {
    Matrix::from_fn(7, 9, |i, j| C64::from(f64::from(i > 2 && j < 5)))
        + times(&Random::new(seed, false).matrix(7, 9), 0.2)
}

#[test]
fn inpainting_is_certified_on_the_pixels_that_are_seen() {
    let (image, is_lost) = (noisy_corner(3), |i: usize, j: usize| (i * 9 + j).is_multiple_of(4));
    let y = nalgebra::DMatrix::from_fn(7, 9, |i, j| if is_lost(i, j) { f64::NAN } else { image[(i, j)].re });
    let a = Matrix::from_fn(63, 63, |i, j| f64::from(i == j && !is_lost(i / 9, i % 9)).into());
    for method in ["auto", "chambolle_pock", "interior_point"] {
        let problem = Problem::new("total_variation").with("y", Array::from(y.clone())).with("lambda", 0.2);
        check_variation(&converged(&problem, &precise(method, 1e-5)), 1e-5, &a, &(&a * by_rows(&image)), true);
    }
}

#[test]
fn a_sign_constraint_holds_and_leaves_slack_in_the_dual() {
    let (y, d) = (noisy_corner(4).add_scalar((-0.3).into()), gradient(7, 9));
    let problem = Problem::new("total_variation").with("y", dense(&y)).with("lambda", 0.2).with("nonnegative", true);
    let free = output(&converged(&problem.clone().with("nonnegative", false), &precise("auto", 1e-8)), "x");
    for method in ["auto", "chambolle_pock"] {
        let solution = converged(&problem, &precise(method, 1e-7));
        let [x, u, field] = ["x", "dual", "field"].map(|name| by_rows(&output(&solution, name)));
        assert!(x.iter().all(|x| x.re >= 0.0) && (d.ad_mul(&field) - &u).iter().all(|slack| slack.re >= -1e-10));
        assert_close(u.dotc(&by_rows(&y)).re - u.norm_squared() / 2.0, solution.objective, 1e-6);
        assert!(free.iter().any(|x| x.re < -0.1) && nonzeros(&x) > 10);
    }
}

#[test]
fn equal_channels_are_one_image_at_a_smaller_weight() {
    let image = noisy_corner(5);
    let grey = Problem::new("total_variation").with("y", dense(&image)).with("lambda", 0.2 / 3f64.sqrt());
    let want = converged(&grey, &precise("auto", 1e-7)).objective;
    let rows = Vec::from_iter(image.row_iter().map(|row| Vec::from_iter(row.iter().map(|value| value.re))));
    let last = Vec::from_iter(rows.iter().map(|row| Vec::from_iter(row.iter().map(|&value| [value; 3]))));
    for (y, axis) in [(json!(last), 2), (json!([rows, rows, rows]), 0)] {
        for method in ["fista", "admm"] {
            let colour = json!({"kind": "total_variation", "y": y, "channel_axis": axis, "lambda": 0.2});
            assert_close(
                converged(&Problem::from_json(&colour).unwrap(), &precise(method, 1e-6)).objective,
                3.0 * want,
                2e-6,
            );
        }
    }
    // Nothing changes from one slice of this volume to the next.
    let volume = json!({"kind": "total_variation", "y": [rows, rows], "lambda": 0.2 / 3f64.sqrt()});
    assert_close(converged(&Problem::from_json(&volume).unwrap(), &settings("auto")).objective, 2.0 * want, 2e-6);
}

#[test]
fn deblurring_agrees_with_the_interior_point_method_in_any_units() {
    for (kernel, unit) in [(json!([[1, 2, 1], [2, 4, 2], [1, 2, 1]]), 1.0), (json!([[5, 2], [1, 8]]), 1e9)] {
        let blur = json!({"operator": "convolution", "shape": [7, 9], "kernel": kernel, "mode": "reflect"});
        let problem = Problem::from_json(&json!({"kind": "total_variation", "A": blur, "lambda": unit})).unwrap();
        let problem = problem.with("y", dense(&times(&noisy_corner(6), 16.0 * unit)));
        let [fast, exact] = ["auto", "interior_point"].map(|method| converged(&problem, &settings(method)));
        assert_eq!(fast.method, "admm");
        assert_close(fast.objective, exact.objective, 2e-6);
    }
}

#[test]
fn a_basis_gives_back_the_signal_in_its_shape() {
    let image = Matrix::from_fn(8, 8, |i, j| C64::from(f64::from(i < 4) + 2.0 * f64::from(j >= 4)));
    let a = Random::new(7, false).matrix(24, 64);
    let problem = json!({"kind": "basis_pursuit", "basis": {"operator": "wavelet", "shape": [8, 8]}});
    let problem = Problem::from_json(&problem).unwrap().with("A", dense(&a)).with("y", dense(&(&a * by_rows(&image))));
    assert_near(&output(&converged(&problem, &precise("auto", 1e-8)), "signal"), &image, 1e-6);
}

#[test]
fn a_wrong_basis_mask_or_sinogram_is_refused_by_name() {
    let refused = |problem, at, mend| assert_refused(&problem, &settings("auto"), &format!("problem.{at}"), mend);
    let (square, fft) = (json!([[1, 0], [0, 1]]), json!({"operator": "fft", "shape": [2], "mask": [1, 2]}));
    refused(
        json!({"kind": "lasso", "A": square, "y": [1, 2], "lambda": 1, "basis": [[1, 1], [0, 1]]}),
        "basis",
        "orthonormal",
    );
    refused(json!({"kind": "lasso", "A": fft, "y": [1, 2], "lambda": 1}), "A.mask", "only 0 and 1");
    let radon = json!({"operator": "radon", "shape": [2, 2], "angles": [0, 90]});
    refused(
        json!({"kind": "total_variation", "A": radon, "y": [[1, 2, 3], [1, 2, 3]], "lambda": 1}),
        "y",
        "detectors × angles",
    );
    refused(json!({"kind": "total_variation", "y": [null, null], "lambda": 1}), "y", "missing everywhere");
}

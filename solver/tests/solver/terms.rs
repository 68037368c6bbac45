//! Sums of terms, held to problems that have another form.

use pursuit_solver::{Problem, Solution};
use serde_json::{Value as Json, json};

use crate::refusals::assert_refused;
use crate::support::*;

fn solved(problem: Json, y: &Matrix, tolerance: f64) -> Solution {
    converged(&Problem::from_json(&problem).unwrap().with("y", dense(y)), &precise("auto", tolerance))
}

/// Friedman, Hastie, Höfling and Tibshirani, "Pathwise coordinate optimization" (2007).
#[test]
fn the_fused_lasso_is_total_variation_then_shrinkage() {
    let y = Random::new(1, false).matrix(60, 1) + Matrix::from_fn(60, 1, |i, _| C64::from((i / 20) as f64));
    let smooth = output(&solved(json!({"kind": "total_variation", "lambda": 2}), &y, 1e-10), "x");
    let steps = json!({"A": {"operator": "gradient", "shape": [60]}, "f": {"function": "l1", "weight": 2}});
    let fused =
        json!({"kind": "composite", "f": "squared_error", "terms": [steps], "g": {"function": "l1", "weight": 0.5}});
    let want = smooth.map(|x| C64::from((x.re.abs() - 0.5).max(0.0).copysign(x.re)));
    assert_near(&output(&solved(fused, &y, 1e-9), "x"), &want, 1e-4);
}

#[test]
fn a_gradient_term_is_total_variation_and_has_its_part_of_the_dual() {
    // The larger has too many columns for a factor, so that its first term takes the place of g.
    for (side, tolerance) in [(6, 1e-6), (80, 1e-3)] {
        let (y, n) = (Random::new(2, false).matrix(side, side), side * side);
        let gradient = json!({"operator": "gradient", "shape": [side, side], "padded": true});
        let term = json!({"A": gradient, "f": {"function": "l21", "parts": 2, "weight": 0.3}});
        let sum = solved(json!({"kind": "composite", "f": "squared_error", "terms": [term]}), &y, tolerance);
        let own = solved(json!({"kind": "total_variation", "lambda": 0.3}), &y, tolerance);
        assert_close(sum.objective, own.objective, 2.0 * tolerance);
        let dual = output(&sum, "dual");
        let (u, p) = (dual.rows(0, n), dual.rows(n, 2 * n));
        assert!((0..n).all(|k| p[k].re.hypot(p[k + n].re) <= 0.3 * (1.0 + 1e-9)));
        let value = u.iter().zip(&y.transpose()).map(|(u, y)| (u * y).re).sum::<f64>() - u.norm_squared() / 2.0;
        assert_close(value, sum.objective, 2.0 * tolerance);
    }
}

#[test]
fn a_product_of_simplices_projects_each_block() {
    let problem =
        json!({"kind": "composite", "f": "squared_error", "g": [{"function": "simplex", "size": 2, "count": 2}]});
    let x = output(&solved(problem, &real(&[1.0, 0.5, 3.0, 0.0], 4), 1e-10), "x");
    assert_near(&x, &real(&[0.75, 0.25, 1.0, 0.0], 4), 1e-4);
}

#[test]
fn a_faulty_term_or_block_is_refused_by_its_place() {
    let refused = |name: &str, value: Json, at, mend| {
        let problem = json!({"kind": "composite", "y": [1, 2, 3], "f": "squared_error", name: value});
        assert_refused(&problem, &settings("auto"), &format!("problem.{at}"), mend);
    };
    refused("terms", json!([{"y": [1, 2, 3]}]), "terms[0].f", "is required");
    refused("terms", json!([{"f": "l1", "A": [[1, 1, 1]]}, {"f": "l1", "A": [[1, 1]]}]), "terms[1].A", "2 columns");
    refused("g", json!([{"function": "l1", "size": 2}]), "g", "must cover 3");
}

#[test]
fn blind_deconvolution_takes_a_linear_convolution_of_images() {
    let mut random = Random::new(3, false);
    let (b, c, h, m) = (random.matrix(9, 2), random.matrix(36, 3), random.matrix(2, 1), random.matrix(3, 1));
    let (kernel, image, mut y) = (&b * &h, &c * &m, Matrix::zeros(8, 8));
    for (k, p) in (0..9).flat_map(|k| (0..36).map(move |p| (k, p))) {
        y[(k / 3 + p / 6, k % 3 + p % 6)] += kernel[k] * image[p];
    }
    let problem = Problem::new("blind_deconvolution").with("mode", "full").with("shape", vec![3.0, 3.0]);
    let solution =
        converged(&problem.with("B", dense(&b)).with("C", dense(&c)).with("y", dense(&y)), &settings("auto"));
    assert_near(&(output(&solution, "h") * output(&solution, "m").transpose()), &(h * m.transpose()), 1e-4);
}

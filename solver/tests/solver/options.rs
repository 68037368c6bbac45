//! The statistical options, each against the plain problem that it must equal or its own dual.

use pursuit_solver::{Problem, Solution};

use crate::lasso::FOR_ANY_DATA;
use crate::support::*;

fn number(solution: &Solution, name: &str) -> f64 {
    solution.summary[name].as_f64().unwrap()
}

fn lasso(a: &Matrix, y: &Matrix, lambda: f64) -> Problem {
    Case { a: a.clone(), y: y.clone(), form: Form::Lambda(lambda) }.problem()
}

#[test]
fn an_intercept_is_centring_and_its_dual_sums_to_zero() {
    let (a, y) = diabetes();
    let want = output(&converged(&lasso(&centred(&a), &centred(&y), 4420.0), &precise("cd", 1e-12)), "x");
    for stored in [dense(&a), sparse(&a)] {
        for method in ["cd", "fista", "admm", "homotopy", "consensus_admm"] {
            let solution = converged(
                &lasso(&a, &y, 4420.0).with("A", stored.clone()).with("intercept", true),
                &precise(method, 1e-9),
            );
            let (x, u) = (output(&solution, "x"), output(&solution, "dual"));
            assert_near(&x, &want, 1e-3);
            assert!(u.sum().norm() < 1e-9 * u.norm());
            let residual = (&y - &a * &x).add_scalar(-C64::from(number(&solution, "intercept")));
            assert_certified(
                &solution,
                1e-9,
                Form::Lambda(4420.0).values(&centred(&y), residual.norm(), l1(&x), &u, peak(&centred(&a).ad_mul(&u))),
            );
        }
    }
}

#[test]
fn standardising_returns_the_users_units_and_ignores_a_constant_column() {
    let (features, y) = diabetes();
    let (a, spread) =
        (features.clone().insert_column(10, 0.1.into()), |j| centred(&features).column(j).norm() / 442f64.sqrt());
    let standard = times(&unit_columns(&centred(&features)), 442f64.sqrt());
    let want = output(&converged(&lasso(&standard, &centred(&y), 500.0), &precise("cd", 1e-12)), "x");
    let want = Matrix::from_fn(11, 1, |j, _| if j < 10 { want[j] / spread(j) } else { C64::ZERO });
    for stored in [dense(&a), sparse(&a)] {
        let problem = lasso(&a, &y, 500.0).with("A", stored).with("intercept", true).with("standardize", true);
        assert_near(&output(&converged(&problem, &precise("auto", 1e-12)), "x"), &want, 1e-6);
    }
}

#[test]
fn whole_sample_weights_repeat_rows() {
    let case = Case::lasso(1, false);
    let weights: Vec<f64> = (0..30).map(|i| (i % 3) as f64).collect();
    let rows: Vec<usize> = (0..30).flat_map(|i| vec![i; i % 3]).collect();
    let repeated = lasso(&case.a.select_rows(&rows), &case.y.select_rows(&rows), 4.0).with("intercept", true);
    let weighted = lasso(&case.a, &case.y, 4.0).with("sample_weights", weights).with("intercept", true);
    let [want, got] = [repeated, weighted].map(|problem| converged(&problem, &precise("auto", 1e-11)));
    assert_near(&output(&got, "x"), &output(&want, "x"), 1e-7);
    assert_close(number(&got, "intercept"), number(&want, "intercept"), 1e-6);
}

#[test]
fn weights_signs_and_a_ridge_keep_a_true_certificate() {
    let (case, lambda) = (Case::lasso(2, false), 5.0);
    let weights: Vec<f64> = (0..70).map(|j| if j < 4 { 0.0 } else { 0.5 + (j % 3) as f64 }).collect();
    for (nonnegative, l2) in [(false, 0.0), (true, 0.0), (false, 2.0), (true, 2.0)] {
        let problem = lasso(&case.a, &case.y, lambda)
            .with("weights", weights.clone())
            .with("nonnegative", nonnegative)
            .with("l2", l2);
        for method in FOR_ANY_DATA.split(' ').chain(["proximal_point"]).chain((!nonnegative).then_some("homotopy")) {
            let solution = converged(&problem, &settings(method));
            let (x, u) = (output(&solution, "x"), output(&solution, "dual"));
            assert!(!nonnegative || x.iter().all(|x| x.re >= 0.0));
            let v = case.a.ad_mul(&u);
            let excess =
                (0..70).map(|j| (if nonnegative { v[j].re } else { v[j].norm() } - lambda * weights[j]).max(0.0));
            let excess: f64 = excess.map(|excess| excess * excess).sum();
            assert!(l2 > 0.0 || excess < 1e-20, "{method}");
            let penalty: f64 = (0..70).map(|j| lambda * weights[j] * x[j].norm() + l2 / 2.0 * x[j].norm_sqr()).sum();
            let dual = u.dotc(&case.y).re - u.norm_squared() / 2.0 - if l2 > 0.0 { excess / (2.0 * l2) } else { 0.0 };
            assert_certified(
                &solution,
                1e-6,
                [(&case.y - &case.a * &x).norm_squared() / 2.0 + penalty, dual, 0.0, 0.0],
            );
        }
    }
}

#[test]
fn weights_in_basis_pursuit_are_scaled_columns() {
    let (base, _) = Case::planted(3, false, 0.05);
    let weights: Vec<f64> = (0..70).map(|j| 0.5 + (j % 4) as f64).collect();
    for form in [base.form, Form::Epsilon(0.0)] {
        let want = Case { a: Matrix::from_fn(30, 70, |i, j| base.a[(i, j)] / weights[j]), y: base.y.clone(), form }
            .certify("auto");
        for method in ["pareto", "homotopy", "admm"] {
            let got =
                converged(&Case { form, ..base.clone() }.problem().with("weights", weights.clone()), &settings(method));
            assert_close(got.objective, want.objective, 1e-4);
        }
    }
}

#[test]
fn nonnegative_basis_pursuit_recovers_positive_spikes() {
    let mut random = Random::new(4, false);
    let (a, truth) = (random.matrix(30, 70), random.spikes(70, 9).map(|value| C64::from(value.norm())));
    let problem = Case { y: &a * &truth, a, form: Form::Epsilon(0.0) }.problem().with("nonnegative", true);
    for method in ["pareto", "homotopy", "admm", "alm"] {
        assert_near(&output(&converged(&problem, &settings(method)), "x"), &truth, 1e-4);
    }
}

#[test]
fn groups_enter_whole_under_the_group_norm() {
    for complex in [false, true] {
        let case = Case::lasso(5, complex);
        let lengths = |z: &Matrix| (0..14).map(|group| z.rows_with_step(group, 5, 13).norm()).collect::<Vec<_>>();
        let problem =
            lasso(&case.a, &case.y, 15.0).with("groups", (0..70).map(|j| (j % 14) as f64).collect::<Vec<_>>());
        for method in FOR_ANY_DATA.split(' ') {
            let solution = converged(&problem, &settings(method));
            let (x, u) = (output(&solution, "x"), output(&solution, "dual"));
            assert!(nonzeros(&x).is_multiple_of(5) && (5..70).contains(&nonzeros(&x)), "{method}");
            let (norm, dual_norm) =
                (lengths(&x).iter().sum(), lengths(&case.a.ad_mul(&u)).into_iter().fold(0.0, f64::max));
            assert_certified(
                &solution,
                1e-6,
                Form::Lambda(15.0).values(&case.y, (&case.y - &case.a * &x).norm(), norm, &u, dual_norm),
            );
        }
    }
}

#[test]
fn a_refit_is_least_squares_on_the_support() {
    let case = Case::lasso(6, true);
    let solution = case.check(&case.problem().with("refit", true), &settings("auto"));
    let (x, refit) = (output(&solution, "x"), output(&solution, "refit"));
    let gradient = case.a.ad_mul(&(&case.y - &case.a * &refit));
    assert!((0..70).all(|j| if x[j] == C64::ZERO { refit[j] == C64::ZERO } else { gradient[j].norm() < 1e-10 }));
}

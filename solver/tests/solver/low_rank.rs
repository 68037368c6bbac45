//! Completion, sensing and blind deconvolution.

use pursuit_solver::{Array, Control, Problem, Settings, Solution};
use serde_json::json;

use crate::refusals::assert_refused;
use crate::support::*;

fn recovered(solution: &Solution) -> Matrix {
    output(solution, "U") * Matrix::from_diagonal(&output(solution, "s").column(0)) * output(solution, "V").adjoint()
}

fn in_form(problem: Problem, form: Form) -> Problem {
    match form {
        Form::Lambda(lambda) => problem.with("lambda", lambda),
        Form::Epsilon(epsilon) => problem.with("epsilon", epsilon),
        Form::Tau(tau) => problem.with("tau", tau),
    }
}

fn convex_forms(x: &Matrix) -> [(Form, &'static str); 4] {
    let tau = Form::Tau(0.5 * nuclear_norm(x));
    [
        (Form::Lambda(1.0), "als fista ista"),
        (Form::Epsilon(0.0), "admm alm"),
        (Form::Epsilon(1.5), "admm alm"),
        (tau, "fista frank_wolfe"),
    ]
}

struct Completion {
    whole: Matrix,
    is_seen: nalgebra::DMatrix<bool>,
}

impl Completion {
    fn planted(seed: u64, complex: bool, (m, n, rank): (usize, usize, usize), share: f64) -> Self {
        let mut random = Random::new(seed, complex);
        let whole = random.matrix(m, rank) * random.matrix(rank, n);
        Self { is_seen: whole.map(|_| random.uniform() < share), whole }
    }

    fn problem(&self) -> Problem {
        Problem::new("matrix_completion").with("Y", stored(&self.whole, |i, j| self.is_seen[(i, j)]))
    }

    #[track_caller]
    fn certify(&self, form: Form, settings: &Settings) -> Solution {
        let solution = converged(&in_form(self.problem(), form), settings);
        let seen = |a: &Matrix| a.zip_map(&self.is_seen, |value, is_seen| if is_seen { value } else { C64::ZERO });
        let (x, u) = (recovered(&solution), output(&solution, "dual"));
        assert!(solution.output("dual").unwrap().is_sparse() && seen(&u) == u);
        let values =
            form.values(&seen(&self.whole), seen(&(&self.whole - &x)).norm(), nuclear_norm(&x), &u, spectral_norm(&u));
        assert_certified(&solution, settings.tolerance, values);
        solution
    }
}

#[test]
fn every_convex_form_of_completion_is_certified() {
    for complex in [false, true] {
        let case = Completion::planted(1, complex, (22, 17, 2), 0.65);
        for (form, methods) in convex_forms(&case.whole) {
            methods.split(' ').for_each(|method| _ = case.certify(form, &settings(method)));
        }
    }
}

/// Large enough for the Lanczos bound, with a rank above the first block's and noise that reaches the threshold.
#[test]
fn a_noisy_completion_is_certified_at_any_rank() {
    let mut case = Completion::planted(2, false, (110, 90, 9), 0.5);
    case.whole += Random::new(3, false).matrix(110, 90);
    for (lambda, least_rank) in [(20.0, 9), (8.0, 12), (1e3, 0)] {
        for method in ["als", "fista"] {
            assert!(
                case.certify(Form::Lambda(lambda), &settings(method)).summary["rank"].as_u64().unwrap() >= least_rank
            );
        }
    }
}

#[test]
fn a_fixed_rank_recovers_the_matrix_without_a_dual() {
    for complex in [false, true] {
        let case = Completion::planted(4, complex, (60, 50, 3), 0.45);
        for method in ["als", "iht"] {
            let solution = converged(&case.problem().with("rank", 3), &precise(method, 1e-9));
            assert_near(&recovered(&solution), &case.whole, 1e-6);
            assert!(solution.gap.is_none() && solution.output("dual").is_none() && solution.warnings.is_empty());
        }
    }
}

#[test]
fn a_tiny_lambda_recovers_clean_data_promptly() {
    for complex in [false, true] {
        let case = Completion::planted(5, complex, (120, 100, 3), 0.3);
        let solution = case.certify(Form::Lambda(1e-3), &settings("auto"));
        assert_near(&recovered(&solution), &case.whole, 1e-3);
        assert!(solution.summary["rank"] == 3 && solution.iterations < 60, "{}", solution.iterations);
    }
}

#[test]
fn a_fixed_rank_finds_faint_directions_and_may_have_some_to_spare() {
    for seed in 0..10 {
        let (mut case, mut random) = (Completion::planted(seed, false, (150, 120, 1), 0.3), Random::new(!seed, false));
        for size in [1e-1, 1e-2, 1e-3] {
            case.whole += times(&(random.matrix(150, 1) * random.matrix(1, 120)), size);
        }
        // A spare direction is free where nothing is observed.
        for (rank, error) in [(4, 1e-6), (12, 1e-2)] {
            let solution = converged(&case.problem().with("rank", rank), &precise("auto", 1e-8));
            assert_near(&recovered(&solution), &case.whole, error);
            assert!(solution.iterations < 100, "{}", solution.iterations);
        }
    }
}

/// As the weight falls from 0.18 to 0.108, the gradient along rank 1 meets the tolerance a direction too soon.
#[test]
fn a_stationary_point_below_the_bound_on_the_rank_has_not_converged() {
    let y = real(&[1.0, 0.0, 0.0, 0.0, 0.175, 0.0, 0.0, 0.0, 0.0], 3);
    let problem = Problem::new("matrix_completion").with("Y", dense(&y)).with("rank", 2);
    let solution = converged(&problem, &precise("als", 0.115));
    assert_eq!(solution.summary["rank"], 2);
}

#[test]
fn a_rank_that_the_observations_cannot_determine_is_warned_of() {
    let (case, mut brief) = (Completion::planted(4, false, (60, 50, 3), 0.45), settings("auto"));
    brief.max_iterations = 2;
    let solution = case.problem().with("rank", 20).solve(&brief).unwrap();
    assert!(solution.warnings[0].contains("1800 degrees of freedom"), "{:?}", solution.warnings);
}

#[test]
fn awkward_observations_are_ordinary() {
    let flat = |value: f64, m, n| Completion {
        whole: Matrix::from_element(m, n, value.into()),
        ..Completion::planted(5, false, (m, n, 1), 0.8)
    };
    for case in [flat(0.0, 5, 4), flat(1.0, 9, 9), flat(2.0, 1, 8)] {
        for (form, methods) in
            [(Form::Lambda(0.1), "als fista"), (Form::Epsilon(0.0), "admm"), (Form::Tau(1.0), "fista frank_wolfe")]
        {
            methods.split(' ').for_each(|method| _ = case.certify(form, &settings(method)));
        }
        converged(&case.problem().with("rank", 1), &settings("auto"));
    }
    let mut case = Completion::planted(6, false, (12, 10, 1), 0.8);
    case.is_seen.row_mut(3).fill(false);
    let solution = case.certify(Form::Lambda(0.1), &settings("auto"));
    assert!(solution.warnings[0].contains("1 row is never observed") && recovered(&solution).row(3).norm() < 1e-3);
}

#[test]
fn a_stored_zero_is_observed_and_a_repeat_must_agree() {
    let problem = |values| json!({"kind": "matrix_completion", "epsilon": 0, "Y": {"shape": [2, 2], "rows": [0, 0, 1, 1, 1], "cols": [0, 1, 0, 1, 1], "values": values}});
    let solution = converged(&Problem::from_json(&problem([1, 1, 1, 0, 0])).unwrap(), &settings("auto"));
    assert_near(&recovered(&solution), &real(&[1.0, 1.0, 1.0, 0.0], 2), 1e-5);
    assert_refused(&problem([1, 1, 1, 0, 2]), &settings("auto"), "problem.Y", "row 1, column 1 is given twice");
    assert_refused(&problem([1, 1, 1, 0, 0]), &settings("als"), "solver.method", "choose from auto, admm, alm");
}

#[test]
fn centring_predicts_from_the_offsets_where_the_rank_is_zero() {
    let (mut case, mut random) = (Completion::planted(7, false, (80, 60, 1), 0.3), Random::new(8, false));
    let (rows, columns) = (random.matrix(80, 1), random.matrix(60, 1));
    let clean = Matrix::from_fn(80, 60, |i, j| 7.0 + rows[i] + columns[j]);
    case.whole = &clean + times(&random.matrix(80, 60), 0.3);
    let pairs: Array = nalgebra::DMatrix::from_fn(60, 2, |k, axis| (k + 7 * (1 - axis)) as f64).into();
    let solution = converged(
        &case.problem().with("center", true).with("lambda_ratio", 1.01).with("predict", pairs),
        &settings("auto"),
    );
    assert_eq!(solution.summary["rank"], 0);
    assert_near(&output(&solution, "predictions"), &Matrix::from_fn(60, 1, |k, _| clean[(k + 7, k)]), 0.02);
}

#[test]
fn a_checkpoint_of_factors_is_a_start() {
    let (case, mut limited, mut saved) = (Completion::planted(9, true, (20, 15, 2), 0.6), settings("ista"), None);
    limited.max_iterations = 20;
    let problem = case.problem().with("lambda", 0.5);
    let control = Control::default().on_checkpoint(std::time::Duration::ZERO, |start| saved = Some(start.clone()));
    let stopped = problem.solve_with(&limited, control).unwrap();
    for start in [saved, Some(dense(&recovered(&stopped)))] {
        limited.start = start;
        assert!(history(&problem, &limited).1[0].objective < 1.01 * stopped.objective);
    }
}

#[test]
fn sensing_takes_the_matrix_by_rows_in_every_form() {
    for complex in [false, true] {
        let mut random = Random::new(10, complex);
        let (x, a) = (random.matrix(7, 1) * random.matrix(1, 5), times(&random.matrix(28, 35), 0.3));
        let measure = |x: &Matrix| &a * Matrix::from_iterator(35, 1, x.transpose().iter().copied());
        let (y, problem) =
            (measure(&x), Problem::new("matrix_sensing").with("A", dense(&a)).with("shape", vec![7.0, 5.0]));
        let problem = problem.with("y", dense(&y));
        for (form, methods) in convex_forms(&x) {
            for settings in methods.split(' ').map(settings) {
                let solution = converged(&in_form(problem.clone(), form), &settings);
                let (got, u) = (recovered(&solution), output(&solution, "dual"));
                let back = Matrix::from_row_slice(7, 5, a.ad_mul(&u).as_slice());
                assert_certified(
                    &solution,
                    settings.tolerance,
                    form.values(&y, (&y - measure(&got)).norm(), nuclear_norm(&got), &u, spectral_norm(&back)),
                );
            }
        }
        for method in ["als", "iht"] {
            assert_near(&recovered(&converged(&problem.clone().with("rank", 1), &precise(method, 1e-9))), &x, 1e-6);
        }
    }
}

#[test]
fn blind_deconvolution_finds_both_signals_at_the_stated_scale() {
    for complex in [false, true] {
        let mut random = Random::new(11, complex);
        let (b, c, h, m) = (random.matrix(48, 7), random.matrix(48, 9), random.matrix(7, 1), random.matrix(9, 1));
        let (w, x) = (&b * &h, &c * &m);
        let y = Matrix::from_fn(48, 1, |i, _| (0..48).map(|k| w[k] * x[(i + 48 - k) % 48]).sum());
        let largest = *h.iter().max_by(|a, b| a.norm().total_cmp(&b.norm())).unwrap();
        let factor = largest / largest.norm() * h.norm();
        let problem =
            Problem::new("blind_deconvolution").with("B", dense(&b)).with("C", dense(&c)).with("y", dense(&y));
        for problem in [problem.clone(), problem.with("rank", 1)] {
            let solution = converged(&problem, &precise("auto", 1e-8));
            assert_near(&output(&solution, "h"), &(&h / factor), 1e-5);
            assert_near(&output(&solution, "Cm"), &(&x * factor), 1e-5);
        }
    }
}

#[test]
fn a_fixed_rank_has_not_converged_until_the_small_columns_are_fitted() {
    for (seed, size) in [(1, 1e4), (2, 1e7), (3, 1e9)] {
        let mut case = Completion::planted(seed, false, (40, 30, 3), 0.9);
        case.whole.column_mut(0).scale_mut(size);
        case.is_seen.column_mut(0).fill(true);
        let turned = Completion { whole: case.whole.transpose(), is_seen: case.is_seen.transpose() };
        for (case, is_turned) in [(&case, false), (&turned, true)] {
            for method in ["als", "iht"] {
                let solution = converged(&case.problem().with("rank", 3), &settings(method));
                let small = |a: &Matrix| if is_turned { a.transpose() } else { a.clone() }.remove_column(0);
                assert_near(&small(&recovered(&solution)), &small(&case.whole), 1e-4);
            }
        }
    }
}

fn noisy(seed: u64, complex: bool) -> (Completion, Matrix) {
    let mut data = Completion::planted(seed, complex, (80, 60, 3), 0.4);
    let clean = data.whole.clone();
    data.whole += Random::new(seed + 1, complex).matrix(80, 60);
    (data, clean)
}

#[test]
fn folds_choose_a_lambda_that_predicts_about_as_well_as_any() {
    for complex in [false, true] {
        let (data, clean) = noisy(3, complex);
        let error = |solution: &Solution| (recovered(solution) - &clean).norm();
        let chosen = converged(&data.problem().with("folds", 5), &Settings::default());
        let at = |ratio: f64| error(&converged(&data.problem().with("lambda_ratio", ratio), &Settings::default()));
        assert!(error(&chosen) < 1.05 * [0.05, 0.1, 0.2, 0.3, 0.5].map(at).into_iter().fold(f64::MAX, f64::min));

        let (lambda, curve) = (chosen.summary["lambda"].as_f64().unwrap(), output(&chosen, "cv_error"));
        let best = chosen.summary["index_best"].as_u64().unwrap() as usize;
        assert!(curve.iter().all(|error| error.re >= curve[best].re) && best + 1 < curve.len());
        assert_close(output(&chosen, "lambdas")[best].re, lambda, 1e-12);
        assert_close(chosen.objective, data.certify(Form::Lambda(lambda), &Settings::default()).objective, 2e-6);
    }
}

#[test]
fn a_rank_with_a_ridge_is_stationary_or_else_certified() {
    let ((data, _), lambda) = (noisy(5, false), 4.0);
    let held = converged(&data.problem().with("rank", 3).with("lambda", lambda), &Settings::default());
    let residual = (&data.whole - recovered(&held)).zip_map(&data.is_seen, |r, seen| if seen { r } else { C64::ZERO });
    assert_near(&(&residual * output(&held, "V")), &times(&output(&held, "U"), lambda), 1e-4);
    assert_near(&(residual.adjoint() * output(&held, "U")), &times(&output(&held, "V"), lambda), 1e-4);
    assert!(held.output("dual").is_none() && held.dual_objective.is_none() && held.summary["rank"] == 3);

    let free = converged(&data.problem().with("rank", 50).with("lambda", lambda), &Settings::default());
    assert!(free.output("dual").is_some());
    assert_close(free.objective, data.certify(Form::Lambda(lambda), &Settings::default()).objective, 2e-6);
}

#[test]
fn folds_go_with_no_other_choice_of_lambda() {
    let problem = |fields: serde_json::Value| {
        let mut json = json!({"kind": "matrix_completion", "Y": [[1, 2], [null, 4]]});
        json.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
        Problem::from_json(&json).unwrap().solve(&Settings::default()).unwrap_err().to_string()
    };
    assert!(problem(json!({"folds": 2, "lambda": 1})).contains("cannot go with lambda"));
    assert!(problem(json!({"folds": 4})).contains("more than the observed entries"));
}

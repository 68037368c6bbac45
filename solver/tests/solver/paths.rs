//! The lasso path, least-angle regression and cross-validation.

use pursuit_solver::Problem;

use crate::support::*;

fn path(a: &Matrix, y: &Matrix) -> Problem {
    Problem::new("lasso_path").with("A", dense(a)).with("y", dense(y))
}

fn diabetes_path(method: &str) -> Matrix {
    let (a, y) = diabetes();
    output(&converged(&path(&unit_columns(&centred(&a)), &centred(&y)), &settings(method)), "x")
}

#[test]
fn lars_admits_the_diabetes_variables_in_the_published_order() {
    let x = diabetes_path("lars");
    let mut order: Vec<usize> = (1..=10).collect();
    order.sort_by_key(|j| x.row(j - 1).iter().position(|&value| value != C64::ZERO));
    assert_eq!((order, x.ncols()), (vec![3, 9, 4, 7, 2, 10, 5, 8, 6, 1], 11));
    assert_close(l1(&x.columns(10, 1).into()), 3460.0, 1e-4);
}

#[test]
fn the_diabetes_lasso_path_takes_twelve_steps() {
    let x = diabetes_path("homotopy");
    assert_eq!(x.ncols(), 13);
    assert_near(&x.columns(12, 1).into(), &diabetes_path("lars").columns(10, 1).into(), 1e-10);
}

#[test]
fn every_point_of_a_grid_is_certified_in_the_order_given() {
    let lambdas = vec![3.0, 1e3, 0.02, 20.0, 3.0, 0.5];
    for (method, complex) in [("cd", false), ("homotopy", false), ("cd", true)] {
        let base = Case::lasso(1, complex);
        let solution = converged(&path(&base.a, &base.y).with("lambdas", lambdas.clone()), &settings(method));
        let (x, u) = (output(&solution, "x"), output(&solution, "dual"));
        assert_eq!(output(&solution, "lambdas"), real(&lambdas, 6));
        for (k, &lambda) in lambdas.iter().enumerate() {
            let [objective, dual, ..] = Case { form: Form::Lambda(lambda), ..base.clone() }
                .values(&x.columns(k, 1).into(), &u.columns(k, 1).into());
            assert!(objective - dual <= 1.01e-6 * objective, "{method} at {lambda}");
        }
    }
}

#[test]
fn a_wide_path_through_the_rounded_copy_matches_the_exact_one() {
    let mut random = Random::new(2, false);
    let a = random.matrix(60, 600);
    let problem =
        path(&a, &(&a * random.spikes(600, 8) + random.matrix(60, 1))).with("count", 30).with("intercept", true);
    let [screened, exact] = ["cd", "homotopy"].map(|method| converged(&problem, &precise(method, 1e-9)));
    assert_near(&output(&screened, "x"), &output(&exact, "x"), 1e-6);
    let lambdas = output(&screened, "lambdas");
    assert_close(lambdas[29].re / lambdas[0].re, 1e-2, 1e-12);
    assert_eq!(screened.summary["nonzeros"][0], 0);
}

#[test]
fn cross_validation_equals_fitting_each_fold_by_hand() {
    let (a, y) = diabetes();
    let (a, lambdas) = (unit_columns(&centred(&a)), vec![900.0, 300.0, 100.0, 30.0, 3.0]);
    let problem = path(&a, &y).with("lambdas", lambdas.clone()).with("intercept", true).with("folds", 5);
    let solution = converged(&problem, &precise("auto", 1e-11));
    let (fold, mut curve) = (output(&solution, "fold"), Matrix::zeros(5, 1));
    for held in 0..5 {
        let (test, train): (Vec<usize>, Vec<usize>) = (0..442).partition(|&i| fold[i].re == held as f64);
        let shrunk: Vec<f64> = lambdas.iter().map(|lambda| lambda * train.len() as f64 / 442.0).collect();
        let fit = path(&a.select_rows(&train), &y.select_rows(&train)).with("lambdas", shrunk).with("intercept", true);
        let fit = converged(&fit, &precise("homotopy", 1e-11));
        for k in 0..5 {
            let predicted = (a.select_rows(&test) * output(&fit, "x").columns(k, 1))
                .add_scalar(fit.summary["intercept"][k].as_f64().unwrap().into());
            curve[k] += (predicted - y.select_rows(&test)).norm_squared() / test.len() as f64 / 5.0;
        }
    }
    assert_near(&output(&solution, "cv_error"), &curve, 1e-8);
    let [best, sparsest] =
        ["index_best", "index_one_standard_error"].map(|name| solution.summary[name].as_u64().unwrap() as usize);
    let bound = curve[best].re + output(&solution, "cv_standard_error")[best].re;
    assert!(curve.iter().all(|error| error.re >= curve[best].re));
    assert!(sparsest < best && curve[sparsest].re <= bound && curve[sparsest - 1].re > bound);
    assert_eq!(solution.summary["lambda_best"], lambdas[best]);
}

#[test]
fn free_columns_that_span_the_rest_leave_no_path_and_a_stopped_path_has_outputs() {
    let column = real(&[-0.1, -0.3, 1.6, -1.3, -0.6, -0.5], 6);
    let problem = path(&(column * real(&[1.0, 1.0], 1)), &real(&[0.6, -0.7, -0.6, -1.6, 0.7, 0.8], 6)).with("count", 5);
    assert_eq!(
        converged(&problem.clone().with("weights", vec![0.0, 1.0]), &settings("auto")).summary["lambda_max"],
        0.0
    );
    let mut hurried = settings("auto");
    hurried.time_limit_seconds = 1e-12;
    assert_eq!(output(&problem.solve(&hurried).unwrap(), "x").shape(), (2, 5));
}

#[test]
fn a_tall_path_is_certified_on_its_real_rows() {
    for complex in [false, true] {
        let mut random = Random::new(8, complex);
        let mut a = random.matrix(1100, 9);
        // A copy, a near copy and a column of zeros: what a Gram matrix is worst at.
        let (first, second) = (a.column(0).into_owned(), a.column(1) + a.column(2) * C64::from(1e-7));
        a.set_column(6, &first);
        a.set_column(7, &second);
        a.column_mut(8).fill(C64::ZERO);
        let y = &a * random.spikes(9, 4) + random.matrix(1100, 1);
        let weights = Vec::from_iter((0..1100).map(|i| f64::from(i % 4)));
        let problem = path(&a, &y).with("count", 140).with("intercept", true).with("standardize", true);
        let problem = problem.with("sample_weights", weights);
        let (tall, plain) = (problem.clone(), problem.with("A", sparse(&a)));
        let [tall, plain] = [tall, plain].map(|problem| converged(&problem, &precise("auto", 1e-9)));
        assert_close(tall.objective, plain.objective, 2e-9);
        assert_near(&output(&tall, "dual"), &output(&plain, "dual"), 1e-3);
    }
}

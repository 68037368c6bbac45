//! The typed builders, and operators of one's own.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use nalgebra::{Complex, ComplexField, DMatrix, DVector};
use pursuit_solver::{
    Array, BasisPursuit, Control, Error, Lasso, LassoPath, LeastSquares, LinearOperator, MatrixCompletion, Number,
    Problem, ProductError, RobustPca, Settings, Status, TotalVariation, Value,
};

use crate::support::{Random, assert_close, assert_near};

fn gaussian(seed: u64, m: usize, n: usize) -> DMatrix<f64> {
    Random::new(seed, false).matrix(m, n).map(|value| value.re)
}

/// A matrix that counts its products, and fails at the one numbered `fails_at`.
struct Own<T> {
    a: DMatrix<T>,
    products: AtomicUsize,
    fails_at: usize,
}

fn own<T: Clone>(a: &DMatrix<T>, fails_at: usize) -> Arc<Own<T>> {
    Arc::new(Own { a: a.clone(), products: AtomicUsize::new(0), fails_at })
}

impl<T: Number + ComplexField> Own<T> {
    fn give(&self, product: DVector<T>, out: &mut [T]) -> Result<(), ProductError> {
        out.copy_from_slice(product.as_slice());
        if self.products.fetch_add(1, Relaxed) + 1 == self.fails_at { Err("unplugged".into()) } else { Ok(()) }
    }
}

impl<T: Number + ComplexField> LinearOperator for Own<T> {
    type Number = T;

    fn shape(&self) -> (usize, usize) {
        self.a.shape()
    }

    fn apply(&self, x: &[T], out: &mut [T]) -> Result<(), ProductError> {
        self.give(&self.a * DVector::from_column_slice(x), out)
    }

    fn adjoint(&self, u: &[T], out: &mut [T]) -> Result<(), ProductError> {
        self.give(self.a.ad_mul(&DVector::from_column_slice(u)), out)
    }
}

#[track_caller]
fn assert_invalid<V: std::fmt::Debug>(result: Result<V, Error>, path: &str) {
    assert!(matches!(&result, Err(Error::Invalid { field, .. }) if field == path), "{result:?}");
}

#[test]
fn a_lasso_meets_its_optimality_conditions_on_any_view() {
    let whole = gaussian(1, 40, 12);
    for a in [whole.view((0, 0), (40, 12)), whole.view((0, 2), (40, 7)), whole.view((3, 1), (30, 9))] {
        let y = (a.column(1) * 2.0 - a.column(5)).add_scalar(10.0);
        let fit = Lasso::new(a, &y).lambda_ratio(0.1).intercept(true).refit(true).tolerance(1e-12).solve().unwrap();
        let residual = (&y - a * &fit.x).add_scalar(-fit.intercept);
        assert!(fit.status == Status::Converged && residual.sum().abs() < 1e-8);
        assert_close(a.tr_mul(&residual).amax(), fit.lambda.unwrap(), 1e-4);
        assert_close(fit.lambda.unwrap(), 0.1 * fit.lambda_max.unwrap(), 1e-12);
        assert_close(fit.refit_intercept, 10.0, 1e-8);
        assert_close(fit.refit.unwrap()[1], 2.0, 1e-8);
    }
}

#[test]
fn a_path_gives_a_lasso_in_each_column() {
    let a = Random::new(2, true).matrix(40, 6);
    let y = a.column(2).add_scalar(Complex::new(1.0, -3.0));
    let path = LassoPath::new(&a, &y).lambdas(&[20.0, 0.5]).intercept(true).folds(4).tolerance(1e-12).solve().unwrap();
    let one = Lasso::new(&a, &y).lambda(path.lambdas[1]).intercept(true).tolerance(1e-12).solve().unwrap();
    assert!((path.x.column(1) - &one.x).norm() < 1e-5 && (path.intercepts[1] - one.intercept).norm() < 1e-5);
    assert!((one.intercept - Complex::new(1.0, -3.0)).norm() < 0.05);
    assert_eq!(path.cross_validation.unwrap().best, 1);
}

#[test]
fn the_other_vector_kinds_find_what_was_planted() {
    let (a, x) = (gaussian(3, 20, 40), DVector::from_fn(40, |j, _| f64::from(j == 7)));
    let y = &a * &x;
    assert!((BasisPursuit::new(&a, &y).solve().unwrap().x - &x).norm() < 1e-4);
    assert_close((&y - &a * BasisPursuit::new(&a, &y).epsilon(0.5).solve().unwrap().x).norm(), 0.5, 1e-3);
    assert!((LeastSquares::new(a.columns(0, 10), &y).solve().unwrap().x - x.rows(0, 10)).norm() < 1e-8);

    let step = TotalVariation::new([0.0, 0.0, 1.0, 1.0]).lambda(0.2).tolerance(1e-10);
    for step in [step.clone(), step.operator(DMatrix::<f64>::identity(4, 4)).isotropic(false).shape(&[4])] {
        assert!((step.solve().unwrap().x - DVector::from_vec(vec![0.1, 0.1, 0.9, 0.9])).norm() < 1e-4);
    }
}

#[test]
fn the_matrix_kinds_find_what_was_planted() {
    let low = gaussian(4, 40, 1) * gaussian(5, 1, 30);
    let mut y = low.clone();
    y[(3, 4)] += 50.0;
    let fit = RobustPca::new(&y).lambda(0.5).solve().unwrap();
    assert!(fit.rank == 1 && fit.lambda == 0.5 && (&fit.low_rank - &low).norm() < 1e-3);
    assert_close(RobustPca::new(&y).lambda(0.5).mu(100.0).solve().unwrap().sparse[(3, 4)], 50.0, 1e-2);

    y[(3, 4)] = f64::NAN;
    let fit = MatrixCompletion::new(&y).rank(1).predict(&[[3, 4]]).tolerance(1e-9).solve().unwrap();
    assert!((fit.predictions[0] - low[(3, 4)]).abs() < 1e-6 && (fit.u * fit.s * fit.v.transpose() - low).norm() < 1e-6);
}

#[test]
fn a_builder_refuses_by_field_and_obeys_its_limits() {
    let (a, y) = (gaussian(6, 20, 40), gaussian(7, 20, 1));
    assert_invalid(Lasso::new(&a, &y).lambda(-1.0).solve(), "problem.lambda");
    assert_invalid(Lasso::new(&a, &a).lambda(1.0).solve(), "problem.y");
    assert_invalid(LeastSquares::new(a.columns(0, 0), &y).solve(), "problem.A");
    assert_invalid(LeastSquares::new(own(&DMatrix::<f64>::zeros(20, 0), 0), &y).solve(), "problem.A");
    assert_invalid(LeastSquares::new(a.map(Complex::from), &y).solve(), "problem");
    let lasso = Lasso::new(&a, &y).lambda(0.1).method("ista");
    assert_eq!(lasso.clone().max_iterations(2).solve().unwrap().status, Status::IterationLimit);
    let exact = lasso.clone().method("cd").tolerance(1e-13).solve().unwrap();
    assert!(lasso.start(exact.x).solve().unwrap().iterations <= 1);
}

#[test]
fn an_operator_gives_the_answer_of_its_matrix() {
    let (real, complex) = (gaussian(8, 30, 10), Random::new(9, true).matrix(30, 10));
    let y = Random::new(10, true).matrix(30, 1);
    let x = |a: Value| {
        let fit = Lasso::new(a, &y).lambda_ratio(0.2).tolerance(1e-12).solve().unwrap();
        DMatrix::from_column_slice(10, 1, fit.x.as_slice())
    };
    assert_near(&x(Value::operator(own(&complex, 0))), &x(complex.clone().into()), 1e-4);
    assert_near(&x(Value::operator(own(&real, 0))), &x(real.clone().into()), 1e-4);
    assert_near(&x(Value::operator(own(&(&real * 1e170), 0))).scale(1e170), &x(real.into()), 1e-4);
}

#[test]
fn the_first_failed_product_ends_the_solve_and_no_later_one() {
    let (a, y) = (gaussian(11, 20, 40), Array::from(gaussian(12, 20, 1)));
    let kinds = [("lasso", "lambda"), ("bpdn", "epsilon"), ("total_variation", "lambda"), ("lasso_path", "min_ratio")];
    for (kind, field) in kinds {
        for fails_at in [1, 2, 5, 30] {
            let operator = own(&a, fails_at);
            let of = Value::List(vec![Value::operator(operator.clone())]);
            let stack = Value::Object([("operator".into(), "vstack".into()), ("of".into(), of)].into());
            let problem = Problem::new(kind).with("A", stack).with("y", y.clone()).with(field, 0.5);
            let control = Control::default().on_iteration(|_| assert!(operator.products.load(Relaxed) < fails_at));
            let error = problem.solve_with(&Settings::default(), control).unwrap_err();
            assert!(matches!(error, Error::Operator { .. }) && error.to_string() == "problem.A.of[0]: unplugged");
            assert_eq!(operator.products.load(Relaxed), fails_at);
            assert_eq!(problem.solve(&Settings::default()).unwrap().status, Status::Converged, "{kind}");
        }
    }
    let result = LeastSquares::<f64>::new(own(&(a * f64::NAN), 0), y).solve();
    assert_eq!(result.unwrap_err().to_string(), "problem.A: a product is not finite");
}

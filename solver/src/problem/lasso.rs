//! The lasso: `½‖y − Ax‖² + λ‖x‖₁`.

use std::sync::{Arc, OnceLock};

use serde_json::json;

use crate::certificate::{Answer, FreeColumns, Model, Projection};
use crate::error::Result;
use crate::function::{Sparsity, Squared};
use crate::linalg::{Scalar, for_scalar, vector};
use crate::method::cd::{Columns, Correlations};
use crate::method::{Algorithm, Context, Member, MethodInfo, Terms, cd, proximal_gradient};
use crate::operator::Access;
use crate::prepare::linear::Linear;
use crate::prepare::regression::Regression;
use crate::prepare::scaled::{Scaled, per_column};
use crate::problem::columns::{at_zero, memory};
use crate::run::{Certified, Driver, Plan};
use crate::stop::{Halt, Stop};
use crate::{Settings, Solution, method};

#[derive(Clone, Copy)]
pub enum Lambda {
    Given(f64),
    Ratio(f64),
}

pub struct Lasso {
    pub linear: Linear,
    pub options: Regression,
    pub lambda: Lambda,
}

pub fn methods() -> Vec<MethodInfo> {
    method::offered(&[Terms::new(Squared, Sparsity::l1(1.0), Access::FULL)])
}

impl Lasso {
    pub fn plan(self, settings: &Settings) -> Result<Plan> {
        for_scalar!(self.linear.is_complex(), Self::plan_as(self, settings))
    }

    fn plan_as<T: Scalar>(self, settings: &Settings) -> Result<Plan> {
        let Self { linear, options, lambda } = self;
        let terms = Terms::<T>::new(Squared, options.penalty.clone(), linear.a.access());
        let default = if terms.a.is_stored { cd::spec() } else { proximal_gradient::fista() };
        let algorithm = Algorithm::choose(settings, method::all(), &default, &terms)?;
        let memory = memory(&linear, algorithm.memory(), linear.count);
        Ok(Plan::new::<T>(memory, settings, move |driver| solve(driver, &linear, &options, lambda, &algorithm)))
    }
}

fn solve<T: Scalar>(
    mut driver: Driver,
    linear: &Linear,
    options: &Regression,
    lambda: Lambda,
    algorithm: &Algorithm<T>,
) -> Result<Solution> {
    let data = Scaled::<T>::new(linear, options);
    let context = data.context(driver.limits.tolerance);
    let lambdas: Vec<OnceLock<(f64, f64)>> = vec![OnceLock::new(); linear.count];
    let open = |column: usize, stop: &Stop| -> std::result::Result<Box<dyn Member<T>>, Halt> {
        let null = NullModel::new(&data, &context, column, algorithm.is(cd::spec()), stop)?;
        let lambda = match lambda {
            Lambda::Given(value) => (value / data.lambda_unit()).min(f64::MAX),
            Lambda::Ratio(ratio) => ratio * null.lambda_max,
        };
        lambdas[column].get_or_init(|| (lambda, null.lambda_max));
        let is_past_max = lambda >= null.lambda_max && options.penalty.weights.is_none();
        let start = if is_past_max { vector::zeros(linear.n) } else { data.start(column) };
        let mut run = Certified::new(algorithm, &context, null.model(data.penalty(lambda)), start);
        if is_past_max {
            run.offer_dual(&null.model.y, &null.correlation, stop)?;
        }
        Ok(Box::new(run))
    };
    let (mut solution, answers) = data.solve_columns(&mut driver, algorithm, data.y_unit.powi(2), at_zero, open)?;

    solution.outputs.push(("dual", data.dual_output(&answers, linear.count == 1, data.y_unit)));
    let in_user_units = |pick: fn(&(f64, f64)) -> f64| {
        per_column(lambdas.iter().map(|pair| json!(pair.get().map(|pair| pick(pair) * data.lambda_unit()))).collect())
    };
    solution
        .note("lambda", if let Lambda::Given(value) = lambda { json!(value) } else { in_user_units(|pair| pair.0) });
    solution.note("lambda_max", in_user_units(|pair| pair.1));
    add_fits(&mut solution, &driver, &data, &answers, false);
    solution.solve_seconds = driver.elapsed_seconds();
    Ok(solution)
}

/// Adds the intercepts and, if asked for, the refit. `answers` are along a path, or else one for each column of `y`.
pub fn add_fits<T: Scalar>(
    solution: &mut Solution,
    driver: &Driver,
    data: &Scaled<T>,
    answers: &[Answer<T>],
    is_path: bool,
) {
    let column = |k: usize| if is_path { 0 } else { k };
    let intercepts = |answers: &[Answer<T>]| {
        let values: Vec<_> = answers.iter().enumerate().map(|(k, answer)| data.intercept(column(k), answer)).collect();
        if is_path { values.into() } else { per_column(values) }
    };
    if data.has_intercept || (answers.len() == 1 && !is_path) {
        solution.note("intercept", intercepts(answers));
    }
    if data.has_refit {
        let refit = |(k, answer)| data.refit(column(k), answer, &driver.stop);
        match answers.iter().enumerate().map(refit).collect::<std::result::Result<Vec<_>, _>>() {
            Ok(refits) => {
                solution.outputs.push(("refit", data.x_output(&refits, answers.len() == 1 && !is_path)));
                if data.has_intercept {
                    solution.note("refit_intercept", intercepts(&refits));
                }
            }
            Err(_) => solution.warnings.push("the solve was stopped before the refit, which is left out".into()),
        }
    }
}

/// One right-hand side, seen from `x = 0`.
pub struct NullModel<T> {
    model: Model<T>,
    /// `Aᴴy`.
    correlation: Vec<T>,
    /// The least `λ` at which every penalised coefficient is 0.
    pub lambda_max: f64,
}

impl<T: Scalar> NullModel<T> {
    /// With `screened`, the product with `A` goes through the rounded copy that coordinate descent needs anyway.
    pub fn new(
        data: &Scaled<T>,
        context: &Context<T>,
        column: usize,
        screened: bool,
        stop: &Stop,
    ) -> std::result::Result<Self, Halt> {
        let (y, norm) = (data.y(column), Sparsity { l2: 0.0, ..data.penalty(1.0) });
        let correlation = if screened {
            Correlations::at_peak(&*Columns::of(context, &norm)?, &y, &norm).values().to_vec()
        } else {
            data.a.adjoint_of(&y)
        };
        let model = Model { a: data.a.clone(), y, loss: Arc::new(Squared), penalty: Arc::new(norm.clone()) };
        // Unpenalised coefficients are fitted first. If they span the others, all that is left is rounding.
        let lambda_max = match FreeColumns::new().project(&model, None, &model.y, &correlation, stop)? {
            Projection::Done(_, projected) => Some(norm.dual_norm(&projected))
                .filter(|&peak| peak > 1e-12 * vector::norm_max(&correlation))
                .unwrap_or(0.0),
            _ => norm.dual_norm(&correlation),
        };
        Ok(Self { model, correlation, lambda_max })
    }

    /// The coefficients whose correlation with `y` alone would bring them in under `penalty`.
    pub fn candidates(&self, penalty: &Sparsity) -> usize {
        penalty.reaching(&self.correlation, None, penalty.lambda).len()
    }

    pub fn model(&self, penalty: Sparsity) -> Model<T> {
        Model { penalty: Arc::new(penalty), ..self.model.clone() }
    }
}

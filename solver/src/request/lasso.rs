//! The lasso: `½‖y − Ax‖² + λ‖x‖₁`.

use std::sync::{Arc, OnceLock};

use serde_json::json;

use super::kind::Kind;
use super::linear::{
    Linear, {self},
};
use super::methods::{
    Recipe, {self},
};
use super::regression::{
    Regression, {self},
};
use crate::certificate::{Answer, Certificate, FreeColumns, Model, Projection};
use crate::error::Result;
use crate::fields::{Fields, Form, Range};
use crate::function::{Sparsity, Squared};
use crate::linalg::{Scalar, for_scalar, vector};
use crate::method::cd::Correlations;
use crate::method::{Context, Member};
use crate::prepare::scaled::{Scaled, per_column};
use crate::request::Field;
use crate::run::{Driver, Plan};
use crate::stop::{Halt, Stop};
use crate::{Settings, Solution};

pub static KIND: Kind = Kind {
    name: "lasso",
    about: "Sparse regression: least squares with a penalty on the sizes of the coefficients.",
    formula: "½‖y − Ax‖² + λ‖x‖₁",
    fields: &[linear::FIELDS, FIELDS, regression::NORM_FIELDS, regression::FIELDS],
    methods: &[
        methods::CD,
        methods::ISTA,
        methods::FISTA,
        methods::ADMM,
        methods::LINEARIZED_ADMM,
        methods::DOUGLAS_RACHFORD,
        methods::CHAMBOLLE_POCK,
        methods::HOMOTOPY,
        methods::SUBGRADIENT,
        methods::PROXIMAL_POINT,
        methods::BUNDLE,
        methods::CONSENSUS_ADMM,
    ],
    outputs: &["x", "dual", "refit"],
    example: r#"{"kind": "lasso", "A": [[1, 0], [0, 1], [1, 1]], "y": [1, 2, 3], "lambda": 0.1}"#,
    plan,
};

const FIELDS: &[Field] = &[
    Field::optional("lambda", Form::Number, "The weight of the penalty. Give this or lambda_ratio."),
    Field::optional("lambda_ratio", Form::Number, "λ as a share of lambda_max, the least λ at which x is 0."),
];

#[derive(Clone, Copy)]
enum Lambda {
    Given(f64),
    Ratio(f64),
}

fn plan(fields: &Fields, settings: &Settings) -> Result<Plan> {
    let linear = Linear::read(fields, settings)?;
    for_scalar!(linear.is_complex(), plan_as(fields, settings, linear))
}

fn plan_as<T: Scalar>(fields: &Fields, settings: &Settings, linear: Linear) -> Result<Plan> {
    let options = Regression::read(fields, &linear)?;
    let name = fields.one_of(&["lambda", "lambda_ratio"])?;
    let value = fields.require(name, |fields, name| fields.number(name, Range::NONNEGATIVE))?;
    let lambda = if name == "lambda" { Lambda::Given(value) } else { Lambda::Ratio(value) };
    let default = if linear.a.is_stored() { "cd" } else { "fista" };
    let recipe = Recipe::<T>::read(KIND.choose(settings, default, |method| options.obstacle(method, &linear))?)?;
    Ok(Plan::new::<T>(linear.memory(recipe.name, linear.count), settings, move |driver| {
        solve(driver, &linear, &options, lambda, &recipe)
    }))
}

fn solve<T: Scalar>(
    mut driver: Driver,
    linear: &Linear,
    options: &Regression,
    lambda: Lambda,
    recipe: &Recipe<T>,
) -> Result<Solution> {
    let data = Scaled::<T>::new(linear, options);
    let context = Context::new(data.a.clone(), driver.limits.tolerance);
    let lambdas: Vec<OnceLock<(f64, f64)>> = vec![OnceLock::new(); linear.count];
    let open = |column: usize, stop: &Stop| -> std::result::Result<Box<dyn Member<T>>, Halt> {
        let null = NullModel::new(&data, &context, column, recipe.name == "cd", stop)?;
        let lambda = match lambda {
            Lambda::Given(value) => (value / data.lambda_unit()).min(f64::MAX),
            Lambda::Ratio(ratio) => ratio * null.lambda_max,
        };
        lambdas[column].get_or_init(|| (lambda, null.lambda_max));
        let is_past_max = lambda >= null.lambda_max && options.penalty.weights.is_none();
        let start = if is_past_max { vector::zeros(linear.n) } else { data.start(column) };
        let mut run = recipe.certified(&context, data.curvature_unit(), null.model(data.penalty(lambda)), start);
        if is_past_max {
            run.offer_dual(&null.model.y, &null.correlation, stop)?;
        }
        Ok(Box::new(run))
    };
    let (mut solution, answers) = data.solve_columns(&mut driver, recipe.name, data.y_unit.powi(2), at_zero, open)?;

    solution.outputs.push(("dual", data.dual_output(&answers, linear.count == 1, data.y_unit)));
    let in_user_units = |pick: fn(&(f64, f64)) -> f64| {
        per_column(lambdas.iter().map(|pair| json!(pair.get().map(|pair| pick(pair) * data.lambda_unit()))).collect())
    };
    solution
        .note("lambda", if let Lambda::Given(value) = lambda { json!(value) } else { in_user_units(|pair| pair.0) });
    solution.note("lambda_max", in_user_units(|pair| pair.1));
    add_fits(&mut solution, &driver, &data, options, &answers, false);
    Ok(solution)
}

/// A problem with the squared loss, at `x = 0` and `u = 0`.
pub fn at_zero<T: Scalar>(y: &[T]) -> Certificate {
    let objective = 0.5 * vector::norm_squared(y);
    Certificate::certified(objective, 0.0, 0.0, objective)
}

/// Adds the intercepts and, if asked for, the refit. `answers` are along a path, or else one for each column of `y`.
pub fn add_fits<T: Scalar>(
    solution: &mut Solution,
    driver: &Driver,
    data: &Scaled<T>,
    options: &Regression,
    answers: &[Answer<T>],
    is_path: bool,
) {
    let column = |k: usize| if is_path { 0 } else { k };
    let intercepts = |answers: &[Answer<T>]| {
        let values: Vec<_> = answers.iter().enumerate().map(|(k, answer)| data.intercept(column(k), answer)).collect();
        if is_path { values.into() } else { per_column(values) }
    };
    if options.intercept || (answers.len() == 1 && !is_path) {
        solution.note("intercept", intercepts(answers));
    }
    if options.refit {
        let refit = |(k, answer)| data.refit(column(k), answer, &driver.stop);
        match answers.iter().enumerate().map(refit).collect::<std::result::Result<Vec<_>, _>>() {
            Ok(refits) => {
                solution.outputs.push(("refit", data.x_output(&refits, answers.len() == 1 && !is_path)));
                if options.intercept {
                    solution.note("refit_intercept", intercepts(&refits));
                }
            }
            Err(_) => solution.warnings.push("the solve was stopped before the refit, which is left out".into()),
        }
    }
    solution.solve_seconds = driver.elapsed_seconds();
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
            Correlations::at_peak(&context.columns(&norm), &y, &norm).values().to_vec()
        } else {
            data.a.adjoint_of(&y)
        };
        let model = Model { a: data.a.clone(), y, loss: Arc::new(Squared), penalty: Arc::new(norm.clone()) };
        // Unpenalised coefficients are fitted first. If they span the others, all that is left is rounding.
        let lambda_max =
            match FreeColumns::new().project(&model, &vector::zeros(data.linear.n), &model.y, &correlation, stop)? {
                Projection::Done(_, projected) => Some(norm.dual_norm(&projected))
                    .filter(|&peak| peak > 1e-12 * vector::norm_max(&correlation))
                    .unwrap_or(0.0),
                _ => norm.dual_norm(&correlation),
            };
        Ok(Self { model, correlation, lambda_max })
    }

    pub fn model(&self, penalty: Sparsity) -> Model<T> {
        Model { penalty: Arc::new(penalty), ..self.model.clone() }
    }
}

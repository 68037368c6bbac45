//! Basis pursuit, `‖x‖₁` with `Ax = y`, and its denoising form, with `‖y − Ax‖ ≤ ε`.

use std::sync::Arc;

use super::kind::{Kind, MethodInfo};
use super::linear::{
    Linear, {self},
};
use super::methods::{
    Recipe, {self},
};
use super::regression::{
    Regression, {self},
};
use crate::certificate::{Certificate, Model};
use crate::error::Result;
use crate::fields::{Fields, Form, Range};
use crate::function::{Ball, Function};
use crate::linalg::{Scalar, for_scalar, vector};
use crate::method::Context;
use crate::operator::is_factorable;
use crate::prepare::scaled::Scaled;
use crate::request::Field;
use crate::run::{Driver, Feasible, Plan};
use crate::{Settings, Solution, Status};

pub static KIND: Kind = Kind {
    name: "basis_pursuit",
    about: "Compressed sensing without noise: the solution of Ax = y of least ℓ1 norm.",
    formula: "‖x‖₁ subject to Ax = y",
    fields: &[linear::FIELDS, regression::NORM_FIELDS],
    methods: EXACT_METHODS,
    outputs: &["x", "dual"],
    example: r#"{"kind": "basis_pursuit", "A": [[1, 0, 1], [0, 1, 1]], "y": [1, 1]}"#,
    plan: |fields, settings| plan(&KIND, fields, settings),
};

pub static DENOISING: Kind = Kind {
    name: "bpdn",
    about: "Compressed sensing with noise: the x of least ℓ1 norm whose residual is within the noise level.",
    formula: "‖x‖₁ subject to ‖y − Ax‖ ≤ ε",
    fields: &[linear::FIELDS, &[EPSILON], regression::NORM_FIELDS],
    methods: &[methods::PARETO, methods::AMP, methods::HOMOTOPY, methods::ADMM, methods::CHAMBOLLE_POCK],
    outputs: &["x", "dual"],
    example: r#"{"kind": "bpdn", "A": [[1, 0, 1], [0, 1, 1]], "y": [1, 1.1], "epsilon": 0.2}"#,
    plan: |fields, settings| plan(&DENOISING, fields, settings),
};

pub const EXACT_METHODS: &[MethodInfo] = &[
    methods::PARETO,
    methods::HOMOTOPY,
    methods::ADMM,
    methods::DOUGLAS_RACHFORD,
    methods::CHAMBOLLE_POCK,
    methods::LINEARIZED_ADMM,
    methods::ALM,
    methods::CONTINUATION,
    methods::IRLS,
];

const EPSILON: Field = Field::required("epsilon", Form::Number, "The largest residual allowed: the norm of the noise.");

/// A checked problem, with `ε = 0` for basis pursuit.
pub struct Pursuit<T> {
    linear: Linear,
    options: Regression,
    epsilon: f64,
    recipe: Recipe<T>,
}

fn plan(kind: &Kind, fields: &Fields, settings: &Settings) -> Result<Plan> {
    let linear = Linear::read(fields, settings)?;
    for_scalar!(linear.is_complex(), plan_as(kind, fields, settings, linear))
}

fn plan_as<T: Scalar>(kind: &Kind, fields: &Fields, settings: &Settings, linear: Linear) -> Result<Plan> {
    let (options, epsilon) = (Regression::read(fields, &linear)?, fields.number("epsilon", Range::NONNEGATIVE)?);
    let problem = Pursuit::<T>::new(kind, settings, linear, options, epsilon.unwrap_or(0.0))?;
    Ok(Plan::new::<T>(problem.memory(), settings, move |mut driver| problem.solve(&mut driver)))
}

impl<T: Scalar> Pursuit<T> {
    pub fn new(kind: &Kind, settings: &Settings, linear: Linear, options: Regression, epsilon: f64) -> Result<Self> {
        let obstacle = |method: &str| match method {
            "douglas_rachford" | "irls" if epsilon > 0.0 => Some("needs epsilon = 0"),
            "amp" if options.standardize || !linear.a.is_frame() => {
                Some("needs an operator with orthonormal rows, such as a subsampled dct")
            }
            "amp" if epsilon == 0.0 || !options.penalty.is_plain() => {
                Some("needs epsilon > 0, and takes neither weights nor nonnegative")
            }
            "irls" if options.penalty.nonnegative || options.has_free_coefficients() => {
                Some("takes neither nonnegative nor a weight of 0")
            }
            _ => options.obstacle(method, &linear),
        };
        let default = match () {
            () if obstacle("amp").is_none() => "amp",
            () if linear.a.is_stored() && (epsilon > 0.0 || !T::COMPLEX) => "pareto",
            () if linear.a.is_frame() || is_factorable(linear.m, linear.n) => "admm",
            () => "chambolle_pock",
        };
        let recipe = Recipe::read(kind.choose(settings, default, obstacle)?)?;
        Ok(Self { linear, options, epsilon, recipe })
    }

    pub fn memory(&self) -> f64 {
        self.linear.memory(self.recipe.name, self.linear.count)
    }

    pub fn solve(&self, driver: &mut Driver) -> Result<Solution> {
        let data = Scaled::<T>::new(&self.linear, &self.options);
        let (context, tolerance) = (Context::new(data.a.clone(), driver.limits.tolerance), driver.limits.tolerance);
        let ball = |y: &[T]| Ball { radius: (self.epsilon / data.y_unit).min(1e150), reference: vector::norm(y) };
        // Standardised columns have length √m, and a coefficient is to count as if its column had length 1.
        let unit = if self.options.standardize { (self.linear.m as f64).sqrt() } else { 1.0 / data.penalty_unit };
        let at_zero = |y: &[T]| Certificate::certified(0.0, 0.0, ball(y).violation(y), 0.0);
        let (mut solution, answers) =
            data.solve_columns(driver, self.recipe.name, unit * data.y_unit, at_zero, |column, _| {
                let y = data.y(column);
                let start =
                    if ball(&y).violation(&y) == 0.0 { vector::zeros(self.linear.n) } else { data.start(column) };
                let model =
                    Model { a: data.a.clone(), loss: Arc::new(ball(&y)), penalty: Arc::new(data.penalty(1.0)), y };
                Ok(Box::new(Feasible::new(self.recipe.certified(&context, 1.0, model, start), tolerance)))
            })?;
        solution.outputs.push(("dual", data.dual_output(&answers, self.linear.count == 1, unit)));
        if solution.status == Status::Infeasible {
            let warning = "no x brings the residual within the bound: x has the least residual, and dual its direction";
            solution.warnings.push(warning.into());
        }
        Ok(solution)
    }
}

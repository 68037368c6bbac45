//! The least residual with few nonzeros, by greedy methods.

use super::kind::{Kind, MethodInfo};
use super::least_squares::at_zero;
use super::linear::{
    Linear, {self},
};
use super::regression::Regression;
use crate::error::Result;
use crate::fields::{Fields, Form, Range};
use crate::linalg::{Scalar, for_scalar};
use crate::method::Context;
use crate::method::greedy::{BatchOmp, Cosamp, Dictionary, Goal, Greedy, Iht, MatchingPursuit, Omp, Pursuit};
use crate::prepare::scaled::Scaled;
use crate::request::Field;
use crate::run::{Driver, Plan};
use crate::{Settings, Solution};

pub static KIND: Kind = Kind {
    name: "sparse_approximation",
    about: "Sparse coding: a few columns of A that explain y, chosen greedily.",
    formula: "½‖y − Ax‖² subject to at most `sparsity` nonzeros",
    fields: &[linear::FIELDS, FIELDS],
    methods: &[
        MethodInfo::new("omp", "Orthogonal matching pursuit: one column a step, with a refit.", &[]),
        MethodInfo::new("mp", "Matching pursuit: one column a step, with no refit.", &[]),
        MethodInfo::new("cosamp", "Compressive sampling matching pursuit: adds and drops many columns a step.", &[]),
        MethodInfo::new("iht", "Normalised iterative hard thresholding.", &[]),
    ],
    outputs: &["x"],
    example: r#"{"kind": "sparse_approximation", "A": [[1, 0, 1], [0, 1, 1]], "y": [2, 2], "sparsity": 1}"#,
    plan,
};

const FIELDS: &[Field] = &[
    Field::optional("sparsity", Form::Integer, "The most nonzeros. Give this, epsilon, or both."),
    Field::optional("epsilon", Form::Number, "Stops as soon as the residual's norm is this small."),
];

fn plan(fields: &Fields, settings: &Settings) -> Result<Plan> {
    let linear = Linear::read(fields, settings)?;
    let (sparsity, epsilon) = (fields.integer("sparsity", 1, linear.n)?, fields.number("epsilon", Range::NONNEGATIVE)?);
    if sparsity.is_none() && epsilon.is_none() {
        return Err(fields.error("sparsity", "give sparsity, epsilon, or both"));
    }
    // OMP takes a product for each nonzero and keeps a basis, which many nonzeros make too costly.
    let is_large = sparsity.is_some_and(|k| k > 1000 || k * linear.m > 1 << 26);
    let obstacle =
        |method: &str| (sparsity.is_none() && matches!(method, "cosamp" | "iht")).then_some("needs sparsity");
    let (method, _) = KIND.choose(settings, if is_large { "iht" } else { "omp" }, obstacle)?;
    let goal = Goal { sparsity, epsilon, tolerance: settings.tolerance };
    for_scalar!(linear.is_complex(), plan_as(settings, linear, method, goal))
}

fn plan_as<T: Scalar>(settings: &Settings, mut linear: Linear, method: &'static str, goal: Goal) -> Result<Plan> {
    let (m, n) = (linear.m, linear.n);
    if method == "omp" {
        linear.start = None;
    }
    let is_batch = method == "omp" && !T::COMPLEX && linear.a.is_stored() && BatchOmp::pays(m, n, linear.count);
    let columns =
        if matches!(method, "omp" | "cosamp") { (3 * goal.sparsity.unwrap_or(m)).min(m).min(n).min(3000) } else { 0 };
    let working = if is_batch { 2 * n * (m + n) } else { linear.live() * m * columns };
    Ok(Plan::new::<T>(linear.memory(method, linear.count) + working as f64, settings, move |mut driver| {
        if is_batch {
            return solve_batch(driver, &linear, goal);
        }
        let data = Scaled::<T>::new(&linear, &Regression::default());
        let context = Context::new(data.a.clone(), driver.limits.tolerance);
        let (solution, _) = data.solve_columns(&mut driver, method, data.y_unit.powi(2), at_zero, |column, stop| {
            let pursuit: Box<dyn Pursuit<T>> = match method {
                "omp" => Box::new(Omp::new(m)),
                "mp" => Box::new(MatchingPursuit),
                "cosamp" => Box::new(Cosamp),
                _ => Box::new(Iht),
            };
            Ok(Box::new(Greedy::new(
                context.dictionary(stop)?,
                data.y(column),
                &data.start(column),
                in_units(goal, &data),
                pursuit,
            )))
        })?;
        Ok(solution)
    }))
}

fn in_units<T>(goal: Goal, data: &Scaled<T>) -> Goal {
    Goal { epsilon: goal.epsilon.map(|epsilon| epsilon / data.y_unit), ..goal }
}

fn solve_batch(mut driver: Driver, linear: &Linear, goal: Goal) -> Result<Solution> {
    let data = Scaled::<f64>::new(linear, &Regression::default());
    let mut run = BatchOmp::new(
        Dictionary::measured(data.a.clone()),
        data.observations(),
        1.0 / data.y_unit,
        in_units(goal, &data),
    );
    let mut solution = driver.drive("omp", &mut run, data.y_unit.powi(2), |_| None)?;
    data.add_x(&mut solution, &run.into_answers(), false);
    Ok(solution)
}

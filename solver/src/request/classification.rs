//! Classification by sparse representation.
//!
//! Wright, Yang, Ganesh, Sastry and Ma, "Robust face recognition via sparse representation" (2009). A test sample is
//! coded over all the training samples, and goes to the class whose own coefficients leave the least residual.

use super::basis_pursuit::{EXACT_METHODS, Pursuit};
use super::kind::Kind;
use super::linear::Linear;
use super::regression::{Regression, groups_by_label};
use crate::data::{Entries, Labels};
use crate::error::Result;
use crate::fields::{Fields, Form, Range, is_vector};
use crate::function::{Groups, Sparsity};
use crate::linalg::{Scalar, for_scalar, parallel, vector};
use crate::prepare::arrays;
use crate::request::Field;
use crate::run::Plan;
use crate::{Array, Settings, Solution};

pub static KIND: Kind = Kind {
    name: "classification",
    about: "Classifies samples, such as faces, by which class's training samples explain them.",
    formula: "Σ‖aⱼ‖|xⱼ| + ‖e‖₁ subject to ‖y − Ax − e‖ ≤ ε, with e = 0 unless robust",
    fields: &[&[
        Field::required("A", Form::Operator, "The training samples, one to a column."),
        Field::required("labels", Form::Array, "The class of each column of A: numbers or names."),
        Field::required("y", Form::Array, "The samples to classify, one to a column."),
        Field::optional("epsilon", Form::Number, "The residual allowed for each sample. Give this, robust, or both."),
        Field::optional("robust", Form::Boolean, "Also allows sparse errors of any size, such as an occlusion."),
    ]],
    methods: EXACT_METHODS,
    outputs: &["labels", "residuals", "x", "errors", "dual"],
    example: r#"{"kind": "classification", "A": [[1, 1, 0, 0], [1, 2, 0, 1], [0, 0, 1, 1], [0, 0, 2, 1]], "labels": ["a", "a", "b", "b"], "y": [[2, 0], [3, 1], [0.1, 2], [0, 3]], "epsilon": 0.2}"#,
    plan,
};

fn plan(fields: &Fields, settings: &Settings) -> Result<Plan> {
    let linear = Linear::read(fields, &Settings { start: None, ..settings.clone() })?;
    for_scalar!(linear.is_complex(), plan_as(fields, settings, linear))
}

fn plan_as<T: Scalar>(fields: &Fields, settings: &Settings, training: Linear) -> Result<Plan> {
    let labels = fields
        .require("labels", |fields, name| fields.get(name).map(|value| value.as_array(&fields.path(name))).transpose())?
        .clone();
    if !is_vector(&labels) || labels.size() != training.n {
        let detail =
            format!("has shape {:?}, but A has {} columns; give one label for each", labels.shape(), training.n);
        return Err(fields.error("labels", detail));
    }
    let classes = groups_by_label(&labels, fields, "labels")?;
    let (epsilon, robust) = (fields.number("epsilon", Range::NONNEGATIVE)?, fields.flag("robust")?);
    if epsilon.is_none() && !robust {
        return Err(fields.error("epsilon", "give epsilon, the residual allowed for each sample, or robust: true"));
    }
    let linear = if robust {
        Linear { a: training.a.beside_identity(), n: training.n + training.m, ..training.clone() }
    } else {
        training.clone()
    };
    let options = Regression { standardize: true, penalty: Sparsity::l1(1.0), ..Regression::default() };
    let problem = Pursuit::<T>::new(&KIND, settings, linear, options, epsilon.unwrap_or(0.0))?;
    Ok(Plan::new::<T>(
        problem.memory() + (3 * training.count * (training.m + training.n)) as f64,
        settings,
        move |mut driver| {
            let mut solution = problem.solve(&mut driver)?;
            classify::<T>(&mut solution, &training, &labels, &classes);
            solution.solve_seconds = driver.elapsed_seconds();
            Ok(solution)
        },
    ))
}

/// Splits the output `x` into the coefficients and the errors, and adds the residuals and the labels.
fn classify<T: Scalar>(solution: &mut Solution, training: &Linear, labels: &Array, classes: &Groups) {
    let (&Linear { m, n, count, .. }, coded) = (training, solution.outputs.remove(0).1);
    let (coded, y, (a, unit)) = (arrays::dense::<T>(&coded), arrays::dense::<T>(&training.y), training.a.build::<T>());
    let samples = || coded.chunks_exact(coded.len() / count).map(|coded| coded.split_at(n));
    let residuals =
        parallel::map(parallel::threads(count * a.cost()), samples().zip(y.chunks_exact(m)), |((x, errors), y)| {
            let residual = |members: &Vec<usize>| {
                let mut own = vector::zeros(n);
                members.iter().for_each(|&j| own[j] = x[j].times(unit));
                let mut left = a.image_of(&own);
                vector::add_scaled(1.0, errors, &mut left);
                vector::distance_squared(&left, y).sqrt()
            };
            classes.members().iter().map(residual).collect::<Vec<f64>>()
        });
    let best =
        |residuals: &Vec<f64>| (0..residuals.len()).min_by(|&i, &j| residuals[i].total_cmp(&residuals[j])).unwrap_or(0);
    let (winners, firsts) = (
        residuals.iter().map(|residuals| classes.members()[best(residuals)][0]),
        classes.members().iter().map(|members| members[0]),
    );
    let (predicted, names): (Array, Labels) = match labels.entries() {
        Entries::Text(names) => (
            Array::new(vec![count], Entries::Text(winners.map(|j| names[j].clone()).collect())),
            firsts.map(|j| names[j].clone()).collect(),
        ),
        _ => {
            let numbers = arrays::dense::<f64>(labels);
            (winners.map(|j| numbers[j]).collect::<Vec<_>>().into(), firsts.map(|j| numbers[j].to_string()).collect())
        }
    };
    let of_samples = training.y.shared_labels(1).filter(|labels| labels.len() == count);
    let table = |values: Array, of_rows| values.with_labels(0, of_rows).with_labels(1, of_samples.clone());
    let mut outputs = vec![
        ("labels", predicted.with_labels(0, of_samples.clone())),
        ("residuals", table(arrays::array(vec![names.len(), count], residuals.concat()), Some(names.clone()))),
        (
            "x",
            table(
                arrays::array(vec![n, count], samples().flat_map(|sample| sample.0).copied().collect()),
                training.labels(1),
            ),
        ),
    ];
    if coded.len() > n * count {
        outputs.push((
            "errors",
            table(
                arrays::array(vec![m, count], samples().flat_map(|sample| sample.1).copied().collect()),
                training.labels(0),
            ),
        ));
    }
    solution.outputs.splice(..0, outputs);
    solution.note("classes", names.to_vec());
}

//! Classification by sparse representation.
//!
//! Wright, Yang, Ganesh, Sastry and Ma, "Robust face recognition via sparse representation" (2009). A test sample is
//! coded over all the training samples, and goes to the class whose own coefficients leave the least residual.

use crate::data::{Entries, Labels};
use crate::error::Result;
use crate::function::{Groups, Sparsity};
use crate::linalg::{Scalar, for_scalar, parallel, vector};
use crate::prepare::arrays;
use crate::prepare::linear::Linear;
use crate::prepare::regression::Regression;
use crate::problem::basis_pursuit::BasisPursuit;
use crate::problem::columns::memory;
use crate::run::Plan;
use crate::{Array, Settings, Solution};

pub struct Classification {
    pub training: Linear,
    pub labels: Array,
    pub classes: Groups,
    pub epsilon: f64,
    pub robust: bool,
}

impl Classification {
    pub fn plan(self, settings: &Settings) -> Result<Plan> {
        for_scalar!(self.training.is_complex(), Self::plan_as(self, settings))
    }

    fn plan_as<T: Scalar>(self, settings: &Settings) -> Result<Plan> {
        let Self { training, labels, classes, epsilon, robust } = self;
        let linear = if robust {
            Linear { a: training.a.beside_identity(), n: training.n + training.m, ..training.clone() }
        } else {
            training.clone()
        };
        let options = Regression { standardize: true, penalty: Sparsity::l1(1.0), ..Regression::default() };
        let problem = BasisPursuit { linear, options, epsilon };
        let algorithm = problem.choose::<T>(settings)?;
        let outputs = 3 * training.count * (training.m + training.n);
        let memory = memory(&problem.linear, algorithm.memory(), training.count) + outputs as f64;
        Ok(Plan::new::<T>(memory, settings, move |mut driver| {
            let mut solution = problem.solve(&mut driver, &algorithm)?;
            classify::<T>(&mut solution, &training, &labels, &classes);
            solution.solve_seconds = driver.elapsed_seconds();
            Ok(solution)
        }))
    }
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

//! The least residual with few nonzeros, by greedy methods.

use crate::error::Result;
use crate::linalg::{Scalar, for_scalar};
use crate::method::greedy::{BatchOmp, Cosamp, Dictionary, Goal, Greedy, Iht, MatchingPursuit, Omp, Pursuit};
use crate::method::{Memory, MethodInfo, choose};
use crate::prepare::linear::Linear;
use crate::prepare::regression::Regression;
use crate::prepare::scaled::Scaled;
use crate::problem::columns::{memory, uncertified_at_zero};
use crate::run::{Driver, Plan, WINDOW};
use crate::{Settings, Solution};

pub struct SparseApproximation {
    pub linear: Linear,
    pub sparsity: Option<usize>,
    pub epsilon: Option<f64>,
}

/// How columns are chosen.
#[derive(Clone, Copy, PartialEq)]
pub enum Rule {
    Omp,
    Matching,
    Cosamp,
    Iht,
}

const OMP: MethodInfo = MethodInfo::new("omp", "Orthogonal matching pursuit: one column a step, with a refit.", &[]);
const MP: MethodInfo = MethodInfo::new("mp", "Matching pursuit: one column a step, with no refit.", &[]);
const COSAMP: MethodInfo =
    MethodInfo::new("cosamp", "Compressive sampling matching pursuit: adds and drops many columns a step.", &[]);
const IHT: MethodInfo = MethodInfo::new("iht", "Normalised iterative hard thresholding.", &[]);

pub fn methods() -> Vec<(MethodInfo, Rule)> {
    vec![(OMP, Rule::Omp), (MP, Rule::Matching), (COSAMP, Rule::Cosamp), (IHT, Rule::Iht)]
}

impl SparseApproximation {
    pub fn plan(self, settings: &Settings) -> Result<Plan> {
        let Self { linear, sparsity, epsilon } = self;
        // OMP takes a product for each nonzero and keeps a basis, which many nonzeros make too costly.
        let is_large = sparsity.is_some_and(|k| k > 1000 || k * linear.m > 1 << 26);
        let obstacle =
            |rule: &Rule| (sparsity.is_none() && matches!(rule, Rule::Cosamp | Rule::Iht)).then_some("needs sparsity");
        let method = choose(settings, methods(), if is_large { IHT } else { OMP }, obstacle)?;
        let goal = Goal { sparsity, epsilon, tolerance: settings.tolerance };
        for_scalar!(linear.is_complex(), plan_as(settings, linear, method, goal))
    }
}

fn plan_as<T: Scalar>(
    settings: &Settings,
    mut linear: Linear,
    (info, method): (MethodInfo, Rule),
    goal: Goal,
) -> Result<Plan> {
    let (m, n) = (linear.m, linear.n);
    if method == Rule::Omp {
        linear.start = None;
    }
    let is_batch = method == Rule::Omp && !T::COMPLEX && linear.a.is_stored() && BatchOmp::pays(m, n, linear.count);
    let columns = if matches!(method, Rule::Omp | Rule::Cosamp) {
        (3 * goal.sparsity.unwrap_or(m)).min(m).min(n).min(3000)
    } else {
        0
    };
    let working = if is_batch { 2 * n * (m + n) } else { linear.count.min(WINDOW) * m * columns };
    Ok(Plan::new::<T>(
        memory(&linear, Memory::default(), linear.count) + working as f64,
        settings,
        move |mut driver| {
            if is_batch {
                return solve_batch(driver, &linear, goal);
            }
            let data = Scaled::<T>::new(&linear, &Regression::default());
            let context = data.context(driver.limits.tolerance);
            let (solution, _) = data.solve_columns(
                &mut driver,
                info.name,
                data.y_unit.powi(2),
                uncertified_at_zero,
                |column, stop| {
                    let pursuit: Box<dyn Pursuit<T>> = match method {
                        Rule::Omp => Box::new(Omp::new(m)),
                        Rule::Matching => Box::new(MatchingPursuit),
                        Rule::Cosamp => Box::new(Cosamp),
                        Rule::Iht => Box::new(Iht),
                    };
                    Ok(Box::new(Greedy::new(
                        context.once(|| Dictionary::new(data.a.clone(), stop))?,
                        data.y(column),
                        &data.start(column),
                        in_units(goal, &data),
                        pursuit,
                    )))
                },
            )?;
            Ok(solution)
        },
    ))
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

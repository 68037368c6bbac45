//! Problem kinds: their fields, checks, choice of method and outputs.

mod basis;
mod basis_pursuit;
mod blocks;
mod classification;
mod completion;
mod composite;
mod conic;
mod constrained;
mod family;
mod functions;
mod kind;
mod lasso;
mod lasso_path;
mod least_squares;
mod linear;
mod low_rank;
mod operator;
mod pairs;
mod pca;
mod prediction;
mod regression;
mod remote;
mod sensing;
mod sparse_approximation;
mod table;
mod total_variation;

use std::collections::BTreeMap;

pub use functions::{FUNCTIONS, FunctionInfo};
pub use kind::Kind;
pub use table::Schema;

use super::error::{Error, Result};
use super::{Control, Settings, Solution, Value};
use crate::fields::Fields;
pub use crate::fields::{Field, Form, suggest};
pub use crate::method::MethodInfo;
pub use crate::run::Plan;

/// Every kind.
pub static KINDS: &[&Kind] = &[
    &lasso::KIND,
    &lasso_path::KIND,
    &basis_pursuit::KIND,
    &basis_pursuit::DENOISING,
    &constrained::L1_BALL,
    &sparse_approximation::KIND,
    &least_squares::KIND,
    &pca::ROBUST,
    &pca::STABLE,
    &completion::KIND,
    &sensing::KIND,
    &sensing::DECONVOLUTION,
    &composite::KIND,
    &total_variation::KIND,
    &constrained::SIMPLEX,
    &classification::KIND,
    &conic::KIND,
    &prediction::KIND,
];

/// A kind of problem and its fields, named as in the `problem` object of a job.
#[derive(Debug, Clone)]
pub struct Problem {
    kind: String,
    fields: BTreeMap<String, Value>,
}

impl Problem {
    /// A problem of the given kind, with no fields yet.
    pub fn new(kind: impl Into<String>) -> Self {
        Self { kind: kind.into(), fields: BTreeMap::new() }
    }

    /// Sets a field.
    pub fn with(mut self, field: impl Into<String>, value: impl Into<Value>) -> Self {
        self.fields.insert(field.into(), value.into());
        self
    }

    /// Reads the `problem` object of a job. Its arrays must be inline.
    pub fn from_json(json: &serde_json::Value) -> Result<Self> {
        let mut refuse = |path: &str, _: &_| Err(Error::invalid(path, "only the service can look up an id or a part"));
        Self::from_value(Value::from_json(json, "problem", &mut refuse)?)
    }

    #[doc(hidden)]
    pub fn from_value(value: Value) -> Result<Self> {
        let Value::Object(mut fields) = value else {
            return Err(Error::invalid("problem", "must be an object with a kind and its fields"));
        };
        match fields.remove("kind") {
            Some(Value::Text(kind)) => Ok(Self { kind, fields }),
            _ => Err(Error::invalid("problem.kind", "must name the kind of problem, such as \"lasso\"")),
        }
    }

    /// Checks the problem and solves it.
    pub fn solve(&self, settings: &Settings) -> Result<Solution> {
        self.solve_with(settings, Control::default())
    }

    /// As [`Self::solve`], with hooks for progress and cancellation.
    pub fn solve_with(&self, settings: &Settings, control: Control) -> Result<Solution> {
        self.solve_admitted(settings, control, |_| Ok(()))
    }

    /// As [`Self::solve_with`], if `admit` accepts the plan.
    #[doc(hidden)]
    pub fn solve_admitted(
        &self,
        settings: &Settings,
        control: Control,
        admit: impl FnOnce(&Plan) -> Result<()>,
    ) -> Result<Solution> {
        // Each solve has its own record of failure, so an operator can serve several, and be tried again.
        let (mut problem, failure) = (self.clone(), control.failure.clone());
        problem.fields.iter_mut().for_each(|(name, value)| value.report_to(format!("problem.{name}"), &failure));
        let result = problem.plan(settings).and_then(|plan| admit(&plan).and_then(|()| plan.run(control)));
        failure.get().cloned().map_or(result, Err)
    }

    /// Makes every check that needs no solving.
    #[doc(hidden)]
    pub fn plan(&self, settings: &Settings) -> Result<Plan> {
        settings.check()?;
        let Some(kind) = Kind::named(&self.kind) else {
            let names: Vec<_> = KINDS.iter().map(|kind| kind.name).collect();
            let detail = format!("unknown kind {:?}; {}", self.kind, suggest(&self.kind, &names));
            return Err(Error::invalid("problem.kind", detail));
        };
        (kind.plan)(&Fields::new("problem", &self.fields, kind.all_fields().copied())?, settings)
    }
}

//! What a job reports when it ends.

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::{Map, Value as Json};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::array::{self, Dtype};
use crate::solver::{Array, Solution, Status};

/// The most entries that an output carries inline.
const INLINE_VALUES: usize = 10_000;
/// The most names that an axis of an output carries inline.
const INLINE_LABELS: usize = 100_000;

/// The best point reached, with its certificate.
#[derive(Serialize, ToSchema)]
pub(crate) struct JobResult<'a> {
    /// `converged`, `iteration_limit`, `time_limit`, `stalled`, `infeasible`, `unbounded` or `cancelled`.
    #[schema(value_type = String)]
    status: Status,
    /// The method that ran.
    method: &'a str,
    iterations: u64,
    /// Null if it is not finite.
    objective: Option<f64>,
    /// The dual value at the output `dual`: a lower bound on the optimum. Null where the problem has no useful dual.
    dual_objective: Option<f64>,
    gap: Option<f64>,
    relative_gap: Option<f64>,
    infeasibility: Option<f64>,
    solve_seconds: f64,
    warnings: &'a [String],
    /// Figures that suit the kind, such as `nonzeros`, `rank`, `lambda_max` and `intercept`.
    #[schema(value_type = Object)]
    summary: &'a Map<String, Json>,
    #[schema(value_type = BTreeMap<String, Output>)]
    outputs: BTreeMap<&'a str, Output<'a>>,
}

/// An array of the answer. Lists of jobs leave out its values and labels.
#[derive(Serialize, ToSchema)]
struct Output<'a> {
    /// Stands for the array in a later job.
    id: &'a str,
    shape: &'a [usize],
    dtype: Dtype,
    sparse: bool,
    /// Where to download it.
    href: String,
    /// The array in its inline form, up to 10,000 entries. A `model` is never inline.
    #[serde(skip_serializing_if = "Option::is_none")]
    values: Option<Json>,
    /// The names along the first axis, up to 100,000.
    #[serde(skip_serializing_if = "Option::is_none")]
    labels: Option<&'a [String]>,
    /// The names along the second axis, up to 100,000.
    #[serde(skip_serializing_if = "Option::is_none")]
    column_labels: Option<&'a [String]>,
    #[serde(skip)]
    array: &'a Array,
}

impl<'a> JobResult<'a> {
    /// The result without values and labels. `ids` are those of the solution's outputs, in order.
    pub fn brief(job: Uuid, solution: &'a Solution, ids: impl IntoIterator<Item = &'a str>) -> Self {
        let outputs = solution.outputs.iter().zip(ids).map(|((name, array), id)| {
            let output = Output {
                id,
                shape: array.shape(),
                dtype: array::dtype(array),
                sparse: array.is_sparse(),
                href: format!("/v1/jobs/{job}/outputs/{name}"),
                values: None,
                labels: None,
                column_labels: None,
                array,
            };
            (*name, output)
        });
        Self {
            status: solution.status,
            method: solution.method,
            iterations: solution.iterations,
            objective: Some(solution.objective),
            dual_objective: solution.dual_objective,
            gap: solution.gap,
            relative_gap: solution.relative_gap,
            infeasibility: Some(solution.infeasibility),
            solve_seconds: solution.solve_seconds,
            warnings: &solution.warnings,
            summary: &solution.summary,
            outputs: outputs.collect(),
        }
    }

    /// Adds the values and labels that are short enough.
    pub fn with_values(mut self) -> Self {
        for (_, output) in self.outputs.iter_mut().filter(|(name, _)| **name != "model") {
            let array = output.array;
            let labels = |axis| array.labels(axis).filter(|labels| labels.len() <= INLINE_LABELS);
            output.values = (array.stored() <= INLINE_VALUES).then(|| array::to_json(array));
            (output.labels, output.column_labels) = (labels(0), labels(1));
        }
        self
    }
}

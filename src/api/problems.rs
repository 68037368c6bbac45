//! `/v1/problems`: the solver's catalogue.

use std::collections::BTreeMap;

use axum::Json;
use serde::Serialize;
use serde_json::Value;
use utoipa::ToSchema;

use crate::failure::Result;
use crate::solver::request::{FUNCTIONS, Field, FunctionInfo, KINDS, Kind, MethodInfo};

#[derive(Serialize, ToSchema)]
pub(super) struct Catalogue {
    problems: Vec<ProblemKind>,
    /// What a problem may name as a function. Each has `name`, `formula`, `fields` and `real_only`.
    #[schema(value_type = Vec<Object>)]
    functions: &'static [FunctionInfo],
}

#[derive(Serialize, ToSchema)]
struct ProblemKind {
    kind: &'static str,
    about: &'static str,
    formula: &'static str,
    /// Each has `name`, `type`, `required`, `about` and, for a choice, `choices`.
    #[schema(value_type = Vec<Object>)]
    fields: Vec<&'static Field>,
    /// What `solver.method` may be.
    methods: Vec<&'static str>,
    /// The `about` and the `options` of each method but `auto`.
    #[schema(value_type = BTreeMap<String, Object>)]
    method_details: BTreeMap<&'static str, &'static MethodInfo>,
    outputs: Vec<&'static str>,
    /// A small `problem`, ready to submit.
    #[schema(value_type = Object)]
    example: Value,
}

/// List the kinds of problem
#[utoipa::path(get, path = "/v1/problems", tag = "problems",
    responses((status = 200, description = "Every kind, with its fields and methods", body = Catalogue)))]
pub(super) async fn list_problems() -> Result<Json<Catalogue>> {
    Ok(Json(Catalogue {
        problems: KINDS.iter().map(|kind| describe(kind)).collect::<Result<_>>()?,
        functions: FUNCTIONS,
    }))
}

fn describe(kind: &'static Kind) -> Result<ProblemKind> {
    Ok(ProblemKind {
        kind: kind.name,
        about: kind.about,
        formula: kind.formula,
        fields: kind.all_fields().collect(),
        methods: ["auto"].into_iter().chain(kind.methods.iter().map(|method| method.name)).collect(),
        method_details: kind.methods.iter().map(|method| (method.name, method)).collect(),
        outputs: kind.outputs.to_vec(),
        example: serde_json::from_str(kind.example)?,
    })
}

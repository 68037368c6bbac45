//! The OpenAPI document: what the routes declare, completed from the solver's catalogue.

use std::sync::{Arc, OnceLock};

use axum::Extension;
use axum::http::header;
use axum::response::IntoResponse;
use serde_json::{Map, Value, json};
use tokio::task::spawn_blocking;
use utoipa::OpenApi;

use super::error::{self, ProblemDetails};
use crate::failure::{Failure, Result};
use crate::job::StateChange;
use crate::queue::JobChange;
use crate::solver::request::{Field, Form, KINDS, Kind};

#[derive(OpenApi)]
#[openapi(
    components(schemas(ProblemDetails, StateChange, JobChange)),
    tags(
        (name = "jobs", description = "Problems to solve, their progress and their results"),
        (name = "arrays", description = "Uploads, which jobs refer to by id"),
        (name = "problems", description = "What can be solved"),
        (name = "operations", description = "Probes, metrics and this document"),
    )
)]
struct Base;

pub(super) fn base() -> utoipa::openapi::OpenApi {
    let mut base = Base::openapi();
    base.info.license = None;
    base
}

#[derive(Clone)]
pub(super) struct Document(pub Arc<Value>);

impl Document {
    pub fn complete(declared: &utoipa::openapi::OpenApi) -> Result<Self> {
        let mut document = serde_json::to_value(declared)?;
        members(&mut document["paths"]).flat_map(members).for_each(describe_errors);

        describe_keys(&mut document);

        let schemas = &mut document["components"]["schemas"];
        for (name, schema) in handwritten_schemas() {
            schemas[name] = schema;
        }
        for kind in KINDS {
            schemas[schema_name(kind)] = kind_schema(kind)?;
        }
        Ok(Self(document.into()))
    }
}

/// This document
#[utoipa::path(get, path = "/openapi.yaml", tag = "operations",
    responses((status = 200, description = "OpenAPI 3.1", content(("application/yaml")))))]
pub(super) async fn specification(Extension(document): Extension<Document>) -> Result<impl IntoResponse> {
    // Written when it is first asked for, so that no start waits for it.
    static YAML: OnceLock<Result<String>> = OnceLock::new();
    let write = move || YAML.get_or_init(|| yaml_serde::to_string(&document.0).map_err(Failure::internal)).clone();
    Ok(([(header::CONTENT_TYPE, "application/yaml")], spawn_blocking(write).await??))
}

fn members(object: &mut Value) -> impl Iterator<Item = &mut Value> {
    object.as_object_mut().into_iter().flat_map(Map::values_mut)
}

fn reference(name: &str) -> Value {
    json!({"$ref": format!("#/components/schemas/{name}")})
}

/// Every error has the same body, so routes declare only what theirs mean.
fn describe_errors(operation: &mut Value) {
    let responses = &mut operation["responses"];
    responses["default"] = json!({"description": "Any other error"});
    for (status, response) in responses.as_object_mut().into_iter().flatten() {
        if !status.starts_with(['2', '3']) {
            response["content"] = json!({error::MEDIA_TYPE: {"schema": reference("ProblemDetails")}});
        }
    }
}

/// Jobs and arrays need a key where the server has any, and the other routes never do.
fn describe_keys(document: &mut Value) {
    let about = "A key from the server's `--api-keys` file. A server without one takes anonymous requests.";
    document["components"]["securitySchemes"] =
        json!({"key": {"type": "http", "scheme": "bearer", "description": about}});
    let operations = members(&mut document["paths"]).flat_map(members);
    for operation in operations.filter(|operation| matches!(operation["tags"][0].as_str(), Some("jobs" | "arrays"))) {
        operation["security"] = json!([{"key": []}, {}]);
    }
}

/// The shapes that no Rust type has, because they are read as plain JSON.
fn handwritten_schemas() -> [(&'static str, Value); 5] {
    let object = |about: &str, required: &[&str], properties: Value| {
        json!({"type": "object", "description": about, "required": required, "properties": properties,
               "additionalProperties": false})
    };
    let array = reference("Array");
    let column = json!({"type": ["string", "integer"]});
    let columns = json!({"type": "array", "items": column});
    let selecting = |key: &str, about| {
        let properties = json!({
            key: {"type": "string"}, "columns": columns, "except": columns, "name": {"type": "string"},
            "triplets": {"type": "array", "items": column, "minItems": 3, "maxItems": 3},
        });
        object(about, &[key], properties)
    };
    let forms = json!([
        {"type": "array", "description": "Dense, by rows. Null is a missing entry.",
         "items": {"type": ["number", "string", "null", "array"]}},
        object("Complex.", &["re", "im"], json!({"re": array, "im": array})),
        object("Sparse, counting from 0.", &["shape", "rows", "cols", "values"],
               json!({"shape": array, "rows": array, "cols": array, "values": array})),
        selecting("id", "An upload, or an output of an earlier job."),
        selecting("part", "A file part of the same request."),
        object("An output of another job, which this one waits for.", &["job", "output"],
               json!({"job": {"type": ["string", "integer"]}, "output": {"type": "string"},
                      "columns": columns, "except": columns})),
    ]);
    let operator = json!({"type": "object", "description": "A linear map that is never formed as a matrix.",
                          "required": ["operator"], "properties": {"operator": {"type": "string"}}});
    let kinds = Vec::from_iter(KINDS.iter().map(|kind| reference(&schema_name(kind))));
    let form = json!({"type": "object", "description": "A job, and the files that it refers to as parts.",
                      "required": ["job"], "properties": {"job": reference("JobRequest")},
                      "additionalProperties": {"type": "string", "format": "binary"}});
    [
        ("Array", json!({"anyOf": forms})),
        ("Operator", operator),
        ("ArrayOrOperator", json!({"anyOf": [array, reference("Operator")]})),
        ("Problem", json!({"oneOf": kinds})),
        ("JobForm", form),
    ]
}

/// `lasso_path` gives `LassoPathProblem`.
fn schema_name(kind: &Kind) -> String {
    let capitalise = |word: &str| word[..1].to_uppercase() + &word[1..];
    kind.name.split('_').map(capitalise).collect::<String>() + "Problem"
}

fn kind_schema(kind: &Kind) -> Result<Value> {
    let mut properties = json!({"kind": {"const": kind.name}});
    kind.all_fields().for_each(|field| properties[field.name] = field_schema(field));
    let required = kind.all_fields().filter(|field| field.required).map(|field| field.name);
    Ok(json!({
        "type": "object",
        "description": format!("{}\n\n{}", kind.about, kind.formula),
        "required": Vec::from_iter(["kind"].into_iter().chain(required)),
        "properties": properties,
        "additionalProperties": false,
        "examples": [serde_json::from_str::<Value>(kind.example)?],
    }))
}

fn field_schema(field: &Field) -> Value {
    let mut schema = match field.form {
        Form::Array => reference("Array"),
        Form::Operator => reference("ArrayOrOperator"),
        Form::Number => json!({"type": "number"}),
        Form::Integer => json!({"type": "integer"}),
        Form::Boolean => json!({"type": "boolean"}),
        Form::Choice => json!({"enum": field.choices}),
        Form::Structure => json!({}),
    };
    schema["description"] = field.about.into();
    schema
}

//! The solver as a Python extension module. `pursuit.Local` is its interface for users.

mod blocks;
mod dense;
mod errors;
mod json;
mod operator;
mod request;
mod run;
mod shutdown;
mod solution;
mod sparse;
mod table;
mod threads;

use std::iter::once;

use pursuit_solver::Error;
use pursuit_solver::request::{KINDS, Plan};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde_json::{Map, Value as Json};

use crate::errors::{Failed, Refused};
use crate::run::Run;

/// Solves a job's `problem` under its `solver`, and gives the `solver` in full, the `result` and its `arrays`.
#[pyfunction]
#[pyo3(signature = (problem, solver, progress=None, memory_bytes=None))]
fn solve<'py>(
    problem: &Bound<'py, PyAny>,
    solver: &Bound<'py, PyAny>,
    progress: Option<&Bound<'py, PyAny>>,
    memory_bytes: Option<u64>,
) -> PyResult<Bound<'py, PyDict>> {
    let (py, run) = (problem.py(), Run::new());
    let (problem, settings) = (request::problem(problem, &run)?, request::settings(solver, &run)?);
    let control = run.control(progress, &settings);
    let solution = run.detached(py, || problem.solve_admitted(&settings, control, |plan| admit(plan, memory_bytes)))?;
    solution::to_python(py, &solution, &settings)
}

/// An allocation that fails would end the whole interpreter.
fn admit(plan: &Plan, memory_bytes: Option<u64>) -> Result<(), Error> {
    let Some(limit) = memory_bytes.filter(|&limit| plan.memory_bytes > limit) else { return Ok(()) };
    let detail = format!("needs about {} bytes of memory, and {limit} are allowed", plan.memory_bytes);
    Err(Error::invalid(errors::MEMORY, format!("{detail}; make it smaller, or raise Local's `memory_bytes`")))
}

/// The catalogue of kinds.
#[pyfunction]
fn problems(py: Python<'_>) -> PyResult<Bound<'_, PyAny>> {
    let entries = KINDS.iter().map(|kind| {
        serde_json::json!({
            "kind": kind.name,
            "about": kind.about,
            "formula": kind.formula,
            "fields": Vec::from_iter(kind.all_fields()),
            "methods": Vec::from_iter(once("auto").chain(kind.methods.iter().map(|method| method.name))),
            "method_details": Map::from_iter(kind.methods.iter().map(|method| (method.name.into(), serde_json::json!(method)))),
            "outputs": kind.outputs,
            "example": serde_json::from_str::<Json>(kind.example).unwrap_or_default(),
        })
    });
    json::to_python(py, &entries.collect())
}

/// Panics where a solve would run, for the tests.
#[pyfunction]
fn _panic(py: Python<'_>) -> PyResult<()> {
    Run::new().detached(py, || panic!("on purpose"))
}

#[pymodule]
fn pursuit_engine(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.py().import("atexit")?.call_method1("register", (wrap_pyfunction!(shutdown::begin, module)?,))?;
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("Refused", module.py().get_type::<Refused>())?;
    module.add("Failed", module.py().get_type::<Failed>())?;
    module.add_class::<table::Table>()?;
    module.add_class::<blocks::Block>()?;
    module.add_function(wrap_pyfunction!(blocks::schema, module)?)?;
    module.add_function(wrap_pyfunction!(blocks::merge_schemas, module)?)?;
    module.add_function(wrap_pyfunction!(blocks::merge_replies, module)?)?;
    module.add_function(wrap_pyfunction!(blocks::solve_blocks, module)?)?;
    module.add_function(wrap_pyfunction!(dense::by_columns, module)?)?;
    module.add_function(wrap_pyfunction!(solve, module)?)?;
    module.add_function(wrap_pyfunction!(problems, module)?)?;
    module.add_function(wrap_pyfunction!(_panic, module)?)
}

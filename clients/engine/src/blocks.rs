//! A lasso on blocks of rows that Python holds, perhaps in other processes. Python carries the messages, as bytes.

use std::sync::{Arc, OnceLock};

use pursuit_solver::Error;
use pursuit_solver::blocks::{Query, Reply, RowBlock};
use pursuit_solver::request::Schema;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBytes, PyDict};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::errors::{exception, invalid};
use crate::run::Run;
use crate::{dense, request, solution};

fn pack<'py>(py: Python<'py>, message: &impl Serialize) -> PyResult<Bound<'py, PyBytes>> {
    let bytes = postcard::to_stdvec(message).map_err(|error| invalid("problem.A", error.to_string()))?;
    Ok(PyBytes::new(py, &bytes))
}

fn misread(_: impl std::error::Error) -> PyErr {
    invalid("problem.A", "a message could not be read; install the same pursuit-engine on every worker")
}

fn unpack<M: DeserializeOwned>(bytes: &[u8]) -> PyResult<M> {
    postcard::from_bytes(bytes).map_err(misread)
}

fn read_schema(text: &str) -> PyResult<Schema> {
    serde_json::from_str(text).map_err(misread)
}

/// The schema as text, with its rows and whether it is that of a table.
fn write_schema(schema: &Schema) -> PyResult<(String, usize, bool)> {
    Ok((serde_json::to_string(schema).map_err(misread)?, schema.rows, schema.is_table()))
}

/// What one block shows of the columns and the labels, under the `roles` agreed on if there are any.
#[pyfunction]
#[pyo3(signature = (problem, roles=None))]
pub fn schema(problem: &Bound<'_, PyAny>, roles: Option<&str>) -> PyResult<(String, usize, bool)> {
    let (py, run) = (problem.py(), Run::new());
    let (problem, roles) = (request::problem(problem, &run)?, roles.map(read_schema).transpose()?);
    write_schema(&run.detached(py, || problem.schema(roles.as_ref()))?)
}

/// The schema of all these blocks.
#[pyfunction]
pub fn merge_schemas(schemas: Vec<String>) -> PyResult<String> {
    let mut schemas = schemas.iter().map(|text| read_schema(text));
    let first = schemas.next().ok_or_else(|| invalid("problem.A", "has no rows"))??;
    let all = schemas.try_fold(first, |all, next| all.merged(next?).map_err(exception))?;
    Ok(write_schema(&all)?.0)
}

/// The reply of all these blocks.
#[pyfunction]
pub fn merge_replies(py: Python<'_>, replies: Vec<PyBackedBytes>) -> PyResult<Bound<'_, PyBytes>> {
    let sum = replies.iter().try_fold(Reply::default(), |sum, next| unpack(next).map(|next| sum.followed_by(next)))?;
    pack(py, &sum)
}

/// The rows of one block, ready to answer.
#[pyclass(frozen, module = "pursuit_engine")]
pub struct Block(Arc<dyn RowBlock>);

#[pymethods]
impl Block {
    #[new]
    fn new(problem: &Bound<'_, PyAny>, index: usize, schema: &str) -> PyResult<Self> {
        let (py, run) = (problem.py(), Run::new());
        let (problem, schema) = (request::problem(problem, &run)?, read_schema(schema)?);
        run.detached(py, || problem.row_block(index, &schema)).map(Self)
    }

    fn answer<'py>(&self, py: Python<'py>, query: &[u8]) -> PyResult<Bound<'py, PyBytes>> {
        pack(py, &self.reply(py, query)?)
    }

    /// Its rows of the output `dual`, by columns, from the last query of a solve.
    fn dual<'py>(&self, py: Python<'py>, query: &[u8]) -> PyResult<Bound<'py, PyAny>> {
        let values = self.reply(py, query)?.into_duals().unwrap_or_default();
        dense::to_numpy(py, &[values.len()], &values)
    }
}

impl Block {
    fn reply(&self, py: Python<'_>, query: &[u8]) -> PyResult<Reply> {
        let query: Query = unpack(query)?;
        Run::new().detached(py, || self.0.answer(&query))
    }
}

/// All the blocks, behind a function from the queries to the merged reply.
struct Remote {
    ask: Py<PyAny>,
    count: usize,
    run: Run,
    /// The dual points stay with the blocks, which form them from this query when they are wanted.
    for_duals: OnceLock<Query>,
}

impl RowBlock for Remote {
    fn answer(&self, query: &Query) -> Result<Reply, Error> {
        if query.asks_for_duals() {
            self.for_duals.get_or_init(|| query.clone());
            return Ok(Reply::default());
        }
        let reply = self.run.call(|py| {
            let own = (0..if query.is_individual() { self.count } else { 1 }).map(|k| pack(py, &query.for_block(k)));
            let reply = self.ask.call1(py, (own.collect::<PyResult<Vec<_>>>()?,))?;
            unpack(&reply.extract::<PyBackedBytes>(py)?)
        });
        // The run raises Python's own exception in its place.
        reply.ok_or_else(|| Error::invalid("problem.A", "the blocks did not answer"))
    }
}

/// As `solve`, on `count` blocks. `ask` gets one query for all of them, or one for each. `for_duals` is in the answer.
#[pyfunction]
#[pyo3(signature = (problem, solver, schema, ask, count, progress=None))]
pub fn solve_blocks<'py>(
    problem: &Bound<'py, PyAny>,
    solver: &Bound<'py, PyAny>,
    schema: &str,
    ask: Py<PyAny>,
    count: usize,
    progress: Option<&Bound<'py, PyAny>>,
) -> PyResult<Bound<'py, PyDict>> {
    let (py, run, schema) = (problem.py(), Run::new(), read_schema(schema)?);
    let (problem, settings) = (request::problem(problem, &run)?, request::settings(solver, &run)?);
    let blocks = Arc::new(Remote { ask, count, run: run.clone(), for_duals: OnceLock::new() });
    let control = run.control(progress, &settings);
    let solve = || problem.plan_on_blocks(&settings, &schema, blocks.clone(), count)?.run(control);
    let answer = solution::to_python(py, &run.detached(py, solve)?, &settings)?;
    answer.set_item("for_duals", blocks.for_duals.get().map(|query| pack(py, query)).transpose()?)?;
    Ok(answer)
}

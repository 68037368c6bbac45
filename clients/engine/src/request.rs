//! A job's `problem` and `solver`, from Python's values.
//!
//! They are what JSON has, and also numpy arrays of numbers, scipy's CSC and COO matrices and linear operators, and
//! tables. These become parts, as the files of a request to the service do, so the solver reads the rest in the same way.

use numpy::PyUntypedArray;
use pursuit_solver::{Error, Problem, Settings, Value};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyList, PyString};
use serde_json::{Map, Value as Json, json};

use crate::errors::{exception, invalid};
use crate::run::Run;
use crate::table::Table;
use crate::{dense, operator, sparse};

/// Deeper than any problem, and shallow enough for any thread's stack. The service's JSON has the same limit.
const MOST_DEPTH: usize = 128;

pub fn problem(problem: &Bound<'_, PyAny>, run: &Run) -> PyResult<Problem> {
    Problem::from_value(value(problem, "problem", run)?).map_err(exception)
}

pub fn settings(solver: &Bound<'_, PyAny>, run: &Run) -> PyResult<Settings> {
    let Value::Object(given) = value(solver, "solver", run)? else {
        return Err(invalid("solver", "must be a dict"));
    };
    let mut settings = Settings::default();
    for (name, value) in given {
        let refuse = |wanted| Err(invalid(&format!("solver.{name}"), wanted));
        match (name.as_str(), value) {
            (_, Value::Null) => {}
            ("method", Value::Text(method)) => settings.method = method,
            ("method", _) => return refuse("must be the name of a method, or auto"),
            ("tolerance", Value::Number(tolerance)) => settings.tolerance = tolerance,
            ("time_limit_seconds", Value::Number(limit)) => settings.time_limit_seconds = limit,
            ("tolerance" | "time_limit_seconds", _) => return refuse("must be a number"),
            ("max_iterations", Value::Number(most)) if most.fract() == 0.0 => settings.max_iterations = most as u64,
            ("max_iterations", _) => return refuse("must be a whole number from 1"),
            ("start", start) => settings.start = Some(start.as_array("solver.start").map_err(exception)?.clone()),
            ("options", Value::Object(options)) => settings.options = options,
            ("options", _) => return refuse("must be a dict of the method's options"),
            _ => return refuse("is no setting"),
        }
    }
    Ok(settings)
}

/// The value at `path`. Its arrays stay borrowed for as long as it lives, and its operators report to `run`.
pub fn value(object: &Bound<'_, PyAny>, path: &str, run: &Run) -> PyResult<Value> {
    let mut reader = Reader { run, parts: Vec::new() };
    let json = reader.read(object, path, 0)?;
    let mut resolve = |path: &str, reference: &Map<String, Json>| {
        let part = reference.get("part").and_then(Json::as_u64).and_then(|k| reader.parts.get_mut(k as usize)?.take());
        part.ok_or_else(|| Error::invalid(path, "only a server can look up an id or a part; give the array itself"))
    };
    Value::from_json(&json, path, &mut resolve).map_err(exception)
}

struct Reader<'a> {
    run: &'a Run,
    parts: Vec<Option<Value>>,
}

impl Reader<'_> {
    fn read(&mut self, object: &Bound<'_, PyAny>, path: &str, depth: usize) -> PyResult<Json> {
        Ok(if depth > MOST_DEPTH {
            return Err(invalid(path, format!("is nested more than {MOST_DEPTH} deep")));
        } else if object.is_none() {
            Json::Null
        } else if let Ok(switch) = object.cast::<PyBool>() {
            switch.is_true().into()
        } else if let Ok(text) = object.cast::<PyString>() {
            text.to_str()?.into()
        } else if object.is_instance_of::<PyInt>() {
            // A whole number among words is spelt without a point.
            object.extract::<i64>().map(Json::from).or_else(|_| object.extract::<f64>().map(Json::from))?
        } else if let Ok(number) = object.cast::<PyFloat>() {
            number.value().into()
        } else if let Ok(items) = object.cast::<PyList>() {
            items.iter().map(|item| self.read(&item, path, depth + 1)).collect::<PyResult<_>>()?
        } else if let Ok(members) = object.cast_exact::<PyDict>() {
            // Exactly, since scipy's DOK matrices are dicts too.
            let read = |(name, member): (Bound<'_, PyAny>, Bound<'_, PyAny>)| {
                let name = name.str()?.to_str()?.to_owned();
                let member = self.read(&member, &format!("{path}.{name}"), depth + 1)?;
                Ok((name, member))
            };
            Json::Object(members.iter().map(read).collect::<PyResult<_>>()?)
        } else {
            self.parts.push(Some(self.part(object, path)?));
            json!({"part": self.parts.len() - 1})
        })
    }

    fn part(&self, object: &Bound<'_, PyAny>, path: &str) -> PyResult<Value> {
        if let Ok(array) = object.cast::<PyUntypedArray>() {
            dense::array(array, path).map(Value::Array)
        } else if let Ok(table) = object.cast::<Table>() {
            Ok(table.get().value())
        } else if object.hasattr(intern!(object.py(), "tocsc"))? {
            sparse::array(object, path).map(Value::Array)
        } else if object.hasattr(intern!(object.py(), "matvec"))? {
            operator::value(object, self.run)
        } else {
            Err(invalid(path, format!("cannot be a {}", object.get_type().name()?)))
        }
    }
}

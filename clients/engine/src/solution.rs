//! A solution as Python's values, in the form that the service gives it.

use numpy::Element;
use pursuit_solver::data::{Entries, Storage};
use pursuit_solver::{Array, Settings, Solution};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{IntoPyDict, PyDict, PyList};
use serde_json::json;

use crate::{dense, json, sparse};

/// A job's `solver` and `result`, and the outputs as `arrays`. As in JSON, a figure that is not finite is `None`.
pub fn to_python<'py>(py: Python<'py>, solution: &Solution, settings: &Settings) -> PyResult<Bound<'py, PyDict>> {
    let (descriptions, arrays) = (PyDict::new(py), PyDict::new(py));
    let mut outputs = Vec::from_iter(&solution.outputs);
    outputs.sort_by_key(|(name, _)| *name);
    for (name, output) in outputs {
        descriptions.set_item(name, description(py, output)?)?;
        arrays.set_item(name, array(py, output)?)?;
    }

    let result = PyDict::new(py);
    result.set_item("status", json::to_python(py, &json!(solution.status))?)?;
    result.set_item("method", solution.method)?;
    result.set_item("iterations", solution.iterations)?;
    for (name, figure) in [
        ("objective", Some(solution.objective)),
        ("dual_objective", solution.dual_objective),
        ("gap", solution.gap),
        ("relative_gap", solution.relative_gap),
        ("infeasibility", Some(solution.infeasibility)),
        ("solve_seconds", Some(solution.solve_seconds)),
    ] {
        result.set_item(name, figure.filter(|figure| figure.is_finite()))?;
    }
    result.set_item("warnings", &solution.warnings)?;
    result.set_item("summary", json::dict(py, &solution.summary)?)?;
    result.set_item("outputs", descriptions)?;

    let solver = PyDict::new(py);
    solver.set_item("method", &settings.method)?;
    solver.set_item("tolerance", settings.tolerance)?;
    solver.set_item("max_iterations", settings.max_iterations)?;
    solver.set_item("time_limit_seconds", settings.time_limit_seconds)?;

    let answer = PyDict::new(py);
    [("solver", solver), ("result", result), ("arrays", arrays)]
        .into_iter()
        .try_for_each(|(name, part)| answer.set_item(name, part))?;
    Ok(answer)
}

/// A copy as a numpy array, or as a `csc_array` if it is sparse.
pub fn array<'py>(py: Python<'py>, array: &Array) -> PyResult<Bound<'py, PyAny>> {
    fn numbers<'py, T: Element + Copy>(
        py: Python<'py>,
        shape: &[usize],
        of: &Storage<T>,
    ) -> PyResult<Bound<'py, PyAny>> {
        match of {
            Storage::Dense(values) => dense::to_numpy(py, shape, values),
            Storage::Sparse(csc) => sparse::to_scipy(py, shape, csc),
        }
    }
    match array.entries() {
        Entries::Real(storage) => numbers(py, array.shape(), storage),
        Entries::Complex(storage) => numbers(py, array.shape(), storage),
        Entries::Text(cells) => {
            static ARRAY: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
            let flat = ARRAY.import(py, "numpy", "array")?.call1((PyList::new(py, cells.iter())?, "U"))?;
            flat.call_method("reshape", (array.shape(),), Some(&[("order", "F")].into_py_dict(py)?))
        }
    }
}

fn description<'py>(py: Python<'py>, array: &Array) -> PyResult<Bound<'py, PyDict>> {
    let description = PyDict::new(py);
    description.set_item("shape", array.shape())?;
    description.set_item("sparse", array.is_sparse())?;
    for (axis, name) in ["labels", "column_labels"].into_iter().enumerate() {
        if let Some(labels) = array.labels(axis) {
            description.set_item(name, labels)?;
        }
    }
    Ok(description)
}

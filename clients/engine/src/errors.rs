//! The solver's errors and panics as exceptions, with the codes of the API.

use std::any::Any;

use pursuit_solver::Error;
use pyo3::exceptions::PyException;
use pyo3::{PyErr, create_exception};

create_exception!(pursuit_engine, Refused, PyException, "The request is at fault: the code, the detail and the field.");
create_exception!(pursuit_engine, Failed, PyException, "The solve broke down: the code and the detail.");

/// The field of a refusal for want of memory, which has a code of its own.
pub const MEMORY: &str = "memory_bytes";

pub fn invalid(field: &str, detail: impl Into<String>) -> PyErr {
    exception(Error::invalid(field, detail))
}

pub fn exception(error: Error) -> PyErr {
    match error {
        Error::Invalid { field, detail, .. } if field == MEMORY => {
            Refused::new_err(("over_memory_budget", detail, "problem"))
        }
        Error::Invalid { field, detail, .. } => Refused::new_err(("invalid_request", detail, field)),
        Error::Numerical { .. } | Error::Operator { .. } => Failed::new_err(("numerical_failure", error.to_string())),
        other => Failed::new_err(("internal", other.to_string())),
    }
}

/// PyO3's own exception for a panic is no `Exception`, and would pass every handler of a grid search.
pub fn of_panic(payload: &(dyn Any + Send)) -> PyErr {
    let text = payload.downcast_ref::<String>().map(String::as_str).or_else(|| payload.downcast_ref::<&str>().copied());
    Failed::new_err(("internal", format!("the solver panicked, which is a bug: {}", text.unwrap_or("no reason given"))))
}

//! scipy's `LinearOperator` as the solver's.

use std::marker::PhantomData;

use numpy::prelude::*;
use numpy::{Element, PyArray1, PyArrayDescr, PyUntypedArray};
use pursuit_solver::data::C64;
use pursuit_solver::{LinearOperator, Number, ProductError, Value};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;

use crate::dense;
use crate::run::Run;

/// An exception in one of its products ends `run`, and comes out of it.
pub fn value(operator: &Bound<'_, PyAny>, run: &Run) -> PyResult<Value> {
    let is_complex = operator.getattr("dtype")?.cast::<PyArrayDescr>().is_ok_and(|dtype| dtype.kind() == b'c');
    let products =
        Products { shape: operator.getattr("shape")?.extract()?, of: operator.clone().unbind(), run: run.clone() };
    Ok(match is_complex {
        true => Value::operator(Operator::<C64>(products, PhantomData)),
        false => Value::operator(Operator::<f64>(products, PhantomData)),
    })
}

struct Products {
    of: Py<PyAny>,
    shape: (usize, usize),
    run: Run,
}

impl Products {
    /// The method gets a copy of `x`, which it may keep or change.
    fn multiply<T: Element + Copy + 'static>(&self, method: &str, x: &[T], out: &mut [T]) -> Result<(), ProductError> {
        let done = self.run.call(|py| {
            let image = self.of.bind(py).call_method1(method, (PyArray1::from_slice(py, x),))?;
            let image = image.cast::<PyUntypedArray>()?;
            if image.dtype().kind() == b'c' && T::get_dtype(py).kind() != b'c' {
                return Err(PyTypeError::new_err(format!(
                    "{method} gave complex numbers; give the operator that dtype"
                )));
            }
            if image.len() != out.len() {
                return Err(PyValueError::new_err(format!("{method} gave {} entries, not {}", image.len(), out.len())));
            }
            out.copy_from_slice(&dense::buffer(image)?);
            Ok(())
        });
        done.ok_or_else(|| "the solve was interrupted".into())
    }
}

struct Operator<T>(Products, PhantomData<T>);

impl<T: Number + Element> LinearOperator for Operator<T> {
    type Number = T;

    fn shape(&self) -> (usize, usize) {
        self.0.shape
    }

    fn apply(&self, x: &[T], out: &mut [T]) -> Result<(), ProductError> {
        self.0.multiply("matvec", x, out)
    }

    fn adjoint(&self, u: &[T], out: &mut [T]) -> Result<(), ProductError> {
        self.0.multiply("rmatvec", u, out)
    }
}

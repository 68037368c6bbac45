//! The columns of a DataFrame as the solver's table.

use numpy::PyUntypedArray;
use pursuit_solver::Value;
use pursuit_solver::data::table::{Column, is_long_id, is_missing_number};
use pursuit_solver::data::{self, Labels};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;

use crate::dense;

/// Named columns: a real matrix, or for each column a real vector or a list of strings.
#[pyclass(frozen, module = "pursuit_engine")]
pub struct Table(Value);

#[pymethods]
impl Table {
    #[new]
    fn new(names: Vec<String>, cells: &Bound<'_, PyAny>) -> PyResult<Self> {
        let (names, misfit) = (Labels::from(names), || PyValueError::new_err("give each name a column, of one length"));
        if let Ok(matrix) = cells.cast::<PyUntypedArray>() {
            let matrix = dense::array(matrix, "problem.A")?;
            let fits = matches!(*matrix.shape(), [_, width] if width == names.len());
            return fits.then(|| Self(matrix.with_labels(1, Some(names)).into())).ok_or_else(misfit);
        }
        let (height, cells) = (cells.get_item(0)?.len()?, cells.extract::<Vec<Bound<'_, PyAny>>>()?);
        let columns = cells.iter().enumerate().map(|(j, cells)| column(j, cells)).collect::<PyResult<Vec<_>>>()?;
        let fits = columns.len() == names.len() && columns.iter().all(|(length, _)| *length == height);
        let columns = columns.into_iter().map(|(_, column)| column).collect();
        fits.then(|| Self(Value::Table(data::Table { height, columns, labels: [None, Some(names)] })))
            .ok_or_else(misfit)
    }
}

impl Table {
    pub fn value(&self) -> Value {
        self.0.clone()
    }
}

/// Column `j` and its length. As in a file, words that all spell numbers count as numbers.
fn column(j: usize, cells: &Bound<'_, PyAny>) -> PyResult<(usize, Column)> {
    if let Ok(numbers) = cells.cast::<PyUntypedArray>() {
        return dense::reals(numbers).map(|numbers| (numbers.len(), Column::Numbers(numbers)));
    }
    let cells: Vec<PyBackedStr> = cells.extract()?;
    let numbers = || cells.iter().map(|cell| number(cell));
    let has_number = numbers().flatten().any(f64::is_finite);
    let column = match numbers().position(|number| number.is_none()) {
        None if cells.iter().any(|cell| is_long_id(cell)) => Column::words(cells.iter().map(|cell| &**cell), None),
        None if has_number || cells.iter().all(|cell| cell.is_empty()) => {
            Column::Numbers(numbers().flatten().collect())
        }
        first_word => {
            let stray = first_word.filter(|_| has_number).map(|i| format!("row {}, column {}", i + 1, j + 1));
            Column::words(cells.iter().map(|cell| &**cell), stray)
        }
    };
    Ok((cells.len(), column))
}

/// NaN for a missing cell, and `None` for a word.
fn number(cell: &str) -> Option<f64> {
    cell.parse().ok().or_else(|| is_missing_number(cell).then_some(f64::NAN))
}

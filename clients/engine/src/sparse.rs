//! scipy's sparse matrices as the solver's, and back. Stored zeros and repeated entries are kept.

use std::ops::AddAssign;

use numpy::prelude::*;
use numpy::{Element, PyArray1, PyUntypedArray};
use pursuit_solver::Array;
use pursuit_solver::data::{Buffer, C64, Csc, Entries, MAX_AXIS, Storage};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyType;

use crate::dense;
use crate::errors::invalid;

/// A matrix of any format. CSC with sorted 32-bit indices lends them, and its values if they are doubles.
pub fn array(matrix: &Bound<'_, PyAny>, path: &str) -> PyResult<Array> {
    let (height, width): (usize, usize) = matrix.getattr("shape")?.extract()?;
    if height.max(width) > MAX_AXIS {
        return Err(invalid(path, format!("an axis may hold at most {MAX_AXIS} entries; got {height} × {width}")));
    }
    // From COO, `tocsc` would add up repeated entries, which among observations may conflict.
    let is_compressed = ["csc", "csr"].contains(&matrix.getattr("format")?.extract::<String>()?.as_str());
    let matrix = matrix.call_method0(if is_compressed { "tocsc" } else { "tocoo" })?;
    let reader = Reader { matrix: &matrix, height, width, is_compressed };
    let entries = match reader.member("data")?.dtype().kind() {
        b'c' => reader.entries::<C64>()?,
        _ => reader.entries::<f64>()?,
    };
    let malformed = || invalid(path, "the indices of this sparse matrix do not fit its shape and its values");
    Ok(Array::new(vec![height, width], entries.ok_or_else(malformed)?))
}

struct Reader<'a, 'py> {
    matrix: &'a Bound<'py, PyAny>,
    height: usize,
    width: usize,
    is_compressed: bool,
}

impl<'py> Reader<'_, 'py> {
    fn member(&self, name: &str) -> PyResult<Bound<'py, PyUntypedArray>> {
        Ok(self.matrix.getattr(name)?.cast_into()?)
    }

    /// `None` if one is not below `bound`.
    fn indices(&self, name: &str, bound: usize) -> PyResult<Option<Buffer<u32>>> {
        let array = self.member(name)?;
        let indices = if array.cast::<PyArray1<i32>>().is_ok() {
            Buffer::new(Unsigned(dense::buffer(&array)?))
        } else {
            dense::buffer::<i64>(&array)?.iter().map(|&index| u32::try_from(index).unwrap_or(u32::MAX)).collect()
        };
        Ok(indices.iter().max().is_none_or(|&largest| (largest as usize) < bound).then_some(indices))
    }

    /// `None` if the matrix is malformed.
    fn entries<T>(&self) -> PyResult<Option<Entries>>
    where
        T: Element + Copy + Default + AddAssign + 'static,
        Storage<T>: Into<Entries>,
    {
        let values = dense::buffer::<T>(&self.member("data")?)?;
        let rows = self.indices(if self.is_compressed { "indices" } else { "row" }, self.height)?;
        let Some(rows) = rows.filter(|rows| rows.len() == values.len()) else { return Ok(None) };
        let csc = if self.is_compressed {
            compressed(self.width, dense::buffer(&self.member("indptr")?)?, &rows, &values)
        } else {
            let cols = self.indices("col", self.width)?.filter(|cols| cols.len() == values.len());
            cols.map(|cols| Csc::from_triplets(self.width, &rows, &cols, &values))
        };
        Ok(csc.map(|csc| Storage::Sparse(csc).into()))
    }
}

fn compressed<T>(width: usize, starts: Buffer<usize>, rows: &Buffer<u32>, values: &Buffer<T>) -> Option<Csc<T>>
where
    T: Copy + Default + AddAssign + Send + Sync + 'static,
{
    if starts.len() != width + 1 || starts[0] != 0 || !starts.is_sorted() || starts[width] > values.len() {
        return None;
    }
    let csc = Csc { rows: rows.slice(0..starts[width]), values: values.slice(0..starts[width]), starts };
    if (0..width).all(|j| csc.column(j).0.is_sorted()) {
        return Some(csc);
    }
    let cols = Vec::from_iter(csc.triplets().map(|(_, j, _)| j as u32));
    Some(Csc::from_triplets(width, &csc.rows, &cols, &csc.values))
}

/// scipy's indices, read as the solver's. A negative one becomes too large for any axis.
struct Unsigned(Buffer<i32>);

impl AsRef<[u32]> for Unsigned {
    fn as_ref(&self) -> &[u32] {
        bytemuck::cast_slice(&self.0)
    }
}

/// A new `csc_array`.
pub fn to_scipy<'py, T: Element>(py: Python<'py>, shape: &[usize], csc: &Csc<T>) -> PyResult<Bound<'py, PyAny>> {
    static CSC_ARRAY: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    let rows = PyArray1::<i32>::from_slice(py, bytemuck::cast_slice(&csc.rows));
    let starts = match csc.starts.iter().map(|&start| i32::try_from(start)).collect() {
        Ok(starts) => PyArray1::<i32>::from_vec(py, starts).into_any(),
        Err(_) => PyArray1::from_iter(py, csc.starts.iter().map(|&start| start as i64)).into_any(),
    };
    let parts = (PyArray1::from_slice(py, &csc.values), rows, starts);
    CSC_ARRAY.import(py, "scipy.sparse", "csc_array")?.call1((parts, (shape[0], shape[1])))
}

//! numpy's arrays as the solver's, which hold doubles by columns: borrowed if they are so already, or else copied once.

use std::ptr::NonNull;

use numpy::ndarray::{ArrayView2, ArrayViewMut2, Axis, Zip};
use numpy::prelude::*;
use numpy::{Element, PyArray2, PyArrayDyn, PyUntypedArray};
use pursuit_solver::data::{Buffer, C64, Storage};
use pursuit_solver::{Array, embedding};
use pyo3::prelude::*;
use pyo3::types::IntoPyDict;

use crate::errors::invalid;
use crate::threads;

/// The side of a square that is turned at once. A cache line from each of its rows fits the first level of the cache.
const TILE: usize = 256;

/// A smaller matrix stays in the cache, where numpy's plain loop turns it as fast, and the GIL is not worth releasing.
const CACHED_ENTRIES: usize = 1 << 15;

/// An array of numbers of any type and layout.
pub fn array(array: &Bound<'_, PyUntypedArray>, path: &str) -> PyResult<Array> {
    if !(1..=3).contains(&array.ndim()) {
        return Err(invalid(path, format!("has {} dimensions; give an array of one to three", array.ndim())));
    }
    let entries = match array.dtype().kind() {
        b'c' => Storage::Dense(buffer::<C64>(array)?).into(),
        b'b' | b'i' | b'u' | b'f' => Storage::Dense(reals(array)?).into(),
        _ => return Err(invalid(path, format!("must hold numbers; got the type {}", array.dtype()))),
    };
    Ok(Array::new(array.shape().to_vec(), entries))
}

/// The entries by columns, as doubles.
pub fn reals(array: &Bound<'_, PyUntypedArray>) -> PyResult<Buffer<f64>> {
    match turned::<f32, f64>(array)? {
        Some(turned) => buffer(turned.as_untyped()),
        None => buffer(array),
    }
}

/// A real array in the form that is borrowed: itself, or a copy.
#[pyfunction]
pub fn by_columns<'py>(array: &Bound<'py, PyUntypedArray>) -> PyResult<Bound<'py, PyAny>> {
    match turned::<f64, f64>(array)?.map_or_else(|| turned::<f32, f64>(array), |turned| Ok(Some(turned)))? {
        Some(turned) => Ok(turned.into_any()),
        None => array.py().import("numpy")?.call_method1("asfortranarray", (array, "float64")),
    }
}

/// The entries by columns, as numpy casts them to `T`.
pub fn buffer<T: Element + Copy + 'static>(array: &Bound<'_, PyUntypedArray>) -> PyResult<Buffer<T>> {
    if let Some(loan) = Loan::of(array) {
        return Ok(Buffer::new(loan));
    }
    let py = array.py();
    let copy = match turned::<T, T>(array)? {
        Some(turned) => turned.into_any(),
        None => array.call_method("astype", (T::get_dtype(py),), Some(&[("order", "F")].into_py_dict(py)?))?,
    };
    let loan = Loan::of(&copy).ok_or_else(|| invalid("problem", "an array's astype gave no plain array"))?;
    Ok(Buffer::new(loan))
}

/// A copy by columns of a large matrix of `S` that lies by rows. numpy allocates it, since it asks for huge pages.
fn turned<'py, S, T>(array: &Bound<'py, PyUntypedArray>) -> PyResult<Option<Bound<'py, PyArray2<T>>>>
where
    S: Element + Copy + Into<T>,
    T: Element,
{
    let is_by_rows = matches!(array.strides(), [down, across] if down.abs() > across.abs());
    if !is_by_rows || array.len() < CACHED_ENTRIES || !array.is_aligned() {
        return Ok(None);
    }
    let Ok(from) = array.cast::<PyArray2<S>>() else { return Ok(None) };
    // A field of a record may be aligned, and yet not a whole number of entries from the next.
    if array.strides().iter().any(|stride| stride % size_of::<S>() as isize != 0) {
        return Ok(None);
    }
    let py = array.py();
    // Through Python, so that a failure is a MemoryError.
    let empty = py.import("numpy")?.call_method1("empty", (array.getattr("shape")?, T::get_dtype(py), "F"))?;
    let to = empty.cast_into::<PyArray2<T>>()?;
    let (source, mut target) = (from.try_readonly()?, to.try_readwrite()?);
    let (source, target) = (source.as_array(), target.as_array_mut());
    threads::prepare(py);
    py.detach(|| turn(source, target));
    Ok(Some(to))
}

fn turn<S: Copy + Sync + Into<T>, T: Send + Sync>(from: ArrayView2<S>, mut to: ArrayViewMut2<T>) {
    let (threads, longer) = (embedding::threads(from.len()), usize::from(from.ncols() > from.nrows()));
    let (longer, shorter) = (Axis(longer), Axis(1 - longer));
    let bands = from.axis_chunks_iter(longer, TILE).zip(to.axis_chunks_iter_mut(longer, TILE));
    embedding::for_each(threads, bands, |(from, mut to)| {
        for (from, mut to) in from.axis_chunks_iter(shorter, TILE).zip(to.axis_chunks_iter_mut(shorter, TILE)) {
            for (from, to) in from.columns().into_iter().zip(to.columns_mut()) {
                Zip::from(to).and(from).for_each(|to, &from| *to = from.into());
            }
        }
    });
}

/// The memory of a numpy array, and the reference that keeps it alive.
struct Loan<T> {
    entries: NonNull<[T]>,
    _array: Py<PyAny>,
}

impl<T: Element> Loan<T> {
    fn of(array: &Bound<'_, PyAny>) -> Option<Self> {
        let typed = array.cast::<PyArrayDyn<T>>().ok().filter(|a| a.is_fortran_contiguous() && a.is_aligned())?;
        let start = if typed.is_empty() { NonNull::dangling() } else { NonNull::new(typed.data())? };
        Some(Self { entries: NonNull::slice_from_raw_parts(start, typed.len()), _array: array.clone().unbind() })
    }
}

impl<T> AsRef<[T]> for Loan<T> {
    fn as_ref(&self) -> &[T] {
        // SAFETY: the entries are aligned, contiguous and of type `T`, and numpy neither frees nor moves them while
        // there is a reference to their array. As for numpy's own routines that release the GIL, the caller must not
        // write to them meanwhile.
        unsafe { self.entries.as_ref() }
    }
}

// SAFETY: a loan only reads its entries, and a `Py` may be shared and dropped on any thread.
unsafe impl<T: Sync> Send for Loan<T> {}
// SAFETY: as for `Send`.
unsafe impl<T: Sync> Sync for Loan<T> {}

/// A new numpy array that lies by columns, as `values` do.
pub fn to_numpy<'py, T: Element + Copy>(py: Python<'py>, shape: &[usize], values: &[T]) -> PyResult<Bound<'py, PyAny>> {
    let array = PyArrayDyn::<T>::zeros(py, shape, true);
    array.try_readwrite()?.as_slice_mut()?.copy_from_slice(values);
    Ok(array.into_any())
}

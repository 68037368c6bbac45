//! What a builder takes for a matrix or a vector.

use bytemuck::cast_slice;
use nalgebra::{DMatrix, DVector, Dim, Matrix, MatrixView, RawStorage};

use crate::data::{Buffer, C64, Storage};
use crate::{Array, LinearOperator, Number, Value};

/// A matrix: one of nalgebra's, an [`Array`] (which may be sparse), a [`LinearOperator`], or the [`Value`] that
/// describes a built-in operator.
///
/// A nalgebra matrix or view is read in place if its columns lie end to end, as those of a whole matrix or of a range
/// of columns do. Any other view, such as a range of rows, is copied. So is a real matrix in a complex problem.
#[derive(Debug, Clone)]
pub struct Input<'a>(Source<'a>);

#[derive(Debug, Clone)]
enum Source<'a> {
    Owned(Value),
    Borrowed { shape: Vec<usize>, reals: &'a [f64], is_complex: bool },
}

/// An [`Input`] that holds numbers of type `T`: a matrix, a vector, a slice or an [`Array`].
pub trait Data<'a, T>: Into<Input<'a>> {}

impl<'a> Input<'a> {
    fn borrowed<T: Number>(shape: Vec<usize>, values: &'a [T]) -> Self {
        Self(Source::Borrowed { shape, reals: cast_slice(values), is_complex: T::IS_COMPLEX })
    }

    fn owned<T: Number>(shape: Vec<usize>, values: Vec<T>) -> Self {
        dense(shape, values.into()).into()
    }

    /// Calls `task` with this input as a value, no part of which may outlive the call.
    pub(super) fn lend<R>(&self, task: impl FnOnce(Value) -> R) -> R {
        match self.0.clone() {
            Source::Owned(value) => task(value),
            Source::Borrowed { shape, reals, is_complex: false } => Buffer::lend(reals, |b| task(dense(shape, b))),
            Source::Borrowed { shape, reals, is_complex: true } => {
                Buffer::<C64>::lend(cast_slice(reals), |b| task(dense(shape, b)))
            }
        }
    }

    /// Copies what is borrowed.
    pub(super) fn into_value(self) -> Value {
        match self.0 {
            Source::Owned(value) => value,
            Source::Borrowed { shape, reals, is_complex: false } => dense(shape, reals.to_vec().into()),
            Source::Borrowed { shape, reals, is_complex: true } => {
                dense::<C64>(shape, cast_slice(reals).to_vec().into())
            }
        }
    }
}

fn dense<T: Number>(shape: Vec<usize>, values: Buffer<T>) -> Value {
    Array::new(shape, T::entries(Storage::Dense(values))).into()
}

impl<'a, T: Number, R: Dim, C: Dim, RS: Dim, CS: Dim> From<MatrixView<'a, T, R, C, RS, CS>> for Input<'a> {
    fn from(view: MatrixView<'a, T, R, C, RS, CS>) -> Self {
        let ((m, n), (down, across)) = (view.shape(), view.strides());
        let shape = if C::try_to_usize() == Some(1) { vec![m] } else { vec![m, n] };
        if view.is_empty() || (m > 1 && down != 1) || (n > 1 && across != m) {
            return Self::owned(shape, view.iter().copied().collect());
        }
        // SAFETY: with these strides the view's entries are the m·n from its first on, and it borrows them for 'a.
        Self::borrowed(shape, unsafe { std::slice::from_raw_parts(view.as_ptr(), m * n) })
    }
}

impl<'a, T: Number, R: Dim, C: Dim, RS: Dim, CS: Dim> Data<'a, T> for MatrixView<'a, T, R, C, RS, CS> {}

macro_rules! data {
    ($([$($generics:tt)*] $name:ident: $type:ty => $input:expr;)*) => {$(
        impl<'a, T: Number, $($generics)*> From<$type> for Input<'a> {
            fn from($name: $type) -> Self {
                $input
            }
        }

        impl<'a, T: Number, $($generics)*> Data<'a, T> for $type {}
    )*};
}
data! {
    [R: Dim, C: Dim, S: RawStorage<T, R, C>] a: &'a Matrix<T, R, C, S> =>
        a.generic_view((0, 0), a.shape_generic()).into();
    [] a: DMatrix<T> => Self::owned(vec![a.nrows(), a.ncols()], a.data.into());
    [] x: DVector<T> => Self::owned(vec![x.len()], x.data.into());
    [] x: Vec<T> => Self::owned(vec![x.len()], x);
    [] x: &'a Vec<T> => Self::borrowed(vec![x.len()], x);
    [] x: &'a [T] => Self::borrowed(vec![x.len()], x);
    [const N: usize] x: [T; N] => Self::owned(vec![N], x.to_vec());
}

impl From<Value> for Input<'_> {
    fn from(value: Value) -> Self {
        Self(Source::Owned(value))
    }
}

impl From<Array> for Input<'_> {
    fn from(array: Array) -> Self {
        Value::Array(array).into()
    }
}

impl<T: Number> Data<'_, T> for Array {}

impl<O: LinearOperator> From<O> for Input<'_> {
    fn from(operator: O) -> Self {
        Value::operator(operator).into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::prepare::arrays;

    /// Where the solver reads the first entry.
    fn address<'a>(input: impl Into<Input<'a>>) -> *const f64 {
        input.into().lend(|value| arrays::dense::<f64>(value.as_array("A").unwrap()).as_ptr())
    }

    #[test]
    fn only_a_view_with_gaps_is_copied() {
        let a = DMatrix::<f64>::zeros(4, 5);
        assert_eq!(address(&a), a.as_ptr());
        assert_eq!(address(a.columns(1, 3)), &raw const a[(0, 1)]);
        assert_eq!(address(a.view((1, 2), (2, 1))), &raw const a[(1, 2)]);
        assert_ne!(address(a.rows(0, 3)), a.as_ptr());
        assert_ne!(address(a.row(0)), a.as_ptr());
        assert_eq!(a.as_ptr(), address(a));
    }
}

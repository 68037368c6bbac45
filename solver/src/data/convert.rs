//! Arrays from and to nalgebra's types.

use std::ops::AddAssign;

use nalgebra::{DMatrix, DVector, Dim, Matrix, RawStorage};

use super::{Array, Buffer, C64, Csc, Entries, Storage};
use crate::error::{Error, Result};

impl From<Storage<f64>> for Entries {
    fn from(storage: Storage<f64>) -> Self {
        Self::Real(storage)
    }
}

impl From<Storage<C64>> for Entries {
    fn from(storage: Storage<C64>) -> Self {
        Self::Complex(storage)
    }
}

macro_rules! array_from_nalgebra {
    ($scalar:ty) => {
        /// A type with one column becomes a vector.
        impl<R: Dim, C: Dim, S: RawStorage<$scalar, R, C>> From<Matrix<$scalar, R, C, S>> for Array {
            fn from(matrix: Matrix<$scalar, R, C, S>) -> Self {
                let (m, n) = matrix.shape();
                let shape = if C::try_to_usize() == Some(1) { vec![m] } else { vec![m, n] };
                Self::new(shape, Storage::Dense(matrix.iter().copied().collect()).into())
            }
        }

        impl From<Vec<$scalar>> for Array {
            fn from(values: Vec<$scalar>) -> Self {
                Self::new(vec![values.len()], Storage::Dense(values.into()).into())
            }
        }
    };
}
array_from_nalgebra!(f64);
array_from_nalgebra!(C64);

impl<T: Copy + Default + AddAssign + Send + Sync + 'static> Storage<T> {
    /// `(row, column, value)` of every stored entry of an array of `height` rows, by columns.
    pub fn triplets(&self, height: usize) -> impl Iterator<Item = (usize, usize, T)> {
        let (dense, sparse) = match self {
            Self::Dense(values) => (&values[..], None),
            Self::Sparse(entries) => (&[][..], Some(entries)),
        };
        let dense = dense.iter().enumerate().map(move |(k, &value)| (k % height, k / height, value));
        dense.chain(sparse.into_iter().flat_map(Csc::triplets))
    }

    /// Every entry of an array of `height` rows, by columns.
    pub fn to_dense(&self, height: usize) -> Buffer<T> {
        match self {
            Self::Dense(values) => values.clone(),
            Self::Sparse(sparse) => sparse.to_dense(height).into(),
        }
    }
}

impl Array {
    /// A sparse real matrix from `(row, column, value)`, counting from 0.
    pub fn from_triplets(shape: [usize; 2], triplets: impl IntoIterator<Item = (usize, usize, f64)>) -> Result<Self> {
        Self::sparse(shape, triplets)
    }

    /// A sparse complex matrix from `(row, column, value)`, counting from 0.
    pub fn from_complex_triplets(
        shape: [usize; 2],
        triplets: impl IntoIterator<Item = (usize, usize, C64)>,
    ) -> Result<Self> {
        Self::sparse(shape, triplets)
    }

    pub(super) fn sparse<T>([m, n]: [usize; 2], triplets: impl IntoIterator<Item = (usize, usize, T)>) -> Result<Self>
    where
        T: Copy + Default + AddAssign + Send + Sync + 'static,
        Storage<T>: Into<Entries>,
    {
        if m.max(n) > MAX_AXIS {
            return Err(Error::invalid("shape", format!("an axis may hold at most {MAX_AXIS} entries; got {m} × {n}")));
        }
        let (mut rows, mut cols, mut values) = (Vec::new(), Vec::new(), Vec::new());
        for (i, j, value) in triplets {
            if i >= m || j >= n {
                let detail = format!("entry ({i}, {j}) lies outside the shape {m} × {n}; indices count from 0");
                return Err(Error::invalid(if i >= m { "rows" } else { "cols" }, detail));
            }
            rows.push(i as u32);
            cols.push(j as u32);
            values.push(value);
        }
        Ok(Self::new(vec![m, n], Storage::Sparse(Csc::from_triplets(n, &rows, &cols, &values)).into()))
    }

    /// The real entries as a dense matrix, the first axis against all the others. `None` for complex and text.
    pub fn to_matrix(&self) -> Option<DMatrix<f64>> {
        let (Entries::Real(storage), (m, n)) = (self.entries(), self.matrix_shape()) else { return None };
        Some(DMatrix::from_column_slice(m, n, &storage.to_dense(m)))
    }

    /// As [`Self::to_matrix`], for real or complex entries.
    pub fn to_complex_matrix(&self) -> Option<DMatrix<C64>> {
        let (Entries::Complex(storage), (m, n)) = (self.entries(), self.matrix_shape()) else {
            return Some(self.to_matrix()?.map(C64::from));
        };
        Some(DMatrix::from_column_slice(m, n, &storage.to_dense(m)))
    }

    /// The real entries, column after column. `None` for complex and text.
    pub fn to_vector(&self) -> Option<DVector<f64>> {
        Some(DVector::from_column_slice(self.to_matrix()?.as_slice()))
    }

    /// `(row, column, value)` of each stored entry of a sparse real matrix, column after column. `None` for any other.
    pub fn to_triplets(&self) -> Option<Vec<(usize, usize, f64)>> {
        let Entries::Real(Storage::Sparse(entries)) = self.entries() else { return None };
        Some(entries.triplets().collect())
    }

    /// As [`Self::to_triplets`], for real or complex entries.
    pub fn to_complex_triplets(&self) -> Option<Vec<(usize, usize, C64)>> {
        let Entries::Complex(Storage::Sparse(entries)) = self.entries() else {
            return Some(self.to_triplets()?.into_iter().map(|(i, j, value)| (i, j, value.into())).collect());
        };
        Some(entries.triplets().collect())
    }

    /// The entries of an array of text, such as class labels, column after column. `None` for numbers.
    pub fn to_strings(&self) -> Option<Vec<String>> {
        let Entries::Text(cells) = self.entries() else { return None };
        Some(cells.to_vec())
    }
}

/// The longest axis of a sparse matrix. Even an empty column costs 8 bytes, so a stated shape needs a bound.
pub const MAX_AXIS: usize = 1 << 27;

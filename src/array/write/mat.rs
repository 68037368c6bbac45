//! MATLAB's level 5, uncompressed, with the one variable `data`. A vector is a column.

use std::io::{self, Write};

use bytemuck::{Pod, bytes_of};

use crate::array::mat_codes::kind::{DOUBLE, INT8, INT32, MATRIX, UINT32};
use crate::array::mat_codes::{COMPLEX_FLAG, class};
use crate::array::scalar::Scalar;
use crate::solver::Array;
use crate::solver::data::{Csc, Entries, Storage};

const NAME: &[u8] = b"data";

/// Whether the variable stays within the 2 GiB that the format allows.
pub(super) fn fits(array: &Array) -> bool {
    let indices = array.is_sparse().then(|| [array.stored(), array.matrix_shape().1 + 1]);
    variable_length(array.shape().len().max(2), array.stored(), array.is_complex(), indices) < 1 << 31
}

/// `indices` are the lengths of the two index arrays of a sparse matrix.
fn variable_length(axes: usize, count: usize, is_complex: bool, indices: Option<[usize; 2]>) -> usize {
    let element = |bytes: usize| 8 + bytes.next_multiple_of(8);
    let indices: usize = indices.into_iter().flatten().map(|length| element(4 * length)).sum();
    element(8) + element(4 * axes) + element(NAME.len()) + indices + (element(8 * count) << usize::from(is_complex))
}

pub(super) fn write(array: &Array, out: &mut dyn Write) -> io::Result<()> {
    write!(out, "{:116}", "MATLAB 5.0 MAT-file, written by pursuit")?;
    out.write_all(b"\0\0\0\0\0\0\0\0\0\x01IM")?;
    let mut shape = array.shape().to_vec();
    shape.resize(shape.len().max(2), 1);
    match array.entries() {
        Entries::Real(storage) => write_variable(storage, &shape, out),
        Entries::Complex(storage) => write_variable(storage, &shape, out),
        Entries::Text(_) => Err(io::ErrorKind::Unsupported.into()),
    }
}

fn write_variable<T: Scalar>(storage: &Storage<T>, shape: &[usize], out: &mut dyn Write) -> io::Result<()> {
    let sparse = match storage {
        Storage::Dense(_) => None,
        Storage::Sparse(matrix) => Some(without_repeats(matrix)),
    };
    let values = sparse.as_ref().map_or(storage.values(), |matrix| &matrix.values);
    let indices = sparse.as_ref().map(|matrix| [matrix.rows.len(), matrix.starts.len()]);
    out.write_all(bytes_of(&[MATRIX, variable_length(shape.len(), values.len(), T::IS_COMPLEX, indices) as u32]))?;

    let (class, capacity) = if sparse.is_some() { (class::SPARSE, values.len().max(1)) } else { (class::DOUBLE, 0) };
    write_element(UINT32, [class | if T::IS_COMPLEX { COMPLEX_FLAG } else { 0 }, capacity as u32].into_iter(), out)?;
    write_element(INT32, shape.iter().map(|&length| length as u32), out)?;
    write_element(INT8, NAME.iter().copied(), out)?;
    if let Some(matrix) = &sparse {
        write_element(INT32, matrix.rows.iter().copied(), out)?;
        write_element(INT32, matrix.starts.iter().map(|&start| start as u32), out)?;
    }
    (0..=usize::from(T::IS_COMPLEX))
        .try_for_each(|part| write_element(DOUBLE, values.iter().map(|v| v.parts()[part]), out))
}

fn write_element<T: Pod>(
    kind: u32,
    mut values: impl ExactSizeIterator<Item = T>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let length = values.len() * size_of::<T>();
    out.write_all(bytes_of(&[kind, length as u32]))?;
    values.try_for_each(|value| out.write_all(bytes_of(&value)))?;
    out.write_all(&[0; 8][..length.next_multiple_of(8) - length])
}

/// MATLAB takes each entry to be stored once, so repeats are added up.
fn without_repeats<T: Scalar>(matrix: &Csc<T>) -> Csc<T> {
    if !matrix.has_repeats() {
        return matrix.clone();
    }
    let (mut rows, mut cols, mut values) = (Vec::new(), Vec::new(), Vec::new());
    for (i, j, value) in matrix.triplets().map(|(i, j, value)| (i as u32, j as u32, value)) {
        match values.last_mut() {
            Some(sum) if rows.last() == Some(&i) && cols.last() == Some(&j) => *sum += value,
            _ => {
                rows.push(i);
                cols.push(j);
                values.push(value);
            }
        }
    }
    Csc::from_triplets(matrix.width(), &rows, &cols, &values)
}

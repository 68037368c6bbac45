//! Matrix Market: `array` for dense and `coordinate` for sparse. A vector is a column.

use std::io::{self, Write};

use crate::array::scalar::{Scalar, print_real};
use crate::solver::Array;
use crate::solver::data::{Entries, Storage};

pub(super) fn write(array: &Array, out: &mut dyn Write) -> io::Result<()> {
    match array.entries() {
        Entries::Real(storage) => write_matrix(storage, array.matrix_shape(), out),
        Entries::Complex(storage) => write_matrix(storage, array.matrix_shape(), out),
        Entries::Text(_) => Err(io::ErrorKind::Unsupported.into()),
    }
}

fn write_matrix<T: Scalar>(storage: &Storage<T>, (m, n): (usize, usize), out: &mut dyn Write) -> io::Result<()> {
    let field = if T::IS_COMPLEX { "complex" } else { "real" };
    let mut line = String::new();
    let mut end_line = |value: T, out: &mut dyn Write| {
        let [re, im] = value.parts();
        line.clear();
        print_real(re, &mut line);
        if T::IS_COMPLEX {
            line.push(' ');
            print_real(im, &mut line);
        }
        line.push('\n');
        out.write_all(line.as_bytes())
    };
    match storage {
        Storage::Dense(values) => {
            writeln!(out, "%%MatrixMarket matrix array {field} general\n{m} {n}")?;
            values.iter().try_for_each(|&value| end_line(value, out))
        }
        Storage::Sparse(matrix) => {
            writeln!(out, "%%MatrixMarket matrix coordinate {field} general\n{m} {n} {}", matrix.values.len())?;
            matrix.triplets().try_for_each(|(i, j, value)| {
                write!(out, "{} {} ", i + 1, j + 1)?;
                end_line(value, out)
            })
        }
    }
}

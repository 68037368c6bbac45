//! numpy's `.npy`, and the `.npz` of `scipy.sparse.save_npz`.

use std::io::{self, Write};

use bytemuck::{bytes_of, cast_slice};
use zip::write::{SimpleFileOptions, ZipWriter};

use crate::array::scalar::Scalar;
use crate::solver::Array;
use crate::solver::data::{Csc, Entries, Storage};

pub(super) fn write_npy(array: &Array, out: &mut dyn Write) -> io::Result<()> {
    match array.entries() {
        Entries::Real(storage) => write_dense(storage, array.shape(), out),
        Entries::Complex(storage) => write_dense(storage, array.shape(), out),
        Entries::Text(cells) => {
            let length = cells.iter().map(|cell| cell.chars().count()).fold(1, usize::max);
            write_header(&format!("<U{length}"), array.shape(), out)?;
            let padded = cells.iter().flat_map(|cell| cell.chars().chain(std::iter::repeat('\0')).take(length));
            padded.map(u32::from).try_for_each(|code| out.write_all(&code.to_le_bytes()))
        }
    }
}

/// A vector becomes a column. What a sparse matrix cannot hold, text or three dimensions, is the plain member `arr_0`.
pub(super) fn write_npz(array: &Array, out: &mut dyn Write) -> io::Result<()> {
    let mut archive = ZipWriter::new_stream(out);
    let options = SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored).large_file(true);
    let mut add = |name: &str, write: &dyn Fn(&mut dyn Write) -> io::Result<()>| {
        archive.start_file(format!("{name}.npy"), options)?;
        let mut member = io::BufWriter::new(&mut archive);
        write(&mut member)?;
        member.flush()
    };
    match array.entries() {
        Entries::Real(storage) if array.shape().len() < 3 => write_csc(storage, array.matrix_shape(), &mut add),
        Entries::Complex(storage) if array.shape().len() < 3 => write_csc(storage, array.matrix_shape(), &mut add),
        _ => add("arr_0", &|out| write_npy(array, out)),
    }?;
    archive.finish()?;
    Ok(())
}

type AddMember<'a> = dyn FnMut(&str, &dyn Fn(&mut dyn Write) -> io::Result<()>) -> io::Result<()> + 'a;

fn write_csc<T: Scalar>(storage: &Storage<T>, (m, n): (usize, usize), add: &mut AddMember) -> io::Result<()> {
    let column = |j: usize| -> Box<dyn Iterator<Item = (usize, &T)>> {
        match storage {
            // Comparing bits keeps -0.
            Storage::Dense(values) => Box::new(
                values[j * m..][..m].iter().enumerate().filter(|(_, v)| bytes_of(*v) != bytes_of(&T::default())),
            ),
            Storage::Sparse(matrix) => Box::new(matrix.column(j).0.iter().map(|&i| i as usize).zip(matrix.column(j).1)),
        }
    };
    let mut starts = vec![0];
    (0..n).for_each(|j| starts.push(starts[j] + column(j).count()));
    let entries = || (0..n).flat_map(column);

    add("format", &|out| write_header("|S3", &[], out).and_then(|()| out.write_all(b"csc")))?;
    add("shape", &|out| write_header("<i8", &[2], out).and_then(|()| out.write_all(cast_slice(&[m, n]))))?;
    add("indptr", &|out| write_header("<i8", &[n + 1], out).and_then(|()| out.write_all(cast_slice(&starts))))?;
    add("indices", &|out| {
        write_header("<i8", &[starts[n]], out)?;
        entries().try_for_each(|(i, _)| out.write_all(bytes_of(&i)))
    })?;
    add("data", &|out| {
        write_header(descr::<T>(), &[starts[n]], out)?;
        entries().try_for_each(|(_, value)| out.write_all(bytes_of(value)))
    })
}

fn descr<T: Scalar>() -> &'static str {
    if T::IS_COMPLEX { "<c16" } else { "<f8" }
}

fn write_dense<T: Scalar>(storage: &Storage<T>, shape: &[usize], out: &mut dyn Write) -> io::Result<()> {
    write_header(descr::<T>(), shape, out)?;
    match storage {
        Storage::Dense(values) => cast_slice(values).chunks(1 << 20).try_for_each(|piece| out.write_all(piece)),
        Storage::Sparse(matrix) => write_columns(matrix, shape[0], out),
    }
}

fn write_columns<T: Scalar>(matrix: &Csc<T>, height: usize, out: &mut dyn Write) -> io::Result<()> {
    let mut column = vec![T::default(); height];
    for (rows, values) in (0..matrix.width()).map(|j| matrix.column(j)) {
        rows.iter().zip(values).for_each(|(&i, &value)| column[i as usize] += value);
        out.write_all(cast_slice(&column))?;
        rows.iter().for_each(|&i| column[i as usize] = T::default());
    }
    Ok(())
}

/// The header of version 1.0, padded so that the entries start at a multiple of 64 bytes.
fn write_header(descr: &str, shape: &[usize], out: &mut dyn Write) -> io::Result<()> {
    const PREAMBLE: usize = 10;
    let by_columns = if shape.len() > 1 { "True" } else { "False" };
    let shape: String = shape.iter().map(|length| format!("{length}, ")).collect();
    let header = format!("{{'descr': '{descr}', 'fortran_order': {by_columns}, 'shape': ({shape}), }}");
    let length = (PREAMBLE + header.len() + 1).next_multiple_of(64) - PREAMBLE;
    out.write_all(b"\x93NUMPY\x01\x00")?;
    out.write_all(&(length as u16).to_le_bytes())?;
    writeln!(out, "{header:0$}", length - 1)
}

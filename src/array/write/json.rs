//! The inline forms of an array.

use std::io::{self, Write};

use serde::{Serialize, Serializer};

use crate::solver::Array;
use crate::solver::data::{C64, Csc, Entries, Storage};

/// Nested lists by rows, `{re, im}` or `{shape, rows, cols, values}`. What is not finite becomes `null`.
pub(crate) fn to_json(array: &Array) -> serde_json::Value {
    serde_json::to_value(Inline(array)).expect("every key is a string")
}

pub(super) fn write(array: &Array, out: &mut dyn Write) -> io::Result<()> {
    Ok(serde_json::to_writer(out, &Inline(array))?)
}

struct Inline<'a>(&'a Array);

impl Serialize for Inline<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let shape = self.0.shape();
        match self.0.entries() {
            Entries::Text(cells) => nested(shape, cells, String::clone).serialize(serializer),
            Entries::Real(Storage::Dense(values)) => nested(shape, values, |v| *v).serialize(serializer),
            Entries::Complex(Storage::Dense(values)) => complex(shape, values).serialize(serializer),
            Entries::Real(Storage::Sparse(matrix)) => sparse(shape, matrix, &matrix.values[..]).serialize(serializer),
            Entries::Complex(Storage::Sparse(matrix)) => {
                sparse(shape, matrix, complex(&[matrix.values.len()], &matrix.values)).serialize(serializer)
            }
        }
    }
}

/// The entries `first`, `first + stride`, … of `values` as lists within lists, each mapped by `leaf`.
struct Nested<'a, T, L> {
    shape: &'a [usize],
    values: &'a [T],
    leaf: fn(&T) -> L,
    first: usize,
    stride: usize,
}

fn nested<'a, T, L>(shape: &'a [usize], values: &'a [T], leaf: fn(&T) -> L) -> Nested<'a, T, L> {
    Nested { shape, values, leaf, first: 0, stride: 1 }
}

impl<T, L: Serialize> Serialize for Nested<'_, T, L> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Some((&length, shape)) = self.shape.split_first() else {
            return (self.leaf)(&self.values[self.first]).serialize(serializer);
        };
        let item = |k| Nested { shape, first: self.first + k * self.stride, stride: self.stride * length, ..*self };
        serializer.collect_seq((0..length).map(item))
    }
}

fn complex<'a>(shape: &'a [usize], values: &'a [C64]) -> impl Serialize {
    #[derive(Serialize)]
    struct Complex<P> {
        re: P,
        im: P,
    }
    Complex { re: nested(shape, values, |v| v.re), im: nested(shape, values, |v| v.im) }
}

fn sparse<'a, T>(shape: &'a [usize], matrix: &'a Csc<T>, values: impl Serialize) -> impl Serialize {
    #[derive(Serialize)]
    struct Sparse<'a, V> {
        shape: &'a [usize],
        rows: &'a [u32],
        #[serde(serialize_with = "column_of_each_entry")]
        cols: &'a [usize],
        values: V,
    }
    Sparse { shape, rows: &matrix.rows, cols: &matrix.starts, values }
}

fn column_of_each_entry<S: Serializer>(starts: &[usize], serializer: S) -> Result<S::Ok, S::Error> {
    serializer
        .collect_seq(starts.windows(2).enumerate().flat_map(|(j, ends)| std::iter::repeat_n(j, ends[1] - ends[0])))
}

//! numpy's `.npz`: named arrays, or one sparse matrix of scipy in any of its layouts.

use super::budget::Budget;
use super::input::Input;
use super::reading::Reading;
use super::sparse::{assemble, uncompress, whole};
use super::{archive, npy};
use crate::array::dataset::Member;
use crate::array::error::{Error, Result, quoted};
use crate::array::scalar::Scalar;
use crate::solver::Array;
use crate::solver::data::{Entries, Storage};

pub(super) fn read(input: &mut Input, reading: &mut Reading) -> Result<Vec<Member>> {
    let mut archive = archive::open(input, &reading.budget)?;
    let files = archive::files(&archive);
    let is_sparse = ["format.npy", "shape.npy", "data.npy"].iter().all(|part| files.iter().any(|file| file.1 == *part));
    let mut members = Vec::new();
    for (k, name) in &files {
        let name = name.strip_suffix(".npy").unwrap_or(name);
        let mut file = archive.by_index(*k)?;
        let length = file.size();
        match npy::Header::read(&mut file) {
            Ok(header) => {
                let array = header.array(&mut file, length, &mut reading.budget)?;
                archive::finish(&mut file, length)?;
                members.push(Member::named(name, array));
            }
            // A matrix of zeros has empty parts.
            Err(Error::Unreadable { .. }) if is_sparse => {}
            Err(Error::Unreadable { detail, .. }) => reading.leave_out(name, detail),
            Err(error) => return Err(error),
        }
    }
    if is_sparse { Ok(vec![Parts(&members).matrix(&mut reading.budget)?.into()]) } else { Ok(members) }
}

/// The members that `scipy.sparse.save_npz` writes.
struct Parts<'a>(&'a [Member]);

impl Parts<'_> {
    fn get(&self, name: &str) -> Option<&Member> {
        self.0.iter().find(|member| member.name == name)
    }

    fn reals(&self, name: &str) -> &[f64] {
        match self.get(name).map(|member| member.numbers.entries()) {
            Some(Entries::Real(storage)) => storage.values(),
            _ => &[],
        }
    }

    fn matrix(&self, budget: &mut Budget) -> Result<Array> {
        match self.get("data").filter(|data| data.text.is_empty()).map(|data| &data.numbers) {
            Some(data) => match data.entries() {
                Entries::Real(Storage::Dense(values)) => self.assemble(values, data.shape(), budget),
                Entries::Complex(Storage::Dense(values)) => self.assemble(values, data.shape(), budget),
                _ => Err(mismatched()),
            },
            None if ["indices", "row", "coords", "offsets"].iter().any(|name| self.get(name).is_some()) => {
                Err(mismatched())
            }
            None => self.assemble::<f64>(&[], &[0], budget),
        }
    }

    /// `data` lies by columns, in the shape `data_shape`.
    fn assemble<T: Scalar>(&self, data: &[T], data_shape: &[usize], budget: &mut Budget) -> Result<Array> {
        let shape = match self.reals("shape").iter().map(|&length| whole(length)).collect::<Vec<_>>()[..] {
            [Some(m), Some(n)] => [m, n],
            _ => return Err(Error::unreadable("the sparse array is no matrix; reshape it to two dimensions")),
        };
        let format = self.get("format").map(|format| format.cell(0, 0)).unwrap_or_default();
        let (starts, indices) = (self.reals("indptr"), self.reals("indices"));
        let entries: Box<dyn Iterator<Item = (f64, f64, T)>> = match (format.as_str(), data_shape) {
            ("csr" | "csc" | "bsr" | "coo" | "dia", [0]) => Box::new(std::iter::empty()),
            ("csr", &[count]) if count == indices.len() && starts.len() == shape[0].saturating_add(1) => {
                Box::new(uncompress(starts, indices)?.zip(data).map(|((i, j), &value)| (i, j, value)))
            }
            ("csc", &[count]) if count == indices.len() && starts.len() == shape[1].saturating_add(1) => {
                Box::new(uncompress(starts, indices)?.zip(data).map(|((j, i), &value)| (i, j, value)))
            }
            ("coo", &[count]) if self.reals("coords").len() == 2 * count => {
                Box::new(self.reals("coords").chunks(2).zip(data).map(|(at, &value)| (at[0], at[1], value)))
            }
            ("coo", &[count]) if self.reals("row").len() == count && self.reals("col").len() == count => {
                Box::new(self.reals("row").iter().zip(self.reals("col")).zip(data).map(|((&i, &j), &v)| (i, j, v)))
            }
            ("bsr", &[count, height, width]) if count == indices.len() => {
                Box::new(uncompress(starts, indices)?.enumerate().flat_map(move |(block, (i, j))| {
                    let (top, left) = (i * height as f64, j * width as f64);
                    let entry =
                        move |k| (top + (k % height) as f64, left + (k / height) as f64, data[block + k * count]);
                    (0..height * width).map(entry)
                }))
            }
            ("dia", &[count, _]) if count == self.reals("offsets").len() => {
                // Diagonals are padded to one length, with anything outside the matrix and with zeros within it.
                let offsets = self.reals("offsets");
                let column = move |k: usize| (k / count) as f64;
                let all = data.iter().enumerate().map(move |(k, &v)| (column(k) - offsets[k % count], column(k), v));
                let [m, n] = shape.map(|length| length as f64);
                Box::new(all.filter(move |&(i, j, value)| (0.0..m).contains(&i) && j < n && value != T::default()))
            }
            ("csr" | "csc" | "bsr" | "coo" | "dia", _) => return Err(mismatched()),
            _ => {
                return Err(Error::unreadable(format!(
                    "the sparse layout {} is unknown; save it as csr",
                    quoted(format)
                )));
            }
        };
        assemble(shape, data.len(), entries, budget)
    }
}

fn mismatched() -> Error {
    Error::damaged("the parts of the sparse matrix do not fit together")
}

//! Matrix Market, of every field and symmetry.

use std::io::Read;

use super::budget::Budget;
use super::lines::{Lines, Words};
use crate::array::error::{Error, Result, quoted};
use crate::array::scalar::Scalar;
use crate::solver::Array;
use crate::solver::data::{C64, Csc, Storage};

#[derive(Clone, Copy, PartialEq)]
enum Field {
    Real,
    Complex,
    Pattern,
}

#[derive(Clone, Copy, PartialEq)]
enum Symmetry {
    General,
    Symmetric,
    Skew,
    Hermitian,
}

struct Header {
    is_sparse: bool,
    field: Field,
    symmetry: Symmetry,
    shape: [usize; 2],
    /// The number of entries in the file.
    count: usize,
}

/// Looks past whatever precedes the banner: read as a table, the file would give other numbers and no error.
pub(super) fn has_banner(head: &[u8]) -> bool {
    head.split(|byte| matches!(byte, b'\n' | b'\r')).take_while(|line| !starts_with_digit(line)).any(is_banner)
}

fn is_banner(line: &[u8]) -> bool {
    String::from_utf8_lossy(line).to_lowercase().replace(' ', "").contains("%matrixmarket")
}

fn starts_with_digit(line: &[u8]) -> bool {
    line.trim_ascii_start().first().is_some_and(u8::is_ascii_digit)
}

/// `length` is that of the whole file.
pub(super) fn read(input: &mut dyn Read, length: u64, budget: &mut Budget) -> Result<Array> {
    let mut lines = Lines::new(input);
    let header = Header::read(&mut lines)?;
    // An entry takes at least a digit and a line end.
    if header.count as u64 > length / 2 {
        let detail = format!("the header promises {} entries, more than a file of {length} bytes holds", header.count);
        return Err(Error::unreadable(detail));
    }
    match (header.is_sparse, header.field) {
        (true, Field::Complex) => header.read_sparse::<C64>(&mut lines, budget),
        (true, _) => header.read_sparse::<f64>(&mut lines, budget),
        (false, Field::Complex) => header.read_dense::<C64>(&mut lines, budget),
        (false, _) => header.read_dense::<f64>(&mut lines, budget),
    }
}

impl Header {
    fn read(lines: &mut Lines) -> Result<Self> {
        let mut header = loop {
            match lines.next()? {
                Some((_, line)) if !is_banner(line) && !starts_with_digit(line) => {}
                line => break Self::from_banner(line.unwrap_or_default().1)?,
            }
        };
        let mut words = loop {
            let (number, line) =
                lines.next()?.ok_or_else(|| Error::unreadable("the file ends before its size line"))?;
            if !is_comment(line) {
                break Words::new(number, line);
            }
        };
        let m = words.whole(1..=usize::MAX, "the number of rows")?;
        let n = words.whole(1..=usize::MAX, "the number of columns")?;
        if header.symmetry != Symmetry::General && m != n {
            return Err(Error::unreadable(format!("a matrix with a symmetry must be square, and this is {m} × {n}")));
        }
        header.shape = [m, n];
        header.count = match header.symmetry {
            _ if header.is_sparse => words.whole(0..=usize::MAX, "the number of entries")?,
            Symmetry::General => m.saturating_mul(n),
            Symmetry::Skew => n.saturating_mul(n - 1) / 2,
            Symmetry::Symmetric | Symmetry::Hermitian => n.saturating_mul(n + 1) / 2,
        };
        words.end()?;
        Ok(header)
    }

    fn from_banner(line: &[u8]) -> Result<Self> {
        let banner = String::from_utf8_lossy(line).to_lowercase();
        let words: Vec<_> = banner.split_whitespace().skip_while(|word| !word.ends_with("matrixmarket")).collect();
        let [_, "matrix", layout, field, symmetry, ..] = words[..] else {
            let example = "%%MatrixMarket matrix coordinate real general";
            return Err(Error::unreadable(format!("the banner is {}; it must be like `{example}`", quoted(line))));
        };
        let unknown = |word, known| Err(Error::unreadable(format!("in the banner, {} must be {known}", quoted(word))));
        let is_sparse = match layout {
            "coordinate" => true,
            "array" => false,
            _ => return unknown(layout, "coordinate or array"),
        };
        let field = match field {
            "real" | "double" | "integer" | "unsigned-integer" => Field::Real,
            "complex" => Field::Complex,
            "pattern" if is_sparse => Field::Pattern,
            _ => return unknown(field, "real, integer, complex or, with coordinate, pattern"),
        };
        let symmetry = match symmetry {
            "general" => Symmetry::General,
            "symmetric" => Symmetry::Symmetric,
            "skew-symmetric" => Symmetry::Skew,
            "hermitian" => Symmetry::Hermitian,
            _ => return unknown(symmetry, "general, symmetric, skew-symmetric or hermitian"),
        };
        Ok(Self { is_sparse, field, symmetry, shape: [0, 0], count: 0 })
    }

    fn read_sparse<T: Scalar>(&self, lines: &mut Lines, budget: &mut Budget) -> Result<Array> {
        let [m, n] = self.shape;
        let most = if self.symmetry == Symmetry::General { self.count } else { 2 * self.count };
        budget.charge_sparse::<T>(self.shape, most)?;
        let (mut rows, mut cols, mut values) =
            (Vec::with_capacity(most), Vec::with_capacity(most), Vec::with_capacity(most));
        self.for_each_entry(lines, |words| {
            let i = words.whole(1..=m, "a row")? as u32 - 1;
            let j = words.whole(1..=n, "a column")? as u32 - 1;
            let value: T = self.value(words)?;
            let mirrored = self.mirror(value).filter(|_| i != j).map(|value| (j, i, value));
            for (i, j, value) in std::iter::once((i, j, value)).chain(mirrored) {
                rows.push(i);
                cols.push(j);
                values.push(value);
            }
            Ok(())
        })?;
        Ok(T::array(vec![m, n], Storage::Sparse(Csc::from_triplets(n, &rows, &cols, &values))))
    }

    fn read_dense<T: Scalar>(&self, lines: &mut Lines, budget: &mut Budget) -> Result<Array> {
        let [m, n] = self.shape;
        let mut values = budget.zeros::<T>(m.saturating_mul(n))?;
        let top = |j: usize| match self.symmetry {
            Symmetry::General => 0,
            Symmetry::Skew => j + 1,
            Symmetry::Symmetric | Symmetry::Hermitian => j,
        };
        let (mut i, mut j) = (top(0), 0);
        self.for_each_entry(lines, |words| {
            let value = self.value(words)?;
            if let Some(mirrored) = self.mirror(value) {
                values[j + i * m] = mirrored;
            }
            values[i + j * m] = value;
            (i, j) = if i + 1 < m { (i + 1, j) } else { (top(j + 1), j + 1) };
            Ok(())
        })?;
        Ok(T::dense(vec![m, n], values))
    }

    fn for_each_entry(&self, lines: &mut Lines, mut take: impl FnMut(&mut Words) -> Result<()>) -> Result<()> {
        let (promised, mut found) = (self.count, 0);
        while let Some((number, line)) = lines.next()? {
            if is_comment(line) {
                continue;
            }
            if found == promised {
                return Err(Error::unreadable(format!("line {number}: the header promises only {promised} entries")));
            }
            let mut words = Words::new(number, line);
            take(&mut words)?;
            words.end()?;
            found += 1;
        }
        if found < promised {
            return Err(Error::unreadable(format!(
                "the header promises {promised} entries, and the file holds {found}"
            )));
        }
        Ok(())
    }

    fn value<T: Scalar>(&self, words: &mut Words) -> Result<T> {
        Ok(match self.field {
            Field::Pattern => T::from_parts(1.0, 0.0),
            Field::Real => T::from_parts(words.real()?, 0.0),
            Field::Complex => T::from_parts(words.real()?, words.real()?),
        })
    }

    /// The entry across the diagonal, if the symmetry implies one.
    fn mirror<T: Scalar>(&self, value: T) -> Option<T> {
        let [re, im] = value.parts();
        match self.symmetry {
            Symmetry::General => None,
            Symmetry::Symmetric => Some(value),
            Symmetry::Skew => Some(-value),
            Symmetry::Hermitian => Some(T::from_parts(re, -im)),
        }
    }
}

fn is_comment(line: &[u8]) -> bool {
    matches!(line.trim_ascii_start().first(), None | Some(b'%'))
}

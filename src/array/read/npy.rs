//! numpy's `.npy`: any numeric or string dtype, order and endianness. Objects are refused, never unpickled.

use std::io::Read;

use super::binary::{Element, Primitive, fill};
use super::budget::Budget;
use super::long_double;
use super::shape::{checked_shape, size_of_shape};
use crate::array::error::{Error, Result, quoted};
use crate::array::scalar::Scalar;
use crate::solver::Array;
use crate::solver::data::{C64, Entries};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";
const MAX_HEADER: usize = 1 << 20;
/// The number of entries that are transposed at a time.
const BLOCK: usize = 1 << 19;

enum Dtype {
    Real(Element),
    Complex(Element),
    /// `parts` long doubles: one, or two for a complex number.
    Long {
        parts: usize,
        is_big_endian: bool,
    },
    /// `length` bytes or code points, each stored as a `unit`.
    Text {
        unit: Element,
        length: usize,
    },
}

pub(super) struct Header {
    dtype: Dtype,
    is_by_columns: bool,
    shape: Vec<usize>,
    /// Its own length in the file.
    length: usize,
}

impl Header {
    /// Refuses what is no array of numbers or strings.
    pub fn read(input: &mut dyn Read) -> Result<Self> {
        let (mut preamble, mut length) = ([0; 8], [0; 4]);
        fill(input, &mut preamble)?;
        let width = match preamble.strip_prefix(MAGIC) {
            Some([1, _]) => 2,
            Some([2 | 3, _]) => 4,
            _ => return Err(Error::unreadable("this is no .npy file of version 1, 2 or 3")),
        };
        fill(input, &mut length[..width])?;
        let mut text = vec![0; (u32::from_le_bytes(length) as usize).min(MAX_HEADER)];
        fill(input, &mut text)?;
        Self::parse(&String::from_utf8_lossy(&text), preamble.len() + width + text.len())
    }

    /// Reads the entries that follow the header, in a file of `file_length` bytes.
    pub fn array(self, input: &mut dyn Read, file_length: u64, budget: &mut Budget) -> Result<Array> {
        let entry_size = match self.dtype {
            Dtype::Real(element) => element.size(),
            Dtype::Complex(element) => 2 * element.size(),
            Dtype::Long { parts, .. } => 16 * parts,
            Dtype::Text { unit, length } => length.saturating_mul(unit.size()),
        };
        let promised = size_of_shape(&self.shape).saturating_mul(entry_size);
        let held = file_length.saturating_sub(self.length as u64);
        if promised as u64 != held {
            let sizes = format!("the header promises {promised} bytes of entries, and the file holds {held}");
            return Err(match promised as u64 > held {
                true => Error::unreadable(format!("{sizes}; it has been cut short")).perhaps_mangled(),
                false => Error::unreadable(format!("{sizes}; save one array to a file, or several with numpy.savez")),
            });
        }
        match self.dtype {
            Dtype::Real(element) => self.numbers::<f64>(input, element, budget),
            Dtype::Complex(element) => self.numbers::<C64>(input, element, budget),
            Dtype::Long { parts, is_big_endian } => {
                let doubles = long_double::read(input, promised / 16, is_big_endian, budget.clone())?;
                let mut input: &[u8] = bytemuck::cast_slice(&doubles);
                let element = Element { primitive: Primitive::F64, is_big_endian: false };
                match parts {
                    1 => self.numbers::<f64>(&mut input, element, budget),
                    _ => self.numbers::<C64>(&mut input, element, budget),
                }
            }
            Dtype::Text { unit, length } => {
                budget.charge::<u8>(promised)?;
                let mut codes = budget.zeros(length)?;
                let cells = self.entries(budget, |cells: &mut [String]| {
                    cells.iter_mut().try_for_each(|cell| {
                        unit.read(input, &mut codes)?;
                        *cell = to_string(&codes, unit);
                        Ok(())
                    })
                })?;
                Ok(Array::new(self.shape, Entries::Text(cells.into())))
            }
        }
    }

    /// Reads a Python dictionary such as `{'descr': '<f8', 'fortran_order': False, 'shape': (3, 4), }`.
    fn parse(text: &str, length: usize) -> Result<Self> {
        let malformed = || Error::unreadable(format!("the .npy header is malformed: {}", quoted(text)));
        let plain = text.replace('"', "'").replace(' ', "");
        let after = |key: &str| Some(plain.split_once(&format!("'{key}':"))?.1);
        let between = |key, open, close| Some(after(key)?.strip_prefix(open)?.split_once(close)?.0);
        if text.len() >= MAX_HEADER || after("descr").is_some_and(|descr| descr.starts_with('[')) {
            let mend = "save numpy.lib.recfunctions.structured_to_unstructured(array), or a CSV";
            return Err(Error::unreadable(format!("the array holds records; {mend}")));
        }
        let dtype = Dtype::parse(between("descr", '\'', '\'').ok_or_else(malformed)?)?;
        let is_by_columns = match after("fortran_order") {
            Some(rest) if rest.starts_with("True") => true,
            Some(rest) if rest.starts_with("False") => false,
            _ => return Err(malformed()),
        };
        // Python 2 wrote `3L`.
        let lengths = between("shape", '(', ')').ok_or_else(malformed)?.split_terminator(',');
        let shape: Option<Vec<usize>> = lengths.map(|length| length.trim_end_matches('L').parse().ok()).collect();
        Ok(Self { dtype, is_by_columns, length, shape: checked_shape(shape.ok_or_else(malformed)?)? })
    }

    fn numbers<T: Scalar>(&self, input: &mut dyn Read, element: Element, budget: &mut Budget) -> Result<Array> {
        let values = self.entries(budget, |values: &mut [T]| element.read(input, bytemuck::cast_slice_mut(values)))?;
        Ok(T::dense(self.shape.clone(), values))
    }

    /// The entries by columns, given a way to `fill` a slice with the next ones of the file.
    fn entries<T>(&self, budget: &mut Budget, mut fill: impl FnMut(&mut [T]) -> Result<()>) -> Result<Vec<T>>
    where
        T: Clone + Default,
    {
        let mut entries = budget.zeros(size_of_shape(&self.shape))?;
        if self.is_by_columns || self.shape.contains(&entries.len()) {
            fill(&mut entries)?;
            return Ok(entries);
        }
        let [height, b, c] = [0, 1, 2].map(|axis| self.shape.get(axis).copied().unwrap_or(1));
        // A block is some whole rows, or a piece of one long row.
        let (block_height, block_width) = ((BLOCK / (b * c)).clamp(1, height), BLOCK.min(b * c));
        let mut block = vec![T::default(); block_height * block_width];
        for top in (0..height).step_by(block_height) {
            for left in (0..b * c).step_by(block_width) {
                let (rows, width) = (block_height.min(height - top), block_width.min(b * c - left));
                fill(&mut block[..rows * width])?;
                for k in 0..width {
                    let column = (left + k) / c + (left + k) % c * b;
                    let targets = &mut entries[column * height + top..][..rows];
                    targets.iter_mut().zip(block[k..].iter().step_by(width)).for_each(|(to, from)| to.clone_from(from));
                }
            }
        }
        Ok(entries)
    }
}

/// A string is padded with zeros. Bytes are taken as UTF-8.
fn to_string(codes: &[f64], unit: Element) -> String {
    let codes = codes.iter().map(|&code| code as u32).take_while(|&code| code != 0);
    match unit.primitive {
        Primitive::U8 => String::from_utf8_lossy(&codes.map(|code| code as u8).collect::<Vec<_>>()).into(),
        _ => codes.map(|code| char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER)).collect(),
    }
}

impl Dtype {
    fn parse(descr: &str) -> Result<Self> {
        use Primitive::*;
        let is_big_endian = descr.starts_with('>');
        let element = |primitive| Element { primitive, is_big_endian };
        let code = descr.trim_start_matches(['<', '>', '|', '=']);
        let (kind, size) = code.split_at_checked(1).unwrap_or_default();
        Ok(match (kind, size.parse().unwrap_or(0)) {
            ("b" | "u", 1) => Self::Real(element(U8)),
            ("u", 2) => Self::Real(element(U16)),
            ("u", 4) => Self::Real(element(U32)),
            ("u", 8) => Self::Real(element(U64)),
            ("i", 1) => Self::Real(element(I8)),
            ("i", 2) => Self::Real(element(I16)),
            ("i", 4) => Self::Real(element(I32)),
            ("i", 8) => Self::Real(element(I64)),
            ("f", 2) => Self::Real(element(F16)),
            ("f", 4) => Self::Real(element(F32)),
            ("f", 8) => Self::Real(element(F64)),
            ("f", 16) => Self::Long { parts: 1, is_big_endian },
            ("c", 8) => Self::Complex(element(F32)),
            ("c", 16) => Self::Complex(element(F64)),
            ("c", 32) => Self::Long { parts: 2, is_big_endian },
            ("S", length @ 1..) => Self::Text { unit: element(U8), length },
            ("U", length @ 1..) => Self::Text { unit: element(U32), length },
            ("O", _) => {
                let mend = "save array.astype(float), or array.astype(str) for labels";
                return Err(Error::unreadable(format!(
                    "the array holds pickled objects, which are never loaded; {mend}"
                )));
            }
            _ => {
                return Err(Error::unreadable(format!(
                    "dtype {} is no number; save array.astype(float)",
                    quoted(descr)
                )));
            }
        })
    }
}

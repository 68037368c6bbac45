//! MATLAB's `.mat`: level 4, level 5, which versions 5 to 7 write, and the HDF5 of version 7.3.

mod hdf5;
mod level4;
mod level5;

use std::io::{BufReader, Read};

use super::binary::Element;
use super::input::Input;
use super::{Reading, contained};
use crate::array::dataset::Member;
use crate::array::error::{Error, Result};
use crate::array::scalar::Scalar;

/// How deeply structs are followed.
const MAX_DEPTH: usize = 8;

// Why a variable is left out.
const IS_STRUCTS: &str = "it is an array of structs";
const IS_CELL: &str = "it is a cell array; convert it with cell2mat";
const IS_TEXT: &str = "it holds text";
const IS_OBJECT: &str = "it is an object; convert a table with table2array";

pub(super) fn has_header(head: &[u8]) -> bool {
    level5::has_header(head) || level4::has_header(head)
}

pub(super) fn read(input: &mut Input, reading: &mut Reading) -> Result<Vec<Member>> {
    let (head, length) = (input.head(level5::HEADER)?, input.len());
    if level5::has_header(&head) && head[level5::HEADER - 4..].contains(&2) {
        return contained(|| hdf5::read(input, reading));
    }
    let file = &mut BufReader::new(input).take(length);
    if level5::has_header(&head) { level5::read(file, reading) } else { level4::read(file, reading) }
}

/// Fills one `part` of each of `values`: 0 is the real and 1 the imaginary. MATLAB stores the two apart.
fn read_part<T: Scalar>(input: &mut dyn Read, element: Element, values: &mut [T], part: usize) -> Result<()> {
    const BLOCK: usize = 1 << 14;
    let reals: &mut [f64] = bytemuck::cast_slice_mut(values);
    if !T::IS_COMPLEX {
        return element.read(input, reals);
    }
    let mut block = vec![0.0; BLOCK.min(reals.len() / 2)];
    reals.as_chunks_mut::<2>().0.chunks_mut(BLOCK).try_for_each(|pairs| {
        element.read(input, &mut block[..pairs.len()])?;
        pairs.iter_mut().zip(&block).for_each(|(pair, &value)| pair[part] = value);
        Ok(())
    })
}

fn mismatched() -> Error {
    Error::unreadable("the shape of a variable promises other entries than the file holds")
}

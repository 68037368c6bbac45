//! What the variables of every level have in common.

use std::io::Read;

use crate::array::error::{Error, Result};
use crate::array::read::binary::Element;
use crate::array::scalar::Scalar;

/// How deeply structs are followed.
pub(super) const MAX_DEPTH: usize = 8;

// Why a variable is left out.
pub(super) const IS_STRUCTS: &str = "it is an array of structs";
pub(super) const IS_CELL: &str = "it is a cell array; convert it with cell2mat";
pub(super) const IS_TEXT: &str = "it holds text";
pub(super) const IS_OBJECT: &str = "it is an object; convert a table with table2array";

/// Fills one `part` of each of `values`: 0 is the real and 1 the imaginary. MATLAB stores the two apart.
pub(super) fn read_part<T: Scalar>(
    input: &mut dyn Read,
    element: Element,
    values: &mut [T],
    part: usize,
) -> Result<()> {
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

pub(super) fn mismatched() -> Error {
    Error::unreadable("the shape of a variable promises other entries than the file holds")
}

//! MATLAB's `.mat`: level 4, and level 5, which versions 5 to 7 write.

mod level4;
mod level5;

use std::io::{BufReader, Read};

use super::Reading;
use super::binary::Element;
use super::input::Input;
use crate::array::dataset::Member;
use crate::array::error::Result;
use crate::array::scalar::Scalar;

pub(super) fn has_header(head: &[u8]) -> bool {
    level5::has_header(head) || level4::has_header(head)
}

pub(super) fn read(input: &mut Input, reading: &mut Reading) -> Result<Vec<Member>> {
    let (head, length) = (input.head(level5::HEADER)?, input.len());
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

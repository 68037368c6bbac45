//! MATLAB's `.mat`: level 4, level 5, which versions 5 to 7 write, and the HDF5 of version 7.3.

mod hdf5;
mod level4;
mod level5;
mod variable;

use std::io::{BufReader, Read};

use super::input::Input;
use super::reading::{Reading, contained};
use crate::array::dataset::Member;
use crate::array::error::Result;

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

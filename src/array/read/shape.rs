//! The shape that a file states.

use crate::array::error::{Error, Result};

/// Refuses what is empty or has too many axes. A lone number becomes a vector.
pub(super) fn checked_shape(shape: Vec<usize>) -> Result<Vec<usize>> {
    match shape.len() {
        0 => Ok(vec![1]),
        _ if shape.contains(&0) => Err(Error::unreadable(format!("the array is empty: its shape is {shape:?}"))),
        1..=3 => Ok(shape),
        axes => Err(Error::unreadable(format!("the array has {axes} dimensions; reshape it to three or fewer"))),
    }
}

/// The number of entries of an array of `shape`, or the largest number if that overflows.
pub(super) fn size_of_shape(shape: &[usize]) -> usize {
    shape.iter().fold(1, |size, &length| size.saturating_mul(length))
}

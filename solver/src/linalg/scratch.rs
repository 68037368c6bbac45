//! Reusable work vectors for code that takes `&self`.

use std::sync::{Mutex, PoisonError};

use super::{Scalar, vector};

/// A pool of work vectors, one for each thread that is using it.
#[derive(Default)]
pub struct Scratch<T>(Mutex<Vec<Vec<T>>>);

impl<T: Scalar> Scratch<T> {
    /// Lends `length` entries of unspecified value.
    pub fn with<R>(&self, length: usize, work: impl FnOnce(&mut [T]) -> R) -> R {
        let pool = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let spare = pool().pop().filter(|buffer| buffer.len() >= length);
        let mut buffer = spare.unwrap_or_else(|| vector::zeros(length));
        let result = work(&mut buffer[..length]);
        pool().push(buffer);
        result
    }
}

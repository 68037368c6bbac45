//! The shape of a signal or an image.

use crate::linalg::{Scalar, parallel, vector};

/// An image stored by rows. A signal is an image of one row.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Grid {
    pub height: usize,
    pub width: usize,
}

impl Grid {
    pub fn size(self) -> usize {
        self.height * self.width
    }

    /// The cost of a fast transform.
    pub fn transform_cost(self) -> usize {
        2 * self.size() * (self.size().ilog2() as usize + 1)
    }

    /// Calls `across` on runs of whole rows and then `down` on runs of whole columns, in parallel.
    pub fn separably<T: Scalar>(
        self,
        image: &mut [T],
        across: impl Fn(&mut [T]) + Sync,
        down: impl Fn(&mut [T]) + Sync,
    ) {
        let threads = parallel::threads(self.transform_cost() / 2);
        let on_lines = |image: &mut [T], length: usize, transform: &(dyn Fn(&mut [T]) + Sync)| {
            let lines = parallel::piece_length(image.len() / length, threads);
            parallel::for_each(threads.min(image.len() / length), image.chunks_mut(lines * length), transform);
        };
        on_lines(image, self.width, &across);
        if self.height > 1 {
            let mut columns = vector::zeros(self.size());
            transpose(image, self.width, &mut columns);
            on_lines(&mut columns, self.height, &down);
            transpose(&columns, self.height, image);
        }
    }
}

/// Turns lines of `length` entries into lines across them.
pub fn transpose<T: Copy>(from: &[T], length: usize, to: &mut [T]) {
    const TILE: usize = 16;
    let lines = from.len() / length;
    for first in (0..lines).step_by(TILE) {
        for k in 0..length {
            (first..lines.min(first + TILE)).for_each(|line| to[k * lines + line] = from[line * length + k]);
        }
    }
}

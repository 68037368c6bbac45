//! The shape of a signal, an image or a volume.

use crate::linalg::{Scalar, parallel, vector};

/// The columns that are copied out at once, to be transformed as lines.
const TILE: usize = 16;

/// Stored by rows: the last index runs fastest. An image has a depth of 1, and a signal a height of 1 too.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Grid {
    pub depth: usize,
    pub height: usize,
    pub width: usize,
}

impl Grid {
    pub fn line(width: usize) -> Self {
        Self::image(1, width)
    }

    pub fn image(height: usize, width: usize) -> Self {
        Self { depth: 1, height, width }
    }

    /// Of up to three sides. Last sides of 1 are dropped, so that a column is a signal.
    pub fn of(sides: &[usize]) -> Option<Self> {
        match *sides {
            [width] => Some(Self::line(width)),
            [ref others @ .., 1] if sides.len() <= 3 => Self::of(others),
            [height, width] => Some(Self::image(height, width)),
            [depth, height, width] => Some(Self { depth, height, width }),
            _ => None,
        }
    }

    pub fn sides(self) -> [usize; 3] {
        [self.depth, self.height, self.width]
    }

    pub fn with_sides([depth, height, width]: [usize; 3]) -> Self {
        Self { depth, height, width }
    }

    /// Without first sides of 1.
    pub fn shape(self) -> Vec<usize> {
        self.sides()[self.sides()[..2].iter().take_while(|&&side| side == 1).count()..].to_vec()
    }

    pub fn size(self) -> usize {
        self.depth.saturating_mul(self.height).saturating_mul(self.width)
    }

    pub fn strides(self) -> [usize; 3] {
        [self.height * self.width, self.width, 1]
    }

    /// The axes that are longer than 1.
    pub fn axes(self) -> impl DoubleEndedIterator<Item = usize> + Clone {
        (0..3).filter(move |&axis| self.sides()[axis] > 1)
    }

    /// The indices of every entry, in order.
    pub fn places(self) -> impl Iterator<Item = [usize; 3]> {
        (0..self.depth).flat_map(move |i| (0..self.height).flat_map(move |j| (0..self.width).map(move |k| [i, j, k])))
    }

    pub fn place(self, [i, j, k]: [usize; 3]) -> usize {
        (i * self.height + j) * self.width + k
    }

    /// The cost of a fast transform.
    pub fn transform_cost(self) -> usize {
        2 * self.size() * (self.size().ilog2() as usize + 1)
    }

    /// Calls `transform(axis, lines)` along every axis. `values` may hold several grids, end to end.
    pub fn separably<T: Scalar>(self, values: &mut [T], transform: impl Fn(usize, &mut [T]) + Sync) {
        self.axes().for_each(|axis| self.along(axis, values, &|lines| transform(axis, lines)));
    }

    /// Calls `transform` on runs of whole lines along `axis`, in parallel.
    pub fn along<T: Scalar>(self, axis: usize, values: &mut [T], transform: &(dyn Fn(&mut [T]) + Sync)) {
        let (length, stride) = (self.sides()[axis], self.strides()[axis]);
        let threads =
            parallel::threads(self.transform_cost() / 2 * (values.len() / self.size())).min(values.len() / length);
        if stride == 1 {
            let lines = parallel::piece_length(values.len() / length, threads);
            return parallel::for_each(threads, values.chunks_mut(lines * length), transform);
        }
        // A band is some columns of every row of a slab.
        let width = stride.div_ceil(if threads > 1 { 2 * threads } else { 1 }).next_multiple_of(TILE);
        let bands = values.chunks_mut(length * stride).flat_map(|slab| {
            let mut bands = Vec::from_iter((0..stride).step_by(width).map(|_| Vec::<&mut [T]>::with_capacity(length)));
            slab.chunks_mut(stride)
                .for_each(|row| bands.iter_mut().zip(row.chunks_mut(width)).for_each(|(band, part)| band.push(part)));
            bands
        });
        parallel::for_each(threads, bands, |mut band: Vec<&mut [T]>| {
            let (width, mut tile) = (band[0].len(), vector::zeros(TILE.min(stride) * length));
            for first in (0..width).step_by(TILE) {
                let tile = &mut tile[..TILE.min(width - first) * length];
                // Four rows at a time, since the lines lie far apart and would drive one another out of the cache.
                let (fours, rest) = band.as_chunks_mut::<4>();
                for (at, rows) in fours.iter().enumerate() {
                    for (line, k) in tile.chunks_exact_mut(length).zip(first..) {
                        line[4 * at..][..4].copy_from_slice(&[rows[0][k], rows[1][k], rows[2][k], rows[3][k]]);
                    }
                }
                for (row, i) in rest.iter().zip(4 * fours.len()..) {
                    tile.chunks_exact_mut(length).zip(&row[first..]).for_each(|(line, &value)| line[i] = value);
                }
                transform(tile);
                for (at, rows) in fours.iter_mut().enumerate() {
                    for (line, k) in tile.chunks_exact(length).zip(first..) {
                        rows.iter_mut().zip(&line[4 * at..][..4]).for_each(|(row, &value)| row[k] = value);
                    }
                }
                for (row, i) in rest.iter_mut().zip(4 * fours.len()..) {
                    tile.chunks_exact(length).zip(&mut row[first..]).for_each(|(line, value)| *value = line[i]);
                }
            }
        });
    }
}

/// Turns lines of `length` entries into lines across them.
pub fn transpose<T: Copy>(from: &[T], length: usize, to: &mut [T]) {
    let lines = from.len() / length;
    for first in (0..lines).step_by(TILE) {
        for k in 0..length {
            (first..lines.min(first + TILE)).for_each(|line| to[k * lines + line] = from[line * length + k]);
        }
    }
}

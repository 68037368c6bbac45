//! Reading some entries of a matrix, at a cost of `entries × rank`.

use std::ops::Range;

use faer::{Mat, MatRef};

use super::{Measure, Side};
use crate::solver::data::Buffer;
use crate::solver::linalg::matrix::Block;
use crate::solver::linalg::simd::vectorised;
use crate::solver::linalg::{Scalar, parallel};

/// The observed places, as compressed columns. Values on them are vectors in the same order.
pub struct Sampling {
    height: usize,
    starts: Buffer<usize>,
    rows: Buffer<u32>,
    /// `row_starts[i]` entries lie above row `i`.
    row_starts: Vec<usize>,
}

/// Runs `$body` for each panel of at most 24 of `$count` columns, with the constant `$width` at least as wide. A
/// panel is stored by rows, so that one entry meets one short run of memory and all of it fits in registers.
macro_rules! for_panels {
    ($count:expr, |$columns:ident, $width:ident| $body:expr) => {
        for first in (0..$count).step_by(24) {
            let $columns = first..$count.min(first + 24);
            for_panels!(@ $columns.len(), $width, $body, 1 => 1, 2..=8 => 8, 9..=16 => 16, _ => 24)
        }
    };
    (@ $length:expr, $width:ident, $body:expr, $($lengths:pat => $padded:expr),*) => {
        match $length {
            $($lengths => {
                const $width: usize = $padded;
                $body
            })*
        }
    };
}

fn panel<T: Scalar, const W: usize>(a: MatRef<T>, columns: Range<usize>) -> Vec<[T; W]> {
    let mut rows = vec![[T::ZERO; W]; a.nrows()];
    let a = a.subcols(columns.start, columns.len());
    parallel::for_pieces(4 * W * rows.len(), &mut rows, |first, rows| {
        for (i, row) in (first..).zip(rows) {
            row.iter_mut().zip(a.row(i).iter()).for_each(|(out, &value)| *out = value);
        }
    });
    rows
}

fn unpack<T: Scalar, const W: usize>(rows: &[[T; W]], columns: Range<usize>, out: &mut Mat<T>) {
    const TILE: usize = 128;
    for (tile, rows) in rows.chunks(TILE).enumerate() {
        for (k, j) in columns.clone().enumerate() {
            out.col_as_slice_mut(j)[tile * TILE..].iter_mut().zip(rows).for_each(|(out, row)| *out = row[k]);
        }
    }
}

/// Cuts `0..starts.len() − 1` into `count` ranges of about equal entries, and `out` to match, by `place`.
fn shares<'a, T>(
    starts: &[usize],
    count: usize,
    mut out: &'a mut [T],
    place: impl Fn(usize) -> usize,
) -> Vec<(Range<usize>, &'a mut [T])> {
    let (last, total) = (starts.len() - 1, starts[starts.len() - 1]);
    let cut =
        |k: usize| if k == count { last } else { starts[..last].partition_point(|&start| start * count < k * total) };
    let share = |k| {
        let (range, own);
        range = cut(k)..cut(k + 1);
        (own, out) = std::mem::take(&mut out).split_at_mut(place(range.end) - place(range.start));
        (range, own)
    };
    (0..count).map(share).collect()
}

impl Sampling {
    pub fn new(height: usize, starts: Buffer<usize>, rows: Buffer<u32>) -> Self {
        let mut row_starts = vec![0; height + 1];
        rows.iter().for_each(|&i| row_starts[i as usize + 1] += 1);
        (0..height).for_each(|i| row_starts[i + 1] += row_starts[i]);
        Self { height, starts, rows, row_starts }
    }

    /// How many rows and how many columns have no entry.
    pub fn unobserved(&self) -> [usize; 2] {
        [&self.row_starts[..], &self.starts].map(|starts| starts.windows(2).filter(|ends| ends[0] == ends[1]).count())
    }

    fn threads(&self, width: usize) -> usize {
        parallel::threads(self.rows.len() * (3 + width / 2))
    }

    /// `out[k] += left[i]·conj(right[j])` for entry `k` at `(i, j)`.
    fn add_samples<T: Scalar, const W: usize>(&self, left: &[[T; W]], right: &[[T; W]], out: &mut [T]) {
        let (starts, rows, threads) = (&*self.starts, &*self.rows, self.threads(W));
        parallel::for_each(threads, shares(starts, 8 * threads, out, |j| starts[j]).into_iter(), |(columns, out)| {
            vectorised!(|fma| for j in columns.clone() {
                let (range, right) = (starts[j]..starts[j + 1], right[j].map(T::conjugate));
                for (out, &i) in out[range.start - starts[columns.start]..].iter_mut().zip(&rows[range]) {
                    let (left, mut sums) = (&left[i as usize], [T::ZERO; 4]);
                    for k in 0..W {
                        sums[k % 4] = left[k].times_plus(right[k], sums[k % 4], fma);
                    }
                    *out += if W == 1 { sums[0] } else { (sums[0] + sums[2]) + (sums[1] + sums[3]) };
                }
            })
        });
    }

    /// `Gv` by rows. Each thread takes a range of rows from every column, so none adds to another's.
    fn scatter<T: Scalar, const W: usize>(&self, values: Option<&[T]>, v: &[[T; W]]) -> Vec<[T; W]> {
        let (starts, rows, threads, mut out) =
            (&*self.starts, &*self.rows, self.threads(W), vec![[T::ZERO; W]; self.height]);
        parallel::for_each(threads, shares(&self.row_starts, threads, &mut out, |i| i).into_iter(), |(own, out)| {
            vectorised!(|fma| for (ends, &v) in starts.windows(2).zip(v) {
                let place = |row: usize| ends[0] + rows[ends[0]..ends[1]].partition_point(|&i| (i as usize) < row);
                for entry in place(own.start)..place(own.end) {
                    let (value, out) =
                        (values.map_or(T::ONE, |values| values[entry]), &mut out[rows[entry] as usize - own.start]);
                    let mut sum = *out;
                    for k in 0..W {
                        sum[k] = v[k].times_plus(value, sum[k], fma);
                    }
                    *out = sum;
                }
            })
        });
        out
    }

    /// `Gᴴu` by rows.
    fn collect<T: Scalar, const W: usize>(&self, values: Option<&[T]>, u: &[[T; W]]) -> Vec<[T; W]> {
        let (starts, rows, threads) = (&*self.starts, &*self.rows, self.threads(W));
        let mut out = vec![[T::ZERO; W]; starts.len() - 1];
        parallel::for_each(threads, shares(starts, 8 * threads, &mut out, |j| j).into_iter(), |(columns, out)| {
            vectorised!(|fma| for (j, out) in columns.zip(out) {
                let mut sum = [T::ZERO; W];
                for entry in starts[j]..starts[j + 1] {
                    let (value, u) =
                        (values.map_or(T::ONE, |values| values[entry].conjugate()), &u[rows[entry] as usize]);
                    for k in 0..W {
                        sum[k] = u[k].times_plus(value, sum[k], fma);
                    }
                }
                *out = sum;
            })
        });
        out
    }

    /// `Gb` for the left side and `Gᴴb` for the right, where `G` holds `values`, or ones.
    fn product<T: Scalar>(&self, side: Side, values: Option<&[T]>, b: MatRef<T>) -> Mat<T> {
        let mut out = Mat::zeros(if side == Side::Left { self.height } else { self.starts.len() - 1 }, b.ncols());
        for_panels!(b.ncols(), |columns, W| {
            let b = panel::<T, W>(b, columns.clone());
            unpack(
                &if side == Side::Left { self.scatter(values, &b) } else { self.collect(values, &b) },
                columns,
                &mut out,
            )
        });
        out
    }
}

/// The sparse matrix of some values on the observed places.
struct Spread<'a, T>(&'a Sampling, &'a [T]);

impl<T: Scalar> Block<T> for Spread<'_, T> {
    fn size(&self) -> (usize, usize) {
        Measure::<T>::size(self.0)
    }

    fn times(&self, v: MatRef<T>) -> Mat<T> {
        self.0.product(Side::Left, Some(self.1), v)
    }

    fn adjoint_times(&self, u: MatRef<T>) -> Mat<T> {
        self.0.product(Side::Right, Some(self.1), u)
    }
}

impl<T: Scalar> Measure<T> for Sampling {
    fn size(&self) -> (usize, usize) {
        (self.height, self.starts.len() - 1)
    }

    fn sample(&self, left: MatRef<T>, right: MatRef<T>, out: &mut [T]) {
        out.fill(T::ZERO);
        for_panels!(left.ncols(), |columns, W| self.add_samples(
            &panel::<T, W>(left, columns.clone()),
            &panel(right, columns),
            out
        ));
    }

    fn back<'a>(&'a self, values: &'a [T]) -> Box<dyn Block<T> + 'a> {
        Box::new(Spread(self, values))
    }

    fn gain(&self) -> f64 {
        self.rows.len() as f64 / (self.height as f64 * (self.starts.len() - 1) as f64)
    }

    fn curvatures(&self, side: Side, squares: &Mat<T>) -> Mat<T> {
        self.product(side, None, squares.as_ref())
    }
}

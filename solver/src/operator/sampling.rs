//! Some entries of a matrix, at a cost of `entries × rank`.

use std::ops::Range;
use std::sync::Arc;

use faer::{Mat, MatRef};

use super::bands::Bands;
use super::{Measure, Side};
use crate::data::Csc;
use crate::linalg::matrix::Block;
use crate::linalg::simd::vectorised;
use crate::linalg::vector::split_off;
use crate::linalg::{Scalar, parallel, vector};

/// Values on the observed places are vectors in the order of [`Bands`].
pub struct Sampling(Bands);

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

/// The cost of a pass over `entries` with a panel of `width` columns.
fn work(entries: usize, width: usize) -> usize {
    entries * (3 + width / 2)
}

/// Cuts `0..starts.len() − 1` into `count` ranges of about equal entries.
fn shares(starts: &[usize], count: usize) -> impl Iterator<Item = Range<usize>> {
    let (last, total) = (starts.len() - 1, starts[starts.len() - 1]);
    let cut = move |k: usize| match k == count {
        true => last,
        false => starts[..last].partition_point(|&start| start * count < k * total),
    };
    (0..count).map(move |k| cut(k)..cut(k + 1))
}

/// What samples are added to.
#[derive(Clone, Copy)]
enum Onto<'a, T> {
    Zero,
    Base(&'a [T]),
    Itself,
}

impl Sampling {
    /// The places of `seen`, which has no repeats.
    pub fn new<T>(seen: &Csc<T>, height: usize) -> Self {
        Self(Bands::new(seen, height, parallel::most_threads(work(seen.rows.len(), 8))))
    }

    /// `(row, column)` of every entry.
    pub fn places(&self) -> impl Iterator<Item = (usize, usize)> {
        self.0.places()
    }

    /// Values that are taken by columns, in this order and times `factor`.
    pub fn ordered<T: Scalar>(&self, by_columns: &[T], factor: f64) -> Arc<[T]> {
        let mut values = self.0.spans().flat_map(|[_, span]| &by_columns[span]);
        // From a range, whose length is known, this is collected in place.
        (0..by_columns.len()).map(|_| values.next().map_or(T::ZERO, |value| value.times(factor))).collect()
    }

    /// Values in this order, by columns.
    pub fn by_columns<T: Scalar>(&self, ordered: &[T]) -> Vec<T> {
        let mut values = vector::zeros(ordered.len());
        self.0.spans().for_each(|[own, span]| values[span].copy_from_slice(&ordered[own]));
        values
    }

    /// How many rows and how many columns have no entry.
    pub fn unobserved(&self) -> [usize; 2] {
        [self.0.empty_rows, self.0.column_starts.windows(2).filter(|ends| ends[0] == ends[1]).count()]
    }

    fn threads(&self, width: usize) -> usize {
        parallel::threads(work(self.0.rows.len(), width))
    }

    /// `out[k] = left[i]·conj(right[j])` for entry `k` at `(i, j)`, plus what `onto` says.
    fn samples<T: Scalar, const W: usize>(&self, left: &[[T; W]], right: &[[T; W]], onto: Onto<T>, mut out: &mut [T]) {
        let (bands, starts, threads) = (&self.0, self.0.run_starts(), self.threads(W));
        // A piece stays in the cache between being set and being added to.
        let count = (8 * threads).max(out.len() >> 14);
        let pieces = Vec::from_iter(
            shares(starts, count).map(|runs| (split_off(&mut out, starts[runs.end] - starts[runs.start]), runs)),
        );
        parallel::for_each(threads, pieces.into_iter(), |(mut out, runs)| {
            match onto {
                Onto::Zero => out.fill(T::ZERO),
                Onto::Base(base) => out.copy_from_slice(&base[starts[runs.start]..starts[runs.end]]),
                Onto::Itself => {}
            }
            vectorised!(|fma| for (j, entries) in bands.runs(runs) {
                let right = right[j].map(T::conjugate);
                for (out, &i) in split_off(&mut out, entries.len()).iter_mut().zip(&bands.rows[entries]) {
                    let (left, mut sums) = (&left[i as usize], [T::ZERO; 4]);
                    for k in 0..W {
                        sums[k % 4] = left[k].times_plus(right[k], sums[k % 4], fma);
                    }
                    *out += if W == 1 { sums[0] } else { (sums[0] + sums[2]) + (sums[1] + sums[3]) };
                }
            })
        });
    }

    /// `Gv` by rows. A band goes to one thread, so none adds to another's rows.
    fn scatter<T: Scalar, const W: usize>(&self, values: Option<&[T]>, v: &[[T; W]]) -> Vec<[T; W]> {
        let (bands, mut out) = (&self.0, vec![[T::ZERO; W]; self.0.size.0]);
        let mut rest = &mut out[..];
        let pieces = Vec::from_iter(bands.each().map(|(rows, runs)| (split_off(&mut rest, rows.len()), rows, runs)));
        parallel::for_each(self.threads(W), pieces.into_iter(), |(out, rows, runs)| {
            vectorised!(|fma| for (j, entries) in bands.runs(runs) {
                let (v, values) = (v[j], values.map(|values| &values[entries.clone()]));
                for (entry, &i) in bands.rows[entries].iter().enumerate() {
                    let (value, out) =
                        (values.map_or(T::ONE, |values| values[entry]), &mut out[i as usize - rows.start]);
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

    /// `Gᴴu` by rows. Each thread takes a range of columns from every band.
    fn collect<T: Scalar, const W: usize>(&self, values: Option<&[T]>, u: &[[T; W]]) -> Vec<[T; W]> {
        let (bands, threads, mut out) = (&self.0, self.threads(W), vec![[T::ZERO; W]; self.0.size.1]);
        let mut rest = &mut out[..];
        let columns = shares(&bands.column_starts, if threads > 1 { 2 * threads } else { 1 });
        let pieces = Vec::from_iter(columns.map(|columns| (split_off(&mut rest, columns.len()), columns)));
        parallel::for_each(threads, pieces.into_iter(), |(out, columns)| {
            for (_, runs) in bands.each() {
                vectorised!(|fma| for (j, entries) in bands.runs(bands.within(runs, &columns)) {
                    let (out, values) = (&mut out[j - columns.start], values.map(|values| &values[entries.clone()]));
                    let mut sum = *out;
                    for (entry, &i) in bands.rows[entries].iter().enumerate() {
                        let (value, u) = (values.map_or(T::ONE, |values| values[entry].conjugate()), &u[i as usize]);
                        for k in 0..W {
                            sum[k] = u[k].times_plus(value, sum[k], fma);
                        }
                    }
                    *out = sum;
                })
            }
        });
        out
    }

    /// `Gb` for the left side and `Gᴴb` for the right, where `G` holds `values`, or ones.
    fn product<T: Scalar>(&self, side: Side, values: Option<&[T]>, b: MatRef<T>) -> Mat<T> {
        let mut out = Mat::zeros(if side == Side::Left { self.0.size.0 } else { self.0.size.1 }, b.ncols());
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
        self.0.size
    }

    fn sample(&self, left: MatRef<T>, right: MatRef<T>, base: Option<&[T]>, out: &mut [T]) {
        match (left.ncols(), base) {
            (0, Some(base)) => vector::combine(1.0, base, 0.0, base, out),
            (0, None) => out.fill(T::ZERO),
            _ => for_panels!(left.ncols(), |columns, W| {
                let [left, right] = [left, right].map(|side| panel::<T, W>(side, columns.clone()));
                let onto = if columns.start > 0 { Onto::Itself } else { base.map_or(Onto::Zero, Onto::Base) };
                self.samples(&left, &right, onto, out)
            }),
        }
    }

    fn back<'a>(&'a self, values: &'a [T]) -> Box<dyn Block<T> + 'a> {
        Box::new(Spread(self, values))
    }

    fn gain(&self) -> f64 {
        self.0.rows.len() as f64 / (self.0.size.0 as f64 * self.0.size.1 as f64)
    }

    fn curvatures(&self, side: Side, squares: &Mat<T>) -> Mat<T> {
        self.product(side, None, squares.as_ref())
    }

    fn runs(&self) -> Option<Vec<(usize, &[u32])>> {
        let runs = self.0.runs(0..self.0.run_starts().len() - 1);
        Some(runs.map(|(j, entries)| (j, &self.0.rows[entries])).collect())
    }
}

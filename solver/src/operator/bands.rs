//! The observed places of a matrix, in an order that suits the cache.
//!
//! An entry meets one row of each factor. Taken by whole columns, the entries would jump all over the left factor,
//! and each would cost more as the matrix grew. So the rows are cut into bands whose part of that factor stays in
//! the cache, and each band is taken by columns.

use std::ops::Range;

use crate::data::Csc;

/// A band has about this many rows, or more if its columns would otherwise hold under `RUN` entries each.
const HEIGHT: usize = 2048;
const RUN: usize = 16;

/// A run is the entries that one column has in one band.
pub struct Bands {
    pub size: (usize, usize),
    /// The first row and the first run of each band, and the ends of the last.
    edges: Vec<(usize, usize)>,
    /// The column and the first entry of each run, and the end of the last.
    columns: Vec<u32>,
    starts: Vec<usize>,
    /// The row of each entry.
    pub rows: Vec<u32>,
    /// Where each column begins among entries that are taken by whole columns.
    pub column_starts: Vec<usize>,
    pub empty_rows: usize,
}

impl Bands {
    /// The bands hold about equally many entries, and their number is a multiple of `threads`.
    pub fn new<T>(seen: &Csc<T>, height: usize, threads: usize) -> Self {
        let (width, entries) = (seen.starts.len() - 1, seen.rows.len());
        let mut above = vec![0; height + 1];
        seen.rows.iter().for_each(|&i| above[i as usize + 1] += 1);
        let empty_rows = above[1..].iter().filter(|&&count| count == 0).count();
        (0..height).for_each(|i| above[i + 1] += above[i]);

        let count = (height / HEIGHT).min(entries / (RUN * width).max(1)).max(1).next_multiple_of(threads);
        let (mut edges, mut columns, mut starts) = (vec![(0, 0)], Vec::new(), vec![0]);
        let (mut rows, mut next, source) = (Vec::with_capacity(entries), seen.starts.to_vec(), &*seen.rows);
        for band in 1..=count {
            let end = if band == count { height } else { above.partition_point(|&k| k * count < band * entries) };
            for (j, (next, &last)) in next.iter_mut().zip(&seen.starts[1..]).enumerate() {
                let length = source[*next..last].iter().take_while(|&&i| (i as usize) < end).count();
                if length > 0 {
                    rows.extend_from_slice(&source[*next..*next + length]);
                    columns.push(j as u32);
                    starts.push(rows.len());
                    *next += length;
                }
            }
            edges.push((end, columns.len()));
        }
        Self { size: (height, width), edges, columns, starts, rows, column_starts: seen.starts.to_vec(), empty_rows }
    }

    /// The rows and the runs of each band.
    pub fn each(&self) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
        self.edges.windows(2).map(|edges| (edges[0].0..edges[1].0, edges[0].1..edges[1].1))
    }

    /// The column and the entries of each of `runs`.
    #[inline(always)]
    pub fn runs(&self, runs: Range<usize>) -> impl Iterator<Item = (usize, Range<usize>)> {
        let ends = self.starts[runs.start..=runs.end].windows(2);
        self.columns[runs].iter().zip(ends).map(|(&j, ends)| (j as usize, ends[0]..ends[1]))
    }

    /// The first entry of each run, and the end of the last.
    pub fn run_starts(&self) -> &[usize] {
        &self.starts
    }

    /// Those of a band's `runs` that lie in `columns`.
    pub fn within(&self, runs: Range<usize>, columns: &Range<usize>) -> Range<usize> {
        let place = |column| runs.start + self.columns[runs.clone()].partition_point(|&j| (j as usize) < column);
        place(columns.start)..place(columns.end)
    }

    /// `(row, column)` of every entry.
    pub fn places(&self) -> impl Iterator<Item = (usize, usize)> {
        let runs = self.runs(0..self.columns.len());
        runs.flat_map(|(j, entries)| self.rows[entries].iter().map(move |&i| (i as usize, j)))
    }

    /// The entries of each run: in this order, and among those taken by whole columns.
    pub fn spans(&self) -> impl Iterator<Item = [Range<usize>; 2]> {
        let mut next = self.column_starts.clone();
        self.runs(0..self.columns.len()).map(move |(j, entries)| {
            next[j] += entries.len();
            [entries.clone(), next[j] - entries.len()..next[j]]
        })
    }
}

//! A real dense matrix rounded to 16 bits: a quarter of the memory traffic, with a bound on every error.

use super::subproblem::Hessian;
use crate::linalg::simd::{prefetch, reduce, vectorised};
use crate::linalg::{Scalar, parallel, vector};
use crate::operator::Operator;

/// The rows in a [`Chunk`].
const ROWS: usize = 64;
/// The columns in a panel, which one thread rounds at a time.
const PANEL: usize = 64;
const LARGEST: f64 = 32766.0;
/// One step of the rounding, in the units of [`Packed::unpack`].
const STEP: f64 = 65536.0;

/// Single-precision rows.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Chunk([f32; ROWS]);

/// Rounded rows. Word `k` holds row `k` in its high half and row `k + ROWS/2` in its low half.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Packed([i32; ROWS / 2]);

impl Packed {
    /// The rows, in units of 2⁻¹⁶. The low half is left as a fraction under the high one, which saves an instruction.
    #[inline(always)]
    fn unpack(&self) -> [f32; ROWS] {
        let mut rows = [0.0; ROWS];
        for (k, &word) in self.0.iter().enumerate() {
            (rows[k], rows[k + ROWS / 2]) = (word as f32, (word << 16) as f32);
        }
        rows
    }
}

#[derive(Clone, Copy, Default)]
struct Column {
    /// The value of an unpacked 1.
    unit: f64,
    length: f64,
}

pub struct Quantised {
    /// The chunks in a column.
    depth: usize,
    panels: Vec<Vec<Packed>>,
    columns: Vec<Column>,
}

impl Quantised {
    pub fn new<T: Scalar>(a: &dyn Operator<T>) -> Self {
        let (m, n) = a.shape();
        let depth = m.div_ceil(ROWS);
        let mut columns = vec![Column::default(); n];
        let panels = parallel::map(parallel::threads(m * n), columns.chunks_mut(PANEL).enumerate(), |(at, columns)| {
            let (mut exact, mut panel) = (vector::zeros::<T>(depth * ROWS), Vec::with_capacity(depth * columns.len()));
            for (j, column) in (at * PANEL..).zip(columns) {
                a.column(j, &mut exact[..m]);
                *column = round(vector::reals(&exact), &mut panel);
            }
            panel
        });
        Self { depth, panels, columns }
    }

    pub fn lengths(&self) -> Vec<f64> {
        self.columns.iter().map(|column| column.length).collect()
    }

    fn column(&self, j: usize) -> &[Packed] {
        &self.panels[j / PANEL][j % PANEL * self.depth..][..self.depth]
    }

    /// Estimates `Aᵀr`, with a bound on the error of each entry.
    pub fn correlate(&self, r: &[f64], out: &mut [f64], errors: &mut Vec<f64>) {
        let (length, mut rounded) = (vector::norm(r), vec![Chunk([0.0f32; ROWS]); self.depth]);
        let unit = vector::power_of_two(length);
        rounded.iter_mut().flat_map(|chunk| &mut chunk.0).zip(r).for_each(|(out, r)| *out = (r / unit) as f32);
        parallel::for_pieces(r.len() * out.len() / 4, out, |first, out| {
            for (j, out) in (first..).zip(out) {
                *out = f64::from(dot([j, (j + 1) % self.columns.len()].map(|j| self.column(j)), &rounded))
                    * self.columns[j].unit
                    * unit;
            }
        });
        // Rounding moves each entry of a column by half a step at most. Single precision adds ε for each addition
        // in a chain, relative to Σ|aᵢrᵢ| ≤ ‖a‖‖r‖.
        let (rounding, summing) =
            (0.51 * STEP * vector::norm_l1(r), (self.depth + 8) as f64 * f64::from(f32::EPSILON) * length);
        errors.clear();
        errors.extend(self.columns.iter().map(|column| column.unit * rounding + column.length * summing));
    }

    pub fn hessian<'a>(&'a self, working: &'a [usize]) -> QuantisedHessian<'a> {
        QuantisedHessian {
            quantised: self,
            working,
            image: vec![Chunk([0.0; ROWS]); self.depth],
            pending: None,
            next: 0,
        }
    }
}

fn round(exact: &[f64], out: &mut Vec<Packed>) -> Column {
    // Adding 1.5·2⁵² leaves the nearest integer in the low bits, which vectorises where a saturating cast does not.
    const SHIFT: f64 = (3u64 << 51) as f64;
    let peak = vector::norm_max(exact);
    let factor = if peak > 1e-290 { LARGEST / peak } else { 0.0 };
    vectorised!(|_| for exact in exact.as_chunks::<ROWS>().0 {
        let mut words = [0; ROWS / 2];
        for (k, word) in words.iter_mut().enumerate() {
            let low = (exact[k + ROWS / 2] * factor + SHIFT).to_bits() & 0xffff;
            let high = (exact[k] * factor - f64::from(low as i32) / STEP + SHIFT).to_bits();
            *word = (high << 16 | low) as i32;
        }
        out.push(Packed(words));
    });
    Column { unit: peak / LARGEST / STEP, length: vector::norm(exact) }
}

/// The dot product with `column`, while `next` is fetched: a column is too short for the processor to see it coming.
fn dot([column, next]: [&[Packed]; 2], image: &[Chunk]) -> f32 {
    vectorised!(|fma| {
        let mut lanes = [0.0; ROWS];
        for ((column, next), image) in column.iter().zip(next).zip(image) {
            prefetch(next);
            let column = column.unpack();
            for k in 0..ROWS {
                lanes[k] = fma.single(column[k], image.0[k], lanes[k]);
            }
        }
        reduce(lanes, |a, b| a + b)
    })
}

/// `image += factor·added`, then the dot product with `column`, in one pass.
fn add_then_dot(factor: f32, [added, column, next]: [&[Packed]; 3], image: &mut [Chunk]) -> f32 {
    vectorised!(|fma| {
        let mut lanes = [0.0; ROWS];
        for (((added, column), next), image) in added.iter().zip(column).zip(next).zip(image) {
            prefetch(next);
            let (added, column, mut sum) = (added.unpack(), column.unpack(), *image);
            for k in 0..ROWS {
                sum.0[k] = fma.single(added[k], factor, sum.0[k]);
                lanes[k] = fma.single(column[k], sum.0[k], lanes[k]);
            }
            *image = sum;
        }
        reduce(lanes, |a, b| a + b)
    })
}

/// The Hessian of a working set, through its rounded columns.
pub struct QuantisedHessian<'a> {
    quantised: &'a Quantised,
    working: &'a [usize],
    /// `Aδ`.
    image: Vec<Chunk>,
    /// A column and its factor that `image` still lacks. It goes in during the next product.
    pending: Option<(usize, f32)>,
    next: usize,
}

impl QuantisedHessian<'_> {
    fn correlate(&mut self, k: usize) -> f32 {
        let column = |k: usize| self.quantised.column(self.working[k]);
        let next = column(self.next);
        match self.pending.take() {
            Some((added, factor)) => add_then_dot(factor, [column(added), column(k), next], &mut self.image),
            None => dot([column(k), next], &self.image),
        }
    }

    fn flush(&mut self) {
        if let Some((k, _)) = self.pending {
            self.correlate(k);
        }
    }
}

impl<T: Scalar> Hessian<T> for QuantisedHessian<'_> {
    fn diagonal(&self, k: usize) -> f64 {
        self.quantised.columns[self.working[k]].length.powi(2)
    }

    /// Sums in single precision, of which each lane takes many terms.
    fn rounding(&self) -> f64 {
        100.0 * f64::from(f32::EPSILON)
    }

    fn expect(&mut self, k: usize) {
        self.next = k;
    }

    fn product(&mut self, k: usize) -> T {
        let j = self.working[k];
        T::from(f64::from(self.correlate(k)) * self.quantised.columns[j].unit)
    }

    fn add(&mut self, k: usize, change: T) {
        self.flush();
        let j = self.working[k];
        self.pending = Some((k, (change.re() * self.quantised.columns[j].unit) as f32));
    }

    fn energy(&mut self, _: &[T]) -> f64 {
        self.flush();
        self.image.iter().map(|chunk| reduce(chunk.0.map(|value| f64::from(value).powi(2)), |a, b| a + b)).sum()
    }

    fn save(&mut self, state: &mut Vec<T>) {
        self.flush();
        self.image.iter().for_each(|chunk| state.extend(chunk.0.map(|value| T::from(f64::from(value)))));
    }

    fn load(&mut self, state: &[T]) {
        self.pending = None;
        for (chunk, state) in self.image.iter_mut().zip(state.as_chunks::<ROWS>().0) {
            chunk.0 = state.map(|value| value.re() as f32);
        }
    }
}

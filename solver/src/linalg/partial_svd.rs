//! Functions of the largest singular values, by warm-started subspace iteration.
//!
//! The matrices of successive calls are close, so one iteration a call keeps up with them, and at a fixed point the
//! result is exact. The block is the last result's vectors plus spare ones. It has been wide enough only if the rule
//! discards the spare ones; until then it grows. Whatever it might still miss shows in the certificate, whose bound
//! on the spectral norm does not depend on the block.

use faer::{Mat, MatRef};

use super::matrix::{self, Block, adjoint, plain, view};
use super::svd::{Svd, eigen, interruptibly, orthonormalise};
use super::{Scalar, vector};
use crate::stop::{Halt, Stop, interruptible};

/// The Gram matrix squares the singular values, so it serves only down to this share of the largest.
const GRAM_RANGE: f64 = 1e-4;
/// The same for a caller that tolerates errors. Its square is still well above rounding.
const WIDEST_GRAM_RANGE: f64 = 1e-6;
/// A full decomposition costs no more than iterating if a side is this short, or below this many blocks.
const SHORT_SIDE: usize = 48;
const LEAST_BLOCKS: usize = 3;
/// A block has a spare vector for every so many of its guess, and more if it cannot widen at once.
const EAGER_PER_SPARE: usize = 10;
const LAZY_PER_SPARE: usize = 4;
const LEAST_SPARE: usize = 6;
/// A block was wide enough if the rule discards this many vectors: its last value is the least accurate.
const DISCARDED: usize = 2;
/// The least width after widening, which spares the first few doublings.
const LEAST_WIDENED: usize = 32;
/// A block of fresh columns goes on, for at most so many iterations, while one multiplies its values by this.
const MOST_ITERATIONS: usize = 8;
const RISING: f64 = 1.3;
/// The length of the noise on a spare vector: enough to seed a hidden direction, and too little to undo its progress.
const NOISE: f64 = 1e-3;
/// The spare vectors are filtered if the rule would keep one more that were this much larger.
const CROWDED: f64 = 1.1;
/// The degree of that filter. On a block of `1/LAZY_PER_SPARE` of the width, it costs less than the iteration does.
const DEGREE: usize = LAZY_PER_SPARE - 1;

/// Replaces falling singular values by new ones, with zeros for those to discard.
pub type Rule<'a> = &'a (dyn Fn(&mut [f64]) + Sync);

/// The rule that keeps only the leading pair, at the given value: a vertex of the nuclear ball.
pub fn only_first(value: f64) -> impl Fn(&mut [f64]) + Sync {
    move |s| s.iter_mut().enumerate().for_each(|(k, s)| *s = if k == 0 { value } else { 0.0 })
}

pub struct Thresholder<T> {
    /// The right vectors of the last call, and how many of them its rule kept.
    block: Mat<T>,
    kept: usize,
    /// Whether a block that proves too narrow is widened at once. Otherwise that waits for the next call, which
    /// keeps a sparse problem's early, noisy steps from taking on a rank that they would only lose again.
    eager: bool,
    /// Whether the last call discarded a value that was near to being kept.
    is_crowded: bool,
    calls: u64,
    gram_range: f64,
}

impl<T: Scalar> Thresholder<T> {
    pub fn new(width: usize, eager: bool) -> Self {
        Self { block: Mat::zeros(width, 0), kept: 0, eager, is_crowded: false, calls: 0, gram_range: GRAM_RANGE }
    }

    /// Lets the Gram matrix serve further down, as long as each value is right to `error` times the largest. The
    /// vectors of the smallest values are then less orthogonal.
    pub fn tolerate(&mut self, error: f64) {
        self.gram_range = (f64::EPSILON / error).clamp(WIDEST_GRAM_RANGE, GRAM_RANGE);
    }

    /// `a` with its singular values changed by `rule`. `guess` holds right vectors near those that will be kept.
    pub fn apply(&mut self, a: &dyn Block<T>, guess: MatRef<T>, rule: Rule, stop: &Stop) -> Result<Svd<T>, Halt> {
        let (m, n) = a.size();
        let margin = |rank: usize| (rank / if self.eager { EAGER_PER_SPARE } else { LAZY_PER_SPARE }).max(LEAST_SPARE);
        let mut width = (guess.ncols() + margin(guess.ncols())).min(m.min(n));
        let mut widened = None;
        loop {
            if let Some(a) = a.dense().filter(|_| m.min(n) <= SHORT_SIDE || LEAST_BLOCKS * width > m.min(n)) {
                return in_full_with_range(a, rule, self.gram_range, stop);
            }
            // What was kept beyond the guess, as by a step that was then refused, is spare too: it may hold the top.
            let spare = self.block.get(.., self.kept.min(guess.ncols())..);
            let mut block = widened.take().unwrap_or_else(|| matrix::beside(guess, spare));
            // Fresh columns take a few iterations to reach the top of the spectrum.
            let least =
                if block.ncols() + DISCARDED < width && width < m.min(n) { 2 + usize::from(self.eager) } else { 1 };
            // A block with nothing else takes longer in a larger space, and goes on while its values still rise.
            let most = if least > 1 && block.ncols() == 0 && !self.eager { MOST_ITERATIONS } else { least };
            self.calls += 1;
            block = refreshed(block, guess.ncols(), width, self.calls);
            if self.is_crowded && width > guess.ncols() {
                let spare = filtered(a, guess, block.get(.., guess.ncols()..));
                block.get_mut(.., guess.ncols()..).copy_from(spare);
            }
            let mut svd = Svd::zero(m, n);
            for iteration in 1..=most {
                stop.check()?;
                let range = interruptibly(a.times(block.as_ref()).as_ref(), stop, orthonormalise)?;
                let small = interruptibly(a.adjoint_times(range.as_ref()).as_ref(), stop, Svd::of_tall)?;
                let is_rising = vector::norm_l1(&small.s) > RISING * vector::norm_l1(&svd.s);
                block = small.u.clone();
                svd =
                    Svd { u: matrix::product(plain(range.as_ref()), plain(small.v.as_ref())), s: small.s, v: small.u };
                if iteration >= least && !is_rising {
                    break;
                }
            }
            let mut values = svd.s.clone();
            rule(&mut values);
            let kept = vector::nonzeros(&values);
            if kept + DISCARDED <= width || width == m.min(n) || !self.eager {
                let mut raised = vector::scaled(CROWDED, &svd.s);
                rule(&mut raised);
                self.is_crowded = !self.eager && kept + DISCARDED <= width && vector::nonzeros(&raised) > kept;
                (self.block, self.kept) = (block, kept);
                return Ok(svd.with_values(values));
            }
            (width, widened) = ((2 * width).max(LEAST_WIDENED).min(m.min(n)), Some(block));
        }
    }
}

/// `spare` times a Chebyshev polynomial of `AᴴA` outside `kept`, which is small below the least of their own values.
/// Where singular values crowd at the threshold, it finds the next one in the root of the products that iterating
/// takes. Zhou and Saad, "A Chebyshev–Davidson algorithm for large symmetric eigenproblems" (2007).
fn filtered<T: Scalar>(a: &dyn Block<T>, kept: MatRef<T>, spare: MatRef<T>) -> Mat<T> {
    let outside = |mut x: Mat<T>| {
        let along = matrix::product(adjoint(kept), plain(x.as_ref()));
        matrix::subtract_product(x.as_mut(), plain(kept), plain(along.as_ref()));
        x
    };
    let multiply = |x: &Mat<T>| outside(a.adjoint_times(a.times(x.as_ref()).as_ref()));
    let mut before = outside(spare.to_owned());
    let mut now = multiply(&before);
    let quotient = |j: usize| {
        vector::inner(before.col_as_slice(j), now.col_as_slice(j)) / vector::norm_squared(before.col_as_slice(j))
    };
    let edge = (0..spare.ncols()).map(quotient).fold(f64::INFINITY, f64::min);
    matrix::blend(-1.0, &before, 2.0 / edge, &mut now);
    for _ in 1..DEGREE {
        matrix::blend(-2.0, &now, -1.0, &mut before);
        matrix::blend(4.0 / edge, &multiply(&now), 1.0, &mut before);
        std::mem::swap(&mut now, &mut before);
    }
    if matrix::inner(&now, &now).is_normal() { orthonormalise(now.as_ref()) } else { spare.to_owned() }
}

/// `block` at the given width. Its columns from `first` on get a little noise, so that no direction stays hidden.
fn refreshed<T: Scalar>(mut block: Mat<T>, first: usize, width: usize, seed: u64) -> Mat<T> {
    let (n, known) = block.shape();
    block.resize_with(n, width, |_, _| T::ZERO);
    let noise = vector::random::<T>(n * width.saturating_sub(first), seed);
    for (j, noise) in (first..width).zip(noise.chunks_exact(n)) {
        vector::add_scaled(if j < known { NOISE } else { 1.0 } / (n as f64).sqrt(), noise, block.col_as_slice_mut(j));
    }
    block
}

/// `a` with its singular values changed by `rule`, from all of them: through the smaller Gram matrix if that is
/// accurate enough.
pub fn in_full<T: Scalar>(a: MatRef<T>, rule: Rule, stop: &Stop) -> Result<Svd<T>, Halt> {
    in_full_with_range(a, rule, GRAM_RANGE, stop)
}

fn in_full_with_range<T: Scalar>(a: MatRef<T>, rule: Rule, gram_range: f64, stop: &Stop) -> Result<Svd<T>, Halt> {
    let of_rows = a.nrows() < a.ncols();
    let (squares, vectors) = eigen(&matrix::gram(a, of_rows), true);
    let old: Vec<f64> = squares.iter().map(|square| square.max(0.0).sqrt()).collect();
    let mut values = old.clone();
    rule(&mut values);
    let kept = vector::nonzeros(&values);
    if kept > 0 && old[kept - 1] < gram_range * old[0] {
        let svd = interruptibly(a, stop, Svd::of)?;
        values.clone_from(&svd.s);
        rule(&mut values);
        return Ok(svd.with_values(values));
    }
    values.truncate(kept);
    let (near, divided) =
        (vectors.subcols(0, kept).to_owned(), matrix::scale_columns(&vectors, old[..kept].iter().map(|s| 1.0 / s)));
    let svd = Svd {
        u: matrix::product(if of_rows { adjoint(a) } else { plain(a) }, plain(divided.as_ref())),
        s: values,
        v: near,
    };
    Ok(if of_rows { svd.adjoint() } else { svd })
}

/// A dense matrix, held by columns, as a [`Block`].
pub fn stored<T: Scalar>(values: &[T], rows: usize) -> impl Block<T> {
    matrix::Stored(view(values, rows))
}

/// The decomposition of a matrix that has a low rank, without its singular values below 1e-9 of its norm.
pub fn leading_part<T: Scalar>(x: &[T], rows: usize) -> Svd<T> {
    let (columns, floor) = (x.len() / rows, 1e-9 * vector::norm(x));
    let rule = |s: &mut [f64]| s.iter_mut().filter(|s| **s <= floor).for_each(|s| *s = 0.0);
    let zero = Svd::zero(rows, columns);
    interruptible(|stop| Thresholder::new(columns, true).apply(&stored(x, rows), zero.v.as_ref(), &rule, stop))
}

/// The singular values of a matrix whose rank is likely to be about `rank`. Their sum is right to 1e-12, whatever it is.
pub fn singular_values<T: Scalar>(x: &[T], rows: usize, rank: usize) -> Vec<f64> {
    let (a, width) = (view(x, rows), 2 * rank + 16);
    let order = rows.min(a.ncols());
    if LEAST_BLOCKS * width <= order {
        let probes = vector::random::<T>(a.ncols() * width, 1);
        let range = orthonormalise(matrix::product(plain(a), plain(view(&probes, a.ncols()))).as_ref());
        let (inside, mut outside) = (matrix::product(adjoint(a), plain(range.as_ref())), a.to_owned());
        matrix::subtract_product(outside.as_mut(), plain(range.as_ref()), adjoint(inside.as_ref()));
        let values = Svd::of(inside.as_ref()).s;
        // ‖E‖* ≤ √order·‖E‖.
        if (order as f64 * matrix::inner(&outside, &outside)).sqrt() <= 1e-12 * values.iter().sum::<f64>() {
            return values;
        }
    }
    Svd::of(a).s
}

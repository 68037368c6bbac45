//! A half-step of alternating least squares on observed entries, where each row of the free factor has a ridge
//! regression of its own: `min ½Σ|yₑ − fₑᴴx|² + λ/2·‖x‖²`, for the rows `fₑ` of the fixed factor that its entries meet.
//!
//! Takács, Pilászy and Tikk, "Applications of the conjugate gradient method for implicit feedback collaborative
//! filtering" (2011). Those rows stay in the cache for all of its steps, and each regression has its own step lengths.

use faer::Mat;

use super::als::{MOST_INNER_STEPS, REDUCTION};
use crate::linalg::simd::{Fma, reduce, vectorised};
use crate::linalg::{Scalar, parallel, vector};
use crate::operator::Side;

/// A direction with less than this share of the curvature that the diagonal foresees counts as flat.
const FLAT: f64 = 1e-8;

const LANES: usize = 8;
/// The entries that share each pass over a direction.
const TOGETHER: usize = 4;
/// The rows that are turned at once, so that both layouts stay in the cache.
const TILE: usize = 64;

type Chunk<T> = [T; LANES];

/// A factor by rows, each padded to `depth` whole chunks.
pub struct Rows<T> {
    chunks: Vec<Chunk<T>>,
    depth: usize,
    width: usize,
}

impl<T: Scalar> Rows<T> {
    /// The first columns of `a`, each times its factor.
    pub fn of(a: &Mat<T>, factors: &[f64]) -> Self {
        let (width, depth) = (factors.len(), factors.len().div_ceil(LANES).max(1));
        let mut chunks = vec![[T::ZERO; LANES]; a.nrows() * depth];
        parallel::for_each(
            parallel::threads(4 * a.nrows() * width),
            chunks.chunks_mut(TILE * depth).enumerate(),
            |(at, tile)| {
                for (k, &factor) in factors.iter().enumerate() {
                    for (row, value) in tile.chunks_exact_mut(depth).zip(&a.col_as_slice(k)[at * TILE..]) {
                        row[k / LANES][k % LANES] = value.times(factor);
                    }
                }
            },
        );
        Self { chunks, depth, width }
    }

    pub fn to_matrix(&self) -> Mat<T> {
        let mut a = Mat::zeros(self.chunks.len() / self.depth, self.width);
        for (at, tile) in self.chunks.chunks(TILE * self.depth).enumerate() {
            for k in 0..self.width {
                for (row, out) in tile.chunks_exact(self.depth).zip(&mut a.col_as_slice_mut(k)[at * TILE..]) {
                    *out = row[k / LANES][k % LANES];
                }
            }
        }
        a
    }

    #[inline(always)]
    fn row(&self, i: u32) -> &[Chunk<T>] {
        &self.chunks[i as usize * self.depth..][..self.depth]
    }
}

/// The entries, by the row of one factor that they meet.
pub struct Regressions<T> {
    starts: Vec<usize>,
    /// The row of the other factor.
    others: Vec<u32>,
    values: Vec<T>,
}

impl<T: Scalar> Regressions<T> {
    /// For the factor on `side`, which has `count` rows. `runs` gives the places of the values `y`.
    pub fn new(side: Side, count: usize, runs: &[(usize, &[u32])], y: &[T]) -> Self {
        let turned = || {
            let places = runs.iter().flat_map(|&(j, rows)| rows.iter().map(move |&i| (i as usize, j)));
            places.map(|(i, j)| if side == Side::Left { (i, j) } else { (j, i) })
        };
        let mut starts = vec![0; count + 1];
        turned().for_each(|(own, _)| starts[own + 1] += 1);
        (0..count).for_each(|own| starts[own + 1] += starts[own]);
        let (mut next, mut others, mut values) = (starts.clone(), vec![0; y.len()], vector::zeros(y.len()));
        turned().enumerate().for_each(|(k, (own, other))| {
            others[next[own]] = other as u32;
            values[next[own]] = if side == Side::Left { y[k] } else { y[k].conjugate() };
            next[own] += 1;
        });
        Self { starts, others, values }
    }

    /// Moves each row of `free` by `relaxation` times its step. Returns the gain without that, and the most steps.
    pub fn improve(&self, free: &mut Rows<T>, fixed: &Rows<T>, lambda: f64, relaxation: f64) -> (f64, usize) {
        let (depth, threads) = (free.depth, parallel::threads(4 * LANES * free.depth * self.values.len()));
        let length = parallel::piece_length(self.starts.len() - 1, 2 * threads);
        let pieces = parallel::map(threads, free.chunks.chunks_mut(length * depth).enumerate(), |(at, rows)| {
            let (mut work, mut total) = (vec![[T::ZERO; LANES]; 5 * depth], (0.0, 0));
            for (x, ends) in rows.chunks_exact_mut(depth).zip(self.starts[at * length..].windows(2)) {
                let (others, values) = (&self.others[ends[0]..ends[1]], &self.values[ends[0]..ends[1]]);
                let regression = Regression { fixed, others, values, lambda };
                let (gain, steps) = vectorised!(|fma| regression.improve(x, relaxation, &mut work, fma));
                total = (total.0 + gain, steps.max(total.1));
            }
            total
        });
        pieces.into_iter().fold((0.0, 0), |total, piece| (total.0 + piece.0, piece.1.max(total.1)))
    }
}

struct Regression<'a, T> {
    fixed: &'a Rows<T>,
    others: &'a [u32],
    values: &'a [T],
    lambda: f64,
}

/// A chunk fills a register. Without this barrier the compiler vectorises across chunks instead, by gathering.
#[inline(always)]
fn keep_chunks_apart() {
    std::hint::black_box(());
}

/// Calls `update` on each entry of `out`, with that of `a` and of `b`.
#[inline(always)]
fn each<T: Copy>(out: &mut [Chunk<T>], a: &[Chunk<T>], b: &[Chunk<T>], update: impl Fn(T, T, T) -> T) {
    for ((out, a), b) in out.iter_mut().zip(a).zip(b) {
        let (mut new, a, b) = (*out, *a, *b);
        for k in 0..LANES {
            new[k] = update(new[k], a[k], b[k]);
        }
        *out = new;
        keep_chunks_apart();
    }
}

/// `aᴴb` for each `a` of `rows`.
#[inline(always)]
fn dots<T: Scalar, const N: usize>(rows: [&[Chunk<T>]; N], b: &[Chunk<T>], fma: Fma) -> [T; N] {
    let (mut lanes, mut sums) = ([[T::ZERO; LANES]; N], [T::ZERO; N]);
    for (at, b) in b.iter().enumerate() {
        for e in 0..N {
            let a = &rows[e][at];
            for k in 0..LANES {
                lanes[e][k] = a[k].conjugate().times_plus(b[k], lanes[e][k], fma);
            }
        }
    }
    for e in 0..N {
        sums[e] = reduce(lanes[e], |a, b| a + b);
    }
    sums
}

impl<T: Scalar> Regression<'_, T> {
    /// `out = Σ fₑ·(yₑ − fₑᴴx) − λx`, where `y` counts as 0 unless there are `squares`, to which `Σ|fₑ|²` is added.
    #[inline(always)]
    fn descent(&self, x: &[Chunk<T>], out: &mut [Chunk<T>], mut squares: Option<&mut [Chunk<T>]>, fma: Fma) {
        each(out, x, x, |_, x, _| x.times(-self.lambda));
        for (others, values) in self.others.chunks(TOGETHER).zip(self.values.chunks(TOGETHER)) {
            // The last entry stands in for those that the last group lacks, with no weight.
            let (last, mut rows, mut counts) = (others.len() - 1, [x; TOGETHER], [0.0; TOGETHER]);
            for e in 0..TOGETHER {
                (rows[e], counts[e]) = (&self.fixed.row(others[e.min(last)])[..x.len()], f64::from(e <= last));
            }
            let mut residuals = dots(rows, x, fma);
            for e in 0..TOGETHER {
                let y = if squares.is_some() { values[e.min(last)] } else { T::ZERO };
                residuals[e] = (y - residuals[e]).times(counts[e]);
            }
            for (at, out) in out[..x.len()].iter_mut().enumerate() {
                let mut sum = *out;
                for e in 0..TOGETHER {
                    for k in 0..LANES {
                        sum[k] = rows[e][at][k].times_plus(residuals[e], sum[k], fma);
                    }
                }
                *out = sum;
                keep_chunks_apart();
            }
            if let Some(squares) = &mut squares {
                for e in [0, 2] {
                    let weighted = |a: T, b: T| T::from(counts[e] * a.square() + counts[e + 1] * b.square());
                    each(squares, rows[e], rows[e + 1], |sum, a, b| sum + weighted(a, b));
                }
            }
        }
    }

    /// Conjugate gradients, preconditioned by the diagonal. Returns the gain and the steps.
    #[inline(always)]
    fn improve(&self, x: &mut [Chunk<T>], relaxation: f64, mut work: &mut [Chunk<T>], fma: Fma) -> (f64, usize) {
        work.fill([T::ZERO; LANES]);
        let [descent, inverses, scaled, direction, image] = [(); 5].map(|()| vector::split_off(&mut work, x.len()));
        self.descent(x, descent, Some(inverses), fma);
        let floor = self.lambda + f64::MIN_POSITIVE;
        each(inverses, x, x, |square, _, _| T::from(1.0 / (square.re() + floor)));
        let (mut slope, mut enough, mut gain) = (f64::INFINITY, 0.0, 0.0);
        for step in 0..MOST_INNER_STEPS {
            each(scaled, descent, inverses, |_, descent, inverse| descent.times(inverse.re()));
            let before = std::mem::replace(&mut slope, dots([&*descent], scaled, fma)[0].re());
            if slope <= enough {
                return (gain, step);
            }
            enough = if step == 0 { REDUCTION * REDUCTION * slope } else { enough };
            let momentum = slope / before;
            each(direction, scaled, scaled, |old, new, _| new + old.times(momentum));
            self.descent(direction, image, None, fma);
            // A row with fewer entries than the rank, and no ridge, has directions that only rounding would follow.
            let curvature = -dots([&*direction], image, fma)[0].re();
            if curvature.is_nan() || curvature <= FLAT * slope {
                return (gain, step);
            }
            let length = slope / curvature;
            each(x, direction, direction, |x, direction, _| x + direction.times(relaxation * length));
            each(descent, image, image, |descent, image, _| descent + image.times(length));
            gain += 0.5 * length * slope;
        }
        (gain, MOST_INNER_STEPS)
    }
}

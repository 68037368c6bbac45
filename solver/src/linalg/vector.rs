//! Kernels on slices.

use super::simd::{larger, reduce, vectorised};
use super::{Scalar, parallel};

/// Independent accumulators: enough to hide the latency of an addition at any vector width.
const LANES: usize = 32;

/// Below this length, choosing an instruction set costs more than it saves.
const SHORT: usize = 20;

/// Slices of this many reals come from memory, faster for several threads. They go in pieces of a fixed length, so that
/// no sum depends on the number of threads.
const LONG: usize = 1 << 21;
const PIECE: usize = 1 << 16;

fn sum_by_pieces(a: &[f64], b: &[f64], kernel: fn(&[f64], &[f64]) -> f64) -> f64 {
    let pieces = a.chunks(PIECE).zip(b.chunks(PIECE));
    parallel::map(parallel::threads(a.len()), pieces, |(a, b)| kernel(a, b)).iter().sum()
}

/// Calls `kernel(offset, piece)`.
fn write_by_pieces(out: &mut [f64], kernel: &(dyn Fn(usize, &mut [f64]) + Sync)) {
    let threads = parallel::threads(out.len());
    parallel::for_each(threads, out.chunks_mut(PIECE).enumerate(), |(k, piece)| kernel(k * PIECE, piece));
}

/// Folds the pairs `(a[i], b[i])` in `LANES` independent chains. Call it inside [`vectorised!`].
#[inline(always)]
fn fold_pairs<A: Copy, B: Copy, R: Copy>(
    (a, b): (&[A], &[B]),
    zero: R,
    step: impl Fn(R, A, B) -> R,
    combine: impl Fn(R, R) -> R,
) -> R {
    let ((a, a_tail), (b, b_tail)) = (a.as_chunks::<LANES>(), b[..a.len()].as_chunks::<LANES>());
    let mut total = zero;
    if !a.is_empty() {
        let mut lanes = [zero; LANES];
        for (a, b) in a.iter().zip(b) {
            for k in 0..LANES {
                lanes[k] = step(lanes[k], a[k], b[k]);
            }
        }
        total = reduce(lanes, combine);
    }
    for (&a, &b) in a_tail.iter().zip(b_tail) {
        total = step(total, a, b);
    }
    total
}

/// The real and imaginary parts, interleaved.
pub fn reals<T: Scalar>(x: &[T]) -> &[f64] {
    bytemuck::cast_slice(x)
}

pub fn reals_mut<T: Scalar>(x: &mut [T]) -> &mut [f64] {
    bytemuck::cast_slice_mut(x)
}

/// `aᴴb`.
#[inline(always)]
pub fn dot<T: Scalar>(a: &[T], b: &[T]) -> T {
    if a.len() < SHORT {
        return a.iter().zip(b).fold(T::ZERO, |sum, (a, &b)| sum + a.conjugate() * b);
    }
    long_dot(a, b)
}

fn long_dot<T: Scalar>(a: &[T], b: &[T]) -> T {
    vectorised!(|fma| fold_pairs((a, b), T::ZERO, |sum, a, b| a.conjugate().times_plus(b, sum, fma), |a, b| a + b))
}

/// `Re⟨a, b⟩`.
pub fn inner<T: Scalar>(a: &[T], b: &[T]) -> f64 {
    let (a, b) = (reals(a), reals(b));
    if a.len() >= LONG { sum_by_pieces(a, b, dot) } else { dot(a, b) }
}

pub fn norm_squared<T: Scalar>(x: &[T]) -> f64 {
    inner(x, x)
}

pub fn norm<T: Scalar>(x: &[T]) -> f64 {
    norm_squared(x).sqrt()
}

/// `‖a − b‖²`.
pub fn distance_squared<T: Scalar>(a: &[T], b: &[T]) -> f64 {
    let (a, b) = (reals(a), reals(b));
    if a.len() >= LONG {
        return sum_by_pieces(a, b, distance_squared);
    }
    vectorised!(|fma| fold_pairs((a, b), 0.0, |sum, a, b| fma.double(a - b, a - b, sum), |a, b| a + b))
}

/// `Re⟨a − b, c − d⟩`, without the cancellation of expanding it.
pub fn inner_of_differences<T: Scalar>([a, b]: [&[T]; 2], [c, d]: [&[T]; 2]) -> f64 {
    let [a, b, c, d] = [a, b, c, d].map(|values| reals(values).as_chunks::<LANES>());
    let tail = a.1.iter().zip(b.1).zip(c.1.iter().zip(d.1)).map(|((a, b), (c, d))| (a - b) * (c - d));
    vectorised!(|fma| {
        let mut lanes = [0.0; LANES];
        for ((a, b), (c, d)) in a.0.iter().zip(b.0).zip(c.0.iter().zip(d.0)) {
            for k in 0..LANES {
                lanes[k] = fma.double(a[k] - b[k], c[k] - d[k], lanes[k]);
            }
        }
        reduce(lanes, |a, b| a + b)
    }) + tail.sum::<f64>()
}

pub fn sum(x: &[f64]) -> f64 {
    vectorised!(|_| fold_pairs((x, x), 0.0, |sum, x, _| sum + x, |a, b| a + b))
}

/// `Σ value` where `[value, out[i]] = term(a[i], b[i], c[i])`; `out` may be empty. An inlined `term` is vectorised.
#[inline(always)]
pub fn sum_terms([a, b, c]: [&[f64]; 3], out: &mut [f64], term: impl Fn(f64, f64, f64) -> [f64; 2]) -> f64 {
    const BLOCK: usize = 256;
    let (mut values, mut spare, mut total, mut outs) = ([0.0; BLOCK], [0.0; BLOCK], 0.0, out.chunks_mut(BLOCK));
    for ((a, b), c) in a.chunks(BLOCK).zip(b.chunks(BLOCK)).zip(c.chunks(BLOCK)) {
        let (values, out) = (&mut values[..a.len()], &mut outs.next().unwrap_or(&mut spare)[..a.len()]);
        vectorised!(|_| {
            let (values, out, b, c) = (&mut values[..a.len()], &mut out[..a.len()], &b[..a.len()], &c[..a.len()]);
            for k in 0..a.len() {
                [values[k], out[k]] = term(a[k], b[k], c[k]);
            }
        });
        total += sum(values);
    }
    total
}

pub fn norm_l1<T: Scalar>(x: &[T]) -> f64 {
    vectorised!(|_| fold_pairs((x, x), 0.0, |sum, x, _| sum + x.modulus(), |a, b| a + b))
}

pub fn norm_max<T: Scalar>(x: &[T]) -> f64 {
    vectorised!(|_| fold_pairs((x, x), 0.0, |peak, x, _| larger(peak, x.modulus()), larger))
}

/// The largest `term(a[i], b[i])`, or 0.
#[inline(always)]
pub fn largest_term<T: Copy>(a: &[T], b: &[f64], term: impl Fn(T, f64) -> f64) -> f64 {
    vectorised!(|_| fold_pairs((a, b), 0.0, |peak, a, b| larger(term(a, b), peak), larger))
}

pub fn nonzeros<T: Scalar>(x: &[T]) -> usize {
    vectorised!(|_| x.iter().map(|&value| usize::from(value != T::ZERO)).sum())
}

/// The places of the set bits.
#[inline(always)]
pub fn bits(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (mask != 0).then_some(mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        place
    })
}

/// The `k` at which `holds(a[k], b[k], c[k])`. Blocks are tested without branches.
#[inline(always)]
pub fn places_where<A: Copy, B: Copy, C: Copy>(
    a: &[A],
    b: &[B],
    c: &[C],
    holds: impl Fn(A, B, C) -> bool,
) -> Vec<usize> {
    let (mut places, b, c) = (Vec::new(), &b[..a.len()], &c[..a.len()]);
    let blocks = a.as_chunks::<LANES>().0.iter().zip(b.as_chunks::<LANES>().0).zip(c.as_chunks::<LANES>().0);
    vectorised!(|_| for (at, ((a, b), c)) in blocks.enumerate() {
        let mut mask = 0u64;
        for k in 0..LANES {
            mask |= u64::from(holds(a[k], b[k], c[k])) << k;
        }
        bits(mask).for_each(|k| places.push(at * LANES + k));
    });
    places.extend((a.len() / LANES * LANES..a.len()).filter(|&k| holds(a[k], b[k], c[k])));
    places
}

/// The indices of the nonzero entries.
pub fn support<T: Scalar>(x: &[T]) -> Vec<usize> {
    places_where(x, x, x, |value, _, _| value != T::ZERO)
}

pub fn zeros_of(x: &[f64]) -> Vec<usize> {
    places_where(x, x, x, |value, _, _| value == 0.0)
}

/// `y += a·x`.
#[inline]
pub fn axpy<T: Scalar>(a: T, x: &[T], y: &mut [T]) {
    if y.len() < SHORT {
        return y.iter_mut().zip(x).for_each(|(y, &x)| *y += a * x);
    }
    vectorised!(|fma| for (y, &x) in y.iter_mut().zip(x) {
        *y = x.times_plus(a, *y, fma);
    })
}

/// `y += a·x` for a real `a`.
pub fn add_scaled<T: Scalar>(a: f64, x: &[T], y: &mut [T]) {
    let (x, y) = (reals(x), reals_mut(y));
    if y.len() >= LONG && x.len() >= y.len() {
        return write_by_pieces(y, &|at, y| axpy(a, &x[at..], y));
    }
    axpy(a, x, y);
}

/// `y = a·x + b·y`.
pub fn blend<T: Scalar>(a: f64, x: &[T], b: f64, y: &mut [T]) {
    let (x, y) = (reals(x), reals_mut(y));
    vectorised!(|fma| for (y, &x) in y.iter_mut().zip(x) {
        *y = fma.double(a, x, b * *y);
    })
}

/// `out = a·x + b·y`.
pub fn combine<T: Scalar>(a: f64, x: &[T], b: f64, y: &[T], out: &mut [T]) {
    let (x, y, out) = (reals(x), reals(y), reals_mut(out));
    if out.len() >= LONG && x.len().min(y.len()) >= out.len() {
        return write_by_pieces(out, &|at, out| combine(a, &x[at..], b, &y[at..], out));
    }
    vectorised!(|fma| for ((out, &x), &y) in out.iter_mut().zip(x).zip(y) {
        *out = fma.double(a, x, b * y);
    })
}

pub fn scale<T: Scalar>(factor: f64, x: &mut [T]) {
    if factor != 1.0 {
        let x = reals_mut(x);
        vectorised!(|_| x.iter_mut().for_each(|x| *x *= factor))
    }
}

pub fn scaled<T: Scalar>(factor: f64, x: &[T]) -> Vec<T> {
    x.iter().map(|x| x.times(factor)).collect()
}

/// `x[i] *= factors[i]`.
pub fn scale_each<T: Scalar>(factors: &[f64], x: &mut [T]) {
    vectorised!(|_| x.iter_mut().zip(factors).for_each(|(x, &factor)| *x = x.times(factor)));
}

/// Scales `x` to length 1, unless it is 0, and returns the length it had.
pub fn normalise<T: Scalar>(x: &mut [T]) -> f64 {
    let length = norm(x);
    if length > 0.0 {
        scale(1.0 / length, x);
    }
    length
}

pub fn zeros<T: Scalar>(length: usize) -> Vec<T> {
    vec![T::ZERO; length]
}

/// Takes the first `length` values off `rest`.
#[inline]
pub fn split_off<'a, T>(rest: &mut &'a mut [T], length: usize) -> &'a mut [T] {
    let first;
    (first, *rest) = std::mem::take(rest).split_at_mut(length);
    first
}

/// Entries uniform in (−1, 1), from a seed so that solves repeat.
pub fn random<T: Scalar>(length: usize, seed: u64) -> Vec<T> {
    let (mut rng, mut x) = (fastrand::Rng::with_seed(seed), zeros(length));
    reals_mut(&mut x).fill_with(|| 2.0 * rng.f64() - 1.0);
    x
}

/// The power of two nearest below `size`, or 1 for 0. Scaling by it rounds nothing.
pub fn power_of_two(size: f64) -> f64 {
    if size > 0.0 { size.log2().floor().clamp(-1000.0, 1000.0).exp2() } else { 1.0 }
}

/// The entries of a sparse column that are taken at once.
pub const STRIDE: usize = 4;

/// `Σ conj(values[k])·x[rows[k]]` over the first `length` entries. Where the slices go on, the last stride reads
/// past those and discards the rest: a loop over a tail of varying length would be mispredicted in most columns.
#[inline(always)]
pub fn sparse_dot<T: Scalar>(rows: &[u32], values: &[T], length: usize, x: &[T]) -> T {
    const KEPT: [f64; 2 * STRIDE] = [1.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0];
    let (whole, mut sums) = (length.saturating_sub(1) / STRIDE * STRIDE, [T::ZERO; STRIDE]);
    for (rows, values) in rows[..whole].as_chunks::<STRIDE>().0.iter().zip(values[..whole].as_chunks::<STRIDE>().0) {
        for k in 0..STRIDE {
            sums[k] += values[k].conjugate() * x[rows[k] as usize];
        }
    }
    match rows[whole..].first_chunk::<STRIDE>().zip(values[whole..].first_chunk::<STRIDE>()) {
        Some((rows, values)) => {
            let kept = &KEPT[STRIDE - (length - whole)..][..STRIDE];
            for k in 0..STRIDE {
                sums[k] += values[k].conjugate().times(kept[k]) * x[rows[k] as usize];
            }
        }
        None => (whole..length).for_each(|k| sums[0] += values[k].conjugate() * x[rows[k] as usize]),
    }
    (sums[0] + sums[1]) + (sums[2] + sums[3])
}

/// `y[rows[k]] += a·values[k]`.
#[inline]
pub fn sparse_axpy<T: Scalar>(a: T, rows: &[u32], values: &[T], y: &mut [T]) {
    for (&i, &value) in rows.iter().zip(values) {
        y[i as usize] += a * value;
    }
}

/// `top / bottom`, where 0/0 is 0. It stays finite, since JSON has no infinity.
pub fn ratio(top: f64, bottom: f64) -> f64 {
    if top == 0.0 { 0.0 } else { (top / bottom).clamp(f64::MIN, f64::MAX) }
}

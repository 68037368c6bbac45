//! The orthonormal DCT-II.

use std::f64::consts::{FRAC_1_SQRT_2, PI};
use std::sync::Arc;

use rustfft::{Fft, FftPlanner};

use super::{Grid, Operator};
use crate::data::C64;
use crate::linalg::simd::vectorised;
use crate::linalg::{Scalar, Scratch, parallel, vector};

/// The whole transform of a grid.
pub struct Cosine {
    grid: Grid,
    lines: [Line; 3],
}

/// The transform of one complex line of length `N`, by an FFT of that length (Makhoul, 1980).
///
/// With `V` the DFT of the even samples followed by the odd ones reversed, and `t = e^(−iπk/2N)`,
/// `X[k] = (t·V[k] + conj(t)·V[−k])/√(2N)`, and back `V[k] = conj(t)·(X[k] − i·X[N − k])·√(N/2)`.
struct Line {
    /// Forward and inverse.
    plans: [Arc<dyn Fft<f64>>; 2],
    /// `t/√(2N)`.
    twiddles: Vec<C64>,
}

impl Line {
    fn new(length: usize, planner: &mut FftPlanner<f64>) -> Self {
        let twiddle = |k: usize| C64::cis(-PI * k as f64 / (2 * length) as f64) / (2.0 * length as f64).sqrt();
        Self {
            plans: [planner.plan_fft_forward(length), planner.plan_fft_inverse(length)],
            twiddles: (0..length).map(twiddle).collect(),
        }
    }

    /// `work` is as long as `line`, and is followed by the FFT's scratch.
    fn transform(&self, inverse: bool, line: &mut [C64], work: &mut [C64]) {
        let (length, twiddles) = (line.len(), &self.twiddles[1..]);
        let ((v, scratch), first) = (work.split_at_mut(length), (length as f64).sqrt().recip());
        if inverse {
            v[0] = line[0] * first;
            let opposites = line[1..].iter().zip(line[1..].iter().rev());
            vectorised!(|_| for ((v, t), (x, opposite)) in v[1..].iter_mut().zip(twiddles).zip(opposites) {
                *v = t.conj() * C64::new(x.re + opposite.im, x.im - opposite.re);
            });
            self.plans[1].process_with_scratch(v, scratch);
            line[length - 1] = v[length / 2];
            let pairs = line.as_chunks_mut::<2>().0.iter_mut().zip(v.iter().zip(v.iter().rev()));
            vectorised!(|_| pairs.for_each(|(pair, (&even, &odd))| *pair = [even, odd]));
        } else {
            v[length / 2] = line[length - 1];
            let (evens, odds) = v.split_at_mut(length / 2);
            let pairs = line.as_chunks::<2>().0.iter().zip(evens.iter_mut().zip(odds.iter_mut().rev()));
            vectorised!(|_| pairs.for_each(|(&pair, (even, odd))| [*even, *odd] = pair));
            self.plans[0].process_with_scratch(v, scratch);
            line[0] = v[0] * first;
            let opposites = v[1..].iter().zip(v[1..].iter().rev());
            vectorised!(|_| for ((x, t), (v, opposite)) in line[1..].iter_mut().zip(twiddles).zip(opposites) {
                let (sum, difference) = (v + opposite, v - opposite);
                *x = C64::new(t.re * sum.re - t.im * difference.im, t.re * sum.im + t.im * difference.re);
            });
        }
    }

    /// The transform is real, so two real lines go as the parts of a complex one.
    fn transform_all<T: Scalar>(&self, inverse: bool, lines: &mut [T]) {
        let length = self.twiddles.len();
        let mut work = vec![C64::ZERO; 2 * length + self.plans[usize::from(inverse)].get_inplace_scratch_len()];
        let (both, work) = work.split_at_mut(length);
        for lines in vector::reals_mut(lines).chunks_mut(2 * length) {
            if T::COMPLEX {
                self.transform(inverse, bytemuck::cast_slice_mut(lines), work);
                continue;
            }
            let (re, im) = lines.split_at_mut(length);
            let parts = both.iter_mut().zip(&*re).zip(if im.is_empty() { &*re } else { &*im });
            vectorised!(|_| parts.for_each(|((z, &re), &im)| *z = C64::new(re, im)));
            self.transform(inverse, both, work);
            vectorised!(|_| {
                re.iter_mut().zip(&*both).for_each(|(re, z)| *re = z.re);
                im.iter_mut().zip(&*both).for_each(|(im, z)| *im = z.im);
            });
        }
    }
}

impl Cosine {
    pub fn new(grid: Grid) -> Self {
        let mut planner = FftPlanner::new();
        Self { grid, lines: grid.sides().map(|length| Line::new(length, &mut planner)) }
    }

    /// In place. `values` may hold several grids.
    pub fn transform<T: Scalar>(&self, inverse: bool, values: &mut [T]) {
        for axis in self.grid.axes() {
            let line = &self.lines[axis];
            // Neighbouring columns already lie as the parts of a complex one.
            if axis < 2 && !T::COMPLEX && self.grid.width.is_multiple_of(2) {
                let (halved, pairs) =
                    (Grid { width: self.grid.width / 2, ..self.grid }, bytemuck::cast_slice_mut(values));
                halved.along::<C64>(axis, pairs, &|lines| line.transform_all(inverse, lines));
            } else {
                self.grid.along(axis, values, &|lines| line.transform_all(inverse, lines));
            }
        }
    }
}

impl<T: Scalar> Operator<T> for Cosine {
    fn shape(&self) -> (usize, usize) {
        (self.grid.size(), self.grid.size())
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        out.copy_from_slice(x);
        self.transform(false, out);
    }

    fn adjoint(&self, u: &[T], out: &mut [T]) {
        out.copy_from_slice(u);
        self.transform(true, out);
    }

    fn cost(&self) -> usize {
        self.grid.transform_cost()
    }

    fn frame_bound(&self) -> Option<f64> {
        Some(1.0)
    }
}

/// Some coefficients of a long real signal, from two complex FFTs of a quarter of its length `N`, one to a thread.
///
/// With `v` the even samples followed by the odd ones reversed, `X[k] = s·Re(t·DFT(v)[k])` for `t = e^(−iπk/2N)`
/// (Makhoul, 1980). Packing `z_p[l] = v[4l + 2p] + i·v[4l + 2p + 1]` gives, with `w = t⁴`,
/// `X[k] = Re Σ_p α_p·Z_p[k] + β_p·conj(Z_p[−k])`, where `α_p, β_p = s·t·w^(2p)·(1 ∓ iw)/2`.
/// The last butterflies are thus made only for the coefficients that are kept.
pub struct PrunedCosine {
    length: usize,
    /// `k mod N/4` and `t` for each kept coefficient.
    kept: Vec<(u32, C64)>,
    is_frame: bool,
    /// Forward and inverse.
    plans: [Arc<dyn Fft<f64>>; 2],
    halves: Scratch<C64>,
    scratch: Scratch<C64>,
}

/// Where `z_p[b]` and `z_p[N/4 − 1 − b]` find their parts in block `b` of eight samples.
const PLACES: [[[usize; 2]; 2]; 2] = [[[0, 2], [7, 5]], [[4, 6], [3, 1]]];

impl PrunedCosine {
    pub fn suits<T: Scalar>(grid: Grid) -> bool {
        !T::COMPLEX && grid.size() == grid.width && grid.width.is_multiple_of(8)
    }

    pub fn new(length: usize, keep: &[usize], is_frame: bool) -> Self {
        let mut planner = FftPlanner::new();
        let twiddle = |&k: &usize| ((k % (length / 4)) as u32, C64::cis(-PI * k as f64 / (2 * length) as f64));
        Self {
            length,
            kept: keep.iter().map(twiddle).collect(),
            is_frame,
            plans: [planner.plan_fft_forward(length / 4), planner.plan_fft_inverse(length / 4)],
            halves: Scratch::default(),
            scratch: Scratch::default(),
        }
    }

    /// The places of `Z[k]` and `Z[−k]`, and `[α_p, β_p]` for both `p`.
    #[inline(always)]
    fn terms(&self, scale: f64, (k, t): (u32, C64)) -> ([usize; 2], [[C64; 2]; 2]) {
        let (k, w) = (k as usize, (t * t) * (t * t));
        let half = t * if t.im == 0.0 { scale * FRAC_1_SQRT_2 } else { scale };
        let odd = half * C64::new(-w.im, w.re);
        let first = [half - odd, half + odd];
        ([k, if k == 0 { 0 } else { self.length / 4 - k }], [first, first.map(|weight| weight * (w * w))])
    }

    fn for_halves(&self, halves: &mut [C64], task: impl Fn(usize, &mut [C64]) + Sync) {
        let threads = parallel::threads(8 * self.length).min(2);
        parallel::for_each(threads, halves.chunks_exact_mut(self.length / 4).enumerate(), |(p, z)| task(p, z));
    }

    fn fft(&self, inverse: bool, z: &mut [C64]) {
        let plan = &self.plans[usize::from(inverse)];
        self.scratch.with(plan.get_inplace_scratch_len(), |scratch| plan.process_with_scratch(z, scratch));
    }

    fn scale(&self) -> f64 {
        0.5 * (2.0 / self.length as f64).sqrt()
    }
}

impl<T: Scalar> Operator<T> for PrunedCosine {
    fn shape(&self) -> (usize, usize) {
        (self.kept.len(), self.length)
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        let (quarter, scale) = (self.length / 4, self.scale());
        self.halves.with(2 * quarter, |halves| {
            self.for_halves(halves, |p, z| {
                for (b, block) in vector::reals(x).as_chunks::<8>().0.iter().enumerate() {
                    [z[b], z[quarter - 1 - b]] = PLACES[p].map(|[re, im]| C64::new(block[re], block[im]));
                }
                self.fft(false, z);
            });
            let z = [&halves[..quarter], &halves[quarter..]];
            parallel::for_pieces(32 * out.len(), out, |first, out| {
                for (out, &kept) in out.iter_mut().zip(&self.kept[first..]) {
                    let ([k, opposite], weights) = self.terms(scale, kept);
                    let term = |p: usize| (weights[p][0] * z[p][k] + weights[p][1] * z[p][opposite].conj()).re;
                    *out = T::from(term(0) + term(1));
                }
            });
        });
    }

    fn adjoint(&self, u: &[T], out: &mut [T]) {
        let (quarter, scale) = (self.length / 4, self.scale());
        self.halves.with(2 * quarter, |halves| {
            self.for_halves(halves, |p, z| {
                z.fill(C64::ZERO);
                for (u, &kept) in u.iter().zip(&self.kept) {
                    let ([k, opposite], weights) = self.terms(scale, kept);
                    z[k] += weights[p][0].conj() * u.re();
                    z[opposite] += weights[p][1] * u.re();
                }
                self.fft(true, z);
            });
            let z = [&halves[..quarter], &halves[quarter..]];
            parallel::for_pieces(self.length, vector::reals_mut(out).as_chunks_mut::<8>().0, |first, blocks| {
                for (b, block) in (first..).zip(blocks) {
                    for p in 0..2 {
                        for ([re, im], value) in PLACES[p].into_iter().zip([z[p][b], z[p][quarter - 1 - b]]) {
                            (block[re], block[im]) = (value.re, value.im);
                        }
                    }
                }
            });
        });
    }

    fn cost(&self) -> usize {
        Grid::line(self.length).transform_cost() / 2
    }

    fn frame_bound(&self) -> Option<f64> {
        self.is_frame.then_some(1.0)
    }
}

//! Parallel-beam projections, in the geometry of scikit-image's `radon(circle=False)`.
//!
//! A ray sums the image's bilinear interpolant at steps of one pixel. The centre of rotation is pixel
//! `(h/2, w/2)`, rounded down, and the detectors span the diagonal of the longer side's square.

use std::f64::consts::SQRT_2;

use super::{Grid, Operator};
use crate::linalg::simd::vectorised;
use crate::linalg::{Scalar, parallel, vector};

/// The zeros around the image: one before it, and two after, so that a sample at the very edge has its four pixels.
const BORDER: usize = 3;
/// Adding this leaves a whole number in the low bits.
const SHIFT: f64 = (1u64 << 52) as f64;

/// Its output is detectors × angles, by rows.
pub struct Radon {
    grid: Grid,
    /// The sine and the cosine of each angle.
    directions: Vec<(f64, f64)>,
}

/// The samples of one ray: the first of each one's four pixels, and how far it is across and down from that.
#[derive(Default)]
struct Ray {
    pixels: Vec<u64>,
    across: Vec<f64>,
    down: Vec<f64>,
}

impl Radon {
    pub fn new(grid: Grid, degrees: &[f64]) -> Self {
        Self { grid, directions: degrees.iter().map(|angle| angle.to_radians().sin_cos()).collect() }
    }

    pub fn detectors(grid: Grid) -> usize {
        (SQRT_2 * grid.height.max(grid.width) as f64).ceil() as usize
    }

    /// Calls `visit(output, ray)` for the rays of every so many angles, from `first`.
    fn trace(&self, first: usize, stride: usize, mut visit: impl FnMut(usize, &Ray)) {
        let (Grid { height, width, .. }, count, mut ray) = (self.grid, Self::detectors(self.grid), Ray::default());
        let (centre, ends, pitch) =
            ((count / 2) as f64, [width, height].map(|side| (side + 1) as f64), (width + BORDER) as f64);
        for (angle, &(sin, cos)) in self.directions.iter().enumerate().skip(first).step_by(stride) {
            for detector in 0..count {
                let offset = detector as f64 - centre;
                let origin = [
                    (width / 2 + 1) as f64 + cos * offset - sin * centre,
                    (height / 2 + 1) as f64 - sin * offset - cos * centre,
                ];
                let (mut low, mut high) = (0.0, count as f64);
                for ((origin, step), end) in origin.into_iter().zip([sin, cos]).zip(ends) {
                    let [enters, leaves] =
                        [0.0, end].map(|edge| (edge - origin) / if step == 0.0 { 1e-300 } else { step });
                    (low, high) = (enters.min(leaves).floor().max(low), (enters.max(leaves).ceil() + 1.0).min(high));
                }
                let length = (high - low).max(0.0) as usize;
                ray.pixels.resize(length, 0);
                [&mut ray.across, &mut ray.down].into_iter().for_each(|shares| shares.resize(length, 0.0));
                let Ray { pixels, across, down } = &mut ray;
                vectorised!(
                    |_| for (k, ((pixel, across), down)) in pixels.iter_mut().zip(across).zip(down).enumerate() {
                        let t = low + f64::from(k as i32);
                        let (x, y) =
                            ((origin[0] + t * sin).max(0.0).min(ends[0]), (origin[1] + t * cos).max(0.0).min(ends[1]));
                        (*across, *down) = (x - x.floor(), y - y.floor());
                        *pixel = (y.floor() * pitch + x.floor() + SHIFT).to_bits() - SHIFT.to_bits();
                    }
                );
                visit(detector * self.directions.len() + angle, &ray);
            }
        }
    }

    fn threads(&self) -> usize {
        parallel::threads(<Self as Operator<f64>>::cost(self)).min(self.directions.len())
    }

    /// The rows of the image within its border.
    fn inside<'a, T>(&self, padded: &'a mut [T]) -> impl Iterator<Item = &'a mut [T]> + use<'a, T> {
        let Grid { height, width, .. } = self.grid;
        padded.chunks_exact_mut(width + BORDER).skip(1).take(height).map(move |row| &mut row[1..=width])
    }

    fn padded<T: Scalar>(&self) -> Vec<T> {
        vector::zeros((self.grid.height + BORDER) * (self.grid.width + BORDER))
    }
}

impl Ray {
    fn samples(&self) -> impl Iterator<Item = (usize, f64, f64)> {
        self.pixels
            .iter()
            .zip(&self.across)
            .zip(&self.down)
            .map(|((&pixel, &across), &down)| (pixel as usize, across, down))
    }
}

impl<T: Scalar> Operator<T> for Radon {
    fn shape(&self) -> (usize, usize) {
        (Self::detectors(self.grid) * self.directions.len(), self.grid.size())
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        let (mut image, pitch, threads) = (self.padded::<T>(), self.grid.width + BORDER, self.threads());
        self.inside(&mut image).zip(x.chunks_exact(self.grid.width)).for_each(|(row, x)| row.copy_from_slice(x));
        let sample = |(pixel, across, down): (usize, f64, f64)| {
            let near = &image[pixel..pixel + pitch + 2];
            let [left, right] = [0, 1].map(|k| near[k] + (near[pitch + k] - near[k]).times(down));
            left + (right - left).times(across)
        };
        let shares = parallel::map(threads, 0..threads, |thread| {
            let mut sums = Vec::new();
            self.trace(thread, threads, |i, ray| sums.push((i, ray.samples().map(sample).sum::<T>())));
            sums
        });
        shares.into_iter().flatten().for_each(|(i, sum)| out[i] = sum);
    }

    fn adjoint(&self, u: &[T], out: &mut [T]) {
        let (pitch, threads) = (self.grid.width + BORDER, self.threads());
        let shares = parallel::map(threads, 0..threads, |thread| {
            let mut image = self.padded::<T>();
            self.trace(thread, threads, |i, ray| {
                for (pixel, across, down) in ray.samples() {
                    let (near, right) = (&mut image[pixel..pixel + pitch + 2], u[i].times(across));
                    for (k, value) in [u[i] - right, right].into_iter().enumerate() {
                        near[k] += value.times(1.0 - down);
                        near[pitch + k] += value.times(down);
                    }
                }
            });
            image
        });
        out.fill(T::ZERO);
        for mut image in shares {
            self.inside(&mut image)
                .zip(out.chunks_exact_mut(self.grid.width))
                .for_each(|(row, out)| vector::add_scaled(1.0, row, out));
        }
    }

    fn cost(&self) -> usize {
        12 * self.grid.size() * self.directions.len()
    }
}

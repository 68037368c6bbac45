//! Sums of products that carry their rounding errors along, and so come out as if formed in twice the precision.
//!
//! Ogita, Rump and Oishi, "Accurate sum and dot product" (2005).

use super::simd::vectorised;
use super::{Scalar, parallel, vector};

/// Independent sums in a dot product: enough to hide the latency of the additions.
const LANES: usize = 32;

/// A residual is formed this many rows at a time, which stay in the nearest cache.
const BAND: usize = 1024;

/// `sum + error += a·factor`. The fused product is asked for even where it is slow, since nothing else is exact.
#[inline(always)]
fn add_multiple<T: Scalar>(sum: &mut T, error: &mut T, a: T, factor: f64) {
    let product = a.times(factor);
    let lost = T::from_parts(a.re().mul_add(factor, -product.re()), a.im().mul_add(factor, -product.im()));
    let total = *sum + product;
    let taken = total - *sum;
    *error += (*sum - (total - taken)) + (product - taken) + lost;
    *sum = total;
}

/// `sum + error += a·b`.
#[inline(always)]
fn add_product<T: Scalar>(sum: &mut T, error: &mut T, a: T, b: T) {
    add_multiple(sum, error, a, b.re());
    if T::COMPLEX {
        add_multiple(sum, error, T::from_parts(-a.im(), a.re()), b.im());
    }
}

/// `aᴴb`.
fn dot<T: Scalar>(a: &[T], b: &[T]) -> T {
    let ((a, a_tail), (b, b_tail)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    vectorised!(|_| {
        let (mut sums, mut errors) = ([T::ZERO; LANES], [T::ZERO; LANES]);
        for (a, b) in a.iter().zip(b) {
            for k in 0..LANES {
                add_product(&mut sums[k], &mut errors[k], a[k].conjugate(), b[k]);
            }
        }
        // As in `simd::reduce`, the barrier keeps the loop above at the full width.
        let (sums, errors) = std::hint::black_box((sums, errors));
        let (mut sum, mut error) = (T::ZERO, errors.into_iter().sum());
        for lane in sums {
            add_multiple(&mut sum, &mut error, lane, 1.0);
        }
        for (a, &b) in a_tail.iter().zip(b_tail) {
            add_product(&mut sum, &mut error, a.conjugate(), b);
        }
        sum + error
    })
}

/// `Aᴴ(u + error)`, for the matrix that `a` holds by columns. `error` may be empty.
pub fn adjoint<T: Scalar>(a: &[T], u: &[T], error: &[T]) -> Vec<T> {
    let (m, mut out) = (u.len(), vector::zeros(a.len() / u.len()));
    parallel::for_pieces(a.len(), &mut out, |first, out| {
        for (out, column) in out.iter_mut().zip(a[first * m..].chunks_exact(m)) {
            *out = dot(column, u) + vector::dot(&column[..error.len()], error);
        }
    });
    out
}

/// `y − Ax` and the error of rounding it, for the matrix that `a` holds by columns.
pub fn residual<T: Scalar>(a: &[T], x: &[T], y: &[T]) -> (Vec<T>, Vec<T>) {
    let (mut sums, mut errors) = (y.to_vec(), vector::zeros(y.len()));
    let bands = sums.chunks_mut(BAND).zip(errors.chunks_mut(BAND)).enumerate();
    parallel::for_each(parallel::threads(a.len()), bands, |(band, (sums, errors))| {
        for (column, &x) in a.chunks_exact(y.len()).zip(x) {
            vectorised!(|_| for ((sum, error), &a) in sums.iter_mut().zip(&mut *errors).zip(&column[band * BAND..]) {
                add_product(sum, error, a, -x);
            });
        }
        // The sum takes what it can hold of the error, which is then small beside it.
        vectorised!(|_| for (sum, error) in sums.iter_mut().zip(errors) {
            let whole = std::mem::replace(error, T::ZERO);
            add_multiple(sum, error, whole, 1.0);
        });
    });
    (sums, errors)
}

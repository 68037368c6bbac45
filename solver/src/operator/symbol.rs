//! `AᴴA` in the basis of cosines, where it is diagonal for a symmetric blur with reflecting edges, and nearly so for
//! any operator that acts alike everywhere. Ng, Chan and Tang, "A fast algorithm for deblurring models with Neumann
//! boundary conditions" (1999).

use super::{Cosine, Gradient, Layout, Operator};
use crate::linalg::{Scalar, vector};

/// An estimate is kept above this share of its mean, since a preconditioner must not trust a zero.
const FLOOR: f64 = 0.02;

pub struct Symbol {
    pub values: Vec<f64>,
    /// Whether `AᴴA` is this diagonal to rounding.
    pub is_exact: bool,
    pub mean: f64,
}

impl Symbol {
    /// `shape` gives the grid and its channels.
    pub fn of<T: Scalar>(a: &dyn Operator<T>, shape: Gradient, cosine: &Cosine) -> Self {
        let in_cosines = |mut x: Vec<T>| {
            cosine.transform(true, &mut x);
            x = a.adjoint_of(&a.image_of(&x));
            cosine.transform(false, &mut x);
            x
        };
        let n = shape.inputs();
        let (values, mean, is_exact) = diagonal_of(n, in_cosines);
        if is_exact {
            return Self { values, is_exact: true, mean };
        }
        let values = (a.layout() == Layout::Implicit).then(|| from_impulse(a, shape, cosine, mean)).flatten();
        Self { values: values.unwrap_or(vec![mean; n]), is_exact: false, mean }
    }

    /// The diagonal of `AᴴA` itself, if it has nothing else and is not 0.
    pub fn in_pixels<T: Scalar>(a: &dyn Operator<T>) -> Option<Vec<f64>> {
        let (values, _, is_exact) = diagonal_of(a.shape().1, |x: Vec<T>| a.adjoint_of(&a.image_of(&x)));
        (is_exact && values.iter().any(|&value| value > 0.0)).then_some(values)
    }
}

/// The diagonal of a Hermitian map if that is all it has, the mean of its eigenvalues, and whether a probe bears it out.
fn diagonal_of<T: Scalar>(n: usize, map: impl Fn(Vec<T>) -> Vec<T>) -> (Vec<f64>, f64, bool) {
    let mut probe = vector::random::<T>(n, 1);
    let (values, image) = (Vec::from_iter(map(vec![T::ONE; n]).iter().map(|d| d.re().max(0.0))), map(probe.clone()));
    let mean = vector::inner(&probe, &image) / vector::norm_squared(&probe);
    vector::scale_each(&values, &mut probe);
    let is_exact = vector::distance_squared(&probe, &image).sqrt() <= 1e-12 * vector::norm(&image);
    (values, if mean.is_normal() { mean } else { 1.0 }, is_exact)
}

/// As if the response to the middle pixel were that to every other, scaled to the given mean. `None` if it has none.
fn from_impulse<T: Scalar>(a: &dyn Operator<T>, shape: Gradient, cosine: &Cosine, mean: f64) -> Option<Vec<f64>> {
    let (grid, mut impulse) = (shape.grid, vector::zeros::<T>(shape.inputs()));
    let middle = grid.place(grid.sides().map(|side| side / 2));
    impulse[middle] = T::ONE;
    let mut response =
        Vec::from_iter(a.adjoint_of(&a.image_of(&impulse))[..grid.size()].iter().map(|value| value.re()));
    let factor = Some(mean / response[middle]).filter(|factor| (FLOOR..1.0 / FLOOR).contains(factor))?;
    // The response to the corner is the even part about the middle, plus its mirror image. A taper keeps the cut
    // from ringing.
    grid.separably(&mut response, |axis, lines| {
        let (length, middle) = (grid.sides()[axis], grid.sides()[axis] / 2);
        for line in lines.chunks_exact_mut(length) {
            let reach = length - middle;
            let even = |t: usize| {
                if t < reach {
                    0.5 * (line[middle + t] + line[middle - t]) * (1.0 - (t as f64 / reach as f64).powi(2))
                } else {
                    0.0
                }
            };
            let folded = Vec::from_iter((0..length).map(|t| even(t) + even(t + 1)));
            line.copy_from_slice(&folded);
        }
    });
    let mut corner = vec![0.0; grid.size()];
    corner[0] = 1.0;
    [&mut response, &mut corner].into_iter().for_each(|values| cosine.transform(false, values));
    Some(
        Vec::from_iter(response.iter().zip(corner).map(|(r, corner)| (factor * r / corner).max(FLOOR * mean)))
            .repeat(shape.channels),
    )
}

//! A linear objective over a product of cones.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};
use std::sync::Arc;

use faer::Mat;

use super::Function;
use crate::control::Details;
use crate::function::{Class, Set, Structure};
use crate::linalg::matrix::{self, adjoint, plain};
use crate::linalg::svd::eigen;
use crate::linalg::vector;
use crate::linalg::vector::ratio;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Cone {
    Free(usize),
    Nonnegative(usize),
    /// `x₀ ≥ ‖x₁…‖`.
    SecondOrder(usize),
    /// Of this order. Its entries are the lower triangle by columns, those off the diagonal times √2, so that inner
    /// products are those of the matrices.
    Semidefinite(usize),
}

impl Cone {
    pub fn size(self) -> usize {
        match self {
            Self::Free(size) | Self::Nonnegative(size) | Self::SecondOrder(size) => size,
            Self::Semidefinite(order) => order * (order + 1) / 2,
        }
    }
}

pub fn unpack(x: &[f64], order: usize) -> Mat<f64> {
    let at = |i: usize, j: usize| x[j * order - j * (j + 1) / 2 + i];
    Mat::from_fn(order, order, |i, j| if i == j { at(i, i) } else { FRAC_1_SQRT_2 * at(i.max(j), i.min(j)) })
}

/// Reads only the lower triangle of `a`.
pub fn pack(a: &Mat<f64>, out: &mut [f64]) {
    let places = (0..a.ncols()).flat_map(|j| (j..a.nrows()).map(move |i| (i, j)));
    out.iter_mut().zip(places).for_each(|(out, (i, j))| *out = if i == j { a[(i, i)] } else { SQRT_2 * a[(i, j)] });
}

/// The derivative of the projection on one cone, at some point.
enum Slope {
    /// Which entries pass.
    Mask(Vec<bool>),
    /// Between a second-order cone and its polar: the unit direction of the tail, and the head over the tail's length.
    Boundary(Vec<f64>, f64),
    /// The eigenvectors, and for the first few, which have the rarer sign, the weights of `H`'s entries in that
    /// basis. With `true` those are the negative ones, and the map is the identity less this.
    Spectral(Mat<f64>, Mat<f64>, bool),
}

impl Cone {
    /// Projects `x` on the cone, and returns the derivative of doing so.
    fn project(self, x: &mut [f64]) -> Slope {
        match self {
            Self::Free(size) => Slope::Mask(vec![true; size]),
            Self::Nonnegative(_) => {
                x.iter_mut().for_each(|x| *x = if *x < 0.0 { 0.0 } else { *x });
                Slope::Mask(x.iter().map(|&x| x > 0.0).collect())
            }
            Self::SecondOrder(size) => {
                let (head, length) = (x[0], vector::norm(&x[1..]));
                if length <= head.abs() {
                    vector::scale(f64::from(head > 0.0), x);
                    return Slope::Mask(vec![head > 0.0; size]);
                }
                let direction = vector::scaled(1.0 / length, &x[1..]);
                x[0] = 0.5 * (head + length);
                vector::scale(x[0] / length, &mut x[1..]);
                Slope::Boundary(direction, head / length)
            }
            Self::Semidefinite(order) => {
                let (mut values, mut vectors) = eigen(&unpack(x, order), true);
                let positive = values.iter().filter(|&&value| value > 0.0).count();
                let roots = matrix::scale_columns(&vectors, values[..positive].iter().map(|value| value.sqrt()));
                pack(&matrix::product(plain(roots.as_ref()), adjoint(roots.as_ref())), x);
                let (flipped, few) = (2 * positive > order, positive.min(order - positive));
                if flipped {
                    (values, vectors) =
                        (values.iter().rev().map(|value| -value).collect(), vectors.reverse_cols().to_owned());
                }
                // Doubled off the block, where taking the symmetric part will halve them.
                let weights =
                    Mat::from_fn(
                        order,
                        few,
                        |i, j| if i < few { 1.0 } else { 2.0 * ratio(values[j], values[j] - values[i]) },
                    );
                Slope::Spectral(vectors, weights, flipped)
            }
        }
    }
}

impl Slope {
    fn apply(&self, d: &mut [f64]) {
        match self {
            Self::Mask(passes) => d.iter_mut().zip(passes).for_each(|(d, &passes)| *d *= f64::from(passes)),
            Self::Boundary(direction, lean) => {
                let (head, along) = (d[0], vector::dot(direction, &d[1..]));
                d[0] = 0.5 * (head + along);
                vector::blend(0.5 * (head - lean * along), direction, 0.5 * (1.0 + lean), &mut d[1..]);
            }
            Self::Spectral(vectors, weights, flipped) => {
                let (few, before) = (vectors.subcols(0, weights.ncols()), flipped.then(|| d.to_vec()));
                let half = matrix::product(plain(unpack(d, vectors.nrows()).as_ref()), plain(few));
                let rotated = matrix::product(adjoint(vectors.as_ref()), plain(half.as_ref()));
                let weighted = Mat::from_fn(weights.nrows(), weights.ncols(), |i, j| weights[(i, j)] * rotated[(i, j)]);
                let back = matrix::product(plain(vectors.as_ref()), plain(weighted.as_ref()));
                let whole = matrix::product(plain(back.as_ref()), adjoint(few));
                pack(&Mat::from_fn(whole.nrows(), whole.ncols(), |i, j| 0.5 * (whole[(i, j)] + whole[(j, i)])), d);
                before.inspect(|before| vector::blend(1.0, before, -1.0, d));
            }
        }
    }
}

/// The derivative of the projection on all the cones.
pub struct Derivative(Vec<(usize, Slope)>);

impl Derivative {
    pub fn apply(&self, mut d: &mut [f64]) {
        for (size, slope) in &self.0 {
            slope.apply(vector::split_off(&mut d, *size));
        }
    }
}

/// `⟨cost, x⟩` for `x` in the cones.
#[derive(Clone)]
pub struct Conic {
    pub cost: Arc<[f64]>,
    pub cones: Arc<[Cone]>,
}

impl Conic {
    /// Each cone, with its entries of `x`.
    pub fn runs(&self) -> impl Iterator<Item = (Cone, std::ops::Range<usize>)> {
        self.cones.iter().scan(0, |next, &cone| Some((cone, std::mem::replace(next, *next + cone.size())..*next)))
    }

    /// A bound on [`Self::distance_from_polar`] from below, with no decomposition.
    pub fn least_distance_from_polar(&self, v: &[f64]) -> f64 {
        let least = |(cone, run): (Cone, std::ops::Range<usize>)| match cone {
            Cone::Free(_) => vector::norm_max(&v[run]),
            Cone::Nonnegative(_) => v[run].iter().copied().fold(0.0, f64::max),
            Cone::SecondOrder(_) | Cone::Semidefinite(_) => v[run.start],
        };
        self.runs().map(least).fold(0.0, f64::max)
    }

    pub fn project(&self, mut x: &mut [f64]) -> Derivative {
        let project = |cone: &Cone| (cone.size(), cone.project(vector::split_off(&mut x, cone.size())));
        Derivative(self.cones.iter().map(project).collect())
    }

    /// The distance of `−v` from the dual cone, which is the length of `v`'s projection.
    pub fn distance_from_polar(&self, mut v: Vec<f64>) -> f64 {
        self.project(&mut v);
        vector::norm(&v)
    }

    /// The distance of `x` from the cones.
    pub fn distance(&self, x: &[f64]) -> f64 {
        let mut nearest = x.to_vec();
        self.project(&mut nearest);
        vector::distance_squared(x, &nearest).sqrt()
    }
}

impl Function<f64> for Conic {
    fn class(&self) -> Class<'_> {
        Class::Conic(self)
    }

    fn value(&self, x: &[f64]) -> f64 {
        vector::dot(&self.cost, x)
    }

    fn violation(&self, x: &[f64]) -> f64 {
        ratio(self.distance(x), vector::norm(x))
    }

    fn structure(&self, _: usize) -> Option<Structure> {
        Some(Structure::Support(Set::Slack(self.clone())))
    }

    fn prox(&self, x: &mut [f64], step: f64) -> f64 {
        vector::axpy(-step, &self.cost, x);
        self.project(x);
        self.value(x)
    }

    /// 0 where `cost − v` lies in the dual cone. No scaling brings that about, so the kind measures it instead.
    fn conjugate(&self, _: &[f64], _: f64) -> f64 {
        0.0
    }

    fn describe(&self, _: &[f64]) -> Details {
        Vec::new()
    }
}

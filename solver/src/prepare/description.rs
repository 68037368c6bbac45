//! The description of `A`: a stored matrix, a transform, or a combination of those.

use std::sync::Arc;

use crate::linalg::{Scalar, vector};
use crate::operator::*;
use crate::prepare::arrays;
use crate::{Array, CustomOperator};

/// A checked operator, not yet built.
#[derive(Clone)]
pub struct Description {
    pub rows: usize,
    pub columns: usize,
    pub node: Node,
}

#[derive(Clone)]
pub enum Node {
    Matrix(Array),
    Custom(CustomOperator),
    Dct(Grid),
    Fft(Grid),
    Convolution(Grid, Grid, Array, Boundary),
    /// With its vanishing moments and levels.
    Wavelet(Grid, usize, u32),
    Gradient(Gradient),
    Diagonal(Array),
    /// With its angles, in degrees.
    Radon(Grid, Vec<f64>),
    /// With its frequencies.
    Nufft(Grid, Arc<[[f64; 3]]>),
    Identity(Grid),
    Kept(Box<Description>, Vec<usize>),
    Product(Vec<Description>),
    Hstack(Vec<Description>),
    Vstack(Vec<Description>),
    Adjoint(Box<Description>),
}

impl Description {
    pub fn new((rows, columns): (usize, usize), node: Node) -> Self {
        Self { rows, columns, node }
    }

    pub fn identity(order: usize) -> Self {
        Self::new((order, order), Node::Identity(Grid::line(order)))
    }

    /// `[A, I]`.
    pub fn beside_identity(&self) -> Self {
        Self::new((self.rows, self.columns + self.rows), Node::Hstack(vec![self.clone(), Self::identity(self.rows)]))
    }

    /// The shape of the input, where a transform states it.
    pub fn input_grid(&self) -> Option<Grid> {
        match self.node {
            Node::Dct(grid)
            | Node::Fft(grid)
            | Node::Gradient(Gradient { grid, .. })
            | Node::Radon(grid, _)
            | Node::Nufft(grid, _)
            | Node::Wavelet(grid, ..)
            | Node::Convolution(grid, ..)
            | Node::Identity(grid) => Some(grid),
            Node::Diagonal(ref values) => Grid::of(values.shape()),
            Node::Kept(..) | Node::Product(_) | Node::Vstack(_) => self.parts().last()?.input_grid(),
            Node::Adjoint(ref inner) if inner.is_unitary() => inner.input_grid(),
            _ => None,
        }
    }

    /// The shape of the output, where that is a grid.
    pub fn output_grid(&self) -> Option<Grid> {
        match &self.node {
            Node::Convolution(grid, sides, _, boundary) => Some(boundary.output(*grid, *sides)),
            Node::Radon(grid, angles) => Some(Grid::image(Radon::detectors(*grid), angles.len())),
            Node::Product(parts) => parts[0].output_grid(),
            Node::Diagonal(_) => self.input_grid(),
            Node::Kept(..) => None,
            _ => self.input_grid().filter(|_| self.is_unitary()),
        }
    }

    /// Whether `AᴴA = AAᴴ = I` by construction.
    pub fn is_unitary(&self) -> bool {
        self.is_frame() && self.rows == self.columns
    }

    /// The rows `keep`.
    pub fn keeping(self, keep: Vec<usize>) -> Self {
        Self::new((keep.len(), self.columns), Node::Kept(self.into(), keep))
    }

    fn parts(&self) -> &[Self] {
        match &self.node {
            Node::Kept(inner, _) | Node::Adjoint(inner) => std::slice::from_ref(inner),
            Node::Product(parts) | Node::Hstack(parts) | Node::Vstack(parts) => parts,
            _ => &[],
        }
    }

    pub fn matrix(&self) -> Option<&Array> {
        if let Node::Matrix(array) = &self.node { Some(array) } else { None }
    }

    /// The real matrices that it is a `vstack` of.
    pub fn stacked(&self) -> Option<Vec<Array>> {
        let Node::Vstack(parts) = &self.node else { return None };
        parts.iter().map(|part| part.matrix().filter(|matrix| !matrix.is_complex()).cloned()).collect()
    }

    pub fn is_complex(&self) -> bool {
        match &self.node {
            Node::Matrix(array) | Node::Diagonal(array) | Node::Convolution(_, _, array, _) => array.is_complex(),
            Node::Custom(own) => own.is_complex,
            Node::Fft(_) | Node::Nufft(..) => true,
            _ => self.parts().iter().any(Self::is_complex),
        }
    }

    /// Whether its columns can be read without a product.
    pub fn is_stored(&self) -> bool {
        match &self.node {
            Node::Matrix(_) | Node::Identity(_) => true,
            Node::Hstack(parts) => parts.iter().all(Self::is_stored),
            _ => false,
        }
    }

    /// Whether `AAᴴ = cI` by construction.
    pub fn is_frame(&self) -> bool {
        match &self.node {
            Node::Dct(_) | Node::Fft(_) | Node::Wavelet(..) | Node::Identity(_) => true,
            Node::Kept(inner, keep) => inner.is_frame() && are_distinct(keep, inner.rows),
            Node::Adjoint(inner) => inner.is_frame() && inner.rows == inner.columns,
            Node::Product(parts) | Node::Hstack(parts) => parts.iter().all(Self::is_frame),
            _ => false,
        }
    }

    /// The numbers that it stores or works in.
    pub fn entries(&self) -> usize {
        let own = self.matrix().map_or(4 * (self.rows + self.columns), Array::stored);
        // A finer grid, and each frequency's weights.
        let own = if let Node::Nufft(..) = self.node { 8 * own } else { own };
        own + self.parts().iter().map(Self::entries).sum::<usize>()
    }

    /// `A / unit`, and `unit`.
    pub fn build<T: Scalar>(&self) -> (Shared<T>, f64) {
        let stacked = |stack: fn(_) -> Shared<T>| {
            let parts: Vec<_> = self.parts().iter().map(Self::build).collect();
            let unit = parts.iter().map(|part| part.1).fold(0.0, f64::max);
            (stack(parts.into_iter().map(|(part, own)| (own / unit, part)).collect::<Vec<_>>()), unit)
        };
        let operator: Shared<T> = match &self.node {
            Node::Matrix(array) => return arrays::operator(array),
            Node::Custom(own) => {
                let custom = Custom::new::<T>(own.clone());
                let unit = custom.unit;
                return (Arc::new(custom), unit);
            }
            Node::Dct(grid) => Arc::new(Cosine::new(*grid)),
            Node::Fft(grid) => Arc::new(Fourier::new(*grid)),
            Node::Wavelet(grid, moments, levels) => Arc::new(Wavelet::new(*grid, *moments, *levels)),
            Node::Gradient(gradient) => Arc::new(*gradient),
            Node::Radon(grid, angles) => Arc::new(Radon::new(*grid, angles)),
            Node::Nufft(grid, frequencies) => Arc::new(NonuniformFourier::new(*grid, frequencies)),
            Node::Diagonal(values) => {
                let values = arrays::by_rows::<T>(values);
                let unit = arrays::unit_of(&values);
                return (Arc::new(Diagonal(vector::scaled(1.0 / unit, &values))), unit);
            }
            Node::Identity(_) => Arc::new(Identity(self.rows)),
            Node::Convolution(grid, sides, kernel, boundary) => {
                let mut by_rows = arrays::by_rows::<T>(kernel);
                let unit = arrays::unit_of(&by_rows);
                vector::scale(1.0 / unit, &mut by_rows);
                return (Arc::new(Convolution::new(*grid, *sides, &by_rows, *boundary)), unit);
            }
            Node::Kept(inner, keep) => match inner.node {
                Node::Dct(grid) if PrunedCosine::suits::<T>(grid) => {
                    Arc::new(PrunedCosine::new(grid.width, keep, self.is_frame()))
                }
                Node::Fft(grid) => Arc::new(PrunedFourier::new(grid, keep.clone())),
                _ => {
                    let (whole, unit) = inner.build();
                    return (Product::shared(Arc::new(Selection::new(keep.clone(), inner.rows)), whole), unit);
                }
            },
            Node::Adjoint(inner) => {
                let (inner, unit) = inner.build();
                return (Arc::new(Adjoint(inner)), unit);
            }
            Node::Product(parts) => {
                let multiply = |(left, a): (Shared<T>, f64), (right, b)| (Product::shared(left, right), a * b);
                return parts[1..].iter().map(Self::build).fold(parts[0].build(), multiply);
            }
            Node::Hstack(_) => return stacked(Hstack::shared),
            Node::Vstack(_) => return stacked(Hstack::vertical),
        };
        (operator, 1.0)
    }

    pub fn access(&self) -> Access {
        let (entries, is_stored, is_frame) = (self.entries(), self.is_stored(), self.is_frame());
        Access { rows: self.rows, columns: self.columns, entries, is_stored, is_frame }
    }
}

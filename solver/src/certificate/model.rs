//! The form that most kinds share, `minimise g(x) + loss(y − Ax)`, and its points.

use std::sync::Arc;

use crate::linalg::{Scalar, vector};
use crate::{function, operator};

/// `minimise penalty(x) + loss(y − Ax)`. Cloning copies no data.
#[derive(Clone)]
pub struct Model<T> {
    pub a: operator::Shared<T>,
    pub y: Arc<[T]>,
    pub loss: function::Shared<T>,
    pub penalty: function::Shared<T>,
}

impl<T: Scalar> Model<T> {
    /// `out = y − Ax`.
    pub fn residual(&self, x: &[T], out: &mut [T]) {
        self.a.apply(x, out);
        vector::blend(1.0, &self.y, -1.0, out);
    }

    pub fn residual_of(&self, x: &[T]) -> Vec<T> {
        let mut residual = vector::zeros(self.y.len());
        self.residual(x, &mut residual);
        residual
    }
}

/// A method's current point, with whatever it already knows of it. What is `None` gets computed.
pub struct Iterate<'a, T> {
    pub x: &'a [T],
    /// `y − Ax`.
    pub residual: Option<&'a [T]>,
    /// `penalty(x)`, for an `x` that came from the penalty's prox and so lies in its domain.
    pub penalty_value: Option<f64>,
    /// `loss(y − Ax)`.
    pub loss_value: Option<f64>,
    /// An estimate `u` of the dual solution. The default is the gradient of the loss.
    pub dual: Option<&'a [T]>,
    /// `Aᴴu`.
    pub correlation: Option<&'a [T]>,
    /// Whether all of this was computed from `x` and `u` directly, with no running update.
    pub fresh: bool,
    /// Whether `x` keeps off the bounds that it would be at in the limit.
    pub is_interior: bool,
}

impl<'a, T> Iterate<'a, T> {
    pub fn at(x: &'a [T]) -> Self {
        Self {
            x,
            residual: None,
            penalty_value: None,
            loss_value: None,
            dual: None,
            correlation: None,
            fresh: false,
            is_interior: false,
        }
    }

    pub fn with_residual(self, residual: &'a [T]) -> Self {
        Self { residual: Some(residual), ..self }
    }

    pub fn with_penalty_value(self, penalty_value: f64) -> Self {
        Self { penalty_value: Some(penalty_value), ..self }
    }

    pub fn with_dual(self, u: &'a [T], correlation: &'a [T]) -> Self {
        Self { dual: Some(u), correlation: Some(correlation), ..self }
    }
}

/// The primal point of one problem, by its nonzeros, and its dual point if it has one.
#[derive(Clone, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Answer<T> {
    pub support: Vec<usize>,
    pub values: Vec<T>,
    pub dual: Vec<T>,
}

impl<T: Scalar> Answer<T> {
    pub fn new(x: &[T], dual: &[T]) -> Self {
        let support = vector::support(x);
        Self { values: support.iter().map(|&j| x[j]).collect(), support, dual: dual.to_vec() }
    }

    pub fn x(&self, n: usize) -> Vec<T> {
        let mut x = vector::zeros(n);
        self.support.iter().zip(&self.values).for_each(|(&j, &value)| x[j] = value);
        x
    }
}

//! The fields that every vector kind has: `A`, `y`, and a start.

use super::fields::{Fields, is_vector, numeric};
use super::kind::{Field, Form};
use super::matrix;
use crate::solver::data::Labels;
use crate::solver::error::{Error, Result};
use crate::solver::linalg::Scalar;
use crate::solver::model::WINDOW;
use crate::solver::operator::Shared;
use crate::solver::{Array, Settings};

pub const FIELDS: &[Field] = &[
    Field::required("A", Form::Operator, "The m × n matrix, dense or sparse."),
    Field::required("y", Form::Array, "The m observations; a matrix is one problem for each column."),
];

/// A checked `A`, `y` and start.
#[derive(Clone)]
pub struct Linear {
    a: Array,
    pub y: Array,
    pub start: Option<Array>,
    pub m: usize,
    pub n: usize,
    /// The number of right-hand sides.
    pub count: usize,
}

impl Linear {
    pub fn read(fields: &Fields, settings: &Settings) -> Result<Self> {
        let (a, y) = (fields.require("A", Fields::array)?, fields.require("y", Fields::array)?);
        if a.shape().len() > 2 {
            return Err(fields.error("A", format!("must be a matrix; got shape {:?}", a.shape())));
        }
        let (m, n) = a.matrix_shape();
        let count = match *y.shape() {
            _ if is_vector(y) && y.size() == m => 1,
            [rows, columns] if rows == m => columns,
            _ => {
                let detail = format!("has shape {:?}, but A has {m} rows; give one entry for each row of A", y.shape());
                return Err(fields.error("y", detail));
            }
        };
        let start = settings.start.as_ref().map(|start| numeric(start, "solver.start", false)).transpose()?;
        let linear = Self { a: a.clone(), y: y.clone(), start: start.cloned(), m, n, count };
        if let Some(start) = start {
            if !(start.shape() == [n, count] || is_vector(start) && start.size() == n) {
                let detail = format!("has shape {:?}; give one entry for each of A's {n} columns", start.shape());
                return Err(Error::invalid("solver.start", detail));
            }
            if start.is_complex() && !linear.is_complex() {
                return Err(Error::invalid("solver.start", "is complex, but the problem is real; give a real start"));
            }
        }
        Ok(linear)
    }

    pub fn is_complex(&self) -> bool {
        self.a.is_complex() || self.y.is_complex()
    }

    /// `A / unit`, and `unit`.
    pub fn operator<T: Scalar>(&self) -> (Shared<T>, f64) {
        matrix::operator(&self.a)
    }

    /// The names of A's rows (axis 0) or columns (axis 1).
    pub fn labels(&self, axis: usize) -> Option<Labels> {
        let of_y = || self.y.shared_labels(0).filter(|labels| axis == 0 && labels.len() == self.m);
        self.a.shared_labels(axis).or_else(of_y)
    }

    /// The numbers held by a solve with `answers` columns of output: the vectors of the methods that are live, the
    /// outputs, and working copies of columns, which never exceed `A` by more than a few million entries.
    pub fn memory(&self, answers: usize) -> f64 {
        let (m, n, stored) = (self.m as f64, self.n as f64, self.a.stored() as f64);
        let live = self.count.min(WINDOW) as f64;
        let copies = 1.5 * stored + (2.0 * n * n).min(6e6);
        live * (24.0 * (m + n) + copies) + 3.0 * answers as f64 * (m + n.min(2.0 * m))
    }
}

/// Calls the generic function with `f64`, or with `C64` for complex data.
macro_rules! for_scalar {
    ($is_complex:expr, $function:ident($($argument:expr),*)) => {
        if $is_complex {
            $function::<$crate::solver::data::C64>($($argument),*)
        } else {
            $function::<f64>($($argument),*)
        }
    };
}
pub(super) use for_scalar;

//! The fields that every vector kind has: `A`, `y`, and a start.

use super::operator::Description;
use crate::data::Labels;
use crate::error::Result;
use crate::fields::{Fields, Form, is_vector};
use crate::method::bundle::MOST_CUTS;
use crate::operator::is_factorable;
use crate::request::Field;
use crate::run::WINDOW;
use crate::{Array, Settings, fields};

pub const FIELDS: &[Field] = &[
    Field::required("A", Form::Operator, "The m × n matrix, dense or sparse, or an operator such as a subsampled DCT."),
    Field::required("y", Form::Array, "The m observations; a matrix is one problem for each column."),
];

/// A checked `A`, `y` and start.
#[derive(Clone)]
pub struct Linear {
    pub a: Description,
    pub y: Array,
    pub start: Option<Array>,
    pub m: usize,
    pub n: usize,
    /// The number of right-hand sides.
    pub count: usize,
}

impl Linear {
    pub fn read(fields: &Fields, settings: &Settings) -> Result<Self> {
        Self::new(fields, settings, fields.require("A", Fields::operator)?, fields.require("y", Fields::array)?)
    }

    pub fn new(fields: &Fields, settings: &Settings, a: Description, y: &Array) -> Result<Self> {
        let (m, n) = (a.rows, a.columns);
        let count = match *y.shape() {
            _ if is_vector(y) && y.size() == m => 1,
            [rows, columns] if rows == m => columns,
            _ => {
                let detail = format!("has shape {:?}, but A has {m} rows; give one entry for each row of A", y.shape());
                return Err(fields.error("y", detail));
            }
        };
        let start = fields::start(
            settings,
            a.is_complex() || y.is_complex(),
            |start| start.shape() == [n, count] || is_vector(start) && start.size() == n,
            || format!("one entry for each of A's {n} columns"),
        )?;
        Ok(Self { a, y: y.clone(), start, m, n, count })
    }

    pub fn is_complex(&self) -> bool {
        self.a.is_complex() || self.y.is_complex()
    }

    /// Whether a dense copy of `A` is affordable.
    pub fn can_be_formed(&self) -> bool {
        self.m.saturating_mul(self.n) <= (1 << 26).max(self.a.entries())
    }

    /// The number of right-hand sides in hand at once.
    pub fn live(&self) -> usize {
        self.count.min(WINDOW)
    }

    /// The names of A's rows (axis 0) or columns (axis 1).
    pub fn labels(&self, axis: usize) -> Option<Labels> {
        let of_y = || self.y.shared_labels(0).filter(|labels| axis == 0 && labels.len() == self.m);
        self.a.matrix().and_then(|a| a.shared_labels(axis)).or_else(of_y)
    }

    /// About how many numbers `method` holds at its peak, with `answers` columns of output.
    pub fn memory(&self, method: &str, answers: usize) -> f64 {
        let (m, n, entries) = (self.m as f64, self.n as f64, self.a.entries() as f64);
        let gram = m.min(n).powi(2);
        let factored = if is_factorable(self.m, self.n) && !self.a.is_frame() { entries + 4.0 * gram } else { 0.0 };
        // For each right-hand side, and shared by all.
        let (own, shared) = match method {
            "cd" | "pareto" => {
                (if self.a.is_stored() { 1.5 * entries } else { m * n } + (2.0 * n * n).min(6e6), entries / 4.0)
            }
            "homotopy" | "lars" => (2.0 * gram.min(entries + 1e6), 0.0),
            "bundle" => (MOST_CUTS as f64 * (m + n), 0.0),
            "irls" => (factored, 0.0),
            "admm" | "douglas_rachford" => (0.0, factored),
            "consensus_admm" => (16.0 * n, entries + factored),
            "direct" => (0.0, 4.0 * m * n),
            _ => (0.0, 0.0),
        };
        let work_space = if self.a.matrix().is_some() { 0.0 } else { entries };
        self.live() as f64 * (16.0 * (m + n) + own) + shared + work_space + 3.0 * answers as f64 * (m + n.min(2.0 * m))
    }
}

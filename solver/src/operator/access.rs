//! What is known of an operator before it is built.

use crate::operator::is_factorable;

/// The most entries of a dense copy that is larger than the data: 512 MB.
const MOST_FORMED: usize = 1 << 26;

#[derive(Debug, Clone, Copy)]
pub struct Access {
    pub rows: usize,
    pub columns: usize,
    /// The numbers that it stores or works in.
    pub entries: usize,
    /// Whether its columns can be read without a product.
    pub is_stored: bool,
    /// Whether `AAᴴ = cI` by construction.
    pub is_frame: bool,
}

impl Access {
    /// Stands in the way of no method.
    pub const FULL: Self = Self { rows: 1, columns: 1, entries: 1, is_stored: true, is_frame: true };

    pub fn implicit(rows: usize, columns: usize) -> Self {
        Self { rows, columns, entries: rows + columns, is_stored: false, is_frame: false }
    }

    /// Whether a dense copy is affordable.
    pub fn can_be_formed(&self) -> bool {
        self.rows.saturating_mul(self.columns) <= MOST_FORMED.max(self.entries)
    }

    /// Whether its normal equations are solved without iterating.
    pub fn has_direct_solve(&self) -> bool {
        self.is_frame || is_factorable(self.rows, self.columns)
    }

    /// The entries of the smaller Gram matrix.
    pub fn gram(&self) -> f64 {
        (self.rows.min(self.columns) as f64).powi(2)
    }

    /// The numbers that a factorisation of the normal equations holds.
    pub fn factored(&self) -> f64 {
        if self.has_direct_solve() && !self.is_frame { self.entries as f64 + 4.0 * self.gram() } else { 0.0 }
    }
}

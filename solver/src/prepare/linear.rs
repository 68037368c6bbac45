//! The data that every vector kind has.

use crate::Array;
use crate::data::Labels;
use crate::prepare::description::Description;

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
    pub fn is_complex(&self) -> bool {
        self.a.is_complex() || self.y.is_complex()
    }

    /// The names of A's rows (axis 0) or columns (axis 1).
    pub fn labels(&self, axis: usize) -> Option<Labels> {
        let of_y = || self.y.shared_labels(0).filter(|labels| axis == 0 && labels.len() == self.m);
        self.a.matrix().and_then(|a| a.shared_labels(axis)).or_else(of_y)
    }
}

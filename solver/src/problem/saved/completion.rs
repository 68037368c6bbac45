//! A completed matrix, kept as its factors.

use serde::{Deserialize, Serialize};

use crate::linalg::matrix::{to_vec, view};
use crate::linalg::svd::Svd;
use crate::prepare::offsets::Offsets;
use crate::problem::predictions::{Axes, Completed};

#[derive(Serialize, Deserialize)]
pub struct SavedCompletion {
    pub axes: Axes,
    /// By columns.
    u: Vec<f64>,
    s: Vec<f64>,
    v: Vec<f64>,
    offsets: Option<Offsets<f64>>,
    column_scales: Option<Vec<f64>>,
    clip: Option<[f64; 2]>,
}

impl SavedCompletion {
    pub fn new(axes: Axes, Completed { svd, offsets, column_scales, clip }: Completed<f64>) -> Self {
        Self { axes, u: to_vec(&svd.u), v: to_vec(&svd.v), s: svd.s, offsets, column_scales, clip }
    }

    pub fn is_whole(&self) -> bool {
        let ([m, n], rank) = (self.axes.shape, self.s.len());
        m.min(n) > 0
            && [m, n].map(|side| side.checked_mul(rank)) == [Some(self.u.len()), Some(self.v.len())]
            && self.axes.labels.iter().zip([m, n]).all(|(labels, side)| [0, side].contains(&labels.len()))
            && self.offsets.as_ref().is_none_or(|offsets| [offsets.rows.len(), offsets.columns.len()] == [m, n])
            && self.column_scales.as_ref().is_none_or(|scales| scales.len() == n)
            && self.clip.is_none_or(|[low, high]| low <= high)
    }

    pub fn into_completed(self) -> Completed<f64> {
        let Self { axes, u, s, v, offsets, column_scales, clip } = self;
        // With no singular values the sides are never read, and nothing vouches for their lengths.
        let [m, n] = if s.is_empty() { [0, 0] } else { axes.shape };
        Completed { svd: Svd { u: view(&u, m).to_owned(), s, v: view(&v, n).to_owned() }, offsets, column_scales, clip }
    }
}

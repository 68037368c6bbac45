//! The entries of a completed matrix that the user asks for.

use serde::{Deserialize, Serialize};

use crate::linalg::Scalar;
use crate::linalg::svd::Svd;
use crate::prepare::arrays;
use crate::prepare::offsets::Offsets;
use crate::{Array, Solution};

/// The rows and the columns to predict. `None` stands for an id that `Y` does not have.
pub struct Pairs(pub [Vec<Option<usize>>; 2]);

/// The rows and the columns of `Y`.
#[derive(Serialize, Deserialize)]
pub struct Axes {
    pub shape: [usize; 2],
    /// Empty where there are none.
    pub labels: [Vec<String>; 2],
    /// Whether the labels are the ids of triplets, so that a number is an id and no index.
    pub are_ids: bool,
    /// Of the columns that held those ids.
    #[serde(default)]
    pub names: Option<[String; 2]>,
}

impl Axes {
    pub fn of(y: &Array) -> Self {
        let labels = [0, 1].map(|axis| y.labels(axis).unwrap_or_default().to_vec());
        Self { shape: y.matrix_shape().into(), labels, are_ids: y.is_sparse(), names: y.id_names().cloned() }
    }
}

/// Entry `(i, j)` is `scale_j·(X_ij + offsets)`, clipped.
pub struct Completed<T> {
    pub svd: Svd<T>,
    pub offsets: Option<Offsets<T>>,
    pub column_scales: Option<Vec<f64>>,
    pub clip: Option<[f64; 2]>,
}

pub fn entry<T: Scalar>(svd: &Svd<T>, i: usize, j: usize) -> T {
    svd.s.iter().enumerate().map(|(k, &s)| svd.u[(i, k)].times(s) * svd.v[(j, k)].conjugate()).sum()
}

impl Pairs {
    /// Adds the output `predictions`.
    pub fn predict<T: Scalar>(&self, completed: &Completed<T>, solution: &mut Solution) {
        let Completed { svd, offsets, column_scales, clip } = completed;
        let usual = column_scales.as_ref().map_or(1.0, |scales| scales.iter().sum::<f64>() / scales.len() as f64);
        let pairs = || self.0[0].iter().copied().zip(self.0[1].iter().copied());
        let value = |(i, j): (Option<usize>, Option<usize>)| {
            let offset = offsets.as_ref().map_or(T::ZERO, |offsets| offsets.at(i, j));
            let scale = column_scales.as_ref().zip(j).map_or(usual, |(scales, j)| scales[j]);
            let value = (i.zip(j).map_or(T::ZERO, |(i, j)| entry(svd, i, j)) + offset).times(scale);
            clip.map_or(value, |[low, high]| T::from(value.re().clamp(low, high)))
        };
        solution.outputs.push(("predictions", arrays::array(vec![self.0[0].len()], pairs().map(value).collect())));
        let unknown = pairs().filter(|(i, j)| i.is_none() || j.is_none()).count();
        if unknown > 0 {
            let given = if offsets.is_some() { "the offsets alone" } else { "0" };
            solution
                .warnings
                .push(format!("{unknown} of the pairs to predict name an id that Y does not have, and got {given}"));
        }
    }
}

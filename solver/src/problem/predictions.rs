//! The entries of a completed matrix that the user asks for.

use crate::Solution;
use crate::linalg::Scalar;
use crate::linalg::svd::Svd;
use crate::prepare::arrays;
use crate::prepare::offsets::Offsets;

/// The rows and the columns to predict. `None` stands for an id that `Y` does not have.
pub struct Pairs(pub [Vec<Option<usize>>; 2]);

impl Pairs {
    /// Adds the output `predictions`.
    pub fn predict<T: Scalar>(&self, svd: &Svd<T>, offsets: Option<&Offsets<T>>, solution: &mut Solution) {
        let pairs = || self.0[0].iter().copied().zip(self.0[1].iter().copied());
        let entry = |(i, j): (usize, usize)| {
            svd.s.iter().enumerate().map(|(k, &s)| svd.u[(i, k)].times(s) * svd.v[(j, k)].conjugate()).sum()
        };
        let value = |(i, j): (Option<usize>, Option<usize>)| {
            i.zip(j).map_or(T::ZERO, entry) + offsets.map_or(T::ZERO, |offsets| offsets.at(i, j))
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

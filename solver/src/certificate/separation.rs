//! Telling that a likelihood has no minimiser.
//!
//! Albert and Anderson, "On the existence of maximum likelihood estimates in logistic regression models" (1984).

use crate::certificate::Model;
use crate::linalg::{Scalar, vector};
use crate::operator::{Design, basis_of};
use crate::stop::{Halt, Stop};

pub const SEPARATION: &str = "the unpenalised columns separate the outcomes, so no minimiser exists: the objective is \
    near its infimum, and some coefficients grow without bound. Add a penalty on them";

/// A row whose curvature is below this share of what it is at `x = 0` is fitted as good as exactly.
const FLAT: f64 = 1e-3;

impl<T: Scalar> Model<T> {
    /// Whether some direction of the unpenalised coefficients moves only rows on which the loss has gone flat.
    pub fn separates(&self, x: &[T], stop: &Stop) -> Result<bool, Halt> {
        let (mut free, m) = (Vec::new(), self.y.len());
        self.penalty.free_coordinates(Some(x), &vector::zeros(x.len()), &mut free);
        let is_affordable = m.saturating_mul(free.len()) <= self.a.cost().max(1 << 20);
        let Some(loss) = self.loss.clone().smooth().filter(|_| !free.is_empty() && is_affordable) else {
            return Ok(false);
        };
        let (mut now, mut at_zero) = (vec![0.0; m], vec![0.0; m]);
        loss.curvatures(&self.residual_of(x), &mut now);
        loss.curvatures(&vector::zeros(m), &mut at_zero);
        let curved = Vec::from_iter(now.iter().zip(at_zero).map(|(now, at_zero)| f64::from(*now >= FLAT * at_zero)));
        Ok(curved.contains(&0.0)
            && basis_of(&Design::new(self.a.clone(), Some(&curved), false), &free, stop)?.rank()
                < basis_of(&*self.a, &free, stop)?.rank())
    }
}

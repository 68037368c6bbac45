//! Telling that a likelihood has no minimiser.
//!
//! Albert and Anderson, "On the existence of maximum likelihood estimates in logistic regression models" (1984).

use crate::certificate::Model;
use crate::function::Structure;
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
        // Huber's loss is straight far out, but not level.
        let can_level = matches!(self.loss.structure(m), Some(Structure::Curved));
        let Some(loss) = self.loss.clone().second_order().filter(|_| can_level && !free.is_empty() && is_affordable)
        else {
            return Ok(false);
        };
        let [now, at_zero] = [self.residual_of(x), vector::zeros(m)].map(|r| loss.curvature(&r, None, 0.0).entries());
        let (Some(now), Some(at_zero)) = (now, at_zero) else { return Ok(false) };
        let curved = Vec::from_iter((0..m).map(|i| f64::from(now[i] >= FLAT * at_zero[i])));
        Ok(curved.contains(&0.0)
            && basis_of(&Design::new(self.a.clone(), Some(&curved), false), &free, stop)?.rank()
                < basis_of(&*self.a, &free, stop)?.rank())
    }
}

//! What a method may ask of a problem. Each question gives the part in its own type, or the reason why not.

use std::sync::Arc;

use crate::Error;
use crate::function::{Class, Function, Shared, Smooth, Sparsity};
use crate::linalg::{Scalar, vector};
use crate::operator::Access;

/// Why a method will not run.
pub enum Refusal {
    /// The words follow the method's name.
    Needs(&'static str),
    BadOption(Error),
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self::BadOption(error)
    }
}

pub type Need<V> = std::result::Result<V, Refusal>;

pub fn need(holds: bool, words: &'static str) -> Need<()> {
    if holds { Ok(()) } else { Err(Refusal::Needs(words)) }
}

pub fn real<T: Scalar>() -> Need<()> {
    need(!T::COMPLEX, "takes only real data")
}

/// Writes a subgradient at its first argument.
pub type Subgradients<T> = Box<dyn Fn(&[T], &mut [T]) + Send>;

/// A problem as far as it is known before any pass over its data.
pub struct Terms<T> {
    pub loss: Shared<T>,
    pub penalty: Shared<T>,
    pub a: Access,
}

impl<T: Scalar> Terms<T> {
    pub fn new(loss: impl Function<T> + 'static, penalty: impl Function<T> + 'static, a: Access) -> Self {
        Self { loss: Arc::new(loss), penalty: Arc::new(penalty), a }
    }

    pub fn columns(&self) -> Need<()> {
        need(
            self.a.is_stored || self.a.can_be_formed(),
            "needs the columns of A, and this operator is too large to form",
        )
    }

    pub fn squared(&self) -> Need<()> {
        need(matches!(self.loss.class(), Class::Squared), "needs the squared error for f")
    }

    /// The bound on the residual, if the loss is such a constraint.
    pub fn radius(&self) -> Option<f64> {
        if let Class::Ball(ball) = self.loss.class() { Some(ball.radius) } else { None }
    }

    pub fn smooth(&self) -> Need<Arc<dyn Smooth<T>>> {
        self.loss.clone().smooth().ok_or(Refusal::Needs("needs a smooth f, such as squared_error, huber or logistic"))
    }

    pub fn subgradients(&self) -> Need<Subgradients<T>> {
        if let Class::Sparsity(norm) = self.loss.class()
            && !norm.nonnegative
        {
            let (norm, zero) = (norm.clone(), vector::zeros(self.a.rows));
            return Ok(Box::new(move |r, out| norm.subgradient(r, &zero, out)));
        }
        let loss = self.smooth().map_err(|_| Refusal::Needs("needs a smooth f, or l1 or group"))?;
        Ok(Box::new(move |r, out| loss.gradient(r, out)))
    }

    pub fn sparsity(&self) -> Need<Sparsity> {
        let Class::Sparsity(penalty) = self.penalty.class() else {
            return Err(Refusal::Needs("needs l1, group, nonnegative or zero for g"));
        };
        Ok(penalty.clone())
    }

    pub fn ungrouped(&self) -> Need<Sparsity> {
        let penalty = self.sparsity()?;
        need(penalty.groups.is_none(), "does not take groups").map(|()| penalty)
    }

    /// The bound and the norm of a problem like basis pursuit.
    pub fn pursuit(&self) -> Need<(f64, Sparsity)> {
        let (radius, norm) = (self.radius().ok_or(Refusal::Needs("needs a bound on the residual"))?, self.ungrouped()?);
        need(norm.lambda > 0.0 && norm.l2 == 0.0, "needs an ℓ1 norm with no ridge").map(|()| (radius, norm))
    }

    pub fn least_squares(&self) -> Need<()> {
        let is_zero = self.sparsity().is_ok_and(|g| g.lambda == 0.0 && g.l2 == 0.0 && !g.nonnegative);
        self.squared().and(need(is_zero, "needs g to be zero"))
    }
}

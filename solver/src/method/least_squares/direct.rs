//! Least squares in one step: `x = A⁺y`.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::Findings;
use crate::Status;
use crate::certificate::Iterate;
use crate::control::Details;
use crate::linalg::pseudoinverse::Pseudoinverse;
use crate::linalg::{Scalar, vector};
use crate::method::needs::need;
use crate::method::{Context, Memory, Method, Setup, Spec, Step, start};
use crate::operator::{Access, gather};
use crate::stop::{Halt, Stop};

/// The columns of an operator are formed in blocks of about this much work, between which it can be interrupted.
const BLOCK_WORK: usize = 1 << 28;

pub fn direct<T: Scalar>() -> Spec<T> {
    Spec::new("direct", "A factorisation of the scaled columns, with iterative refinement.", &[], |terms, _| {
        need(terms.a.can_be_formed(), "needs A as a dense matrix, and this one is too large to form")?;
        terms.least_squares().and(start(Direct::new))
    })
    .holding(factored_memory)
}

/// The scaled matrix, what is left of its columns, `Q` and `R`; and for many solutions, the same of `R`.
pub fn factored_memory(a: &Access) -> Memory {
    Memory { own: 0.0, shared: 4.0 * (a.rows as f64 * a.columns as f64 + a.gram()) }
}

/// The factorisation of `A`, made once.
pub fn pseudoinverse<T: Scalar>(context: &Context<T>, stop: &Stop) -> Result<Arc<Pseudoinverse<T>>, Halt> {
    let inverse = context.once(|| {
        let (a, (m, n)) = (&*context.a, context.a.shape());
        let (mut entries, width) = (vector::zeros(m * n), BLOCK_WORK.div_ceil(a.cost_at(&[0]).max(m)).min(n));
        for (columns, out) in Vec::from_iter(0..n).chunks(width).zip(entries.chunks_mut(m * width)) {
            stop.check()?;
            gather(a, columns, out);
        }
        Pseudoinverse::new(entries, m, stop)
    })?;
    Findings::of(context)?.rank.get_or_init(|| inverse.rank());
    Ok(inverse)
}

struct Direct<T> {
    inverse: Arc<Pseudoinverse<T>>,
    y: Arc<[T]>,
    x: Vec<T>,
}

impl<T: Scalar> Direct<T> {
    fn new(Setup { context, model, x, stop }: Setup<T>) -> Result<Self, Halt> {
        let inverse = pseudoinverse(context, stop)?;
        Findings::of(context)?.may_be_longer.fetch_or(!inverse.finds_shortest(), Relaxed);
        Ok(Self { inverse, y: model.y.clone(), x: vector::zeros(x.len()) })
    }
}

impl<T: Scalar> Method<T> for Direct<T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        self.x = self.inverse.solve(&self.y, stop)?;
        Ok(Step::Last(Status::Stalled))
    }

    fn iterate(&self) -> Iterate<'_, T> {
        Iterate::at(&self.x)
    }

    fn details(&self) -> Details {
        vec![("rank", self.inverse.rank() as f64)]
    }
}

//! The dual of total-variation denoising, `min ½‖y − ∇ᵀp‖²` over `|p| ≤ λ`, as a [`Splitting`] for FISTA.
//!
//! Beck and Teboulle, "Fast gradient-based algorithms for constrained total variation image denoising and deblurring
//! problems" (2009). A step is bound by memory, so all of its work on the field is done band by band.

use super::proximal_gradient::{self, Options, ProximalGradient, Splitting, Trial};
use crate::certificate::{Iterate, Variation};
use crate::control::Details;
use crate::function::Function;
use crate::linalg::{Scalar, vector};
use crate::method::{Method, MethodInfo, Spec, Step, start};
use crate::stop::{Halt, Stop};

pub const INFO: MethodInfo = MethodInfo::new(
    "fista",
    "Accelerated projected gradient on the dual. For plain denoising.",
    proximal_gradient::FISTA_OPTIONS,
);

/// Its point is the field, and its residual the image.
pub fn spec<T: Scalar>(problem: Variation<T>) -> Spec<T> {
    Spec::new(INFO.name, INFO.about, proximal_gradient::FISTA_OPTIONS, move |_, options| {
        let (problem, options) = (problem.clone(), Options::read(options, true)?);
        start(move |setup| Ok(ProximalGradient::new(Field::new(problem, setup.x), options)))
    })
}

struct Field<T> {
    problem: Variation<T>,
    /// The present field, and the one before, over which the next is written. So no step can be tried again.
    fields: [Vec<T>; 2],
    /// `y − ∇ᵀp` for both. The second also holds the extrapolated one, between the two halves of a step.
    images: [Vec<T>; 2],
    momentum: f64,
}

impl<T: Scalar> Field<T> {
    fn new(problem: Variation<T>, field: &[T]) -> Self {
        let (fields, images) = ([field.to_vec(), field.to_vec()], [problem.y.to_vec(), problem.y.to_vec()]);
        let mut this = Self { problem, fields, images, momentum: 0.0 };
        this.accept();
        this
    }
}

impl<T: Scalar> Splitting for Field<T> {
    fn look_ahead(&mut self, momentum: f64) {
        let [now, before] = &mut self.images;
        vector::blend(1.0 + momentum, now, -momentum, before);
        self.momentum = momentum;
    }

    /// `‖∇‖²` is just below 4 for each axis.
    fn first_curvature(&mut self) -> f64 {
        4.0 * self.problem.gradient.grid.axes().count().max(1) as f64
    }

    fn try_step(&mut self, step: f64, _: &Stop) -> Result<Trial, Halt> {
        let (Variation { gradient, ball, .. }, [now, before]) = (&self.problem, &mut self.fields);
        let sums = gradient.map_bands(&self.images[1], gradient.in_bands(before), |first, next, mut ahead| {
            let (pixels, mut sums) = (ahead.first().map_or(1, |part| part.len()), [0.0; 2]);
            let present = || now.chunks_exact(gradient.grid.size()).map(|part| &part[first..][..pixels]);
            for ((next, ahead), now) in next.chunks_exact_mut(pixels).zip(&mut ahead).zip(present()) {
                vector::blend(1.0 + self.momentum, now, -self.momentum, ahead);
                vector::blend(1.0, ahead, step, next);
            }
            ball.prox(next, step);
            for ((next, ahead), now) in next.chunks_exact(pixels).zip(ahead).zip(present()) {
                sums[0] += vector::distance_squared(next, ahead);
                sums[1] += vector::inner_of_differences([ahead, next], [next, now]);
                ahead.copy_from_slice(next);
            }
            sums
        });
        let [moved, uphill] = [0, 1].map(|k| sums.iter().map(|sums| sums[k]).sum::<f64>());
        Ok(Trial { curvature: 0.0, moved: moved.sqrt(), overshot: uphill > 0.0 })
    }

    fn accept(&mut self) {
        let Variation { gradient, y, .. } = &self.problem;
        gradient.adjoint_then(&self.fields[1], &mut self.images[1], |at, out| vector::blend(1.0, &y[at..], -1.0, out));
        self.fields.swap(0, 1);
        self.images.swap(0, 1);
    }
}

impl<T: Scalar> Method<T> for ProximalGradient<Field<T>> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        self.advance(stop).map(|_| Step::Moved)
    }

    fn iterate(&self) -> Iterate<'_, T> {
        Iterate::at(&self.problem.fields[0]).with_residual(&self.problem.images[0])
    }

    fn details(&self) -> Details {
        vec![("step", self.step_size())]
    }
}

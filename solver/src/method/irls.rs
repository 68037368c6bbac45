//! Iteratively reweighted least squares for basis pursuit.
//!
//! Daubechies, DeVore, Fornasier and Güntürk, "Iteratively reweighted least squares minimization for sparse
//! recovery" (2010). With `D = diag(√(|x|² + ε²)/w)`, the next point is `DAᴴu` for `u = (ADAᴴ)⁻¹y`, the dual point.

use super::Setup;
use crate::certificate::{Iterate, Model};
use crate::control::Details;
use crate::fields::{Field, Form, Range};
use crate::function::Sparsity;
use crate::linalg::{Scalar, vector};
use crate::method::needs::need;
use crate::method::{Memory, Method, Spec, Step, start};
use crate::operator::{Design, Normal};
use crate::stop::{Halt, Stop};

const SPARSITY: Field =
    Field::optional("sparsity", Form::Integer, "The expected number of nonzeros; half the rows by default.");
const DECAY: Field =
    Field::optional("decay", Form::Number, "The factor on the smoothing once x rests; 0.5 by default.");

pub fn spec<T: Scalar>() -> Spec<T> {
    Spec::new("irls", "Iteratively reweighted least squares.", &[SPARSITY, DECAY], |terms, options| {
        let (radius, norm) = terms.pursuit()?;
        need(radius == 0.0, "needs epsilon = 0")?;
        need(!norm.nonnegative && !norm.has_free_coefficients(), "takes neither nonnegative nor a weight of 0")?;
        let (sparsity, decay) =
            (options.integer("sparsity", 1, u32::MAX as usize)?, options.number("decay", Range::SHARE)?);
        start(move |setup| Irls::new(setup, norm, sparsity, decay.unwrap_or(0.5)))
    })
    .holding(|a| Memory { own: a.factored(), shared: 0.0 })
}

pub struct Irls<T> {
    model: Model<T>,
    penalty: Sparsity,
    /// The expected number of nonzeros, `s`.
    sparsity: usize,
    /// Infinite at first, when all the weights are equal.
    smoothing: f64,
    decay: f64,
    x: Vec<T>,
    dual: Vec<T>,
}

impl<T: Scalar> Irls<T> {
    fn new(setup: Setup<T>, penalty: Sparsity, sparsity: Option<usize>, decay: f64) -> Result<Self, Halt> {
        let (m, n) = setup.model.a.shape();
        Ok(Self {
            model: setup.model.clone(),
            penalty,
            decay,
            sparsity: sparsity.unwrap_or(m / 2).min(n - 1),
            smoothing: f64::INFINITY,
            x: setup.x.to_vec(),
            dual: vector::zeros(m),
        })
    }
}

impl<T: Scalar> Method<T> for Irls<T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        let (n, before) = (self.x.len(), self.x.clone());
        let spread = |j: usize| {
            if self.smoothing.is_finite() { (before[j].square() + self.smoothing.powi(2)).sqrt() } else { 1.0 }
        };
        let roots: Vec<f64> = (0..n).map(|j| (spread(j) / self.penalty.weight(j)).sqrt()).collect();
        let normal = Normal::new(Design::with_columns(self.model.a.clone(), roots.clone()), 1e-7, stop)?;
        // A second solve refines the first, which the spread of the weights makes inaccurate.
        let (mut residual, mut correction, mut change) = (self.model.y.to_vec(), self.dual.clone(), vector::zeros(n));
        self.x.fill(T::ZERO);
        self.dual.fill(T::ZERO);
        for _ in 0..2 {
            normal.solve(0.0, &residual, &mut correction, &mut change, stop)?;
            vector::scale_each(&roots, &mut change);
            vector::add_scaled(1.0, &change, &mut self.x);
            vector::add_scaled(1.0, &correction, &mut self.dual);
            self.model.residual(&self.x, &mut residual);
            correction.fill(T::ZERO);
        }

        let mut sizes: Vec<f64> = self.x.iter().map(|x| x.modulus()).collect();
        let next_largest = *sizes.select_nth_unstable_by(self.sparsity, |a, b| b.total_cmp(a)).1;
        // Where the solution has more than s nonzeros that rule would leave ε above 0, so ε also falls once x rests.
        let rests = vector::distance_squared(&self.x, &before) <= self.smoothing.powi(2);
        let lowered = (next_largest / n as f64).min(if rests { self.decay * self.smoothing } else { self.smoothing });
        self.smoothing = lowered.max(1e-11 * vector::norm_max(&self.x)).max(f64::MIN_POSITIVE.sqrt());
        Ok(Step::Moved)
    }

    fn iterate(&self) -> Iterate<'_, T> {
        Iterate { dual: Some(&self.dual), ..Iterate::at(&self.x) }
    }

    fn details(&self) -> Details {
        vec![("smoothing", self.smoothing)]
    }

    fn patience(&self) -> u64 {
        100
    }
}

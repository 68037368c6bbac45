//! The proximal bundle method: a cutting-plane model of the whole objective, minimised near a centre.
//!
//! Kiwiel, "Proximity control in bundle methods for convex nondifferentiable minimization" (1990). The weights `θ`
//! of the cuts solve `min t/2·‖Σθᵢgᵢ‖² + Σθᵢeᵢ` over the simplex, where `eᵢ` is cut `i`'s error at the centre. The same
//! weights on the cuts' subgradients of the loss give the dual point.

use super::Setup;
use super::simplex_qp::SimplexQp;
use crate::certificate::{Iterate, Model};
use crate::control::Details;
use crate::function::{Function, Sparsity};
use crate::linalg::{Scalar, vector};
use crate::method::needs::{Subgradients, need, real};
use crate::method::{Memory, Method, Spec, Step, start};
use crate::stop::{Halt, Stop};

/// The quadratic programme costs the square of this at every step.
const MOST_CUTS: usize = 400;

pub fn spec<T: Scalar>() -> Spec<T> {
    Spec::new("bundle", "The proximal cutting-plane method. Reaches about 1e-4. For real data.", &[], |terms, _| {
        real::<T>()?;
        let (loss, penalty) = (terms.subgradients()?, terms.sparsity()?);
        need(!penalty.nonnegative, "does not take nonnegative")?;
        start(|setup| Bundle::new(setup, loss, penalty))
    })
    .holding(|a| Memory { own: (MOST_CUTS * (a.rows + a.columns)) as f64, shared: 0.0 })
}

#[derive(Clone)]
struct Cut<T> {
    subgradient: Vec<T>,
    dual: Vec<T>,
    error: f64,
    /// The last step at which it had weight.
    used: u64,
}

pub struct Bundle<T> {
    model: Model<T>,
    loss: Subgradients<T>,
    penalty: Sparsity,
    centre: Vec<T>,
    value: f64,
    /// The proximal parameter `t`.
    reach: f64,
    cuts: Vec<Cut<T>>,
    /// The inner products of the cuts' subgradients.
    gram: Vec<Vec<f64>>,
    programme: SimplexQp,
    /// The weighted mean of the cuts.
    aggregate: Cut<T>,
    steps: u64,
}

impl<T: Scalar> Bundle<T> {
    fn new(setup: Setup<T>, loss: Subgradients<T>, penalty: Sparsity) -> Result<Self, Halt> {
        let model = setup.model.clone();
        let (value, aggregate) = evaluate(&model, &loss, &penalty, setup.x);
        let mut bundle = Self {
            model,
            loss,
            penalty,
            centre: setup.x.to_vec(),
            value,
            reach: 1.0 / setup.context.norm_squared(setup.stop)?,
            cuts: Vec::new(),
            gram: Vec::new(),
            programme: SimplexQp::new((2 * setup.x.len() + 10).min(MOST_CUTS)),
            aggregate: aggregate.clone(),
            steps: 0,
        };
        bundle.add(aggregate);
        Ok(bundle)
    }

    /// Adds a cut, in the place of the one longest unused if need be. With all in use, their mean replaces them.
    fn add(&mut self, cut: Cut<T>) {
        let capacity = self.programme.weights.len();
        let idle =
            (0..self.cuts.len()).filter(|&i| self.programme.weights[i] == 0.0).min_by_key(|&i| self.cuts[i].used);
        let at = match idle {
            _ if self.cuts.len() < capacity => self.cuts.len(),
            Some(at) => at,
            None => {
                (self.cuts, self.gram, self.programme) = (Vec::new(), Vec::new(), SimplexQp::new(capacity));
                self.add(self.aggregate.clone());
                1
            }
        };
        if at == self.cuts.len() {
            self.cuts.push(cut);
            self.gram.push(vec![0.0; capacity]);
        } else {
            self.cuts[at] = cut;
        }
        for i in 0..self.cuts.len() {
            let product = vector::inner(&self.cuts[i].subgradient, &self.cuts[at].subgradient);
            (self.gram[i][at], self.gram[at][i]) = (product, product);
        }
    }
}

/// The objective at `x`, and the cut there.
fn evaluate<T: Scalar>(model: &Model<T>, loss: &Subgradients<T>, penalty: &Sparsity, x: &[T]) -> (f64, Cut<T>) {
    let residual = model.residual_of(x);
    let mut dual = vector::zeros(residual.len());
    loss(&residual, &mut dual);
    let (correlation, mut subgradient) = (model.a.adjoint_of(&dual), vector::zeros(x.len()));
    penalty.subgradient(x, &correlation, &mut subgradient);
    vector::add_scaled(-1.0, &correlation, &mut subgradient);
    (penalty.value(x) + model.loss.value(&residual), Cut { subgradient, dual, error: 0.0, used: u64::MAX })
}

impl<T: Scalar> Method<T> for Bundle<T> {
    fn step(&mut self, _: &Stop) -> Result<Step, Halt> {
        self.steps += 1;
        self.programme.solve(&self.gram, &self.cuts.iter().map(|cut| cut.error / self.reach).collect::<Vec<_>>());
        let mean = &mut self.aggregate;
        mean.subgradient.fill(T::ZERO);
        mean.dual.fill(T::ZERO);
        mean.error = 0.0;
        for (cut, &weight) in self.cuts.iter_mut().zip(&self.programme.weights).filter(|(_, weight)| **weight > 0.0) {
            vector::add_scaled(weight, &cut.subgradient, &mut mean.subgradient);
            vector::add_scaled(weight, &cut.dual, &mut mean.dual);
            mean.error += weight * cut.error;
            cut.used = self.steps;
        }

        let change = vector::scaled(-self.reach, &mean.subgradient);
        let mut trial = self.centre.clone();
        vector::add_scaled(1.0, &change, &mut trial);
        let promised = mean.error - vector::inner(&mean.subgradient, &change);
        let (value, mut cut) = evaluate(&self.model, &self.loss, &self.penalty, &trial);
        let gained = self.value - value;
        cut.used = self.steps;
        if gained >= 0.1 * promised {
            for cut in self.cuts.iter_mut().chain([mean]) {
                cut.error = (cut.error - gained - vector::inner(&cut.subgradient, &change)).max(0.0);
            }
            (self.centre, self.value) = (trial, value);
            self.reach *= if gained >= 0.7 * promised { 1.5 } else { 1.0 };
        } else {
            cut.error = (gained + vector::inner(&cut.subgradient, &change)).max(0.0);
        }
        self.add(cut);
        Ok(Step::Moved)
    }

    fn iterate(&self) -> Iterate<'_, T> {
        Iterate { dual: Some(&self.aggregate.dual), ..Iterate::at(&self.centre) }
    }

    fn details(&self) -> Details {
        vec![
            ("step", self.reach),
            ("cuts", self.programme.weights.iter().filter(|&&weight| weight > 0.0).count() as f64),
        ]
    }
}

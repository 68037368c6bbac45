//! A path by a method that cannot follow a change of `λ`, and so starts afresh from the last point.

use std::sync::Arc;

use crate::certificate::{Iterate, Model};
use crate::control::Details;
use crate::function::Sparsity;
use crate::linalg::Scalar;
use crate::method::{Algorithm, Context, Method, PathMethod, Setup, Step};
use crate::stop::{Halt, Stop};

pub struct Restarting<T> {
    algorithm: Algorithm<T>,
    context: Arc<Context<T>>,
    model: Model<T>,
    x: Vec<T>,
    method: Option<Box<dyn Method<T>>>,
}

impl<T: Scalar> Restarting<T> {
    pub fn new(algorithm: &Algorithm<T>, Setup { context, model, x, .. }: Setup<T>) -> Self {
        let (algorithm, context, model) = (algorithm.clone(), context.clone(), model.clone());
        Self { algorithm, context, model, x: x.to_vec(), method: None }
    }
}

impl<T: Scalar> Method<T> for Restarting<T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        let method = match self.method.take() {
            Some(method) => method,
            None => self.algorithm.start(Setup { context: &self.context, model: &self.model, x: &self.x, stop })?,
        };
        self.method.insert(method).step(stop)
    }

    fn iterate(&self) -> Iterate<'_, T> {
        self.method.as_ref().map_or(Iterate::at(&self.x), |method| method.iterate())
    }

    fn details(&self) -> Details {
        self.method.as_ref().map(|method| method.details()).unwrap_or_default()
    }

    fn patience(&self) -> u64 {
        self.method.as_ref().map_or(1, |method| method.patience())
    }
}

impl<T: Scalar> PathMethod<T> for Restarting<T> {
    fn set_penalty(&mut self, _: f64, penalty: &Sparsity) {
        self.x = self.iterate().x.to_vec();
        (self.model.penalty, self.method) = (Arc::new(penalty.clone()), None);
    }
}

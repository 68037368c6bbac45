//! A method that is set up inside the first step, so that the set-up can be interrupted.

use std::sync::Arc;

use crate::certificate::Model;
use crate::linalg::Scalar;
use crate::method::{Algorithm, Context, Method, Setup};
use crate::stop::{Halt, Stop};

pub struct Deferred<T> {
    algorithm: Algorithm<T>,
    context: Arc<Context<T>>,
    method: Option<Box<dyn Method<T>>>,
}

impl<T: Scalar> Deferred<T> {
    pub fn new(algorithm: &Algorithm<T>, context: &Arc<Context<T>>) -> Self {
        Self { algorithm: algorithm.clone(), context: context.clone(), method: None }
    }

    pub fn get(&self) -> Option<&dyn Method<T>> {
        self.method.as_deref()
    }

    pub fn get_or_start(&mut self, model: &Model<T>, x: &[T], stop: &Stop) -> Result<&mut Box<dyn Method<T>>, Halt> {
        Ok(match &mut self.method {
            Some(method) => method,
            empty => empty.insert(self.algorithm.start(Setup { context: &self.context, model, x, stop })?),
        })
    }
}

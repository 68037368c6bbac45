//! A method that is set up inside its first step, so that the set-up can be interrupted, with its fallback.

use std::sync::Arc;

use super::fallback::{Fallback, Outcome};
use crate::certificate::{Iterate, Model};
use crate::linalg::Scalar;
use crate::method::{Algorithm, Context, Method, Setup, Step, interior_point};
use crate::stop::{Halt, Stop};

pub struct Deferred<T> {
    algorithm: Algorithm<T>,
    context: Arc<Context<T>>,
    first: Option<Box<dyn Method<T>>>,
    fallback: Fallback<T>,
    /// Whether the last step was the fallback's.
    is_fallback: bool,
    pub steps: u64,
}

impl<T: Scalar> Deferred<T> {
    pub fn new(algorithm: &Algorithm<T>, context: &Arc<Context<T>>, model: &Model<T>) -> Self {
        let (fallback, is_fallback) = (Fallback::new(algorithm, context.tolerance, model), false);
        Self { algorithm: algorithm.clone(), context: context.clone(), first: None, fallback, is_fallback, steps: 0 }
    }

    /// The method that takes the steps at present.
    pub fn get(&self) -> Option<&dyn Method<T>> {
        self.fallback.running().filter(|_| self.is_fallback).or(self.first.as_deref())
    }

    /// Takes a step, and returns its point. A method that has yet to start does so from `x`.
    pub fn step(&mut self, model: &Model<T>, x: &[T], stop: &Stop) -> Result<(Step, Iterate<'_, T>), Halt> {
        let second = self.fallback.take_turn(model, stop)?;
        (self.steps, self.is_fallback) = (self.steps + 1, second.is_some());
        let method = match (second, &mut self.first) {
            (Some(second), _) => second,
            (None, Some(first)) => &mut **first,
            (None, empty) => {
                &mut **empty.insert(self.algorithm.start(Setup { context: &self.context, model, x, stop })?)
            }
        };
        Ok((method.step(stop)?, method.iterate()))
    }

    pub fn is_interior(&self) -> bool {
        self.is_fallback || self.algorithm.name() == interior_point::NAME
    }

    /// Whether each step is costly enough to deserve a full certificate.
    pub fn has_long_steps(&self) -> bool {
        self.is_interior() || self.first.as_ref().is_some_and(|first| first.patience() < 1000)
    }

    pub fn count(&mut self, model: &Model<T>, outcome: Outcome, stop: &Stop) -> Result<Step, Halt> {
        self.fallback.count(self.first.as_deref(), model, outcome, stop)
    }
}

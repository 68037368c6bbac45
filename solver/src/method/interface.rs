//! What a method owes its caller.

use crate::Status;
use crate::certificate::{Answer, Certificate, Iterate};
use crate::control::Details;
use crate::function::Sparsity;
use crate::stop::{Halt, Stop};

/// How a step ended.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Step {
    Moved,
    /// It was the last step. `Converged` stands only for a problem with no dual: any other needs its certificate.
    Last(Status),
}

/// An algorithm for a [`Model`]. It only steps: limits belong to the driver, and the certificate to the run.
pub trait Method<T>: Send {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt>;

    fn iterate(&self) -> Iterate<'_, T>;

    fn details(&self) -> Details {
        Vec::new()
    }

    /// The multiply-adds of the last step, where they are far from those of two products with `A`.
    fn work(&self) -> Option<usize> {
        None
    }

    /// How many steps may pass without a better certificate before the method counts as stalled.
    fn patience(&self) -> u64 {
        5000
    }
}

/// A method for the lasso that can go on to a smaller `λ` with all that it has cached.
pub trait PathMethod<T>: Method<T> {
    /// `penalty` is the one at `lambda`.
    fn set_penalty(&mut self, lambda: f64, penalty: &Sparsity);
}

/// A solve in progress, as the driver sees it.
pub trait Run {
    fn step(&mut self, stop: &Stop) -> std::result::Result<Step, Halt>;

    /// The current point, against the best dual bound so far.
    fn current(&self) -> Certificate;

    /// The point that would be returned now.
    fn best(&self) -> Certificate {
        self.current()
    }

    /// Recomputes [`Self::best`] from the very arrays that would be returned, trusting no running update.
    fn confirm(&mut self) -> Certificate {
        self.best()
    }

    fn details(&self) -> Details {
        Vec::new()
    }

    /// Whether the run is a series of problems, each with its own stopping test and `max_iterations`.
    fn is_series(&self) -> bool {
        false
    }
}

/// A run that a batch can hold.
pub trait Member<T>: Run + Send {
    /// The best point so far.
    fn answer(&self) -> Answer<T>;
}

/// Tells when a method has stopped improving.
#[derive(Default)]
pub struct StallTest {
    pub steps: u64,
    /// The step of the last improvement.
    improved: u64,
}

impl StallTest {
    /// Counts `step`. It is the last once more than `patience` steps, and half of all so far, have brought nothing.
    pub fn count(&mut self, step: Step, improved: bool, patience: u64) -> Step {
        self.steps += 1;
        if improved {
            self.improved = self.steps;
        }
        let stalled = self.steps - self.improved > patience.max(self.improved);
        if stalled && step == Step::Moved { Step::Last(Status::Stalled) } else { step }
    }
}

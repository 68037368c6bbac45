//! The change from `auto`'s first method to the interior-point method, and the test for a stall.
//!
//! The change comes once the first method has cost as much as the second is expected to, or has stalled. So neither
//! wastes more than the other would have taken. Work is counted, not timed, so that a solve repeats exactly.

use crate::certificate::Model;
use crate::linalg::Scalar;
use crate::method::interior_point::{EXPECTED_STEPS, Formulation, InteriorPoint};
use crate::method::{Algorithm, Method, StallTest, Step};
use crate::stop::{Halt, Stop};

/// After a stall, the second method may cost this many times the first, plus about a second.
const AFTER_STALL: f64 = 10.0;
const SECOND: f64 = 2e9;

enum State<T> {
    /// Nothing has been spent on it yet.
    Untried,
    Formulated(Formulation),
    Planned(Box<InteriorPoint<T>>),
    Running(Box<InteriorPoint<T>>),
    /// It has ended, or cannot serve.
    Spent,
}

pub struct Fallback<T> {
    algorithm: Algorithm<T>,
    tolerance: f64,
    state: State<T>,
    /// The work that the first method has cost, or is expected to.
    credit: f64,
    has_stalled: bool,
    stall_test: StallTest,
}

impl<T: Scalar> Fallback<T> {
    pub fn new(algorithm: &Algorithm<T>, tolerance: f64, model: &Model<T>) -> Self {
        let (state, credit) = match algorithm.expected_steps() {
            Some(steps) => (State::Untried, steps * usual_work(model)),
            None => (State::Spent, 0.0),
        };
        Self {
            algorithm: algorithm.clone(),
            tolerance,
            state,
            credit,
            has_stalled: false,
            stall_test: StallTest::default(),
        }
    }

    /// The second method, if this step is its own.
    pub fn take_turn(&mut self, model: &Model<T>, stop: &Stop) -> Result<Option<&mut dyn Method<T>>, Halt> {
        self.prepare(model, stop)?;
        Ok(if let State::Running(method) = &mut self.state { Some(&mut **method) } else { None })
    }

    fn prepare(&mut self, model: &Model<T>, stop: &Stop) -> Result<(), Halt> {
        let affords = |cost: f64| EXPECTED_STEPS as f64 * cost <= self.credit;
        loop {
            self.state = match std::mem::replace(&mut self.state, State::Spent) {
                State::Untried if affords(4.0 * usual_work(model)) => {
                    Formulation::new(&self.algorithm.terms(model)).map_or(State::Spent, State::Formulated)
                }
                State::Formulated(form) if affords(form.cost(&*model.a)) => {
                    InteriorPoint::new(form, model, None, self.tolerance, stop)?
                        .map_or(State::Spent, |method| State::Planned(method.into()))
                }
                State::Planned(method) if affords(method.work().unwrap_or(0) as f64) => {
                    self.stall_test = StallTest::default();
                    self.algorithm.mark_fallback(true);
                    State::Running(method)
                }
                state => {
                    self.state = state;
                    return Ok(());
                }
            };
        }
    }

    pub fn running(&self) -> Option<&dyn Method<T>> {
        if let State::Running(method) = &self.state { Some(&**method) } else { None }
    }

    /// Counts a step that `first` or the second method took. One method's last step is the run's only if the other
    /// cannot go on, or if `is_solved`.
    pub fn count(
        &mut self,
        first: Option<&dyn Method<T>>,
        model: &Model<T>,
        outcome: Outcome,
        stop: &Stop,
    ) -> Result<Step, Halt> {
        let Some(method) = self.running().or(first) else { return Ok(outcome.step) };
        let (patience, work) = (method.patience(), method.work());
        let step = self.stall_test.count(outcome.step, outcome.improved, patience);
        self.credit += work.unwrap_or(0) as f64 + usual_work(model);
        if step == Step::Moved || outcome.is_solved {
            return Ok(step);
        }
        if self.running().is_none() {
            (self.has_stalled, self.credit) = (true, AFTER_STALL * self.credit + SECOND);
            self.prepare(model, stop)?;
            return Ok(if self.running().is_some() { Step::Moved } else { step });
        }
        if self.has_stalled {
            return Ok(step);
        }
        (self.state, self.stall_test) = (State::Spent, StallTest::default());
        self.algorithm.mark_fallback(false);
        Ok(Step::Moved)
    }
}

/// What came of a step.
pub struct Outcome {
    pub step: Step,
    pub improved: bool,
    pub is_solved: bool,
}

/// Of a step with two products, some passes over vectors, and the calls around them.
fn usual_work<T: Scalar>(model: &Model<T>) -> f64 {
    let (m, n) = model.a.shape();
    2.0 * model.a.cost() as f64 + (20 * (m + n) + 2000) as f64
}

//! One problem for each right-hand side, reported as their summed objective and worst gap.

use crate::Status;
use crate::certificate::{Answer, Certificate};
use crate::control::Details;
use crate::linalg::{Scalar, parallel};
use crate::method::{Member, Run, Step};
use crate::run::driver::{self, Limits};
use crate::stop::{Halt, Stop};

/// The most problems that hold a method's state at once.
pub const WINDOW: usize = 16;

/// The sum of several problems' certificates.
#[derive(Debug, Clone, Copy)]
pub struct Total(pub Certificate);

impl Total {
    pub const EMPTY: Self =
        Self(Certificate { objective: 0.0, dual: Some(0.0), relative_gap: Some(0.0), infeasibility: 0.0 });

    pub fn plus(self, other: Certificate) -> Self {
        Self(Certificate {
            objective: self.0.objective + other.objective,
            dual: self.0.dual.zip(other.dual).map(|(a, b)| a + b),
            relative_gap: self.0.relative_gap.zip(other.relative_gap).map(|(a, b)| a.max(b)),
            infeasibility: self.0.infeasibility.max(other.infeasibility),
        })
    }
}

type Open<'a, T> = dyn Fn(usize, &Stop) -> Result<Box<dyn Member<T>>, Halt> + Sync + 'a;

/// A step advances every problem of a window by one iteration, in parallel. One that ends makes room for the next.
pub struct Batch<'a, T> {
    open: &'a Open<'a, T>,
    limits: Limits,
    /// The cost of a product with `A`.
    cost: usize,
    /// `waiting[j]` sums the problems from `j` on, at `x = 0`.
    waiting: Vec<Total>,
    opened: usize,
    live: Vec<Live<T>>,
    answers: Vec<Answer<T>>,
    ended: Total,
    status: Status,
    details: Details,
}

struct Live<T> {
    index: usize,
    run: Box<dyn Member<T>>,
    iterations: u64,
    outcome: Result<Option<Status>, Halt>,
}

impl<'a, T: Scalar> Batch<'a, T> {
    /// `at_zero` has the certificate of each problem at `x = 0`, and `open` sets one up.
    pub fn new(limits: Limits, cost: usize, at_zero: Vec<Certificate>, open: &'a Open<'a, T>) -> Self {
        let mut waiting = vec![Total::EMPTY; at_zero.len() + 1];
        (0..at_zero.len()).rev().for_each(|j| waiting[j] = waiting[j + 1].plus(at_zero[j]));
        Self {
            open,
            limits,
            cost,
            waiting,
            opened: 0,
            live: Vec::new(),
            answers: vec![Answer::default(); at_zero.len()],
            ended: Total::EMPTY,
            status: Status::Converged,
            details: Vec::new(),
        }
    }

    /// The best point of every problem so far.
    pub fn answers(&self) -> Vec<Answer<T>> {
        let mut answers = self.answers.clone();
        self.live.iter().for_each(|live| answers[live.index] = live.run.answer());
        answers
    }

    fn total(&self, read: impl Fn(&dyn Member<T>) -> Certificate) -> Certificate {
        let outside = self.ended.plus(self.waiting[self.opened].0);
        self.live.iter().fold(outside, |sum, live| sum.plus(read(&*live.run))).0
    }

    fn fill_window(&mut self, stop: &Stop) -> Result<(), Halt> {
        let new = self.opened..self.answers.len().min(self.opened + WINDOW - self.live.len());
        for run in parallel::map(self.threads(new.len()), new, |index| (self.open)(index, stop)) {
            self.live.push(Live { index: self.opened, run: run?, iterations: 0, outcome: Ok(None) });
            self.opened += 1;
        }
        Ok(())
    }

    fn threads(&self, problems: usize) -> usize {
        if problems < 2 { 1 } else { parallel::threads(8 * self.cost.saturating_mul(problems)).min(problems) }
    }

    fn retire(&mut self, mut live: Live<T>, status: Status) {
        let current = live.run.current();
        self.ended = self.ended.plus(if current.objective.is_finite() { live.run.confirm() } else { current });
        self.answers[live.index] = live.run.answer();
        if self.status == Status::Converged || status == Status::Infeasible {
            self.status = status;
        }
    }
}

impl<T: Scalar> Run for Batch<'_, T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        self.fill_window(stop)?;
        let (tolerance, threads) = (self.limits.tolerance, self.threads(self.live.len()));
        parallel::for_each(threads, self.live.iter_mut(), |live| {
            live.outcome = match live.iterations == 0 && driver::is_certified(&mut *live.run, tolerance) {
                true => Ok(Some(Status::Converged)),
                false => driver::advance(&mut *live.run, tolerance, stop),
            };
            live.iterations += 1;
        });
        self.live.iter().try_for_each(|live| live.outcome.map(drop))?;
        if let [only] = &self.live[..] {
            self.details = only.run.details();
        }
        for at in (0..self.live.len()).rev() {
            let at_limit = (self.live[at].iterations >= self.limits.max_iterations).then_some(Status::IterationLimit);
            if let Some(status) = self.live[at].outcome?.or(at_limit) {
                let live = self.live.swap_remove(at);
                self.retire(live, status);
            }
        }
        let solved = self.opened - self.live.len();
        if self.answers.len() > 1 {
            self.details = vec![("columns_solved", solved as f64)];
        }
        Ok(if solved == self.answers.len() { Step::Last(self.status) } else { Step::Moved })
    }

    fn current(&self) -> Certificate {
        self.total(|run| run.current())
    }

    fn best(&self) -> Certificate {
        self.total(|run| run.best())
    }

    fn confirm(&mut self) -> Certificate {
        self.live.iter_mut().for_each(|live| _ = live.run.confirm());
        self.best()
    }

    fn details(&self) -> Details {
        self.details.clone()
    }

    fn is_series(&self) -> bool {
        true
    }
}

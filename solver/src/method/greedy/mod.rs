//! Greedy methods: the least residual with few nonzeros. The problem is not convex, so they carry no certificate.
//!
//! All work on columns scaled to length 1, so that no column is chosen for its size.

mod batch_omp;
mod cosamp;
mod iht;
mod mp;
mod omp;

use std::sync::Arc;

pub use batch_omp::BatchOmp;
pub use cosamp::Cosamp;
pub use iht::Iht;
pub use mp::MatchingPursuit;
pub use omp::Omp;

use crate::Status;
use crate::certificate::{Answer, Certificate};
use crate::control::Details;
use crate::linalg::{Scalar, vector};
use crate::method::{Member, Run, Step};
use crate::operator::{self, Design, Layout, Restricted, iterative};
use crate::stop::{Halt, Stop};

/// A residual this small beside `y` is rounding.
const EXACT: f64 = 1e-13;

/// `A` with its columns scaled to length 1.
pub struct Dictionary<T> {
    pub atoms: operator::Shared<T>,
    /// The factor on each column; 0 for a column of zeros.
    pub factors: Vec<f64>,
}

impl<T: Scalar> Dictionary<T> {
    pub fn new(a: operator::Shared<T>, stop: &Stop) -> Result<Self, Halt> {
        const PROBES: u64 = 256;
        let n = a.shape().1;
        if a.layout() != Layout::Implicit || n.saturating_mul(a.cost()) <= 1 << 28 {
            return Ok(Self::measured(a));
        }
        // Each column would cost a product.
        Ok(Self::with_lengths(a.clone(), iterative::probed_lengths(&*a, PROBES, stop)?))
    }

    /// With the exact lengths of the columns.
    pub fn measured(a: operator::Shared<T>) -> Self {
        Self::with_lengths(a.clone(), iterative::without_rounding(&*a, a.column_lengths()))
    }

    fn with_lengths(a: operator::Shared<T>, lengths: Vec<f64>) -> Self {
        let factors = iterative::reciprocals(&lengths);
        Self { atoms: Design::with_columns(a, factors.clone()), factors }
    }
}

/// When to stop. At least one of the two is the user's.
#[derive(Debug, Clone, Copy)]
pub struct Goal {
    pub sparsity: Option<usize>,
    pub epsilon: Option<f64>,
    pub tolerance: f64,
}

impl Goal {
    /// The residual at which to stop, for a `y` of length `size`.
    fn enough(&self, size: f64) -> f64 {
        self.epsilon.unwrap_or(0.0).max(EXACT * size)
    }

    /// The status of a method that can lower the residual no further, and has not reached `epsilon`.
    fn exhausted(&self) -> Status {
        if self.sparsity.is_some() { Status::Converged } else { Status::Infeasible }
    }
}

/// The point of a greedy method, in the dictionary's scaling.
pub struct State<T> {
    atoms: operator::Shared<T>,
    y: Arc<[T]>,
    sparsity: usize,
    tolerance: f64,
    x: Vec<T>,
    residual: Vec<T>,
    /// `Aᴴr` as the step began.
    correlation: Vec<T>,
}

impl<T: Scalar> State<T> {
    fn update_residual(&mut self) {
        self.atoms.apply(&self.x, &mut self.residual);
        vector::blend(1.0, &self.y, -1.0, &mut self.residual);
    }

    /// Fits the support exactly, with the best other atom if there is room. Keeps the fit, and says so, if it lowers
    /// the residual by more than the tolerance.
    ///
    /// Short steps and small correlations do not show that there is no more to gain. One large row makes all the atoms
    /// nearly parallel, and one large coefficient dwarfs the changes in the others.
    fn refit(&mut self, stop: &Stop) -> Result<bool, Halt> {
        self.update_residual();
        let (mut support, before) = (vector::support(&self.x), vector::norm(&self.residual));
        if support.len() < self.sparsity {
            let mut correlation = self.atoms.adjoint_of(&self.residual);
            support.iter().for_each(|&j| correlation[j] = T::ZERO);
            support.extend(largest(&correlation, 1));
        }
        let (atoms, mut residual) = (Restricted::new(&self.atoms, support.clone()), self.residual.clone());
        let change = iterative::least_squares(&atoms, &mut residual, stop)?.0;
        let gains = before - vector::norm(&residual) > self.tolerance * before + EXACT * vector::norm(&self.y);
        if gains {
            support.iter().zip(change).for_each(|(&j, change)| self.x[j] += change);
            self.update_residual();
        }
        Ok(gains && vector::norm(&self.residual) < before)
    }
}

/// The indices of the `count` largest nonzero entries, in order.
fn largest<T: Scalar>(values: &[T], count: usize) -> Vec<usize> {
    let mut indices = vector::support(values);
    if indices.len() > count {
        indices
            .select_nth_unstable_by(count, |&i, &j| values[j].square().total_cmp(&values[i].square()).then(i.cmp(&j)));
        indices.truncate(count);
        indices.sort_unstable();
    }
    indices
}

pub trait Pursuit<T>: Send {
    /// Updates `x` and the residual. Returns false if there is no more to gain.
    fn step(&mut self, state: &mut State<T>, stop: &Stop) -> Result<bool, Halt>;

    /// Whether each step leaves the least residual on its support.
    fn fits_exactly(&self) -> bool {
        false
    }
}

/// A [`Pursuit`] with its stopping test.
pub struct Greedy<T> {
    dictionary: Arc<Dictionary<T>>,
    goal: Goal,
    state: State<T>,
    method: Box<dyn Pursuit<T>>,
}

impl<T: Scalar> Greedy<T> {
    pub fn new(
        dictionary: Arc<Dictionary<T>>,
        y: Arc<[T]>,
        start: &[T],
        goal: Goal,
        method: Box<dyn Pursuit<T>>,
    ) -> Self {
        let (n, atoms) = (start.len(), dictionary.atoms.clone());
        // With `epsilon` alone, ending short of it claims that it cannot be reached, which a tolerance does not show.
        let (sparsity, tolerance) = goal.sparsity.map_or((n, omp::USELESS), |sparsity| (sparsity, goal.tolerance));
        let scaled = start
            .iter()
            .zip(&dictionary.factors)
            .map(|(x, &factor)| if factor > 0.0 { x.over(factor) } else { T::ZERO });
        let (scaled, mut x): (Vec<T>, _) = (scaled.collect(), vector::zeros(n));
        largest(&scaled, sparsity).into_iter().for_each(|j| x[j] = scaled[j]);
        let mut state = State { atoms, residual: y.to_vec(), y, sparsity, tolerance, x, correlation: scaled };
        state.update_residual();
        Self { dictionary, goal, state, method }
    }

    /// The running residual is small enough. That of `x` may not be, if its entries are huge and cancel.
    fn verdict_on_enough(&mut self) -> Status {
        self.state.update_residual();
        let size = vector::norm(&self.state.y);
        let holds = vector::norm(&self.state.residual) <= self.goal.enough(size) + self.goal.tolerance * size;
        if holds { Status::Converged } else { Status::Stalled }
    }

    fn is_enough(&self) -> bool {
        vector::norm(&self.state.residual) <= self.goal.enough(vector::norm(&self.state.y))
    }
}

impl<T: Scalar> Run for Greedy<T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        let mut goes_on = true;
        if !self.is_enough() {
            self.state.atoms.adjoint(&self.state.residual, &mut self.state.correlation);
            goes_on = self.method.step(&mut self.state, stop)?
                || (!self.method.fits_exactly() && !self.is_enough() && self.state.refit(stop)?);
        }
        Ok(match goes_on {
            _ if self.is_enough() => Step::Last(self.verdict_on_enough()),
            true => Step::Moved,
            false => Step::Last(self.goal.exhausted()),
        })
    }

    fn current(&self) -> Certificate {
        Certificate::uncertified(0.5 * vector::norm_squared(&self.state.residual))
    }

    fn confirm(&mut self) -> Certificate {
        self.state.update_residual();
        self.current()
    }

    fn details(&self) -> Details {
        vec![("nonzeros", vector::nonzeros(&self.state.x) as f64)]
    }
}

impl<T: Scalar> Member<T> for Greedy<T> {
    fn answer(&self) -> Answer<T> {
        let mut x = self.state.x.clone();
        vector::scale_each(&self.dictionary.factors, &mut x);
        Answer::new(&x, &[])
    }
}

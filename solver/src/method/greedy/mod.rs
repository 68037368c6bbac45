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
use crate::operator::{
    Design, Layout, {self},
};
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
        let (m, n) = a.shape();
        if a.layout() != Layout::Implicit || n.saturating_mul(a.cost()) <= 1 << 28 {
            return Ok(Self::measured(a));
        }
        // Each column would cost a product. For u of independent unit entries, E|Aᴴu|² is their squared lengths.
        let mut squares = vec![0.0; n];
        for seed in 0..PROBES {
            stop.check()?;
            let u: Vec<T> = vector::random::<T>(m, seed).into_iter().map(T::phase).collect();
            squares.iter_mut().zip(a.adjoint_of(&u)).for_each(|(sum, value)| *sum += value.square());
        }
        Ok(Self::with_lengths(a, squares.iter().map(|sum| (sum / PROBES as f64).sqrt()).collect()))
    }

    /// With the exact lengths of the columns.
    pub fn measured(a: operator::Shared<T>) -> Self {
        Self::with_lengths(a.clone(), a.column_lengths())
    }

    fn with_lengths(a: operator::Shared<T>, lengths: Vec<f64>) -> Self {
        let rounding = if a.layout() == Layout::Implicit { 1e-14 * vector::norm_max(&lengths) } else { 0.0 };
        let factors: Vec<f64> =
            lengths.iter().map(|&length| if length > rounding { 1.0 / length } else { 0.0 }).collect();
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

    fn is_enough(&self) -> bool {
        vector::norm(&self.state.residual) <= self.goal.enough(vector::norm(&self.state.y))
    }
}

impl<T: Scalar> Run for Greedy<T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        let mut goes_on = true;
        if !self.is_enough() {
            self.state.atoms.adjoint(&self.state.residual, &mut self.state.correlation);
            goes_on = self.method.step(&mut self.state, stop)?;
        }
        Ok(match goes_on {
            _ if self.is_enough() => Step::Last(Status::Converged),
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

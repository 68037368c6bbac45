//! Consensus ADMM: each block of rows keeps its own copy of `x`, and they solve in parallel.
//!
//! Boyd et al., "Distributed optimization and statistical learning via the alternating direction method of
//! multipliers" (2011), section 8.2. With `N` blocks:
//!
//! ```text
//! xᵢ = argmin lossᵢ(x) + ρ/2·‖x − z + vᵢ/ρ‖²      z = prox_{g/Nρ}(mean(xᵢ + vᵢ/ρ))      vᵢ += ρ(xᵢ − z)
//! ```
//!
//! [`Consensus`] is the step that joins the blocks. Under the squared loss, a block's own step is a factored solve.

use std::ops::Range;
use std::sync::Arc;

use super::Setup;
use super::balance::{Balance, first_step};
use crate::certificate::{Iterate, Model};
use crate::control::Details;
use crate::data::Csc;
use crate::error::Error;
use crate::fields::{Field, Fields, Form};
use crate::function::Function;
use crate::linalg::{Scalar, parallel, vector};
use crate::method::{Memory, Method, Spec, Step, start};
use crate::operator::{Dense, Layout, Normal, Product, Selection, Shared, Sparse};
use crate::stop::{Halt, Stop};

pub const NAME: &str = "consensus_admm";

const BLOCKS: Field = Field::optional("blocks", Form::Integer, "The number of blocks of rows; 4 by default.");

pub fn spec<T: Scalar>() -> Spec<T> {
    Spec::new(NAME, "Alternating directions on blocks of rows, in parallel.", &[BLOCKS], |terms, options| {
        terms.squared()?;
        let count = read_count(options)?;
        start(move |setup| {
            ConsensusAdmm::new(setup, setup.context.once(|| split_rows(&setup.model.a, count, setup.stop))?)
        })
    })
    .holding(|a| Memory { own: 16.0 * a.columns as f64, shared: a.entries as f64 + a.factored() })
}

pub fn read_count(options: &Fields) -> Result<usize, Error> {
    Ok(options.integer("blocks", 1, 64)?.unwrap_or(4))
}

/// The rows of `count` blocks of nearly equal height.
pub fn cut(m: usize, count: usize) -> impl Iterator<Item = Range<usize>> {
    let count = count.min(m);
    (0..count).map(move |k| k * m / count..(k + 1) * m / count)
}

/// The point that the blocks agree on, and the price of each one's disagreement.
pub struct Consensus<T> {
    pub z: Vec<T>,
    /// The `vᵢ`, one after the other.
    multipliers: Vec<T>,
    balance: Balance<T>,
}

impl<T: Scalar> Consensus<T> {
    /// `step` is a first guess at `1/(ρ√N)`.
    pub fn new(z: Vec<T>, count: usize, step: f64) -> Self {
        Self { multipliers: vector::zeros(count * z.len()), z, balance: Balance::new(step) }
    }

    pub fn rho(&self) -> f64 {
        1.0 / (self.balance.ratio * ((self.multipliers.len() / self.z.len()) as f64).sqrt())
    }

    /// Writes `z − vᵢ/ρ`, the point that a block is drawn to.
    pub fn anchor(&self, block: usize, rho: f64, out: &mut [T]) {
        vector::combine(1.0, &self.z, -1.0 / rho, &self.multipliers[block * out.len()..][..out.len()], out);
    }

    /// Takes the blocks' own points, and returns the penalty at the new `z`.
    pub fn join<'a>(&mut self, locals: impl Iterator<Item = &'a [T]>, rho: f64, penalty: &dyn Function<T>) -> f64 {
        let Self { z, multipliers, balance } = self;
        let count = (multipliers.len() / z.len()) as f64;
        z.fill(T::ZERO);
        for (local, multiplier) in locals.zip(multipliers.chunks_exact_mut(z.len())) {
            vector::add_scaled(rho, local, multiplier);
            vector::add_scaled(1.0 / (count * rho), multiplier, z);
        }
        let value = penalty.prox(z, 1.0 / (count * rho));
        multipliers.chunks_exact_mut(z.len()).for_each(|multiplier| vector::add_scaled(-rho, z, multiplier));
        balance.update(z, multipliers);
        value
    }
}

/// A block of rows of `A`, factored.
pub struct Block<T> {
    rows: Range<usize>,
    a: Shared<T>,
    normal: Normal<T>,
}

/// Cuts `a` into `count` blocks of rows.
pub fn split_rows<T: Scalar>(a: &Shared<T>, count: usize, stop: &Stop) -> Result<Vec<Block<T>>, Halt> {
    let block = |rows: Range<usize>| {
        stop.check()?;
        let a = copy_rows(a, rows.clone());
        Ok(Block { rows, normal: Normal::new(a.clone(), 0.01, stop)?, a })
    };
    cut(a.shape().0, count).map(block).collect()
}

pub fn copy_rows<T: Scalar>(a: &Shared<T>, rows: Range<usize>) -> Shared<T> {
    let (m, n) = a.shape();
    let (mut starts, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
    match a.layout() {
        Layout::Dense => {
            let mut column = vector::zeros(m);
            for j in 0..n {
                a.column(j, &mut column);
                values.extend_from_slice(&column[rows.clone()]);
            }
            Arc::new(Dense::new(values.into(), rows.len(), 1.0))
        }
        Layout::Sparse if a.centre().is_none() => {
            for j in 0..n {
                let (mut all_rows, mut all_values) = (Vec::new(), Vec::new());
                a.push_entries(j, &mut all_rows, &mut all_values);
                for (i, value) in all_rows.into_iter().zip(all_values).filter(|(i, _)| rows.contains(&(*i as usize))) {
                    indices.push(i - rows.start as u32);
                    values.push(value);
                }
                starts.push(values.len());
            }
            Arc::new(Sparse::new(
                Csc { starts: starts.into(), rows: indices.into(), values: values.into() },
                rows.len(),
                1.0,
            ))
        }
        _ => Product::shared(Arc::new(Selection::new(rows.collect(), m)), a.clone()),
    }
}

/// A block's own vectors.
struct Local<T> {
    x: Vec<T>,
    change: Vec<T>,
    residual: Vec<T>,
    guess: Vec<T>,
}

pub struct ConsensusAdmm<T> {
    model: Model<T>,
    blocks: Arc<Vec<Block<T>>>,
    locals: Vec<Local<T>>,
    consensus: Consensus<T>,
    penalty_value: f64,
}

impl<T: Scalar> ConsensusAdmm<T> {
    pub fn new(setup: Setup<T>, blocks: Arc<Vec<Block<T>>>) -> Result<Self, Halt> {
        let local = |block: &Block<T>| {
            let rows = vector::zeros(block.rows.len());
            Local { x: setup.x.to_vec(), change: setup.x.to_vec(), residual: rows.clone(), guess: rows }
        };
        let step = first_step(setup, setup.context.norm_squared(setup.stop)?);
        Ok(Self {
            model: setup.model.clone(),
            locals: blocks.iter().map(local).collect(),
            consensus: Consensus::new(setup.x.to_vec(), blocks.len(), step),
            blocks,
            penalty_value: 0.0,
        })
    }

    fn rho(&self) -> f64 {
        self.blocks[0].normal.rounded(self.consensus.rho())
    }
}

impl<T: Scalar> Method<T> for ConsensusAdmm<T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        let rho = self.rho();
        let Self { model, consensus, locals, .. } = self;
        let work = self.blocks.iter().zip(locals.iter_mut()).enumerate();
        let solved = parallel::map(parallel::threads(4 * model.a.cost()), work, |(k, (block, local))| {
            consensus.anchor(k, rho, &mut local.x);
            block.a.apply(&local.x, &mut local.residual);
            vector::blend(1.0, &model.y[block.rows.clone()], -1.0, &mut local.residual);
            block.normal.solve(rho, &local.residual, &mut local.guess, &mut local.change, stop)?;
            vector::add_scaled(1.0, &local.change, &mut local.x);
            Ok(())
        });
        solved.into_iter().collect::<Result<(), Halt>>()?;
        self.penalty_value = consensus.join(locals.iter().map(|local| &local.x[..]), rho, &*model.penalty);
        Ok(Step::Moved)
    }

    fn iterate(&self) -> Iterate<'_, T> {
        Iterate::at(&self.consensus.z).with_penalty_value(self.penalty_value)
    }

    fn details(&self) -> Details {
        vec![("rho", self.rho())]
    }
}

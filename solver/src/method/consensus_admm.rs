//! Consensus ADMM for the squared loss: each block of rows keeps its own copy of `x`, and they solve in parallel.
//!
//! Boyd et al., "Distributed optimization and statistical learning via the alternating direction method of
//! multipliers" (2011), section 8.2. With `N` blocks:
//!
//! ```text
//! xᵢ = argmin ½‖yᵢ − Aᵢx‖² + ρ/2·‖x − z + vᵢ/ρ‖²      z = prox_{g/Nρ}(mean(xᵢ + vᵢ/ρ))      vᵢ += ρ(xᵢ − z)
//! ```

use std::ops::Range;
use std::sync::Arc;

use super::Setup;
use super::balance::{Balance, first_step};
use crate::certificate::{Iterate, Model};
use crate::control::Details;
use crate::data::Csc;
use crate::fields::{Field, Form};
use crate::linalg::{Scalar, parallel, vector};
use crate::method::{Memory, Method, Spec, Step, start};
use crate::operator::{Dense, Layout, Normal, Product, Selection, Shared, Sparse};
use crate::stop::{Halt, Stop};

const BLOCKS: Field = Field::optional("blocks", Form::Integer, "The number of blocks of rows; 4 by default.");

pub fn spec<T: Scalar>() -> Spec<T> {
    Spec::new(
        "consensus_admm",
        "Alternating directions on blocks of rows, in parallel.",
        &[BLOCKS],
        |terms, options| {
            terms.squared()?;
            let count = options.integer("blocks", 1, 64)?.unwrap_or(4);
            start(move |setup| {
                ConsensusAdmm::new(setup, setup.context.once(|| split_rows(&setup.model.a, count, setup.stop))?)
            })
        },
    )
    .holding(|a| Memory { own: 16.0 * a.columns as f64, shared: a.entries as f64 + a.factored() })
}

/// A block of rows of `A`, factored.
pub struct Block<T> {
    rows: Range<usize>,
    a: Shared<T>,
    normal: Normal<T>,
}

/// Cuts `a` into `count` blocks of rows.
pub fn split_rows<T: Scalar>(a: &Shared<T>, count: usize, stop: &Stop) -> Result<Vec<Block<T>>, Halt> {
    let (m, count) = (a.shape().0, count.min(a.shape().0));
    let block = |k: usize| {
        stop.check()?;
        let rows = k * m / count..(k + 1) * m / count;
        let a = copy_rows(a, rows.clone());
        Ok(Block { rows, normal: Normal::new(a.clone(), 0.01, stop)?, a })
    };
    (0..count).map(block).collect()
}

fn copy_rows<T: Scalar>(a: &Shared<T>, rows: Range<usize>) -> Shared<T> {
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
    /// The `vᵢ`, one after the other.
    multipliers: Vec<T>,
    balance: Balance<T>,
    z: Vec<T>,
    penalty_value: f64,
}

impl<T: Scalar> ConsensusAdmm<T> {
    pub fn new(setup: Setup<T>, blocks: Arc<Vec<Block<T>>>) -> Result<Self, Halt> {
        let local = |block: &Block<T>| {
            let rows = vector::zeros(block.rows.len());
            Local { x: setup.x.to_vec(), change: setup.x.to_vec(), residual: rows.clone(), guess: rows }
        };
        Ok(Self {
            model: setup.model.clone(),
            locals: blocks.iter().map(local).collect(),
            multipliers: vector::zeros(blocks.len() * setup.x.len()),
            balance: Balance::new(first_step(setup, setup.context.norm_squared(setup.stop)?)),
            blocks,
            z: setup.x.to_vec(),
            penalty_value: 0.0,
        })
    }

    fn rho(&self) -> f64 {
        self.blocks[0].normal.rounded(1.0 / (self.balance.ratio * (self.blocks.len() as f64).sqrt()))
    }
}

impl<T: Scalar> Method<T> for ConsensusAdmm<T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        let (rho, count) = (self.rho(), self.blocks.len() as f64);
        let Self { model, z, multipliers, locals, .. } = self;
        let work = self.blocks.iter().zip(locals.iter_mut()).zip(multipliers.chunks_exact(z.len()));
        let solved = parallel::map(parallel::threads(4 * model.a.cost()), work, |((block, local), multiplier)| {
            vector::combine(1.0, z, -1.0 / rho, multiplier, &mut local.x);
            block.a.apply(&local.x, &mut local.residual);
            vector::blend(1.0, &model.y[block.rows.clone()], -1.0, &mut local.residual);
            block.normal.solve(rho, &local.residual, &mut local.guess, &mut local.change, stop)?;
            vector::add_scaled(1.0, &local.change, &mut local.x);
            Ok(())
        });
        solved.into_iter().collect::<Result<(), Halt>>()?;

        z.fill(T::ZERO);
        for (local, multiplier) in locals.iter().zip(multipliers.chunks_exact_mut(z.len())) {
            vector::add_scaled(rho, &local.x, multiplier);
            vector::add_scaled(1.0 / (count * rho), multiplier, z);
        }
        self.penalty_value = model.penalty.prox(z, 1.0 / (count * rho));
        multipliers.chunks_exact_mut(z.len()).for_each(|multiplier| vector::add_scaled(-rho, z, multiplier));
        self.balance.update(z, multipliers);
        Ok(Step::Moved)
    }

    fn iterate(&self) -> Iterate<'_, T> {
        Iterate::at(&self.z).with_penalty_value(self.penalty_value)
    }

    fn details(&self) -> Details {
        vec![("rho", self.rho())]
    }
}

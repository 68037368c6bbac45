//! The Gram matrix of the columns that have been in the working set, kept from step to step.

use std::collections::HashMap;
use std::sync::Arc;

use faer::Mat;

use super::block::Block;
use super::group_newton::GroupNewton;
use super::newton::Newton;
use super::screen::Columns;
use super::sparse_products::sparse_products;
use super::subproblem::{Hessian, ROUNDING, Subproblem};
use crate::function::Sparsity;
use crate::linalg::matrix::{self, PRODUCT_SPEEDUP, adjoint, plain, view};
use crate::linalg::{Scalar, vector};
use crate::operator::{Layout, gather, sum_columns};
use crate::stop::{Halt, Stop};

/// Columns join in blocks of about this much work, so that a solve can be interrupted between them.
const BLOCK_WORK: usize = 1 << 32;

/// The entries that a Gram matrix and its factor may take beyond those of `A`. Sweeps crawl on a support that is near
/// the number of rows, so this is enough for one of some thousands.
pub const SPARE: f64 = (1 << 24) as f64;

pub struct Gram<T> {
    columns: Vec<usize>,
    is_held: Vec<bool>,
    /// The held columns side by side, unless `A` is sparse.
    gathered: Vec<T>,
    /// Both triangles, in the leading corner.
    matrix: Mat<T>,
    /// The most columns that the memory allowance has room for.
    limit: usize,
    /// The share by which the diagonal is raised.
    pub damping: f64,
    newton: Newton<T>,
    group_newton: GroupNewton,
    /// The groups' updates, by the position of their first column.
    blocks: HashMap<usize, Arc<Block<T>>>,
}

impl<T: Scalar> Gram<T> {
    pub fn new(source: &Columns<T>) -> Self {
        // The columns, the matrix and its factor take m·k + 2k² entries: no more than A does, plus [`SPARE`].
        let (m, n) = source.a.shape();
        let (height, share) = match (source.a.layout(), &source.quantised) {
            (Layout::Sparse, _) => (0.0, 0.0),
            (_, Some(_)) => (m as f64, 0.7),
            (_, None) => (m as f64, 1.0),
        };
        let allowance = share * height * n as f64 + SPARE;
        let limit = (((height * height + 8.0 * allowance).sqrt() - height) / 4.0) as usize;
        Self::with_room(n, limit.min(n))
    }

    fn with_room(n: usize, limit: usize) -> Self {
        Self {
            columns: Vec::new(),
            is_held: vec![false; n],
            gathered: Vec::new(),
            matrix: Mat::zeros(0, 0),
            limit,
            damping: 0.0,
            newton: Newton::new(),
            group_newton: GroupNewton::new(),
            blocks: HashMap::new(),
        }
    }

    /// Holds `matrix` whole, as the Gram matrix of the columns `0, 1, …`.
    pub fn of(mut matrix: Mat<T>, damping: f64) -> Self {
        let order = matrix.ncols();
        (0..order).for_each(|j| matrix[(j, j)] = matrix[(j, j)].times(1.0 + damping));
        Self { columns: (0..order).collect(), is_held: vec![true; order], matrix, damping, ..Self::with_room(0, order) }
    }

    pub fn columns(&self) -> &[usize] {
        &self.columns
    }

    /// The work to add what `working` needs, or `None` if there is no room for it.
    pub fn cost_to_cover(&self, source: &Columns<T>, working: &[usize]) -> Option<usize> {
        let missing = working.iter().filter(|&&j| !self.is_held[j]).count();
        let (m, order) = (source.a.shape().0, working.len());
        let each = match source.a.layout() {
            Layout::Sparse => m + source.sweep_cost(working) / 4,
            _ => m * (order - missing / 2) / (PRODUCT_SPEEDUP / 2),
        };
        (order <= self.limit).then_some(missing * (each + 8 * order))
    }

    /// Adds the columns of `working`, having dropped the others if they have become a burden.
    pub fn cover(
        &mut self,
        source: &Columns<T>,
        working: &[usize],
        penalty: &Sparsity,
        stop: &Stop,
    ) -> Result<(), Halt> {
        let (a, m) = (&*source.a, source.a.shape().0);
        let missing: Vec<usize> = working.iter().copied().filter(|&j| !self.is_held[j]).collect();
        let slack = if penalty.groups.is_some() { 2 * working.len() } else { working.len() / 4 + 64 };
        if self.columns.len() + missing.len() > self.limit.min(working.len() + slack) {
            self.retain(m, |j| working.binary_search(&j).is_ok());
        }
        let order = self.columns.len() + missing.len();
        if order > self.matrix.ncols() {
            let (held, capacity) = (self.columns.len(), (order + order / 2).min(self.limit));
            let mut grown = Mat::zeros(capacity, capacity);
            grown.submatrix_mut(0, 0, held, held).copy_from(self.matrix.submatrix(0, 0, held, held));
            self.matrix = grown;
        }
        for block in missing.chunks((BLOCK_WORK / (m * order).max(1)).clamp(8, 192)) {
            stop.check()?;
            let held = self.columns.len();
            self.columns.extend_from_slice(block);
            block.iter().for_each(|&j| self.is_held[j] = true);
            let order = self.columns.len();
            let mut new = self.matrix.submatrix_mut(0, held, order, block.len());
            let is_written = a.block_products(&self.columns, held, new.as_mut());
            if !is_written && a.layout() == Layout::Sparse {
                sparse_products(a, &self.columns, held, new);
            } else if !is_written {
                // Pages that are never used cost nothing, and growing would leave the smaller copies behind.
                if order * m > self.gathered.capacity() {
                    self.gathered.reserve_exact(self.limit.min(8 * order) * m - self.gathered.len());
                }
                self.gathered.resize(order * m, T::ZERO);
                gather(a, block, &mut self.gathered[held * m..]);
                let (all, added) = (view(&self.gathered, m), view(&self.gathered[held * m..], m));
                matrix::multiply(new, faer::Accum::Replace, T::ONE, adjoint(all), plain(added));
            }
            (held..order).for_each(|j| self.matrix[(j, j)] = self.matrix[(j, j)].times(1.0 + self.damping));
            for i in 0..held {
                (held..order).for_each(|j| self.matrix[(j, i)] = self.matrix[(i, j)].conjugate());
            }
        }
        Ok(())
    }

    /// The work of the direct solves since this was last called.
    pub fn take_work(&mut self) -> usize {
        std::mem::take(&mut self.newton.work)
    }

    /// Drops every column, and keeps the memory.
    pub fn clear(&mut self) {
        self.retain(0, |_| false);
    }

    fn retain(&mut self, height: usize, is_wanted: impl Fn(usize) -> bool) {
        let kept: Vec<usize> = (0..self.columns.len()).filter(|&k| is_wanted(self.columns[k])).collect();
        self.newton.retain(&kept);
        self.group_newton = GroupNewton::new();
        self.blocks =
            self.blocks.drain().filter_map(|(k, block)| Some((kept.binary_search(&k).ok()?, block))).collect();
        self.columns.iter().for_each(|&j| self.is_held[j] = is_wanted(j));
        for (new, &old) in kept.iter().enumerate() {
            self.columns[new] = self.columns[old];
            kept.iter().enumerate().for_each(|(i, &row)| self.matrix[(i, new)] = self.matrix[(row, old)]);
            if !self.gathered.is_empty() {
                self.gathered.copy_within(old * height..(old + 1) * height, new * height);
            }
        }
        self.columns.truncate(kept.len());
        self.gathered.truncate(kept.len() * height);
    }

    /// Solves with the Hessian on the support of `x`, if that is what is factored, for the right-hand side `b(j)`.
    pub fn solve_on_support(&self, x: &[T], b: impl Fn(usize) -> T) -> Option<Vec<T>> {
        let factor = self.newton.factor();
        let support: Vec<usize> = factor.members().iter().map(|&k| self.columns[k]).collect();
        (support.len() == vector::nonzeros(x) && support.iter().all(|&j| x[j] != T::ZERO)).then(|| {
            let (mut packed, mut solution) =
                (support.iter().map(|&j| b(j)).collect::<Vec<T>>(), vector::zeros(x.len()));
            factor.solve(&mut packed);
            support.iter().zip(packed).for_each(|(&j, value)| solution[j] = value);
            solution
        })
    }

    /// The Hessian of all the held columns, for one of a series of `solves` problems.
    pub fn hessian(&mut self, solves: usize) -> Explicit<'_, T> {
        let product = vector::zeros(self.columns.len());
        self.newton.begin(solves);
        self.group_newton.begin();
        let Self { matrix, newton, group_newton, blocks, .. } = self;
        Explicit { entries: Entries { matrix, product }, newton, group_newton, blocks }
    }
}

/// A Gram matrix `H`, with the running product `Hδ`.
pub struct Entries<'a, T> {
    pub matrix: &'a Mat<T>,
    pub product: Vec<T>,
}

impl<T: Scalar> Entries<'_, T> {
    pub fn add(&mut self, k: usize, change: T) {
        vector::axpy(change, self.matrix.col_as_slice(k), &mut self.product);
    }

    /// `δ += change`.
    pub fn add_all(&mut self, change: &[T]) {
        let image = self.times(change);
        vector::add_scaled(1.0, &image, &mut self.product);
    }

    /// `H·change`.
    pub fn times(&self, change: &[T]) -> Vec<T> {
        let mut sum = vector::zeros(change.len());
        sum_columns(
            change,
            &mut sum,
            |_| change.len(),
            |k, change, sum| vector::axpy(change, self.matrix.col_as_slice(k), sum),
        );
        sum
    }
}

pub struct Explicit<'a, T> {
    entries: Entries<'a, T>,
    newton: &'a mut Newton<T>,
    group_newton: &'a mut GroupNewton,
    blocks: &'a mut HashMap<usize, Arc<Block<T>>>,
}

impl<T: Scalar> Hessian<T> for Explicit<'_, T> {
    fn diagonal(&self, k: usize) -> f64 {
        self.entries.matrix[(k, k)].re()
    }

    fn product(&mut self, k: usize) -> T {
        self.entries.product[k]
    }

    fn add(&mut self, k: usize, change: T) {
        self.entries.add(k, change);
    }

    fn energy(&mut self, change: &[T]) -> f64 {
        vector::inner(change, &self.entries.product)
    }

    fn save(&mut self, state: &mut Vec<T>) {
        state.extend_from_slice(&self.entries.product);
    }

    fn load(&mut self, state: &[T]) {
        self.entries.product.copy_from_slice(state);
    }

    fn block(&mut self, members: &[usize], nonnegative: bool) -> Arc<Block<T>> {
        let column = |j: usize| members.iter().map(|&i| self.entries.matrix[(i, members[j])]).collect();
        let new = || Arc::new(Block::new(members.len(), column, ROUNDING, nonnegative));
        self.blocks.entry(members[0]).or_insert_with(new).clone()
    }

    fn solve_directly(&mut self, problem: &mut Subproblem<T>, stop: &Stop) -> Result<bool, Halt> {
        match problem.is_piecewise_quadratic() {
            true => self.newton.try_step(&mut self.entries, problem, stop),
            false => self.group_newton.try_step(&mut self.entries, problem, stop),
        }
    }
}

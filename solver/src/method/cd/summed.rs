//! The two halves of a Newton step whose Hessian is a sum over blocks of rows: one block's term, and the solve.

use std::sync::Arc;

use faer::{Mat, MatMut};

use super::gram::Gram;
use super::local_model::DAMPING;
use super::order::Schedule;
use super::sparse_products::sparse_products;
use super::subproblem::Subproblem;
use super::weighted::Weighted;
use crate::function::{Curvature, Sparsity};
use crate::operator::{Layout, Operator, Panels, Shared, for_each_entry};
use crate::stop::{Halt, Stop};

/// How often a solve that ran out of sweeps goes on. A sweep costs far less than a pass over the blocks.
const MOST_SOLVES: usize = 20;

/// `A[:, all]ᵀ·H·A[:, all[first..]]`, for the Hessian `H` of a loss.
pub fn hessian_term(a: Shared<f64>, curvature: Curvature, all: &[usize], first: usize) -> Mat<f64> {
    let mut out = Mat::zeros(all.len(), all.len() - first);
    let weighted = Weighted { a, curvature: Arc::new(curvature) };
    match (&*weighted.curvature, weighted.a.panels()) {
        (Curvature::Diagonal { roots }, Some(panels)) => {
            Panels { rows: Some(roots), ..panels }.products(all, first, out.as_mut());
        }
        (Curvature::Diagonal { .. }, None) if weighted.layout() == Layout::Sparse => {
            products_by_rows(&weighted, all, first, out.as_mut());
        }
        _ if weighted.block_products(all, first, out.as_mut()) => {}
        _ => sparse_products(&weighted, all, first, out.as_mut()),
    }
    out
}

/// As a sum of the rows' outer products, which costs the square of each row's nonzeros.
fn products_by_rows(a: &dyn Operator<f64>, all: &[usize], first: usize, mut out: MatMut<f64>) {
    let mut ends = vec![0; a.shape().0 + 1];
    for_each_entry(a, all.iter().copied(), |i, _, _| ends[i + 1] += 1);
    (1..ends.len()).for_each(|i| ends[i] += ends[i - 1]);
    let (starts, mut entries) = (ends.clone(), vec![(0, 0.0); ends[ends.len() - 1]]);
    for (k, &j) in all.iter().enumerate() {
        for_each_entry(a, [j], |i, _, value| {
            entries[ends[i]] = (k, value);
            ends[i] += 1;
        });
    }
    for row in starts.windows(2).map(|ends| &entries[ends[0]..ends[1]]) {
        for &(l, right) in row.iter().filter(|entry| entry.0 >= first) {
            row.iter().for_each(|&(k, left)| out[(k, l - first)] += left * right);
        }
    }
}

/// The distance of `x[members]`, which are one group, from its optimality condition.
pub fn violation(members: &[usize], x: &[f64], correlation: &[f64], penalty: &Sparsity) -> f64 {
    Subproblem::new(members, x, correlation, penalty).violation()
}

/// The `x + δ` on `working` that minimises `−⟨correlation, δ⟩ + ½δᵀHδ + penalty(x + δ)`, until no optimality condition
/// is violated by more than `precision` times `λ`.
pub fn minimise(
    hessian: &Mat<f64>,
    working: &[usize],
    (x, correlation): (&[f64], &[f64]),
    penalty: &Sparsity,
    precision: f64,
    stop: &Stop,
) -> Result<Vec<f64>, Halt> {
    let mut problem = Subproblem::new(working, x, correlation, penalty);
    let violation = problem.violation();
    let target = (precision * if penalty.lambda > 0.0 { penalty.lambda } else { violation }).min(0.1 * violation);
    if violation > 0.0 {
        let (mut gram, mut schedule) = (Gram::of(hessian.clone(), DAMPING), Schedule::new());
        let mut hessian = gram.hessian(MOST_SOLVES);
        for _ in 0..MOST_SOLVES {
            let sweeps = problem.solve(&mut hessian, &mut schedule, target, stop)?;
            if !problem.is_cut_short(sweeps) {
                break;
            }
        }
    }
    Ok(problem.x().to_vec())
}

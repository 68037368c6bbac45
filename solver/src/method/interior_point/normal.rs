//! The normal equations `GᵀW⁻¹W⁻ᵀG` of a step: their plan, their assembly and their factor.

use faer::Mat;

use super::programme::{Programme, Rows};
use super::scaling::{Local, Scaling};
use super::semidefinite::Constraints;
use crate::linalg::definite::{DenseFactor, SparseFactor};
use crate::linalg::matrix::{PRODUCT_SPEEDUP, adjoint, plain};
use crate::linalg::{matrix, parallel, vector};
use crate::stop::{Halt, Stop};

/// The most entries in a factor, and the most terms of a sparse matrix.
pub const MOST_ENTRIES: usize = 1 << 25;

/// Dense rows are weighted in pieces of this many entries, which stay in the cache.
const PIECE: usize = 1 << 15;

/// What a cone couples beyond its single rows.
enum Coupled {
    Nothing,
    /// The variables of a second-order cone.
    Variables(Vec<usize>),
    Matrices(Constraints),
}

enum Factor {
    Dense(Option<DenseFactor>),
    Sparse(Box<SparseFactor>),
    /// From a QR factorisation of `W⁻ᵀG`, with no variable eliminated.
    Root(Option<DenseFactor>),
}

/// A local variable's pivot, and its cross term with its dense row.
struct Eliminated {
    pivot: f64,
    cross: f64,
}

pub struct NormalEquations {
    coupled: Vec<Coupled>,
    /// The place of each variable in the matrix. A local one has none.
    places: Vec<Option<usize>>,
    order: usize,
    eliminated: Vec<Eliminated>,
    factor: Factor,
    /// The work of one step of the method, in multiply-adds on data from memory.
    pub cost: usize,
    root_cost: usize,
}

/// A factorisation of `work` multiply-adds, which a halt does not wait for if it is long.
fn factorise<R: Send + 'static>(
    stop: &Stop,
    work: usize,
    factor: impl FnOnce() -> R + Send + 'static,
) -> Result<R, Halt> {
    if work > PRODUCT_SPEEDUP * matrix::LONG { stop.wait_for(factor) } else { Ok(factor()) }
}

impl NormalEquations {
    /// `None` if they are too large.
    pub fn plan(p: &Programme) -> Option<Self> {
        let (mut places, mut order, width) = (vec![Some(0); p.q.len()], 0, p.dense.nrows());
        p.local.iter().for_each(|&(j, _)| places[j] = None);
        places.iter_mut().flatten().for_each(|place| (*place, order) = (order, order + 1));
        let (mut terms, mut cost, mut cubes, mut coupled) = (0usize, 0usize, 0usize, Vec::new());
        for (rows, run) in &p.blocks {
            if let Rows::Semidefinite(size) = *rows {
                let constraints = Constraints::new(p, size, run.clone());
                (terms, cost) = (terms + constraints.variables().count().pow(2) / 2, cost + constraints.cost());
                cubes += size.pow(3) / PRODUCT_SPEEDUP + 10 * size * size;
                coupled.push(Coupled::Matrices(constraints));
                continue;
            }
            terms += run.clone().map(|i| p.row(i).len() * (p.row(i).len() + 1) / 2).sum::<usize>();
            coupled.push(if *rows == Rows::SecondOrder {
                let linked = if p.links[run.clone()].iter().any(|link| link.factor != 0.0) { width } else { 0 };
                let mut variables =
                    Vec::from_iter(run.clone().flat_map(|i| p.row(i)).map(|term| term.0 as usize).chain(0..linked));
                variables.sort_unstable();
                variables.dedup();
                terms += variables.len().pow(2) / 2;
                Coupled::Variables(variables)
            } else {
                Coupled::Nothing
            });
        }
        // A step has about 8 products with G and 50 passes over the rows, and 30 products for each semidefinite cone.
        cost += 8 * p.cost()
            + 50 * p.h.len()
            + 30 * cubes
            + 4 * terms
            + p.dense.ncols() * width * width / (2 * PRODUCT_SPEEDUP);
        let root_cost = p.q.len().saturating_mul(p.cost() + 2 * cubes + (p.h.len() + p.q.len()) * p.q.len() / 4);
        let mut normal =
            Self { coupled, places, order, eliminated: Vec::new(), factor: Factor::Dense(None), cost, root_cost };
        let mut fill = order * order / 2;
        if width == 0 && terms < MOST_ENTRIES.min(fill) {
            let mut pattern = Vec::with_capacity(terms);
            normal.for_each_pair(p, |i, j| pattern.push((i.min(j) as u32, i.max(j) as u32)));
            if let Some(sparse) = SparseFactor::analyse(order, &pattern).filter(|sparse| 3 * sparse.fill() < fill) {
                (fill, normal.factor) = (sparse.fill(), Factor::Sparse(sparse.into()));
            }
        }
        // The work of a factor is at most about that of a dense one with as many entries.
        normal.cost += ((2 * fill) as f64).powf(1.5) as usize / (6 * PRODUCT_SPEEDUP);
        (2 * fill <= MOST_ENTRIES && p.q.len() < u32::MAX as usize).then_some(normal)
    }

    /// The places of the terms of [`Self::add_terms`], for a programme with no dense rows.
    fn for_each_pair(&self, p: &Programme, mut visit: impl FnMut(usize, usize)) {
        let mut pairs = |variables: &[usize]| {
            (0..variables.len()).for_each(|k| variables[k..].iter().for_each(|&b| visit(variables[k], b)))
        };
        for ((_, run), coupled) in p.blocks.iter().zip(&self.coupled) {
            if let Coupled::Matrices(constraints) = coupled {
                pairs(&Vec::from_iter(constraints.variables()));
                continue;
            }
            run.clone().for_each(|i| pairs(&Vec::from_iter(p.row(i).iter().map(|term| term.0 as usize))));
            if let Coupled::Variables(variables) = coupled {
                pairs(variables);
            }
        }
    }

    /// Calls `add(a, b, term)` for one triangle, but for the dense rows' own products. Returns the weight of each row.
    fn add_terms(
        &self,
        p: &Programme,
        scaling: &Scaling,
        mut add: impl FnMut(usize, usize, f64),
        stop: &Stop,
    ) -> Result<Vec<f64>, Halt> {
        let (mut weights, mut sum) = (Vec::from_iter(scaling.inverse.iter().map(|w| w * w)), vec![0.0; p.q.len()]);
        for ((local, run), coupled) in scaling.blocks.iter().zip(&self.coupled) {
            if let (Local::Semidefinite(congruence), Coupled::Matrices(constraints)) = (local, coupled) {
                constraints.add_products(congruence, &mut add, stop)?;
                continue;
            }
            // W⁻² = (2·Jw·wᵀJ − J)/η² for a second-order cone.
            if let Local::SecondOrder { eta, .. } = local {
                weights[run.clone()].fill(eta.powi(-2));
                weights[run.start] *= -1.0;
            }
            for i in run.clone().filter(|&i| !matches!(p.row(i), [(j, _)] if self.places[*j as usize].is_none())) {
                let (row, link) = (p.row(i), &p.links[i]);
                for (k, &(a, value)) in row.iter().enumerate() {
                    let (a, value) = (a as usize, weights[i] * value);
                    // A pair of terms in one variable stands for both triangles.
                    let twice = |b: usize| if a == b { 2.0 } else { 1.0 };
                    add(a, a, value * row[k].1);
                    row[k + 1..].iter().for_each(|&(b, other)| add(a, b as usize, twice(b as usize) * value * other));
                    p.linked(link)
                        .iter()
                        .enumerate()
                        .for_each(|(b, other)| add(a, b, twice(b) * value * link.factor * other));
                }
            }
            if let (Local::SecondOrder { eta, w }, Coupled::Variables(variables)) = (local, coupled) {
                for (i, w) in run.clone().zip(w) {
                    let (w, row) = (if i == run.start { -w } else { *w } / eta, p.linked(&p.links[i]));
                    vector::axpy(w * p.links[i].factor, row, &mut sum[..row.len()]);
                    p.row(i).iter().for_each(|&(j, value)| sum[j as usize] += w * value);
                }
                for (k, &a) in variables.iter().enumerate() {
                    variables[k..].iter().for_each(|&b| add(a, b, 2.0 * sum[a] * sum[b]));
                    sum[a] = 0.0;
                }
            }
        }
        Ok(weights)
    }

    /// Eliminates the local variables, and returns the dense rows' part of the matrix.
    fn dense_part(&mut self, p: &Programme, mut weights: Vec<f64>, stop: &Stop) -> Result<Mat<f64>, Halt> {
        let mut of_dense = vec![0.0; p.dense.ncols()];
        self.eliminated.clear();
        for &(_, i) in &p.local {
            let [(w1, a1, b1), (w2, a2, b2)] =
                [i, i + 1].map(|i| (std::mem::take(&mut weights[i]), p.links[i].factor, p.row(i)[0].1));
            let pivot = w1 * b1 * b1 + w2 * b2 * b2;
            // The Schur complement, in a form that does not cancel.
            of_dense[p.links[i].row as usize] += w1 * w2 * (a1 * b2 - a2 * b1).powi(2) / pivot;
            self.eliminated.push(Eliminated { pivot, cross: w1 * a1 * b1 + w2 * a2 * b2 });
        }
        for (link, weight) in p.links.iter().zip(weights).filter(|(link, _)| link.factor != 0.0) {
            of_dense[link.row as usize] += weight * link.factor * link.factor;
        }
        let (width, count) = p.dense.shape();
        let (length, threads) =
            ((PIECE / width.max(1)).max(256), parallel::threads(count * width * width / (2 * PRODUCT_SPEEDUP)));
        let parts = parallel::map(threads, 0..threads, |thread| {
            let (mut sum, mut weighted) = (Mat::zeros(width, width), Mat::zeros(width, length));
            for first in (thread * length..count).step_by(threads * length) {
                stop.check()?;
                let rows = p.dense.subcols(first, length.min(count - first));
                for k in 0..rows.ncols() {
                    let row = p.dense.col_as_slice(first + k);
                    weighted
                        .col_as_slice_mut(k)
                        .iter_mut()
                        .zip(row)
                        .for_each(|(out, value)| *out = of_dense[first + k] * value);
                }
                matrix::add_lower_product(
                    sum.as_mut(),
                    weighted.subcols(0, rows.ncols()),
                    rows.transpose(),
                    faer::Par::Seq,
                );
            }
            Ok(sum)
        });
        parts.into_iter().reduce(|a, b| Ok(a? + b?)).unwrap_or_else(|| Ok(Mat::new()))
    }

    pub fn is_sharp(&self) -> bool {
        matches!(self.factor, Factor::Root(_))
    }

    /// Changes to the factor that keeps twice the digits, if that is affordable and not in use already.
    pub fn sharpen(&mut self) -> bool {
        /// It may cost this many ordinary steps, or a tenth of a second.
        const MOST_STEPS: usize = 10;
        let can = !self.is_sharp() && self.root_cost <= (MOST_STEPS * self.cost).max(1 << 28);
        if can {
            self.factor = Factor::Root(None);
        }
        can
    }

    /// Returns false if the matrix is not finite.
    pub fn factor(&mut self, p: &Programme, scaling: &Scaling, stop: &Stop) -> Result<bool, Halt> {
        self.factor = match std::mem::replace(&mut self.factor, Factor::Dense(None)) {
            Factor::Root(_) => {
                let (mut root, mut unit) = (Mat::zeros(p.h.len(), p.q.len()), vec![0.0; p.q.len()]);
                for j in 0..unit.len() {
                    stop.check()?;
                    unit[j] = 1.0;
                    root.col_as_slice_mut(j).copy_from_slice(&scaling.divide(p.apply(&unit), false));
                    unit[j] = 0.0;
                }
                let work = (p.h.len() + p.q.len()) * p.q.len().pow(2);
                Factor::Root(Some(factorise(stop, work, move || DenseFactor::of_root(root))?))
            }
            Factor::Sparse(mut sparse) => {
                let mut terms = Vec::new();
                self.add_terms(p, scaling, |_, _, term| terms.push(term), stop)?;
                let work = ((2 * sparse.fill()) as f64).powf(1.5) as usize / 6;
                let factored = factorise(stop, work, move || sparse.factor(&terms).map(|()| sparse))?;
                factored.map_or(Factor::Dense(None), Factor::Sparse)
            }
            Factor::Dense(old) => {
                drop(old);
                let mut lower = Mat::zeros(self.order, self.order);
                let add = |a: usize, b: usize, term: f64| {
                    if let (Some(a), Some(b)) = (self.places[a], self.places[b]) {
                        lower[(a.max(b), a.min(b))] += term;
                    }
                };
                let weights = self.add_terms(p, scaling, add, stop)?;
                let dense = self.dense_part(p, weights, stop)?;
                (0..dense.ncols()).for_each(|j| {
                    vector::axpy(1.0, dense.col_as_slice(j), &mut lower.col_as_slice_mut(j)[..dense.nrows()])
                });
                stop.check()?;
                Factor::Dense(factorise(stop, self.order.pow(3) / 6, move || DenseFactor::new(lower))?)
            }
        };
        Ok(!matches!(self.factor, Factor::Dense(None)))
    }

    pub fn solve(&self, p: &Programme, b: &mut [f64]) {
        let factor = match &self.factor {
            Factor::Sparse(sparse) => return sparse.solve(b),
            Factor::Dense(Some(factor)) if !p.local.is_empty() => factor,
            Factor::Dense(factor) | Factor::Root(factor) => return factor.iter().for_each(|factor| factor.solve(b)),
        };
        let locals = || p.local.iter().zip(&self.eliminated).map(|(&(j, i), own)| (j, p.links[i].row as usize, own));
        let (mut shares, mut kept) = (vec![0.0; p.dense.ncols()], vec![0.0; self.order]);
        locals().for_each(|(j, row, own)| shares[row] += own.cross * b[j] / own.pivot);
        self.places.iter().zip(&*b).for_each(|(place, &b)| place.iter().for_each(|&at| kept[at] = b));
        let width = p.dense.nrows();
        matrix::subtract_product(
            matrix::view_mut(&mut kept[..width], width),
            plain(p.dense.as_ref()),
            plain(matrix::column(&shares)),
        );
        factor.solve(&mut kept);
        let images = matrix::product(adjoint(p.dense.as_ref()), plain(matrix::column(&kept[..width])));
        locals().for_each(|(j, row, own)| b[j] = (b[j] - own.cross * images[(row, 0)]) / own.pivot);
        self.places.iter().zip(b).for_each(|(place, b)| place.iter().for_each(|&at| *b = kept[at]));
    }
}

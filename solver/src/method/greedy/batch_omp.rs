//! Orthogonal matching pursuit for many real signals, through the Gram matrix of the atoms.
//!
//! Rubinstein, Zibulevsky and Elad, "Efficient implementation of the K-SVD algorithm using batch orthogonal matching
//! pursuit" (2008). The correlations `Dᵀy − G[:, S]·x` are screened in single precision. Double precision decides among
//! the atoms that come near the best, and gives the coefficients.

use std::sync::Arc;

use faer::Accum;

use super::omp::USELESS;
use super::{Dictionary, Goal, Greedy, Omp};
use crate::Status;
use crate::certificate::{Answer, Certificate};
use crate::control::Details;
use crate::linalg::cholesky::Cholesky;
use crate::linalg::matrix::{self, adjoint, plain, view, view_mut};
use crate::linalg::simd::{larger, reduce, vectorised};
use crate::linalg::{parallel, vector};
use crate::method::{Member, Run, Step};
use crate::operator::gather;
use crate::stop::{Halt, Stop};

/// The signals whose first correlations one product gives.
const BLOCK: usize = 192;
/// The atoms whose correlations are summed in registers.
const LANES: usize = 128;
/// The error of a screened correlation stays far below this share of `‖y‖ + ‖x‖₁`.
const MARGIN: f64 = 1e-5;

/// The atoms and their Gram matrix, in both precisions. The single ones are padded to whole `LANES`.
struct Tables {
    m: usize,
    n: usize,
    atoms: Vec<f64>,
    gram: Vec<f64>,
    single_atoms: Vec<f32>,
    single_gram: Vec<f32>,
}

impl Tables {
    fn new(dictionary: &Dictionary<f64>) -> Self {
        let (m, n) = dictionary.atoms.shape();
        let (mut atoms, mut gram, padded) = (vec![0.0; m * n], vec![0.0; n * n], n.next_multiple_of(LANES));
        gather(&*dictionary.atoms, &Vec::from_iter(0..n), &mut atoms);
        matrix::multiply(view_mut(&mut gram, n), Accum::Replace, 1.0, adjoint(view(&atoms, m)), plain(view(&atoms, m)));
        let (mut single_atoms, mut single_gram) = (vec![0.0; m * padded], vec![0.0; padded * n]);
        for j in 0..n {
            (0..m).for_each(|i| single_atoms[j + i * padded] = atoms[i + j * m] as f32);
            single_gram[j * padded..].iter_mut().zip(&gram[j * n..][..n]).for_each(|(out, &value)| *out = value as f32);
        }
        Self { m, n, atoms, gram, single_atoms, single_gram }
    }

    fn atom(&self, j: usize) -> &[f64] {
        &self.atoms[j * self.m..][..self.m]
    }

    /// Writes `|first − G[:, chosen]·x|`, and lists the atoms within `margin` of its peak. Returns the peak.
    fn screen(
        &self,
        first: &[f32],
        chosen: &[usize],
        x: &[f32],
        margin: f32,
        sizes: &mut [f32],
        near: &mut Vec<usize>,
    ) -> f32 {
        let (gram, depth) = (self.single_gram.as_chunks::<LANES>().0, first.len() / LANES);
        vectorised!(|fma| {
            let mut peaks = [0.0f32; 16];
            for (at, (first, sizes)) in
                first.as_chunks::<LANES>().0.iter().zip(sizes.as_chunks_mut::<LANES>().0).enumerate()
            {
                let mut sums = *first;
                for (&j, &x) in chosen.iter().zip(x) {
                    let column = &gram[j * depth + at];
                    for k in 0..LANES {
                        sums[k] = fma.single(column[k], -x, sums[k]);
                    }
                }
                for k in 0..LANES {
                    sizes[k] = sums[k].abs();
                }
            }
            for sizes in sizes.as_chunks::<16>().0 {
                for k in 0..16 {
                    peaks[k] = larger(peaks[k], sizes[k]);
                }
            }
            let peak = reduce(peaks, larger);
            near.clear();
            for (at, sizes) in sizes.as_chunks::<32>().0.iter().enumerate() {
                let mut mask = 0u32;
                for (k, &size) in sizes.iter().enumerate() {
                    mask |= u32::from(size >= peak - margin) << k;
                }
                for j in vector::bits(mask.into()).map(|k| 32 * at + k).filter(|&j| j < self.n) {
                    near.push(j);
                }
            }
            peak
        })
    }
}

/// One thread's state, reused from signal to signal.
struct Coder<'a> {
    tables: &'a Tables,
    goal: Goal,
    factor: Cholesky<f64>,
    /// `L⁻¹D_Sᵀy`, the coordinates of `y` in an orthonormal basis of the chosen atoms.
    products: Vec<f64>,
    x: Vec<f64>,
    single_x: Vec<f32>,
    residual: Vec<f64>,
    sizes: Vec<f32>,
    near: Vec<usize>,
}

impl Coder<'_> {
    fn misfit(&mut self, y: &[f64]) -> f64 {
        self.residual.copy_from_slice(y);
        for (&j, &x) in self.factor.members().iter().zip(&self.x) {
            vector::axpy(-x, self.tables.atom(j), &mut self.residual);
        }
        vector::norm(&self.residual)
    }

    /// The latest code, for columns scaled by `factors`.
    fn answer(&self, factors: &[f64]) -> Answer<f64> {
        let mut entries: Vec<_> =
            self.factor.members().iter().zip(&self.x).map(|(&j, x)| (j, x * factors[j])).collect();
        entries.sort_unstable_by_key(|entry| entry.0);
        let (support, values) = entries.into_iter().unzip();
        Answer { support, values, dual: Vec::new() }
    }

    /// Codes `y`, of length `size`, given `first = Dᵀy/size`. Returns the residual's length and the status, or
    /// `None` on meeting an atom too nearly dependent for the Gram matrix to resolve.
    fn code(&mut self, y: &[f64], size: f64, first: &[f32]) -> Option<(f64, Status)> {
        let (tables, enough) = (self.tables, self.goal.enough(size));
        self.factor.clear();
        self.products.clear();
        self.x.clear();
        while self.x.len() < self.goal.sparsity.unwrap_or(tables.n) {
            // ‖r‖² = ‖y‖² − ‖L⁻¹D_Sᵀy‖² is free, but too rough to end on.
            let rough = size * size - vector::dot(&self.products, &self.products);
            if rough <= enough * enough + 1e-10 * size * size && self.misfit(y) <= enough {
                break;
            }
            self.single_x.clear();
            self.single_x.extend(self.x.iter().map(|x| (x * size.recip()) as f32));
            let margin = MARGIN as f32 * (1.0 + self.single_x.iter().map(|x| x.abs()).sum::<f32>());
            let peak =
                tables.screen(first, self.factor.members(), &self.single_x, margin, &mut self.sizes, &mut self.near);
            let best = match self.near[..] {
                [only] if peak > margin => Some(only),
                _ => {
                    let least = USELESS * self.misfit(y);
                    let fresh = self.near.iter().filter(|j| !self.factor.members().contains(j));
                    let exact = fresh.map(|&j| (vector::dot(tables.atom(j), &self.residual).abs(), j));
                    exact
                        .filter(|pair| pair.0 > least)
                        .max_by(|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1)))
                        .map(|pair| pair.1)
                }
            };
            let Some(j) = best else { break };
            if !self.factor.push(j, |i, j| tables.gram[j + i * tables.n]) || self.factor.last_pivot() < 1e-6 {
                return None;
            }
            self.factor.follow(&mut self.products, vector::dot(tables.atom(j), y));
            self.x.clone_from(&self.products);
            self.factor.backward(&mut self.x);
        }
        let misfit = self.misfit(y);
        Some((misfit, if misfit <= enough { Status::Converged } else { self.goal.exhausted() }))
    }
}

/// The answer, objective and status of the plain method, whose orthogonal basis takes any conditioning.
fn code_alone(
    dictionary: &Arc<Dictionary<f64>>,
    y: &[f64],
    goal: Goal,
    stop: &Stop,
) -> Result<(Answer<f64>, f64, Status), Halt> {
    let mut run = Greedy::new(
        dictionary.clone(),
        y.into(),
        &vector::zeros(dictionary.factors.len()),
        goal,
        Box::new(Omp::new(y.len())),
    );
    loop {
        stop.check()?;
        if let Step::Last(status) = run.step(stop)? {
            return Ok((run.answer(), run.confirm().objective, status));
        }
    }
}

/// A step codes one wave of signals to the end.
pub struct BatchOmp<'a> {
    dictionary: Arc<Dictionary<f64>>,
    tables: Option<Tables>,
    goal: Goal,
    /// The signals side by side, and the factor that scales them.
    signals: (&'a [f64], f64),
    /// `½‖r‖²` for each signal.
    objectives: Vec<f64>,
    answers: Vec<Answer<f64>>,
    coded: usize,
    status: Status,
}

impl<'a> BatchOmp<'a> {
    /// Whether the Gram matrix is small, and repaid by `count` signals.
    pub fn pays(m: usize, n: usize, count: usize) -> bool {
        n <= 4096 && m * n * n <= 1 << 34 && count >= 32.max(n / 64)
    }

    pub fn new(dictionary: Dictionary<f64>, signals: &'a [f64], scale: f64, goal: Goal) -> Self {
        let m = dictionary.atoms.shape().0;
        let mut objectives = vec![0.0; signals.len() / m];
        parallel::for_pieces(signals.len(), &mut objectives, |first, objectives| {
            let mut y = vec![0.0; m];
            for (objective, signal) in objectives.iter_mut().zip(signals[first * m..].chunks_exact(m)) {
                vector::combine(scale, signal, 0.0, signal, &mut y);
                *objective = 0.5 * vector::norm_squared(&y);
            }
        });
        let answers = vec![Answer::default(); objectives.len()];
        Self {
            dictionary: dictionary.into(),
            tables: None,
            goal,
            signals: (signals, scale),
            objectives,
            answers,
            coded: 0,
            status: Status::Converged,
        }
    }

    pub fn into_answers(self) -> Vec<Answer<f64>> {
        self.answers
    }
}

impl Run for BatchOmp<'_> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        let tables = &*self.tables.get_or_insert_with(|| Tables::new(&self.dictionary));
        let (m, padded, threads) = (tables.m, tables.n.next_multiple_of(LANES), parallel::threads(usize::MAX));
        let wave = self.coded..self.answers.len().min(self.coded + 16 * threads * BLOCK);
        let (signals, scale) = self.signals;
        let outputs = self.answers[wave.clone()].chunks_mut(BLOCK).zip(self.objectives[wave.clone()].chunks_mut(BLOCK));
        let blocks = signals[wave.start * m..].chunks(BLOCK * m).zip(outputs);
        let statuses = parallel::map(threads, blocks, |(signals, (answers, objectives))| {
            let mut single = vec![0.0f32; signals.len()];
            for ((single, signal), objective) in
                single.chunks_exact_mut(m).zip(signals.chunks_exact(m)).zip(&*objectives)
            {
                let factor = if *objective > 0.0 { scale / (2.0 * objective).sqrt() } else { 0.0 };
                vectorised!(|_| single.iter_mut().zip(signal).for_each(|(out, value)| *out = (value * factor) as f32));
            }
            let mut first = vec![0.0f32; padded * answers.len()];
            matrix::multiply(
                view_mut(&mut first, padded),
                Accum::Replace,
                1.0,
                plain(view(&tables.single_atoms, padded)),
                plain(view(&single, m)),
            );

            let (mut y, mut worst) = (vec![0.0; m], Status::Converged);
            let (products, x, single_x, near) = Default::default();
            let (residual, sizes) = (y.clone(), vec![0.0; padded]);
            let mut coder = Coder {
                tables,
                goal: self.goal,
                factor: Cholesky::new(),
                products,
                x,
                single_x,
                residual,
                sizes,
                near,
            };
            for (k, (answer, objective)) in answers.iter_mut().zip(objectives).enumerate() {
                stop.check()?;
                vector::combine(scale, &signals[k * m..], 0.0, &signals[k * m..], &mut y);
                let status;
                (*answer, *objective, status) =
                    match coder.code(&y, (2.0 * *objective).sqrt(), &first[k * padded..][..padded]) {
                        Some((misfit, status)) => {
                            (coder.answer(&self.dictionary.factors), 0.5 * misfit * misfit, status)
                        }
                        None => code_alone(&self.dictionary, &y, self.goal, stop)?,
                    };
                worst = if status == Status::Converged { worst } else { status };
            }
            Ok(worst)
        });
        for status in statuses {
            self.status = if self.status == Status::Converged { status? } else { status.and(Ok(self.status))? };
        }
        self.coded = wave.end;
        Ok(if self.coded == self.answers.len() { Step::Last(self.status) } else { Step::Moved })
    }

    fn current(&self) -> Certificate {
        Certificate::uncertified(self.objectives.iter().sum())
    }

    fn details(&self) -> Details {
        vec![("columns_solved", self.coded as f64)]
    }

    fn is_series(&self) -> bool {
        true
    }
}

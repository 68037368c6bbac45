//! Consensus ADMM on blocks of rows: each block solves its own problem, for any family.
//!
//! It runs on `w = d·x`, where `d` is the root mean square of each column, so that one `ρ` suits columns in any units.
//! The quadratic model of the whole loss gives the dual point, and nothing else: with the gradient alone, the gap would
//! be of first order in the error.

use super::fit::{BlockMethod, Fit};
use super::message::{DualPoint, OwnProblem};
use super::newton::promised;
use super::quadratic::{self, Quadratic};
use super::sums::Sums;
use crate::control::Details;
use crate::function::Sparsity;
use crate::linalg::vector;
use crate::method::cd::FIRST_DAMPING;
use crate::method::consensus_admm::Consensus;
use crate::stop::{Halt, Stop};

pub struct Admm {
    /// `d`, the same throughout a group.
    sizes: Vec<f64>,
    /// Each block's own point.
    locals: Vec<Vec<f64>>,
    consensus: Option<Consensus<f64>>,
    model: Option<Quadratic>,
    steps: u64,
}

impl Admm {
    pub fn new(count: usize, mut mean_squares: Vec<f64>, penalty: &Sparsity) -> Self {
        penalty.for_each_group(mean_squares.len(), |members| {
            let mean = members.iter().map(|&j| mean_squares[j]).sum::<f64>() / members.len() as f64;
            members.iter().for_each(|&j| mean_squares[j] = if mean > 0.0 { mean } else { 1.0 });
        });
        let sizes = mean_squares.into_iter().map(f64::sqrt).collect();
        Self { sizes, locals: vec![Vec::new(); count], consensus: None, model: None, steps: 0 }
    }

    /// The penalty as a function of `w`.
    fn rescaled(&self, penalty: &Sparsity) -> Sparsity {
        let each =
            |value: &dyn Fn(usize, f64) -> f64| self.sizes.iter().enumerate().map(|(j, &d)| value(j, d)).collect();
        let sides = |(j, d): (usize, &f64)| penalty.sides(j).map(|side| side * d);
        Sparsity {
            weights: Some(each(&|j, d| penalty.weight(j) / d)),
            l2: 1.0,
            ridge_weights: Some(each(&|j, d| penalty.ridge(j) / (d * d))),
            bounds: penalty.bounds.is_some().then(|| self.sizes.iter().enumerate().map(sides).collect()),
            ..penalty.clone()
        }
    }

    /// The dual point that goes with the point in hand, and about how far that is above the optimum.
    fn dual_point(&mut self, fit: &Fit, sums: &Sums, stop: &Stop) -> Result<(DualPoint, f64), Halt> {
        // The point moves ever more slowly, so the Hessian is renewed ever more seldom.
        let is_due = self.steps.is_power_of_two() || fit.width > 0.0;
        let kept = self.model.take().filter(|_| !is_due);
        let model = self.model.insert(kept.unwrap_or_else(|| Quadratic::new(&fit.x, fit.width, FIRST_DAMPING.powi(2))));
        model.cover(sums, &quadratic::choose(&fit.x, &fit.at_x.correlation, &fit.penalty), stop)?;
        let minimiser = model.minimise(&fit.x, &fit.at_x.correlation, &fit.penalty, fit.tolerance, stop)?;
        Ok((minimiser.dual, promised(fit, &minimiser.x)))
    }

    /// With `ρ` near the curvature of one block.
    fn begin(&mut self, fit: &Fit) -> Consensus<f64> {
        let diagonal = self.model.iter().flat_map(Quadratic::diagonal);
        let curvatures = Vec::from_iter(diagonal.map(|(j, curvature)| curvature / self.sizes[j].powi(2)));
        let (mean, count) = (vector::sum(&curvatures) / curvatures.len() as f64, self.locals.len());
        self.locals.fill(fit.x.clone());
        let z = fit.x.iter().zip(&self.sizes).map(|(x, d)| x * d).collect();
        Consensus::new(z, count, 4.0 * (count as f64).sqrt() / mean)
    }
}

impl BlockMethod for Admm {
    fn step(&mut self, fit: &mut Fit, sums: &Sums, stop: &Stop) -> Result<(), Halt> {
        self.steps += 1;
        let (dual, decrease) = self.dual_point(fit, sums, stop)?;
        let mut consensus = self.consensus.take().unwrap_or_else(|| self.begin(fit));
        let (rho, sizes) = (consensus.rho(), &self.sizes);
        let own = |(block, start): (usize, &Vec<f64>)| {
            let mut anchor = start.clone();
            consensus.anchor(block, rho, &mut anchor);
            anchor.iter_mut().zip(sizes).for_each(|(w, d)| *w /= d);
            OwnProblem { block, anchor, start: start.clone() }
        };
        let ridge = sizes.iter().map(|d| rho * d * d).collect();
        self.locals = sums.prox(self.locals.iter().enumerate().map(own).collect(), ridge, fit.width, stop)?;

        let mut scaled = self.locals.clone();
        scaled.iter_mut().for_each(|x| vector::scale_each(sizes, x));
        consensus.join(scaled.iter().map(Vec::as_slice), rho, &self.rescaled(&fit.penalty));
        let x = consensus.z.iter().zip(sizes).enumerate().map(|(j, (w, d))| fit.penalty.clamp(j, w / d)).collect();
        self.consensus = Some(consensus);
        fit.move_to(sums, x, Some(dual), stop)?;
        fit.narrow(sums, decrease, stop)
    }

    fn patience(&self) -> u64 {
        1000
    }

    fn details(&self) -> Details {
        self.consensus.iter().map(|consensus| ("rho", consensus.rho())).collect()
    }
}

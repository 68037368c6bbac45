//! Proximal Newton steps on working sets, with sums over the blocks.
//!
//! A step takes one round to measure the model's minimiser, one more if the Hessian is renewed or gains columns, and two
//! more if it has to be shortened.

use super::fit::{BlockMethod, Fit};
use super::message::Evaluation;
use super::quadratic::{self, Quadratic};
use super::sums::Sums;
use crate::control::Details;
use crate::function::Function;
use crate::linalg::vector;
use crate::method::cd::{FIRST_DAMPING, SUFFICIENT, next_damping};
use crate::stop::{Halt, Stop};

/// A Hessian is kept while it foresees the change of the gradient to this share: each step then gains two digits of gap.
const TRUSTED: f64 = 0.1;

/// The lengths that a line search tries, each `1/√2` of the last.
const LENGTHS: i32 = 48;

pub struct Newton {
    model: Option<Quadratic>,
    damping: f64,
    working: usize,
    /// Whether no penalised coefficient is to leave 0, as `λ` is known to be at least `lambda_max`.
    pub keeps_zeros: bool,
}

impl Newton {
    pub fn new() -> Self {
        Self { model: None, damping: FIRST_DAMPING, working: 0, keeps_zeros: false }
    }

    /// Moves to the best of many points short of `target`, if any is better than the point in hand.
    fn search(fit: &mut Fit, sums: &Sums, target: &[f64], stop: &Stop) -> Result<(), Halt> {
        let lengths = Vec::from_iter((1..=LENGTHS).map(|k| 0.5f64.sqrt().powi(k)));
        let losses = sums.line([&fit.x, target], fit.width, &lengths, stop)?;
        let (mut least, mut best) = (smooth_objective(fit, &fit.x, &fit.at_x), None);
        for (length, loss) in lengths.into_iter().zip(losses) {
            let between = |(j, (x, target)): (usize, (&f64, &f64))| fit.penalty.clamp(j, x + length * (target - x));
            let x = Vec::from_iter(fit.x.iter().zip(target).enumerate().map(between));
            if loss + fit.penalty.value(&x) < least {
                (least, best) = (loss + fit.penalty.value(&x), Some(x));
            }
        }
        best.map_or(Ok(()), |x| fit.move_to(sums, x, None, stop))
    }
}

fn smooth_objective(fit: &Fit, x: &[f64], at_x: &Evaluation) -> f64 {
    at_x.smooth_loss + fit.penalty.value(x)
}

/// The decrease of the objective from the point in hand to `target`, if the loss were straight.
pub(super) fn promised(fit: &Fit, target: &[f64]) -> f64 {
    let change = Vec::from_iter(target.iter().zip(&fit.x).map(|(target, x)| target - x));
    vector::inner(&fit.at_x.correlation, &change) + fit.penalty.value(&fit.x) - fit.penalty.value(target)
}

impl BlockMethod for Newton {
    fn step(&mut self, fit: &mut Fit, sums: &Sums, stop: &Stop) -> Result<(), Halt> {
        let mut working = quadratic::choose(&fit.x, &fit.at_x.correlation, &fit.penalty);
        if std::mem::take(&mut self.keeps_zeros) {
            working.retain(|&j| fit.x[j] != 0.0 || fit.penalty.threshold(j) == 0.0);
        }
        let kept = self.model.take().filter(|model| model.width() == fit.width);
        let mut model = kept.unwrap_or_else(|| Quadratic::new(&fit.x, fit.width, self.damping));
        model.cover(sums, &working, stop)?;
        let minimiser = model.minimise(&fit.x, &fit.at_x.correlation, &fit.penalty, fit.tolerance, stop)?;
        let (before, promised) = (smooth_objective(fit, &fit.x, &fit.at_x), promised(fit, &minimiser.x).max(0.0));
        let trial = fit.evaluate(sums, &minimiser.x, Some(minimiser.dual.clone()), stop)?;

        let rounding = 1e-14 * before.abs();
        let is_whole = smooth_objective(fit, &minimiser.x, &trial) <= before - SUFFICIENT * promised + rounding;
        (self.damping, self.working) = (next_damping(self.damping, is_whole), model.order());
        if is_whole {
            let is_trusted = promised <= rounding || model.error(&minimiser, &trial.correlation) <= TRUSTED;
            (fit.x, fit.at_x, self.model) = (minimiser.x, trial, is_trusted.then_some(model));
        } else if fit.certificate().error() > fit.tolerance {
            Self::search(fit, sums, &minimiser.x, stop)?;
        }
        fit.narrow(sums, promised, stop)
    }

    fn patience(&self) -> u64 {
        40
    }

    fn details(&self) -> Details {
        vec![("working_set", self.working as f64)]
    }
}

//! What a solve asks of its blocks, and what they answer. Nothing here has an entry for each row, but the dual points.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::moments::Moments;
use crate::certificate::Answer;
use crate::linalg::vector;
use crate::prepare::standardisation::Standardisation;

/// Coefficients, by their nonzeros.
pub type Point = Answer<f64>;

/// A question to every block.
#[derive(Clone, Serialize, Deserialize)]
pub struct Query(pub(super) Question);

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Question {
    /// The moments of the outcome and, if asked, those of the columns.
    Survey {
        of_columns: bool,
    },
    Model(Box<(Standardisation, Task)>),
}

/// `width` is that of the rounding of a loss with a kink.
#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Task {
    /// The [`Evaluation`] of `x`.
    Evaluate { x: Point, width: f64, bound: Option<BoundTask> },
    /// The smooth loss at each of `lengths` along the line from one point to another.
    Line { from: Point, to: Point, width: f64, lengths: Vec<f64> },
    /// The Hessian between `columns` and `columns[first..]`, by columns and down to the diagonal.
    Hessian { at: Expansion, columns: Vec<usize>, first: usize },
    /// Each block's minimiser of its own loss plus `½Σ ridgeⱼ·(x − anchor)ⱼ²`.
    Prox { ridge: Vec<f64>, width: f64, own: Vec<OwnProblem> },
    /// Each block's rows of the dual points.
    Duals(Vec<Option<DualPoint>>),
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct BoundTask {
    pub dual: DualPoint,
    /// The factors on the dual point at which its gain is wanted. The best one is known only once the sums are.
    pub scales: Vec<f64>,
    /// The coefficients that have no penalty.
    pub free: Vec<usize>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct OwnProblem {
    pub block: usize,
    pub anchor: Vec<f64>,
    pub start: Vec<f64>,
}

/// Where, and how, the loss's Hessian is taken.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Expansion {
    pub x: Point,
    pub width: f64,
    pub damping: f64,
}

/// `scale` times the gradient that the quadratic model about `x` has at `x + change`. Each block forms its own rows.
#[derive(Clone, Serialize, Deserialize)]
pub struct DualPoint {
    pub(super) x: Point,
    pub(super) change: Point,
    pub(super) hessian: Expansion,
    pub(super) scale: f64,
}

impl Query {
    fn task(&self) -> Option<&(Standardisation, Task)> {
        if let Question::Model(task) = &self.0 { Some(task) } else { None }
    }

    /// Whether it differs from block to block, so that [`Self::for_block`] is worth sending in its place.
    pub fn is_individual(&self) -> bool {
        matches!(self.task(), Some((_, Task::Prox { .. })))
    }

    /// Without what concerns only other blocks.
    pub fn for_block(&self, block: usize) -> Cow<'_, Self> {
        let Some((units, Task::Prox { ridge, width, own })) = self.task() else { return Cow::Borrowed(self) };
        let own = own.iter().filter(|own| own.block == block).cloned().collect();
        let task = Task::Prox { ridge: ridge.clone(), width: *width, own };
        Cow::Owned(Self(Question::Model(Box::new((units.clone(), task)))))
    }

    /// Whether it asks for the dual points, last of all. Blocks on other machines may keep it and reply with nothing.
    pub fn asks_for_duals(&self) -> bool {
        matches!(self.task(), Some((_, Task::Duals(_))))
    }
}

/// The answer of some blocks. The default is that of none.
#[derive(Default, Serialize, Deserialize)]
pub struct Reply(pub(super) Terms);

#[derive(Default, Serialize, Deserialize)]
pub(super) enum Terms {
    #[default]
    None,
    Moments(Moments),
    Evaluation(Evaluation),
    Sum(Vec<f64>),
    /// A vector from each block, in their order.
    Each(Vec<Vec<f64>>),
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Evaluation {
    pub loss: f64,
    /// With any kink rounded.
    pub smooth_loss: f64,
    /// The gap that the rounding alone would leave.
    pub slack: f64,
    /// Minus the smooth loss's gradient in the coefficients.
    pub correlation: Vec<f64>,
    /// `Aᵀu`, for the dual point `u`.
    pub dual_correlation: Vec<f64>,
    /// `Σᵢ|aᵢⱼuᵢ|` for each free coefficient: the size against which its correlation is rounding.
    pub free_sizes: Vec<f64>,
    /// `t·⟨u, y⟩ − loss*(t·u)` for each scale `t`.
    pub gains: Vec<f64>,
}

impl Reply {
    /// The answer of these blocks and of the next ones.
    pub fn followed_by(self, next: Self) -> Self {
        let add = |sum: &mut Vec<f64>, term: &[f64]| vector::add_scaled(1.0, term, sum);
        Self(match (self.0, next.0) {
            (Terms::None, only) | (only, Terms::None) => only,
            (Terms::Moments(first), Terms::Moments(second)) => Terms::Moments(first.merged(second)),
            (Terms::Evaluation(mut sum), Terms::Evaluation(term)) => {
                sum.loss += term.loss;
                sum.smooth_loss += term.smooth_loss;
                sum.slack += term.slack;
                add(&mut sum.correlation, &term.correlation);
                add(&mut sum.dual_correlation, &term.dual_correlation);
                add(&mut sum.free_sizes, &term.free_sizes);
                add(&mut sum.gains, &term.gains);
                Terms::Evaluation(sum)
            }
            (Terms::Sum(mut sum), Terms::Sum(term)) => {
                add(&mut sum, &term);
                Terms::Sum(sum)
            }
            (Terms::Each(mut all), Terms::Each(more)) => {
                all.extend(more);
                Terms::Each(all)
            }
            _ => unreachable!("replies to one query are of one form"),
        })
    }

    /// One block's rows of the output `dual`, by columns: a column for each class, at each `λ`.
    pub fn into_duals(self) -> Option<Vec<f64>> {
        let Terms::Each(mut all) = self.0 else { return None };
        all.pop().map(|u| vector::scaled(-1.0, &u))
    }
}

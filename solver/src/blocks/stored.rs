//! A block of rows that this process can read.

use std::sync::Arc;

use super::block::RowBlock;
use super::message::{
    BoundTask, DualPoint, Evaluation, Expansion, OwnProblem, Point, Query, Question, Reply, Task, Terms,
};
use super::moments::Moments;
use crate::certificate::Model;
use crate::error::Result;
use crate::function::family::Family;
use crate::function::{Curvature, SecondOrder, Sparsity};
use crate::linalg::vector;
use crate::method::cd::{ProximalNewton, summed};
use crate::method::{Context, Method, Setup};
use crate::operator::{Shared, for_each_entry};
use crate::prepare::standardisation::Standardisation;
use crate::stop::{self, Halt, Stop};

/// A block's own problem counts as solved once a Newton step is this share of the way that it has come.
const SETTLED: f64 = 1e-2;
const MOST_OWN_STEPS: usize = 30;

pub struct StoredRows {
    /// Its place among the blocks.
    pub index: usize,
    /// The rows over `unit`.
    pub a: Shared<f64>,
    pub unit: f64,
    pub family: Arc<dyn Family>,
    pub offset: Arc<[f64]>,
    pub weights: Vec<f64>,
}

impl RowBlock for StoredRows {
    fn answer(&self, query: &Query) -> Result<Reply> {
        Ok(Reply(match &query.0 {
            Question::Survey { .. } if vector::sum(&self.weights) == 0.0 => Terms::None,
            &Question::Survey { of_columns } => Terms::Moments(Moments::of(
                (&self.a, self.unit),
                &*self.family,
                &self.offset,
                &self.weights,
                of_columns,
            )),
            Question::Model(asked) => Work::new(self, &asked.0).answer(&asked.1),
        }))
    }
}

/// A block in the solver's units, for the length of one query.
struct Work<'a> {
    rows: &'a StoredRows,
    model: Model<f64>,
}

impl<'a> Work<'a> {
    fn new(rows: &'a StoredRows, units: &Standardisation) -> Self {
        let model = Model {
            a: Arc::new(units.predictor(rows.a.clone(), rows.unit)),
            y: units.baseline(&*rows.family, &rows.offset).into(),
            loss: rows.family.clone().loss(&rows.weights),
            penalty: Arc::new(Sparsity::default()),
        };
        Self { rows, model }
    }

    fn answer(&self, task: &Task) -> Terms {
        match task {
            Task::Evaluate { x, width, bound } => Terms::Evaluation(self.evaluate(x, *width, bound.as_ref())),
            Task::Line { from, to, width, lengths } => {
                let (loss, from, to) = (self.smooth_loss(*width), self.residual(from), self.residual(to));
                let mut between = from.clone();
                let value = |&length: &f64| {
                    vector::combine(1.0 - length, &from, length, &to, &mut between);
                    loss.evaluate(&between, &mut [])
                };
                Terms::Sum(lengths.iter().map(value).collect())
            }
            Task::Hessian { at, columns, first } => {
                let curvature = self.curvature(at, &self.residual(&at.x));
                let term = summed::hessian_term(self.model.a.clone(), curvature, columns, *first);
                Terms::Sum((0..term.ncols()).flat_map(|j| &term.col_as_slice(j)[..=first + j]).copied().collect())
            }
            Task::Prox { ridge, width, own } => {
                let own = own.iter().filter(|own| own.block == self.rows.index);
                Terms::Each(own.map(|own| stop::interruptible(|stop| self.prox(own, ridge, *width, stop))).collect())
            }
            Task::Duals(points) => {
                let form = |point: &Option<DualPoint>| match point {
                    Some(point) => self.dual(point),
                    None => vec![0.0; self.model.y.len()],
                };
                Terms::Each(vec![points.iter().flat_map(form).collect()])
            }
        }
    }

    fn residual(&self, x: &Point) -> Vec<f64> {
        self.model.residual_of(&x.x(self.model.a.shape().1))
    }

    fn smooth_loss(&self, width: f64) -> Arc<dyn SecondOrder<f64>> {
        let loss =
            self.rows.family.smoothed(&self.rows.weights, width).or_else(|| self.model.loss.clone().second_order());
        loss.unwrap_or_else(|| unreachable!("a family has two derivatives, or a kink to round"))
    }

    fn curvature(&self, at: &Expansion, residual: &[f64]) -> Curvature {
        self.smooth_loss(at.width).curvature(residual, None, at.damping)
    }

    fn dual(&self, DualPoint { x, change, hessian, scale }: &DualPoint) -> Vec<f64> {
        let (residual, mut u) = (self.residual(x), vec![0.0; self.model.y.len()]);
        self.smooth_loss(hessian.width).evaluate(&residual, &mut u);
        if !change.support.is_empty() {
            let mut image = self.model.a.image_of(&change.x(self.model.a.shape().1));
            let earlier = (hessian.x != *x).then(|| self.residual(&hessian.x));
            self.curvature(hessian, earlier.as_ref().unwrap_or(&residual)).times(&mut image);
            vector::add_scaled(-1.0, &image, &mut u);
        }
        vector::scale(*scale, &mut u);
        u
    }

    fn evaluate(&self, x: &Point, width: f64, bound: Option<&BoundTask>) -> Evaluation {
        let Model { a, y, loss, .. } = &self.model;
        let (residual, mut gradient) = (self.residual(x), vec![0.0; y.len()]);
        let smooth_loss = self.smooth_loss(width).evaluate(&residual, &mut gradient);
        let mut terms = Evaluation {
            loss: smooth_loss,
            smooth_loss,
            correlation: a.adjoint_of(&gradient),
            ..Evaluation::default()
        };
        if self.rows.family.is_straight() {
            terms.loss = loss.value(&residual);
            terms.slack = terms.loss + loss.conjugate(&gradient, 1.0) - vector::inner(&gradient, &residual);
        }
        if let Some(BoundTask { dual, scales, free }) = bound {
            let u = self.dual(dual);
            let (polar, linear) = (loss.polar(&u), vector::inner(&u, y));
            let gain = |&t: &f64| if t * polar <= 1.0 { t * linear - loss.conjugate(&u, t) } else { f64::NEG_INFINITY };
            let size = |&j: &usize| {
                let mut sum = 0.0;
                for_each_entry(&**a, [j], |i, _, entry| sum += (entry * u[i]).abs());
                sum
            };
            (terms.gains, terms.free_sizes) = (scales.iter().map(gain).collect(), free.iter().map(size).collect());
            terms.dual_correlation = a.adjoint_of(&u);
        }
        terms
    }

    /// By Newton's method on the distance from the anchor, whose penalty is a ridge.
    fn prox(&self, own: &OwnProblem, ridge: &[f64], width: f64, stop: &Stop) -> std::result::Result<Vec<f64>, Halt> {
        let penalty = Sparsity { l2: 1.0, ridge_weights: Some(ridge.into()), ..Sparsity::default() };
        let model = Model { y: self.model.residual_of(&own.anchor).into(), ..self.model.clone() };
        let first = Vec::from_iter(own.start.iter().zip(&own.anchor).map(|(start, anchor)| start - anchor));
        let context = Context::new(model.a.clone(), f64::EPSILON, 1.0);
        let setup = Setup { context: &context, model: &model, x: &first, stop };
        let mut newton = ProximalNewton::start(setup, self.smooth_loss(width), penalty)?.uncertified();
        let distance =
            |a: &[f64], b: &[f64]| (0..a.len()).map(|j| ridge[j] * (a[j] - b[j]).powi(2)).sum::<f64>().sqrt();
        let mut x = first.clone();
        for _ in 0..MOST_OWN_STEPS {
            newton.step(stop)?;
            let before = std::mem::replace(&mut x, newton.iterate().x.to_vec());
            if distance(&x, &before) <= SETTLED * distance(&x, &first) {
                break;
            }
        }
        vector::add_scaled(1.0, &own.anchor, &mut x);
        Ok(x)
    }
}

//! The sums over all blocks. Each costs one round of questions and answers.

use std::cell::Cell;

use super::block::RowBlock;
use super::message::{BoundTask, DualPoint, Evaluation, Expansion, OwnProblem, Point, Query, Question, Task, Terms};
use super::moments::Moments;
use crate::prepare::standardisation::Standardisation;
use crate::stop::{Halt, Stop};
use crate::{Error, Status};

pub struct Sums<'a> {
    blocks: &'a dyn RowBlock,
    pub units: Standardisation,
    pub rounds: Cell<u64>,
}

/// A block that fails halts the solve, and its error then stands for the solution.
fn ask<R>(
    blocks: &dyn RowBlock,
    question: Question,
    stop: &Stop,
    read: impl FnOnce(Terms) -> Option<R>,
) -> Result<R, Halt> {
    stop.check()?;
    let unfit =
        || Error::Operator { field: "problem.A".into(), detail: "the blocks did not answer what was asked".into() };
    blocks.answer(&Query(question)).and_then(|reply| read(reply.0).ok_or_else(unfit)).map_err(|error| {
        stop.failure.get_or_init(|| error);
        Halt(Status::Cancelled)
    })
}

impl<'a> Sums<'a> {
    /// `None` if no row has any weight.
    pub fn survey(blocks: &dyn RowBlock, of_columns: bool, stop: &Stop) -> Result<Option<Moments>, Halt> {
        ask(blocks, Question::Survey { of_columns }, stop, |terms| match terms {
            Terms::Moments(moments) => Some(Some(moments)),
            Terms::None => Some(None),
            _ => None,
        })
    }

    /// After the survey.
    pub fn new(blocks: &'a dyn RowBlock, units: Standardisation) -> Self {
        Self { blocks, units, rounds: Cell::new(1) }
    }

    fn ask<R>(&self, task: Task, stop: &Stop, read: impl FnOnce(Terms) -> Option<R>) -> Result<R, Halt> {
        self.rounds.update(|rounds| rounds + 1);
        ask(self.blocks, Question::Model(Box::new((self.units.clone(), task))), stop, read)
    }

    fn sum(&self, task: Task, stop: &Stop) -> Result<Vec<f64>, Halt> {
        self.ask(task, stop, |terms| if let Terms::Sum(sum) = terms { Some(sum) } else { None })
    }

    pub(super) fn evaluate(
        &self,
        x: &[f64],
        width: f64,
        bound: Option<BoundTask>,
        stop: &Stop,
    ) -> Result<Evaluation, Halt> {
        let task = Task::Evaluate { x: Point::new(x, &[]), width, bound };
        self.ask(task, stop, |terms| if let Terms::Evaluation(sums) = terms { Some(sums) } else { None })
    }

    pub(super) fn line(&self, ends: [&[f64]; 2], width: f64, lengths: &[f64], stop: &Stop) -> Result<Vec<f64>, Halt> {
        let [from, to] = ends.map(|x| Point::new(x, &[]));
        self.sum(Task::Line { from, to, width, lengths: lengths.to_vec() }, stop)
    }

    pub(super) fn hessian(
        &self,
        at: &Expansion,
        columns: &[usize],
        first: usize,
        stop: &Stop,
    ) -> Result<Vec<f64>, Halt> {
        self.sum(Task::Hessian { at: at.clone(), columns: columns.to_vec(), first }, stop)
    }

    pub(super) fn prox(
        &self,
        own: Vec<OwnProblem>,
        ridge: Vec<f64>,
        width: f64,
        stop: &Stop,
    ) -> Result<Vec<Vec<f64>>, Halt> {
        let count = own.len();
        self.ask(Task::Prox { ridge, width, own }, stop, |terms| match terms {
            Terms::Each(points) if points.len() == count => Some(points),
            _ => None,
        })
    }

    /// The dual points in full, end to end, unless the blocks keep their rows.
    pub fn duals(&self, points: Vec<Option<DualPoint>>, stop: &Stop) -> Result<Option<Vec<f64>>, Halt> {
        let (count, classes) = (points.len(), self.units.classes());
        self.ask(Task::Duals(points), stop, |terms| {
            let Terms::Each(blocks) = terms else { return Some(None) };
            let column = |k: usize| blocks.iter().flat_map(move |own| own.chunks(own.len() / (count * classes)).nth(k));
            Some(Some((0..count * classes).flat_map(column).flatten().copied().collect()))
        })
    }
}

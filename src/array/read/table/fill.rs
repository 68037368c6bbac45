//! The second pass over a table, in which threads take blocks of rows and put each entry straight in its place.

use std::io::{Seek, SeekFrom};
use std::sync::{Mutex, PoisonError};
use std::thread;

use super::cell::{Mark, Value};
use super::layout::Layout;
use super::outline::{Block, Outline};
use super::records::{Dialect, Records, Role};
use super::survey::Survey;
use crate::array::dataset::{Member, TextColumn};
use crate::array::error::{Error, Result};
use crate::array::read::binary::fill;
use crate::array::read::budget::Budget;
use crate::array::read::input::Input;
use crate::array::scalar::Scalar;
use crate::array::strings::StringsBuilder;
use crate::solver::data::C64;

const MAX_THREADS: usize = 8;

/// How the cells are to be read.
#[derive(PartialEq)]
pub(super) struct Plan {
    pub mark: Mark,
    is_complex: bool,
    /// The columns of the file that become those of the array.
    pub kept: Vec<usize>,
    /// For each of them, whether it holds numbers.
    is_numeric: Vec<bool>,
    /// Those of them whose text is kept, then any column of row labels.
    spelt: Vec<usize>,
}

impl Plan {
    pub fn new(survey: &Survey, layout: &Layout, stated_mark: Option<Mark>) -> Self {
        let kept = survey.kept(layout);
        let mark = stated_mark.unwrap_or_else(|| survey.decimal_mark(&kept));
        let is_numeric = |&k: &usize| survey.columns[k].first_text(mark).is_none();
        let needs_text = |&k: &usize| survey.columns[k].holds_ids() || survey.columns[k].may_hold_levels();
        let spelt = kept.iter().filter(|k| !is_numeric(k) || needs_text(k));
        Self {
            mark,
            is_complex: kept.iter().any(|k| is_numeric(k) && survey.columns[*k].has_complex),
            is_numeric: kept.iter().map(is_numeric).collect(),
            spelt: spelt.copied().chain(layout.index).collect(),
            kept,
        }
    }
}

pub(super) struct Table<'a> {
    pub dialect: Dialect<'a>,
    pub layout: Layout,
    pub outline: Outline,
}

/// A block, with the places that its cells go to.
struct Task<'a, T> {
    block: &'a Block,
    bytes: Vec<u8>,
    holds_last_row: bool,
    /// One for each column of the file, and empty for those that give no numbers.
    numbers: Vec<&'a mut [T]>,
    text: &'a mut [StringsBuilder],
}

impl Table<'_> {
    /// Reads the table as `plan` says, and surveys it on the way. The member is right if the survey bears `plan` out.
    pub fn fill(&self, input: &mut Input, plan: &Plan, budget: &mut Budget) -> Result<(Member, Survey)> {
        if plan.is_complex {
            self.fill_as::<C64>(input, plan, budget)
        } else {
            self.fill_as::<f64>(input, plan, budget)
        }
    }

    fn fill_as<T: Scalar>(&self, input: &mut Input, plan: &Plan, budget: &mut Budget) -> Result<(Member, Survey)> {
        let Outline { height, ref blocks, offset, .. } = self.outline;
        let mut values = budget.zeros::<T>(height.saturating_mul(plan.kept.len()))?;
        budget.charge::<usize>(height.saturating_mul(plan.spelt.len()))?;
        let mut text = vec![vec![StringsBuilder::default(); plan.spelt.len()]; blocks.len()];

        let mut unfilled: Vec<&mut [T]> = (0..self.layout.width).map(|_| Default::default()).collect();
        for (j, column) in values.chunks_mut(height).enumerate().filter(|(j, _)| plan.is_numeric[*j]) {
            unfilled[plan.kept[j]] = column;
        }
        input.seek(SeekFrom::Start(offset))?;
        let mut rows_left = height;
        let tasks = blocks.iter().zip(&mut text).map(|(block, text)| {
            let mut bytes = vec![0; block.bytes as usize];
            fill(input, &mut bytes)?;
            rows_left -= block.rows;
            let numbers = unfilled.iter_mut().map(|column| column.split_off_mut(..block.rows).unwrap_or_default());
            Ok(Task { block, bytes, holds_last_row: rows_left == 0, numbers: numbers.collect(), text })
        });
        let survey = self.run_all(tasks, plan)?;

        let mut whole = vec![StringsBuilder::default(); plan.spelt.len()];
        text.into_iter().for_each(|block| whole.iter_mut().zip(block).for_each(|(whole, part)| whole.append(part)));
        let mut spelt = whole.into_iter().map(StringsBuilder::finish);
        let row_labels = self.layout.index.and_then(|_| spelt.next_back());
        let text = plan.spelt.iter().zip(spelt).map(|(k, cells)| {
            let column = plan.kept.partition_point(|kept| kept < k);
            let word = survey.columns[*k].first_text(plan.mark).filter(|_| survey.columns[*k].has_number);
            let stray = word.map(|word| format!("line {}, column {}", word.line, k + 1));
            TextColumn { column, is_numeric: plan.is_numeric[column], stray, cells }
        });
        let names = self.layout.names.as_ref().map(|names| plan.kept.iter().map(|&k| &names[k]).collect());
        let numbers = T::dense(vec![height, plan.kept.len()], values);
        let text = text.collect();
        Ok((Member { name: String::new(), numbers, labels: [row_labels, names], text }, survey))
    }

    /// The threads are its own: on a shared pool, a long upload would hold up the solvers.
    fn run_all<'a, T: Scalar>(
        &self,
        tasks: impl Iterator<Item = Result<Task<'a, T>>> + Send,
        plan: &Plan,
    ) -> Result<Survey> {
        let tasks = Mutex::new(Some(tasks.enumerate()));
        let lock = || tasks.lock().unwrap_or_else(PoisonError::into_inner);
        let next = || lock().as_mut()?.next();
        let work = || {
            let mut survey = Survey::new(self.layout.width, self.dialect.separator);
            while let Some((number, task)) = next() {
                if let Err(error) = task.and_then(|task| self.run(task, plan, &mut survey)) {
                    *lock() = None;
                    return Err((number, error));
                }
            }
            Ok(survey)
        };
        let threads = match self.outline.blocks.len() {
            1 => 1,
            blocks => thread::available_parallelism().map_or(1, usize::from).min(blocks).min(MAX_THREADS),
        };
        thread::scope(|scope| {
            let others: Vec<_> = (1..threads).map(|_| scope.spawn(work)).collect();
            let own = work();
            let results = others.into_iter().map(|other| other.join().unwrap_or_else(|p| std::panic::resume_unwind(p)));
            results.fold(own, combine).map_err(|(_, error)| error)
        })
    }

    fn run<T: Scalar>(&self, mut task: Task<T>, plan: &Plan, survey: &mut Survey) -> Result<()> {
        let mut bytes = &task.bytes[..];
        let mut records = Records::within(&mut bytes, self.dialect, task.block.lines_above);
        let mut i = 0;
        while i < task.block.rows
            && let Some(record) = records.next()?
        {
            if record.role != Role::Row {
                continue;
            }
            survey.add(record, task.holds_last_row && i + 1 == task.block.rows)?;
            for ((column, numbers), cell) in survey.columns.iter_mut().zip(&mut task.numbers).zip(record.cells()) {
                let value = column.add(record.line, cell, plan.mark);
                if let Some(entry) = numbers.get_mut(i) {
                    *entry = match value {
                        Some(Value::Real(value)) => T::from_parts(value, 0.0),
                        Some(Value::Complex(re, im)) => T::from_parts(re, im),
                        Some(Value::Missing) | None => T::from_parts(f64::NAN, 0.0),
                    };
                }
            }
            task.text.iter_mut().zip(&plan.spelt).for_each(|(cells, &k)| cells.push(&record.string(k)));
            i += 1;
        }
        Ok(())
    }
}

/// A thread's survey, or the number of the block at which it failed.
type Outcome = std::result::Result<Survey, (usize, Error)>;

/// The earliest error wins, so that the message does not depend on the threads.
fn combine(one: Outcome, other: Outcome) -> Outcome {
    match (one, other) {
        (Ok(mut survey), Ok(other)) => {
            survey.merge(other);
            Ok(survey)
        }
        (Err(one), Err(other)) => Err(if one.0 < other.0 { one } else { other }),
        (Err(failure), Ok(_)) | (Ok(_), Err(failure)) => Err(failure),
    }
}

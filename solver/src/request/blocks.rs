//! The lassos that are solved block by block: on a `vstack` of matrices, or by consensus.

use std::ops::Range;

use super::family;
use crate::blocks::{MOST_COLUMNS, StoredRows};
use crate::error::{Error, Result};
use crate::fields::{Fields, is_vector};
use crate::method::{cd, choose, consensus_admm};
use crate::operator::Shared;
use crate::prepare::arrays;
use crate::prepare::generalised::Likelihood;
use crate::prepare::linear::Linear;
use crate::prepare::regression::Regression;
use crate::problem::grid::Grid;
use crate::problem::lasso_in_blocks::{self, LassoInBlocks};
use crate::run::Plan;
use crate::{Array, Settings, Value};

pub type ReadGrid = fn(&Fields, &Linear) -> Result<Grid>;

/// Refuses what has no sum over blocks of rows.
pub fn check(fields: &Fields) -> Result<()> {
    let is = |name: &str, words: &[&str]| matches!(fields.get(name), Some(Value::Text(word)) if words.contains(&word.as_str()));
    let obstacles = [
        ("family", is("family", &["cox"]), "cox compares each row with all others"),
        ("penalty", is("penalty", &["mcp", "scad"]), "use l1"),
        ("folds", fields.has("folds"), "hold rows out with sample_weights of 0"),
        ("refit", fields.flag("refit")?, "fit the chosen columns with lambda 0"),
        ("basis", fields.has("basis"), "multiply it into A"),
    ];
    match obstacles.into_iter().find(|obstacle| obstacle.1) {
        Some((field, _, mend)) => Err(fields.error(field, format!("cannot be solved on blocks of rows; {mend}"))),
        None => Ok(()),
    }
}

/// `count` is the number of blocks, where the data fixes it.
pub fn read(
    fields: &Fields,
    settings: &Settings,
    (linear, likelihood): (Linear, Likelihood),
    count: Option<usize>,
    read_grid: ReadGrid,
) -> Result<LassoInBlocks> {
    let (_, by_consensus) = choose(settings, lasso_in_blocks::methods(), cd::spec::<f64>().info, |_| None)?;
    let asked = consensus_admm::read_count(&Fields::options(&settings.options))?;
    let (options, count) = (Regression::read(fields, &linear)?, count.unwrap_or(asked.min(linear.m)));
    let grid = match read_grid(fields, &linear)? {
        Grid::Knots => Grid::geometric(&linear, None, None),
        grid => grid,
    };
    Ok(LassoInBlocks { linear, options, likelihood, grid, count, by_consensus })
}

fn bytes(matrix: &Array) -> u64 {
    matrix.stored() as u64 * if matrix.is_sparse() { 12 } else { 8 }
}

/// Plans a lasso block by block where that is asked for or pays, and else as a `whole`.
pub fn plan(
    fields: &Fields,
    settings: &Settings,
    read_grid: ReadGrid,
    whole: fn(&Fields, &Settings) -> Result<Plan>,
) -> Result<Plan> {
    let by_consensus = settings.method == consensus_admm::NAME;
    if !by_consensus && !matches!(fields.get("A"), Some(Value::Object(_))) {
        return whole(fields, settings);
    }
    let a = fields.require("A", Fields::operator)?;
    let is_real_vector = matches!(fields.get("y"), Some(Value::Array(y)) if is_vector(y) && !y.is_complex());
    let is_possible = is_real_vector && !a.is_complex() && check(fields).is_ok();
    let Some(matrices) = a.stacked().filter(|_| is_possible) else {
        return match whole(fields, settings) {
            Err(Error::Invalid { field, .. }) if by_consensus && field == "solver.method" => {
                check(fields)?;
                plan_copies(fields, settings, read_grid)
            }
            plan => plan,
        };
    };
    if settings.method == "auto" && settings.options.is_empty() {
        // Newton's method is at its best while it can take every coefficient at once, and the loss has no kink.
        let family = family::read_any(fields, settings, None)?.1.family;
        let pays = family.classes() * (a.columns + 1) <= MOST_COLUMNS && !family.is_straight();
        let inputs: u64 = matrices.iter().map(bytes).sum();
        let fits = |plan: &Plan| {
            settings.memory_budget.is_none_or(|budget| inputs.saturating_add(plan.memory_bytes) <= budget / 2)
        };
        if let Some(plan) = (!pays).then(|| whole(fields, settings).ok()).flatten().filter(fits) {
            return Ok(plan);
        }
    } else if !by_consensus && settings.method != cd::spec::<f64>().info.name {
        return whole(fields, settings);
    }
    let request = read(fields, settings, family::read_any(fields, settings, None)?, Some(matrices.len()), read_grid)?;
    let sizes = Vec::from_iter(matrices.iter().map(bytes));
    let (cut, largest) = (Cut::of(&request), sizes.iter().copied().max().unwrap_or(0));
    let plan = request.plan(settings, 2 * (largest / 8) as usize, move || {
        let mut end = 0;
        let block = |(index, matrix): (usize, &Array)| {
            end += matrix.shape()[0];
            cut.block(index, end - matrix.shape()[0]..end, arrays::operator(matrix))
        };
        Vec::from_iter(matrices.iter().enumerate().map(block))
    });
    Ok(plan.streaming(sizes.iter().sum::<u64>() - largest))
}

/// On copies of the rows of one matrix.
fn plan_copies(fields: &Fields, settings: &Settings, read_grid: ReadGrid) -> Result<Plan> {
    let request = read(fields, settings, family::read_any(fields, settings, None)?, None, read_grid)?;
    let (cut, a, count) = (Cut::of(&request), request.linear.a.clone(), request.count);
    Ok(request.plan(settings, 3 * a.entries(), move || {
        let (whole, unit) = a.build();
        let block = |(index, rows): (usize, Range<usize>)| {
            cut.block(index, rows.clone(), (consensus_admm::copy_rows(&whole, rows), unit))
        };
        Vec::from_iter(consensus_admm::cut(a.rows, count).enumerate().map(block))
    }))
}

/// All that has an entry for each row, but `A`.
pub struct Cut {
    pub likelihood: Likelihood,
    pub weights: Vec<f64>,
}

impl Cut {
    fn of(request: &LassoInBlocks) -> Self {
        let weights = request.options.sample_weights.clone().unwrap_or_else(|| vec![1.0; request.linear.m]);
        Self { likelihood: request.likelihood.clone(), weights }
    }

    pub fn block(&self, index: usize, rows: Range<usize>, (a, unit): (Shared<f64>, f64)) -> StoredRows {
        let Likelihood { family, offset, .. } = &self.likelihood;
        let family = family.part(rows.clone()).unwrap_or_else(|| unreachable!("cox has been refused"));
        let offset = offset.chunks_exact(self.weights.len()).flat_map(|class| &class[rows.clone()]).copied().collect();
        StoredRows { index, a, unit, family, offset, weights: self.weights[rows].to_vec() }
    }
}

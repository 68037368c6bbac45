//! What one column of a table means to a model, and how its cells are read.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::date;
use crate::data::table::{Column, Words, is_missing_number};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Feature {
    pub name: String,
    #[serde(flatten)]
    pub role: Role,
}

/// `mean` and `shares` stand for a missing cell.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Role {
    Number { mean: f64 },
    Date { mean: f64 },
    Category { levels: Vec<String>, shares: Vec<f64> },
    LeftOut,
}

#[derive(Clone, Copy)]
pub enum Cell {
    Number(f64),
    Level(usize),
    Missing,
    /// A level that the model has not seen, or a word where it wants a number or a date.
    Unknown,
}

impl Role {
    /// With no levels yet.
    pub fn category() -> Self {
        Self::Category { levels: Vec::new(), shares: Vec::new() }
    }

    /// Learns the mean, or the levels and their shares, from the rows that are `kept`.
    pub fn learn(&mut self, column: &Column, kept: &[bool]) {
        if let Self::Category { levels, .. } = self {
            *levels = sorted_levels(column, kept);
        }
        let (mut sum, mut seen, mut counts) = (0.0, kept.iter().filter(|&&kept| kept).count(), HashMap::new());
        self.read(column, kept.len(), |i, cell| match cell {
            _ if !kept[i] => {}
            Cell::Number(value) => sum += value,
            Cell::Level(level) => *counts.entry(level).or_insert(0.0) += 1.0,
            Cell::Missing | Cell::Unknown => seen = seen.saturating_sub(1),
        });
        let seen = seen.max(1) as f64;
        match self {
            Self::Number { mean } | Self::Date { mean } => *mean = sum / seen,
            Self::Category { levels, shares } => {
                *shares = (0..levels.len()).map(|level| counts.get(&level).unwrap_or(&0.0) / seen).collect();
            }
            Self::LeftOut => {}
        }
    }

    /// The cells of the rows `kept` that are not missing.
    pub fn seen(&self, column: &Column, kept: &[bool]) -> usize {
        let mut seen = kept.iter().filter(|&&kept| kept).count();
        self.read(column, kept.len(), |i, cell| seen -= usize::from(kept[i] && matches!(cell, Cell::Missing)));
        seen
    }

    /// The levels that have no column: the first of two.
    pub fn skipped(&self) -> usize {
        usize::from(matches!(self, Self::Category { levels, .. } if levels.len() == 2))
    }

    /// What its columns hold for a missing cell.
    pub fn fill(&self) -> &[f64] {
        match self {
            Self::Number { mean } | Self::Date { mean } => std::slice::from_ref(mean),
            Self::Category { shares, .. } => shares.get(self.skipped()..).unwrap_or_default(),
            Self::LeftOut => &[],
        }
    }

    /// The columns that it becomes.
    pub fn width(&self) -> usize {
        self.fill().len()
    }

    /// Calls `visit(row, cell)`, but perhaps not for a number that is 0.
    pub fn read(&self, column: &Column, height: usize, mut visit: impl FnMut(usize, Cell)) {
        let number = |value: f64| if value.is_nan() { Cell::Missing } else { Cell::Number(value) };
        match (self, column) {
            (Self::LeftOut, _) => {}
            (_, Column::Words(Words { distinct, codes, .. })) => {
                let cells = self.cells_of(distinct);
                codes
                    .iter()
                    .enumerate()
                    .for_each(|(i, code)| visit(i, code.map_or(Cell::Missing, |code| cells[code as usize])));
            }
            (Self::Category { levels, .. }, _) => {
                let places = numbered(levels);
                for (i, value) in in_full(column, height).into_iter().enumerate() {
                    let level = places.get(&(value + 0.0).to_bits()).map_or(Cell::Unknown, |&level| Cell::Level(level));
                    visit(i, if value.is_nan() { Cell::Missing } else { level });
                }
            }
            (Self::Date { .. }, _) => in_full(column, height)
                .into_iter()
                .enumerate()
                .for_each(|(i, value)| visit(i, if value.is_nan() { Cell::Missing } else { Cell::Unknown })),
            (_, Column::Numbers(values)) => values.iter().enumerate().for_each(|(i, &value)| visit(i, number(value))),
            (_, Column::Sparse(rows, values)) => {
                rows.iter().zip(values.iter()).for_each(|(&i, &value)| visit(i as usize, number(value)));
            }
        }
    }

    fn cells_of(&self, words: &[String]) -> Vec<Cell> {
        let Self::Category { levels, .. } = self else {
            let value = |word: &String| if let Self::Date { .. } = self { date::days(word) } else { word.parse().ok() };
            let cell = |word: &String| match is_missing_number(word) {
                true => Cell::Missing,
                false => value(word).map_or(Cell::Unknown, Cell::Number),
            };
            return words.iter().map(cell).collect();
        };
        let (by_text, by_value) = (HashMap::<_, _>::from_iter(levels.iter().zip(0..)), numbered(levels));
        let level = |word: &String| by_text.get(word).or_else(|| by_value.get(&word.parse::<f64>().ok()?.to_bits()));
        words.iter().map(|word| level(word).map_or(Cell::Unknown, |&level| Cell::Level(level))).collect()
    }
}

/// The levels that are numbers, by their bits. A file whose column has only those is read as numbers, and so is one
/// that has only `true` and `false`.
fn numbered(levels: &[String]) -> HashMap<u64, usize> {
    let value = |level: &str| level.parse::<f64>().ok().or(level.to_lowercase().parse::<bool>().ok().map(f64::from));
    levels.iter().enumerate().filter_map(|(k, level)| Some((value(level)?.to_bits(), k))).collect()
}

/// Every cell of a column of numbers.
pub fn in_full(column: &Column, height: usize) -> Vec<f64> {
    let mut all = vec![0.0; height];
    match column {
        Column::Numbers(values) => all.copy_from_slice(values),
        Column::Sparse(rows, values) => rows.iter().zip(values.iter()).for_each(|(&i, value)| all[i as usize] += value),
        Column::Words(_) => all.fill(f64::NAN),
    }
    all
}

fn sorted_levels(column: &Column, kept: &[bool]) -> Vec<String> {
    let Column::Words(Words { distinct, codes, .. }) = column else {
        let values =
            in_full(column, kept.len()).into_iter().zip(kept).filter(|(value, kept)| **kept && !value.is_nan());
        let mut values = Vec::from_iter(values.map(|(value, _)| value + 0.0));
        values.sort_unstable_by(f64::total_cmp);
        values.dedup();
        return values.iter().map(f64::to_string).collect();
    };
    let mut is_seen = vec![false; distinct.len()];
    codes.iter().zip(kept).for_each(|(code, kept)| code.iter().for_each(|&code| is_seen[code as usize] |= kept));
    let mut levels =
        Vec::from_iter(distinct.iter().zip(is_seen).filter(|(_, is_seen)| *is_seen).map(|(word, _)| word.clone()));
    levels.sort_unstable();
    levels
}

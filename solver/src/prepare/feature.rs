//! What one column of a table means to a model, and how its cells are read.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::date;
use crate::data::table::{Column, Words};

/// Numbers with at most so many distinct words among them, or words in at most this share of the cells, are numbers.
const STRAY_WORDS: usize = 3;
const STRAY_SHARE: f64 = 0.1;
/// So few levels are a category even in a table that is too short to repeat most of them.
const FEW_LEVELS: usize = 10;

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

/// Why a column of words is no feature.
pub enum Unfit {
    /// The row of the first word among numbers.
    Stray(usize),
    Distinct,
    AmbiguousDates,
}

/// With any decimal or grouping marks.
fn is_numeral(word: &str) -> bool {
    word.contains(|c: char| c.is_ascii_digit())
        && word
            .replace([',', ' '], "")
            .replacen('.', "", word.matches('.').count().saturating_sub(1))
            .parse::<f64>()
            .is_ok()
}

impl Role {
    /// The role of a column, with nothing learnt yet.
    pub fn of(column: &Column, is_category: bool) -> Result<Self, Unfit> {
        let category = Self::Category { levels: Vec::new(), shares: Vec::new() };
        let Words { distinct, codes, .. } = match column {
            _ if is_category => return Ok(category),
            Column::Words(words) if !words.distinct.is_empty() => words,
            _ => return Ok(Self::Number { mean: 0.0 }),
        };
        let (cells, levels) = (codes.iter().flatten().count(), distinct.len());
        if distinct.iter().all(|word| date::is_ambiguous(word)) {
            return Err(Unfit::AmbiguousDates);
        }
        let is_date = |word: &str| date::days(word).is_some();
        let has_dates = 2 * distinct.iter().filter(|word| is_date(word)).count() > levels;
        let is_word =
            Vec::from_iter(distinct.iter().map(|word| if has_dates { !is_date(word) } else { !is_numeral(word) }));
        let mut rows = (0..codes.len()).filter(|&i| codes[i].is_some_and(|code| is_word[code as usize]));
        let (words, kinds) = (rows.clone().count(), is_word.iter().filter(|&&is_word| is_word).count());
        // A detection limit may fill most of a column, and shows by the many numbers beside it.
        let are_few =
            kinds <= STRAY_WORDS && (2 * words < cells || (words, cells) == (1, 2) || levels - kinds > FEW_LEVELS);
        match rows.next() {
            Some(row) if are_few || words as f64 <= STRAY_SHARE * cells as f64 => Err(Unfit::Stray(row)),
            None if has_dates => Ok(Self::Date { mean: 0.0 }),
            _ if 2 * levels > cells && (levels > FEW_LEVELS || (levels == cells && cells > 3)) => Err(Unfit::Distinct),
            _ => Ok(category),
        }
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
            return words.iter().map(|word| value(word).map_or(Cell::Unknown, Cell::Number)).collect();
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

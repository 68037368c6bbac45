//! What the cells of a column spell, counted so that the counts of several blocks of rows add up.

use std::hash::{DefaultHasher, Hasher};

use serde::{Deserialize, Serialize};

use super::date;
use super::feature::Role;
use crate::data::table::{Column, Words, is_missing_number};

/// Numbers with at most so many distinct words among them, or words in at most this share of the cells, are numbers.
const STRAY_WORDS: f64 = 3.0;
const STRAY_SHARE: f64 = 0.1;
/// So few levels are a category even in a table that is too short to repeat most of them.
const FEW_LEVELS: f64 = 10.0;
/// The distinct words that a block tells of. Beyond these, their number is estimated, to about 3%.
const SKETCH: usize = 1024;
/// The cells that stand for a column of numbers: enough to show that it has more than a few values.
const PROBES: usize = 64;

/// The low bits of a word's key. The rest are its hash.
const NUMERAL: u64 = 1;
const DATE: u64 = 2;

/// Why a column of words is no feature.
pub enum Unfit {
    Distinct,
    AmbiguousDates,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Census {
    /// Those that are not missing, and among them the numerals and the dates.
    cells: usize,
    numerals: usize,
    dates: usize,
    has_words: bool,
    /// Whether some word is a number as a program prints it.
    pub has_number: bool,
    /// Whether every cell would count as missing among numbers.
    pub is_empty: bool,
    are_ambiguous_dates: bool,
    /// The rising keys of the distinct words, up to `ceiling`: the k minimum values of Bar-Yossef and others, "Counting
    /// distinct elements in a data stream" (2002).
    keys: Vec<u64>,
    ceiling: u64,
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

/// As are long ids, which keep their digits, and the `None` of a block that has nothing else.
fn are_numbers(words: &[String]) -> bool {
    words.iter().all(|word| is_missing_number(word) || word.parse::<f64>().is_ok())
}

fn key(word: &str) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write(word.as_bytes());
    (hasher.finish() << 2) | (NUMERAL * u64::from(is_numeral(word))) | (DATE * u64::from(date::days(word).is_some()))
}

impl Census {
    pub fn of(column: &Column, height: usize) -> Self {
        match column {
            Column::Words(words) => Self::of_words(words),
            Column::Numbers(values) => Self::of_numbers(values, values.iter().filter(|v| !v.is_nan()).count()),
            Column::Sparse(..) => Self::of_numbers(&[], height),
        }
    }

    fn of_numbers(values: &[f64], cells: usize) -> Self {
        let probes = values.iter().step_by(values.len() / PROBES + 1).filter(|value| value.is_finite());
        Self {
            cells,
            numerals: cells,
            dates: 0,
            has_words: false,
            has_number: cells > 0,
            is_empty: cells == 0,
            are_ambiguous_dates: cells == 0,
            keys: probes.map(|value| key(format!("{value:?}").trim_end_matches(".0"))).collect(),
            ceiling: u64::MAX,
        }
        .sorted()
    }

    fn of_words(Words { distinct, codes, .. }: &Words) -> Self {
        let keys = Vec::from_iter(distinct.iter().map(|word| key(word)));
        let cells_with = |bit: u64| codes.iter().flatten().filter(|&&code| keys[code as usize] & bit != 0).count();
        Self {
            cells: codes.iter().flatten().count(),
            numerals: cells_with(NUMERAL),
            dates: cells_with(DATE),
            has_words: !are_numbers(distinct),
            has_number: distinct.iter().any(|word| word.parse::<f64>().is_ok_and(f64::is_finite)),
            is_empty: distinct.iter().all(|word| is_missing_number(word)),
            are_ambiguous_dates: distinct.iter().all(|word| date::is_ambiguous(word)),
            keys,
            ceiling: u64::MAX,
        }
        .sorted()
    }

    fn sorted(mut self) -> Self {
        self.keys.retain(|&key| key <= self.ceiling);
        self.keys.sort_unstable();
        self.keys.dedup();
        self
    }

    /// Of a size that does not grow with the rows.
    pub fn sketched(mut self) -> Self {
        if self.keys.len() > SKETCH {
            self.keys.truncate(SKETCH);
            self.ceiling = self.keys[SKETCH - 1];
        }
        self
    }

    pub fn merged(self, other: Self) -> Self {
        Self {
            cells: self.cells + other.cells,
            numerals: self.numerals + other.numerals,
            dates: self.dates + other.dates,
            has_words: self.has_words || other.has_words,
            has_number: self.has_number || other.has_number,
            is_empty: self.is_empty && other.is_empty,
            are_ambiguous_dates: self.are_ambiguous_dates && other.are_ambiguous_dates,
            keys: [self.keys, other.keys].concat(),
            ceiling: self.ceiling.min(other.ceiling),
        }
        .sorted()
        .sketched()
    }

    /// The distinct words whose keys lack the bits `without`.
    fn distinct(&self, without: u64) -> f64 {
        self.keys.iter().filter(|&&key| key & without == 0).count() as f64 * (u64::MAX as f64 / self.ceiling as f64)
    }

    /// The role of the column, with nothing learnt yet. Numbers or dates may have a [`stray`] word among them.
    pub fn role(&self) -> Result<Role, Unfit> {
        if !self.has_words {
            return Ok(Role::Number { mean: 0.0 });
        } else if self.are_ambiguous_dates {
            return Err(Unfit::AmbiguousDates);
        }
        let (cells, levels) = (self.cells as f64, self.distinct(0));
        let has_dates = 2.0 * self.distinct(DATE) < levels;
        let (role, words, kinds) = match has_dates {
            true => (Role::Date { mean: 0.0 }, cells - self.dates as f64, self.distinct(DATE)),
            false => (Role::Number { mean: 0.0 }, cells - self.numerals as f64, self.distinct(NUMERAL)),
        };
        // A detection limit may fill most of a column, and shows by the many numbers beside it.
        let are_few = kinds <= STRAY_WORDS
            && (2.0 * words < cells || (words, cells) == (1.0, 2.0) || levels - kinds > FEW_LEVELS);
        match () {
            () if words > 0.0 && (are_few || words <= STRAY_SHARE * cells) => Ok(role),
            () if words == 0.0 && has_dates => Ok(role),
            () if 2.0 * levels > cells && (levels > FEW_LEVELS || (levels == cells && cells > 3.0)) => {
                Err(Unfit::Distinct)
            }
            () => Ok(Role::category()),
        }
    }
}

/// The first row whose cell is not the number, or the date, that `role` wants.
pub fn stray(role: &Role, column: &Column) -> Option<usize> {
    let first = |Words { distinct, codes, .. }: &Words, fits: fn(&str) -> bool| {
        // The words are in the order of their first rows.
        let code = distinct.iter().position(|word| !fits(word))?;
        codes.iter().position(|&own| own == Some(code as u32))
    };
    match (role, column) {
        (Role::Number { .. }, Column::Words(words)) if !are_numbers(&words.distinct) => first(words, is_numeral),
        (Role::Date { .. }, Column::Words(words)) => first(words, |word| date::days(word).is_some()),
        (Role::Date { .. }, Column::Numbers(values)) => values.iter().position(|value| !value.is_nan()),
        _ => None,
    }
}

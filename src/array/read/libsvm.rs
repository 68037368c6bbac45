//! LIBSVM and SVMlight: `label index:value …` on each line. The members are `X`, which is sparse, and `y`.

use std::io::Read;

use super::lines::{Lines, Words};
use super::reading::Reading;
use crate::array::dataset::Member;
use crate::array::error::{Error, Result};
use crate::array::scalar::Scalar;
use crate::solver::data::{Csc, Storage};

/// Whether the first line with more than a label goes on with pairs.
pub(super) fn has_pairs(head: &[u8]) -> bool {
    let head = String::from_utf8_lossy(head);
    let lines = head.split(['\n', '\r']).map(|line| line.split('#').next().unwrap_or_default());
    let Some(line) = lines.into_iter().find(|line| line.split_whitespace().nth(1).is_some()) else { return false };
    let is_number = |text: &str| text.parse::<f64>().is_ok();
    let is_pair = |word: &str| {
        word.split_once(':')
            .is_some_and(|(key, value)| (key == "qid" || key.parse::<u64>().is_ok()) && is_number(value))
    };
    let mut words = line.split_whitespace();
    words.next().is_some_and(|label| label.split(',').all(is_number)) && words.next().is_some_and(is_pair)
}

pub(super) fn read(input: &mut dyn Read, reading: &mut Reading) -> Result<Vec<Member>> {
    let first_index = reading.options.first_index;
    if let Some(other @ 2..) = first_index {
        return Err(Error::needs_option("first_index", format!("indices count from 0 or 1, not from {other}")));
    }
    let (mut labels, mut rows, mut cols, mut values) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    let mut lines = Lines::new(input);
    while let Some((number, line)) = lines.next()? {
        let mut words = Words::new(number, &line[..memchr::memchr(b'#', line).unwrap_or(line.len())]);
        if words.rest().is_empty() {
            continue;
        }
        let label = words.real()?;
        if words.skip_prefix(b"qid:") {
            words.real()?;
        }
        let first = cols.len();
        while !words.rest().is_empty() {
            cols.push(words.key()?);
            values.push(words.real()?);
        }
        if let Some(index) = repeated(&cols[first..]) {
            return Err(Error::unreadable(format!("line {number}: index {index} is given twice")));
        }
        if first_index == Some(1) && cols[first..].contains(&0) {
            let detail = format!("line {number} has index 0, so the indices do not count from 1; add ?first_index=0");
            return Err(Error::needs_option("first_index", detail));
        }
        reading.budget.charge::<(f64, f64)>(1 + cols.len() - first)?;
        rows.resize(cols.len(), labels.len() as u32);
        labels.push(label);
    }
    if labels.is_empty() {
        return Ok(Vec::new());
    }

    // The format counts from 1, and scikit-learn by default from 0.
    let base = first_index.unwrap_or_else(|| u32::from(!cols.contains(&0)));
    let doubt = if first_index.is_none() && base == 1 { "; if column 0 is only empty, add ?first_index=0" } else { "" };
    reading.note(format!("the indices count from {base}{doubt}"));
    cols.iter_mut().for_each(|column| *column -= base);
    let needed = cols.iter().max().map_or(1, |&last| last as usize + 1);
    let shape = [labels.len(), reading.options.features.unwrap_or(needed)];
    if shape[1] < needed {
        return Err(Error::needs_option("features", format!("the file has {needed} features, more than {}", shape[1])));
    }
    reading.budget.charge_sparse::<f64>(shape, 0)?;
    let features = f64::array(shape.into(), Storage::Sparse(Csc::from_triplets(shape[1], &rows, &cols, &values)));
    Ok(vec![Member::named("X", features), Member::named("y", labels.into())])
}

fn repeated(indices: &[u32]) -> Option<u32> {
    if indices.is_sorted_by(|a, b| a < b) {
        return None;
    }
    let mut sorted = indices.to_vec();
    sorted.sort_unstable();
    sorted.windows(2).find(|pair| pair[0] == pair[1]).map(|pair| pair[0])
}

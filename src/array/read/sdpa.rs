//! SDPA's sparse format, as the members `A`, `b`, `c` and `cones` of a conic problem.
//!
//! The file states `max ⟨F₀, Y⟩` with `⟨Fᵢ, Y⟩ = cᵢ` and `Y ⪰ 0`, so `c` is `−F₀` and row `i` of `A` is `Fᵢ`. A block is
//! its lower triangle by columns, the entries off the diagonal times √2; one of negative size is only its diagonal.

use std::f64::consts::SQRT_2;
use std::io::Read;

use super::lines::{Lines, Words};
use super::reading::Reading;
use super::sparse;
use crate::array::dataset::Member;
use crate::array::error::{Error, Result};

const MOST_SIZE: usize = 1 << 27;

fn is_comment(line: &[u8]) -> bool {
    matches!(line.trim_ascii_start().first(), None | Some(b'"' | b'*'))
}

/// The numbers that begin a line of the header, where punctuation counts as space and a remark may follow.
fn leading_numbers(line: &[u8]) -> Vec<f64> {
    let words = line.split(|byte| b" \t,(){}=".contains(byte)).filter(|word| !word.is_empty());
    words.map_while(|word| fast_float2::parse(word).ok()).collect()
}

/// Whether two lines of one count each are followed, at last, by a line of five numbers or more.
pub(super) fn has_header(head: &[u8]) -> bool {
    let mut lines = head.split(|byte| b"\r\n".contains(byte)).filter(|line| !is_comment(line)).map(leading_numbers);
    let mut is_count =
        || lines.next().is_some_and(|numbers| matches!(numbers[..], [count] if sparse::whole(count).is_some()));
    is_count() && is_count() && lines.any(|numbers| numbers.len() >= 5)
}

/// The next `count` numbers of the header, which may take several lines.
fn header(lines: &mut Lines, count: usize, what: &str) -> Result<Vec<f64>> {
    let mut numbers = Vec::new();
    while numbers.len() < count {
        let Some((number, line)) = lines.next()? else {
            return Err(Error::unreadable(format!("the file ends before {what}")));
        };
        let more = leading_numbers(line);
        if !is_comment(line) && (more.is_empty() || numbers.len() + more.len() > count) {
            return Err(Error::unreadable(format!("line {number}: expected {what}, {count} in all")));
        }
        numbers.extend(more);
    }
    Ok(numbers)
}

fn size(value: f64, what: &str) -> Result<usize> {
    let fault = || Error::unreadable(format!("{what} is {value}; it must be a whole number from 1 to {MOST_SIZE}"));
    sparse::whole(value).filter(|size| (1..=MOST_SIZE).contains(size)).ok_or_else(fault)
}

pub(super) fn read(input: &mut dyn Read, reading: &mut Reading) -> Result<Vec<Member>> {
    let mut lines = Lines::new(input);
    let mut count = |what| size(header(&mut lines, 1, what)?[0], what);
    let (m, blocks) = (count("the number of equations")?, count("the number of blocks")?);
    let (cones, b) =
        (header(&mut lines, blocks, "the sizes of the blocks")?, header(&mut lines, m, "the right-hand sides")?);
    let mut starts = vec![0usize];
    for (k, &signed) in cones.iter().enumerate() {
        let order = size(signed.abs(), "the size of a block")?;
        starts.push(size(
            (starts[k] + if signed > 0.0 { order * (order + 1) / 2 } else { order }) as f64,
            "the number of unknowns",
        )?);
    }

    let (mut c, mut entries) = (reading.budget.zeros::<f64>(starts[blocks])?, Vec::new());
    while let Some((number, line)) = lines.next()? {
        if is_comment(line) {
            continue;
        }
        let mut words = Words::new(number, line);
        let (matrix, block) = (words.whole(0..=m, "a matrix")?, words.whole(1..=blocks, "a block")? - 1);
        let order = cones[block].abs() as usize;
        let (i, j, value) =
            (words.whole(1..=order, "a row")? - 1, words.whole(1..=order, "a column")? - 1, words.real()?);
        words.end()?;
        let (i, j) = (i.max(j), i.min(j));
        let place = match cones[block] > 0.0 {
            true => j * order - j * (j + 1) / 2 + i,
            false if i == j => i,
            false => {
                return Err(Error::unreadable(format!(
                    "line {number}: block {} is diagonal, but this entry is not",
                    block + 1
                )));
            }
        };
        reading.budget.charge::<(f64, f64, f64)>(1)?;
        entries.push((matrix, starts[block] + place, if i == j { value } else { SQRT_2 * value }));
    }
    entries.sort_by_key(|entry| (entry.0, entry.1));
    if let Some(pair) = entries.windows(2).find(|pair| (pair[0].0, pair[0].1) == (pair[1].0, pair[1].1)) {
        return Err(Error::unreadable(format!("matrix {} gives an entry twice; give only one triangle", pair[0].0)));
    }
    let (costs, equations) = entries.split_at(entries.partition_point(|entry| entry.0 == 0));
    costs.iter().for_each(|&(_, place, value)| c[place] = -value);
    let triplets = equations.iter().map(|&(matrix, place, value)| ((matrix - 1) as f64, place as f64, value));
    let a = sparse::assemble([m, c.len()], equations.len(), triplets, &mut reading.budget)?;
    reading.note("c is minus the file's F0, so the objective is minus the one that SDPA reports");
    Ok([("A", a), ("b", b.into()), ("c", c.into()), ("cones", cones.into())]
        .map(|(name, array)| Member::named(name, array))
        .into())
}

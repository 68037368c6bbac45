//! Weka's ARFF. One pass counts the rows and finds the columns with words, and a second reads them.

mod syntax;

use std::io::Seek;

use self::syntax::{Attribute, Kind, Row, after, is_blank};
use super::input::Input;
use super::lines::Lines;
use super::reading::Reading;
use super::table::plain_number;
use super::typed;
use crate::array::dataset::Member;
use crate::array::error::{Error, Result, listed, quoted};
use crate::array::scalar::Scalar;
use crate::array::strings::StringsBuilder;
use crate::solver::Array;
use crate::solver::data::{Csc, Storage};

/// Reads past the comments, which may run to pages.
pub(super) fn has_header(input: &mut Input) -> Result<bool> {
    let (mut lines, mut is_arff) = (Lines::new(input), false);
    while let Some((_, line)) = lines.next()? {
        let line = String::from_utf8_lossy(line);
        if !is_blank(&line) && !line.starts_with('#') {
            let name = after(&line, "@relation").or_else(|| after(&line, "@attribute"));
            is_arff = name.is_some_and(|name| name.is_empty() || name.starts_with([' ', '\t', '\'', '"']));
            break;
        }
    }
    input.rewind()?;
    Ok(is_arff)
}

fn at_line(number: usize) -> impl Fn(String) -> Error {
    move |cause| Error::unreadable(format!("line {number}: {cause}"))
}

struct File<'a, 'b> {
    input: &'a mut Input<'b>,
    attributes: Vec<Attribute>,
    /// The line of `@data`.
    data: usize,
}

pub(super) fn read(input: &mut Input, reading: &mut Reading) -> Result<Member> {
    let mut file = File::open(input, reading)?;
    let (mut lines, mut is_sparse, mut has_weights) = (Vec::new(), true, false);
    let mut has_words = vec![false; file.attributes.len()];
    file.for_each_row(|line, row, _| {
        reading.budget.charge::<usize>(1)?;
        lines.push(line);
        (is_sparse, has_weights) = (is_sparse && row.is_sparse, has_weights || row.has_weight);
        row.cells.iter().for_each(|(j, cell)| has_words[*j] = has_words[*j] || plain_number(cell).is_none());
        Ok(())
    })?;
    if lines.is_empty() {
        return Err(Error::unreadable(format!("no rows follow @data at line {}", file.data)));
    }
    if has_weights {
        reading.note("the weights of the rows are left out");
    }
    let omits_zeros = |attribute: &Attribute| plain_number(attribute.omitted()) == Some(0.0);
    let mut member = match is_sparse && !has_words.contains(&true) && file.attributes.iter().all(omits_zeros) {
        true => file.sparse(lines.len(), reading)?.into(),
        false => file.dense(&lines, &has_words, reading)?,
    };
    let coded = file
        .attributes
        .iter()
        .enumerate()
        .filter(|(j, attribute)| matches!(attribute.kind, Kind::Nominal { .. }) && !member.is_text(*j));
    let coded = listed(coded.map(|(_, attribute)| attribute.name.as_str()));
    if !coded.is_empty() {
        reading.note(format!("levels that are numbers are read as numbers, unless `categorical` names them: {coded}"));
    }
    member.labels[1] = Some(file.attributes.iter().map(|attribute| &attribute.name).collect());
    Ok(member)
}

impl<'a, 'b> File<'a, 'b> {
    fn open(input: &'a mut Input<'b>, reading: &mut Reading) -> Result<Self> {
        let (mut lines, mut attributes) = (Lines::new(input), Vec::new());
        let data = loop {
            let (number, line) = lines.next()?.ok_or_else(|| Error::damaged("it has no line @data"))?;
            let line = String::from_utf8_lossy(line);
            if let Some(rest) = after(&line, "@attribute") {
                reading.budget.charge::<(Attribute, StringsBuilder)>(1)?;
                attributes.push(Attribute::parse(rest).map_err(at_line(number))?);
            } else if let Some(rest) = after(&line, "@data") {
                match attributes.is_empty() || !is_blank(rest) {
                    true => return Err(at_line(number)("@data must follow the attributes, alone on its line".into())),
                    false => break number,
                }
            } else if !is_blank(&line) && !line.trim_start().starts_with(['@', '#']) {
                // A long list of levels may go on over several lines.
                if !matches!(attributes.last(), Some(Attribute { kind: Kind::Nominal { .. }, .. })) {
                    return Err(at_line(number)(format!("expected @attribute or @data, and found {}", quoted(&*line))));
                }
            }
        };
        Ok(Self { input, attributes, data })
    }

    fn for_each_row(&mut self, mut take: impl FnMut(usize, Row, &[Attribute]) -> Result<()>) -> Result<()> {
        self.input.rewind()?;
        let mut lines = Lines::new(self.input);
        while let Some((number, line)) = lines.next()? {
            let line = String::from_utf8_lossy(line);
            if number > self.data && !is_blank(&line) {
                take(number, Row::parse(&line, self.attributes.len()).map_err(at_line(number))?, &self.attributes)?;
            }
        }
        Ok(())
    }

    fn sparse(&mut self, height: usize, reading: &mut Reading) -> Result<Array> {
        let shape = [height, self.attributes.len()];
        reading.budget.charge_sparse::<f64>(shape, 0)?;
        let (mut i, mut rows, mut cols, mut values) = (0, Vec::new(), Vec::new(), Vec::new());
        self.for_each_row(|_, row, _| {
            reading.budget.charge::<(f64, f64)>(row.cells.len())?;
            for (j, cell) in row.cells {
                rows.push(i);
                cols.push(j as u32);
                values.push(plain_number(&cell).unwrap_or(f64::NAN));
            }
            i += 1;
            Ok(())
        })?;
        Ok(f64::array(shape.into(), Storage::Sparse(Csc::from_triplets(shape[1], &rows, &cols, &values))))
    }

    /// `lines` has the line of each row.
    fn dense(&mut self, lines: &[usize], has_words: &[bool], reading: &mut Reading) -> Result<Member> {
        let (height, width) = (lines.len(), self.attributes.len());
        let mut values = reading.budget.zeros::<f64>(height.saturating_mul(width))?;
        let is_spelt = |j: &usize| has_words[*j] || !matches!(self.attributes[*j].kind, Kind::Numeric);
        let mut spelt: Vec<_> = (0..width).map(|j| is_spelt(&j).then(StringsBuilder::default)).collect();
        let mut i = 0;
        self.for_each_row(|_, row, attributes| {
            let mut cells = row.cells.iter().peekable();
            for (j, (attribute, text)) in attributes.iter().zip(&mut spelt).enumerate() {
                match (cells.next_if(|cell| cell.0 == j), text) {
                    (cell, Some(text)) => {
                        let cell = cell.map_or(attribute.omitted().into(), |(_, cell)| attribute.spell(cell));
                        reading.budget.charge::<u8>(size_of::<usize>() + cell.len())?;
                        text.push(&cell);
                    }
                    (Some((_, cell)), None) => values[i + j * height] = plain_number(cell).unwrap_or(f64::NAN),
                    (None, None) => {}
                }
            }
            i += 1;
            Ok(())
        })?;
        let mut text = Vec::new();
        for (j, (cells, numbers)) in spelt.into_iter().zip(values.chunks_mut(height)).enumerate() {
            let Some(cells) = cells else { continue };
            let column =
                typed::text_column(j, cells.finish(), numbers, |i| format!("line {}, column {}", lines[i], j + 1));
            if let Attribute { kind: Kind::Numeric, name } = &self.attributes[j] {
                reading.note_stray(&column, name);
            }
            text.push(column);
        }
        Ok(Member { text, ..f64::dense(vec![height, width], values).into() })
    }
}

//! Delimited text.
//!
//! The first rows show the [`separator`] and the [`layout`], and suggest the decimal mark and the type of each column.
//! One pass over the file counts its rows, and a second reads them and makes a [`survey`] of every cell. If later rows
//! belie the first, that pass is made again. Where two readings remain, the file is refused with the option that
//! chooses between them.

mod axis;
mod cell;
mod fill;
mod header;
mod layout;
mod outline;
mod records;
mod sample;
mod separator;
mod survey;

pub(super) use self::cell::{Mark, plain_number};
use self::fill::{Plan, Table};
use self::outline::Outline;
use self::records::{Dialect, Record, Records, Role, Separator};
use self::sample::Sample;
use self::survey::{Column, Place, Survey};
use super::input::Input;
use super::options::ReadOptions;
use super::reading::Reading;
use crate::array::dataset::Member;
use crate::array::error::{Error, Result, quoted};

/// `input` is UTF-8.
pub(super) fn read(input: &mut Input, reading: &mut Reading) -> Result<Member> {
    let options = reading.options;
    let stated_mark = stated_decimal(options)?;
    let (dialect, skip) = dialect(input, options, stated_mark)?;
    let first_records = Records::new(input, dialect, skip)?.sample()?;
    let sample = Sample::new(&first_records).ok_or_else(|| no_rows(options))?;
    reading.budget.charge::<Column>(sample.width)?;
    let layout = layout::detect(&sample, dialect.separator, reading)?;

    let dialect =
        Dialect { empty_row_width: options.keep_empty_rows.unwrap_or(false).then_some(layout.width), ..dialect };
    let mut outline_of = |rows| Outline::new(Records::new(input, dialect, layout.lines_above)?, layout.width, rows);
    let mut outline = outline_of(usize::MAX)?;
    if let Some(footer @ 1..) = options.footer {
        outline = outline_of(outline.height.saturating_sub(footer))?;
    }
    first_records.iter().for_each(|record| outline.consider_comment(record, layout.width));
    if outline.height == 0 {
        return Err(no_rows(options));
    }

    let table = Table { dialect, layout, outline };
    let guess = Plan::new(&table.survey_of_first(&first_records), &table.layout, stated_mark);
    drop(first_records);
    let mut trial_budget = reading.budget.clone();
    let (member, survey) = table.fill(input, &guess, &mut trial_budget)?;
    let plan = Plan::new(&survey, &table.layout, stated_mark);
    table.refuse_doubts(&survey, &plan, options)?;
    table.report(&survey, &plan, reading);
    if plan == guess {
        reading.budget = trial_budget;
        return Ok(member);
    }
    drop(member);
    Ok(table.fill(input, &plan, &mut reading.budget)?.0)
}

pub(super) fn stated_decimal(options: &ReadOptions) -> Result<Option<Mark>> {
    match options.decimal.as_deref() {
        None => Ok(None),
        Some("." | "point" | "dot") => Ok(Some(Mark::Point)),
        Some("," | "comma") => Ok(Some(Mark::Comma)),
        Some(other) => {
            Err(Error::needs_option("decimal", format!("{} is no decimal mark; give point or comma", quoted(other))))
        }
    }
}

/// Also returns the number of lines to skip.
fn dialect<'a>(input: &mut Input, options: &'a ReadOptions, mark: Option<Mark>) -> Result<(Dialect<'a>, usize)> {
    let comment = options.comment.as_deref().map(|mark| if mark == "none" { "" } else { mark });
    // Excel takes a first line such as `sep=;` as naming the separator.
    let head = input.head(16)?;
    let hint = match head.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&head) {
        [b's', b'e', b'p', b'=', byte, b'\n' | b'\r', ..] if byte.is_ascii() => Some(Separator::Byte(*byte)),
        _ => None,
    };
    let skip = options.skip.unwrap_or(0).max(hint.is_some().into());
    let separator = match (&options.separator, hint) {
        (Some(name), _) => Separator::from_name(name)?,
        (None, Some(separator)) => separator,
        (None, None) => separator::detect(input, comment, skip, mark)?,
    };
    Ok((Dialect { separator, comment, empty_row_width: None }, skip))
}

fn no_rows(options: &ReadOptions) -> Error {
    let hint = if options.comment.is_none() { "; if its rows start with # or %, add ?comment=none" } else { "" };
    Error::unreadable(format!("the file holds no row of data{hint}"))
}

impl Table<'_> {
    fn survey_of_first(&self, records: &[Record]) -> Survey {
        let mut survey = Survey::new(self.layout.width, self.dialect.separator);
        let rows = records.iter().filter(|record| record.role == Role::Row && record.line > self.layout.lines_above);
        for row in rows.take(self.outline.height) {
            for (column, cell) in survey.columns.iter_mut().zip(row.cells()) {
                column.add(row.line, cell, Mark::Point);
            }
        }
        survey
    }

    fn refuse_doubts(&self, survey: &Survey, plan: &Plan, options: &ReadOptions) -> Result<()> {
        if plan.kept.is_empty() {
            return Err(no_rows(options));
        }
        survey.refuse_short_rows(&plan.kept)?;
        if options.decimal.is_none() {
            survey.refuse_doubtful_marks(&plan.kept)?;
        }
        if let (Some(Place { line, text }), None) = (survey.totals.as_deref(), options.footer) {
            let cause = format!("line {line} starts with {text}, as a row of totals does");
            let mend = "add ?footer=1 to leave it out, or ?footer=0 to keep it";
            return Err(Error::needs_option("footer", format!("{cause}; {mend}")));
        }
        let has_blanks = self.layout.width > 1
            && plan.kept.iter().map(|&k| &survey.columns[k]).any(|column| column.has_blank && column.has_number);
        if let (Some(line), true, None) = (self.outline.first_gap, has_blanks, options.keep_empty_rows) {
            let cause = format!("line {line} is empty, in a table where an empty cell is a missing value");
            let mend = "add ?keep_empty_rows=true to keep such rows, or ?keep_empty_rows=false to pass over them";
            return Err(Error::needs_option("keep_empty_rows", format!("{cause}; {mend}")));
        }
        let starts_with_text = survey.columns[0].first_text(plan.mark).is_some();
        match self.outline.row_like_comment.as_deref() {
            Some(Place { line, text }) if starts_with_text && options.comment.is_none() => {
                let mend = "add ?comment=none to keep it, or name the comment mark, as in ?comment=%23 for a hash";
                Err(Error::needs_option("comment", format!("line {line}, {text}, may be a comment or a row; {mend}")))
            }
            _ => Ok(()),
        }
    }

    fn report(&self, survey: &Survey, plan: &Plan, reading: &mut Reading) {
        let (layout, detected) = (&self.layout, &mut reading.detected);
        detected.separator = Some(self.dialect.separator.name());
        detected.decimal = Some(plan.mark.symbol().into());
        (detected.header, detected.index) = (Some(layout.names.is_some()), Some(layout.index.is_some()));
        detected.skipped_lines =
            Some(layout.lines_above - usize::from(layout.names.is_some()) + self.outline.passed_over);

        if let Some(line) = self.outline.first_gap {
            reading.note(format!(
                "empty rows are passed over, the first at line {line}; ?keep_empty_rows=true keeps them"
            ));
        }
        match layout.width - layout.first_column - plan.kept.len() {
            0 => {}
            1 => reading.note("an empty column is left out"),
            count => reading.note(format!("{count} empty columns are left out")),
        }
        for (k, column) in plan.kept.iter().map(|&k| (k, &survey.columns[k])).filter(|(_, column)| column.has_number) {
            if let Some(Place { line, text }) = column.first_text(plan.mark) {
                let name = layout.names.as_ref().map(|names| format!(" ({})", quoted(&names[k]))).unwrap_or_default();
                reading
                    .note(format!("line {line}, column {}{name}: {text} is no number, so the column is text", k + 1));
            }
        }
    }
}

//! Excel workbooks. Each sheet is spelt out as comma-separated text, so that one reader finds the table in both.

use std::io::{BufReader, Read, Seek};

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};

use super::input::{Input, Spill};
use super::options::ReadOptions;
use super::reading::Reading;
use super::{archive, table};
use crate::array::dataset::Member;
use crate::array::detected::Detected;
use crate::array::error::{Error, Result, quoted};
use crate::array::scalar::to_text;

const MAX_ROWS: u32 = 1 << 20;
const MAX_COLUMNS: u32 = 1 << 14;

pub(super) fn read(input: &mut Input, reading: &mut Reading) -> Result<Vec<Member>> {
    // The workbook reader believes the stated sizes, so they are proved first.
    let mut archive = archive::open(input, &reading.budget)?;
    for k in 0..archive.len() {
        let mut file = archive.by_index(k)?;
        let stated = file.size();
        archive::finish(&mut file, stated)?;
    }
    drop(archive);

    let spill = input.spill(&reading.budget);
    let mut workbook = Xlsx::new(BufReader::new(input)).map_err(Error::damaged)?;
    let mut sheets = Vec::new();
    for sheet in workbook.sheets_metadata().to_vec().into_iter().filter(|sheet| sheet.typ == SheetType::WorkSheet) {
        if sheet.visible != SheetVisible::Visible {
            reading.leave_out(&sheet.name, "the sheet is hidden");
            continue;
        }
        let mut text = spell_out(&mut workbook, &sheet.name, spill.another(), reading.options)?;
        if text.len() > 0 {
            sheets.push((sheet.name, read_table(&mut text, reading)));
        }
    }
    choose(sheets, reading)
}

fn read_table(text: &mut Input, reading: &mut Reading) -> Result<(Member, Detected)> {
    let (separator, comment) = (Some(",".into()), reading.options.comment.clone().or(Some("none".into())));
    let options = ReadOptions { separator, comment, ..reading.options.clone() };
    let mut sheet = Reading { options: &options, budget: reading.budget.clone(), detected: Detected::default() };
    let member = table::read(text, &mut sheet)?;
    reading.budget = sheet.budget;
    Ok((member, sheet.detected))
}

/// Keeps the sheets that hold a table. One that cannot be read is left out only if it is no rival of those that can.
fn choose(sheets: Vec<(String, Result<(Member, Detected)>)>, reading: &mut Reading) -> Result<Vec<Member>> {
    let tables = sheets.iter().filter_map(|(_, sheet)| sheet.as_ref().ok()).filter(|(member, _)| !member.is_all_text());
    let has_numbers = tables.clone().next().is_some();
    let lengths: Vec<_> =
        tables.flat_map(|(member, _)| member.numbers.shape().to_vec()).filter(|&length| length > 1).collect();

    // A sheet of text is notes, unless it has a label for each row or column of another.
    let is_notes = |member: &Member| has_numbers && member.is_all_text() && !lengths.contains(&member.numbers.stored());
    let mut members = Vec::new();
    for (name, sheet) in sheets {
        match sheet {
            Ok((member, _)) if is_notes(&member) => {
                reading.leave_out(&name, "the sheet holds no column of numbers");
            }
            Ok((mut member, Detected { header, index, skipped_lines, notes, .. })) => {
                if members.is_empty() {
                    let first = &mut reading.detected;
                    (first.header, first.index, first.skipped_lines) = (header, index, skipped_lines);
                }
                notes.iter().for_each(|note| reading.note(format!("sheet {}: {note}", quoted(&name))));
                for place in member.text.iter_mut().filter_map(|text| text.stray.as_mut()) {
                    *place = format!("sheet {}, {place}", quoted(&name));
                }
                members.push(Member { name, ..member });
            }
            Err(Error::Unreadable { option: None, detail, .. }) if has_numbers => reading.leave_out(&name, detail),
            Err(error @ Error::Unreadable { .. }) => {
                return Err(error.within(&format!("sheet {}", quoted(&name))));
            }
            Err(error) => return Err(error),
        }
    }
    Ok(members)
}

/// Line and column in the text are row and column in the sheet.
fn spell_out<R: Read + Seek>(
    workbook: &mut Xlsx<R>,
    sheet: &str,
    mut text: Spill,
    options: &ReadOptions,
) -> Result<Input<'static>> {
    let mut width = 0;
    for_each_cell(workbook, sheet, |_, column, _| {
        width = width.max(column + 1);
        Ok(())
    })?;
    let decimal = table::stated_decimal(options)?.unwrap_or_default();
    let commas = vec![b','; width as usize];
    let (mut line, mut place) = (0, 0);
    let mut move_to = |row: u32, column: u32, text: &mut Spill| {
        if row > line {
            text.push(&commas[place as usize + 1..])?;
            text.push(&vec![b'\n'; (row - line) as usize])?;
            (line, place) = (row, 0);
        }
        text.push(&commas[place as usize..column as usize])?;
        place = column;
        Ok::<_, Error>(())
    };
    let mut last = None;
    for_each_cell(workbook, sheet, |row, column, value| {
        if last.replace((row, column)) >= Some((row, column)) {
            return Err(Error::damaged("the cells of a sheet are out of order"));
        }
        move_to(row, column, &mut text)?;
        text.push(format!("\"{}\"", spell(value, decimal).replace('"', "\"\"").replace(['\n', '\r'], " ")).as_bytes())
    })?;
    if let Some((row, _)) = last {
        move_to(row + 1, 0, &mut text)?;
    }
    text.finish()
}

/// Passes over empty cells.
fn for_each_cell<R: Read + Seek>(
    workbook: &mut Xlsx<R>,
    sheet: &str,
    mut take: impl FnMut(u32, u32, &DataRef) -> Result<()>,
) -> Result<()> {
    let mut cells = workbook.worksheet_cells_reader(sheet).map_err(Error::damaged)?;
    while let Some(cell) = cells.next_cell().map_err(Error::damaged)? {
        match (cell.get_position(), cell.get_value()) {
            (_, DataRef::Empty) => {}
            ((row @ ..MAX_ROWS, column @ ..MAX_COLUMNS), value) => take(row, column, value)?,
            _ => return Err(Error::damaged("a cell lies outside its sheet")),
        }
    }
    Ok(())
}

fn spell(value: &DataRef, decimal: table::Mark) -> String {
    match value {
        DataRef::Float(number) => decimal.spell(*number),
        DataRef::Int(number) => number.to_string(),
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::SharedString(text) => (*text).into(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.clone(),
        DataRef::DateTime(time) => spell_time(time),
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

/// As text, as in a CSV: the number behind a date is no measurement.
fn spell_time(time: &ExcelDateTime) -> String {
    const LAST_DAY: f64 = 2_958_465.0;
    if time.is_duration() || !(0.0..=LAST_DAY).contains(&time.as_f64()) {
        return format!("{} days", to_text(time.as_f64()));
    }
    match time.to_ymd_hms_milli() {
        (year, month, day, 0, 0, 0, 0) => format!("{year}-{month:02}-{day:02}"),
        (year, month, day, hour, minute, second, _) => {
            format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
        }
    }
}

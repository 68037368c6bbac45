//! Files as datasets.

mod binary;
mod budget;
mod csv;
mod input;
mod lines;
mod mtx;
mod npy;
mod options;

use self::budget::Budget;
pub(crate) use self::budget::ReadLimits;
use self::input::Input;
pub(crate) use self::input::Source;
pub(crate) use self::options::{FileFormat, ReadOptions};
use super::dataset::Dataset;
use super::description::Detected;
use super::error::{Error, Result};

/// Reads a file, whose format is recognised from its content unless `options` name it.
pub(crate) fn read(source: Source, options: &ReadOptions, limits: &ReadLimits) -> Result<Dataset> {
    let mut input = Input::open(source)?;
    let head = input.head(1024)?;
    if head.is_empty() {
        return Err(Error::unreadable("the file is empty; with curl, send it as --data-binary @FILE"));
    }
    let format = options.format.unwrap_or_else(|| recognise(&head));
    let mut detected = Detected { format, ..Detected::default() };
    let (budget, length) = (&mut Budget::new(limits), input.len());
    let member = match format {
        FileFormat::Npy => npy::read(&mut input, length, budget)?.into(),
        FileFormat::Mtx => mtx::read(&mut input, length, budget)?.into(),
        FileFormat::Csv => csv::read(&mut input, options, budget, &mut detected)?,
    };
    Ok(Dataset { members: vec![member], detected: Some(detected) })
}

fn recognise(head: &[u8]) -> FileFormat {
    match head {
        _ if head.starts_with(npy::MAGIC) => FileFormat::Npy,
        _ if mtx::has_banner(head) => FileFormat::Mtx,
        _ => FileFormat::Csv,
    }
}

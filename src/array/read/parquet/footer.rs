//! The metadata at the end of a Parquet file.

use std::io::{Seek, SeekFrom};

use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataOptions, ParquetMetaDataReader};

use crate::array::error::{Error, Result};
use crate::array::read::binary::fill;
use crate::array::read::budget::Budget;
use crate::array::read::input::Input;

pub(super) const MAGIC: [u8; 4] = *b"PAR1";

/// Decoded metadata takes up to this many times its length.
const GROWTH: usize = 16;
const MAX_DEPTH: usize = 32;

pub(super) fn read(input: &mut Input, mut budget: Budget) -> Result<ParquetMetaData> {
    let mut tail = [[0; 4]; 2];
    let end = input.len().saturating_sub(8);
    input.seek(SeekFrom::Start(end))?;
    fill(input, tail.as_flattened_mut())?;
    let length = u32::from_le_bytes(tail[0]);
    let start = end.checked_sub(length.into()).filter(|_| tail[1] == MAGIC);
    let start = start.ok_or_else(|| Error::damaged("it does not end as Parquet does").perhaps_mangled())?;
    budget.charge::<[u8; GROWTH]>(length as usize)?;
    let mut footer = vec![0; length as usize];
    input.seek(SeekFrom::Start(start))?;
    fill(input, &mut footer)?;

    let mut walk = Compact(&footer);
    let paths = walk.schema().ok_or_else(|| Error::damaged("its schema is malformed, or nested too deeply"))?;
    budget.charge::<u8>(paths)?;
    let schema = ParquetMetaDataReader::decode_schema(&footer[..footer.len() - walk.0.len()])?;
    let options = ParquetMetaDataOptions::new().with_schema(schema);
    Ok(ParquetMetaDataReader::decode_metadata_with_options(&footer, Some(&options))?)
}

/// Takes a number of seven bits to the byte from the left of `bytes`.
pub(super) fn varint(bytes: &mut &[u8]) -> Option<usize> {
    let length = bytes.iter().take(10).position(|byte| byte & 0x80 == 0)? + 1;
    Some(bytes.split_off(..length)?.iter().rfold(0, |value, byte| (value << 7) | usize::from(byte & 0x7f)))
}

/// Enough of Thrift's compact protocol to measure a schema. The decoder recurses into one with no limit, and a stack
/// that overflows ends the process.
struct Compact<'a>(&'a [u8]);

const STOP: u8 = 0;
const I32: u8 = 5;
const BINARY: u8 = 8;
const LIST: u8 = 9;
const STRUCT: u8 = 12;

impl Compact<'_> {
    /// Moves past the schema, and returns the bytes that the paths of its columns take.
    fn schema(&mut self) -> Option<usize> {
        let mut field = self.field(0)?;
        if field == (1, I32) {
            self.skip(I32, 0)?;
            field = self.field(1)?;
        }
        let (count, _) = self.list().filter(|&(_, kind)| field == (2, LIST) && kind == STRUCT)?;
        // For each open group, the children still to come and the bytes of its path.
        let (mut open, mut total) = (Vec::<(usize, usize)>::new(), 0_usize);
        for _ in 0..count {
            let (name, children) = self.element()?;
            while open.pop_if(|group| group.0 == 0).is_some() {}
            let path = open.last_mut().map_or(0, |parent| {
                parent.0 -= 1;
                parent.1 + size_of::<String>() + name
            });
            total = total.saturating_add(path);
            open.push((children, path));
            if open.len() > MAX_DEPTH {
                return None;
            }
        }
        Some(total)
    }

    /// The length of an element's name, and the number of its children.
    fn element(&mut self) -> Option<(usize, usize)> {
        let (mut id, mut name, mut children) = (0, 0, 0);
        loop {
            let kind;
            (id, kind) = self.field(id)?;
            match (id, kind) {
                (_, STOP) => return Some((name, children)),
                (4, BINARY) => name = self.binary()?,
                (5, I32) => children = varint(&mut self.0)? / 2,
                (1..=3 | 6..=9, I32) | (10, STRUCT) | (11.., _) => self.skip(kind, 0)?,
                _ => return None,
            }
        }
    }

    /// The id and the type of the field after `last`.
    fn field(&mut self, last: usize) -> Option<(usize, u8)> {
        let byte = *self.0.split_off_first()?;
        let id = if byte >> 4 == 0 && byte != STOP { varint(&mut self.0)? / 2 } else { last + usize::from(byte >> 4) };
        (id < 1 << 15).then_some((id, byte & 0xf))
    }

    fn list(&mut self) -> Option<(usize, u8)> {
        let byte = *self.0.split_off_first()?;
        Some((if byte >> 4 == 0xf { varint(&mut self.0)? } else { (byte >> 4).into() }, byte & 0xf))
    }

    fn binary(&mut self) -> Option<usize> {
        let length = varint(&mut self.0)?;
        self.0.split_off(..length).map(<[u8]>::len)
    }

    fn skip(&mut self, kind: u8, depth: usize) -> Option<()> {
        match kind {
            1 | 2 => {}
            3 => _ = self.0.split_off_first()?,
            4..=6 => _ = varint(&mut self.0)?,
            BINARY => _ = self.binary()?,
            STRUCT if depth < MAX_DEPTH => {
                while let (_, kind @ 1..) = self.field(0)? {
                    self.skip(kind, depth + 1)?;
                }
            }
            _ => return None,
        }
        Some(())
    }
}
